"""What a `[design]` asks of a plant, in internal units."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from exoopt.core import units
from exoopt.core.errors import InputError, suggest
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.inputs import Given
from exoopt.core.outputs import Output
from exoopt.core.quantity import kind_of
from exoopt.core.result import Value
from exoopt.design.names import inputs_named, results_named

_MOST_VALUES = 1_000_000
_CATALOGUE = ("catalogue", "catalog")


@contextmanager
def _naming(key: str, joint: str = ": ") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}{joint}{error}") from None


def _table(key: str, typed: Any, names: tuple[str, ...]) -> dict[str, Any]:
    """The values called `names` in a table or a tuple, without any that is None."""
    if isinstance(typed, tuple | list) and len(typed) <= len(names):
        typed = dict(zip(names, typed, strict=False))
    try:
        table = dict(typed)
    except (TypeError, ValueError):
        raise InputError(f"{key} ({typed}) must give {', '.join(names)}, as a table or a tuple.") from None
    for name in table:
        if name not in names:
            raise InputError(f"{key}.{name} is an unknown key. {suggest(name, names)}")
    return {name: value for name, value in table.items() if value is not None}


def _numbers(sheet: Flowsheet, key: str, table: Mapping[str, Any], kind: units.Kind) -> dict[str, float]:
    numbers = {}
    for name, value in table.items():
        own = units.TEMPERATURE_DIFFERENCE if name == "step" and kind is units.TEMPERATURE else kind
        with _naming(f"{key}.{name} ({value})", " "):
            numbers[name] = units.parse(value, own, sheet.currency)
    if numbers.get("lower", -math.inf) > numbers.get("upper", math.inf):
        raise InputError(f"{key}.lower ({table['lower']}) is above {key}.upper ({table['upper']}). Swap them.")
    return numbers


@dataclass(frozen=True)
class Choice:
    """An input that may take any value from `lower` to `upper`, or only `lower` plus whole steps, or only `sizes`."""

    quantities: list[Any]
    """All that its key sets, as a default does for many rows."""
    lower: float
    upper: float
    step: float | None = None
    sizes: Mapping[float, str] | None = None
    """A catalogue's names, by rising value."""

    @classmethod
    def read(cls, sheet: Flowsheet, name: str, quantities: list[Any], typed: Any) -> Choice:
        key, kind = f"design.vary.{name}", kind_of(quantities[0])
        table = _table(key, typed, ("lower", "upper", "step", "values"))
        is_listed = str(table.get("step")).lower() in _CATALOGUE and table.pop("step")
        numbers = _numbers(sheet, key, table, kind)
        if is_listed and (listed := getattr(quantities[0], "catalogue", None)):
            numbers = {"lower": min(listed), "upper": max(listed)} | numbers
        if not {"lower", "upper"} <= numbers.keys():
            raise InputError(f"{key} needs both lower and upper. Add them.")
        choice = cls(quantities, numbers["lower"], numbers["upper"], numbers.get("step"))
        choice._require_range(sheet, key)
        if choice.step is not None and not choice.step > (choice.upper - choice.lower) / _MOST_VALUES:
            raise InputError(f"{key}.step must be above zero, and give at most {_MOST_VALUES} values. Raise it.")
        return choice._from_catalogue(sheet, key) if is_listed else choice

    def _require_range(self, sheet: Flowsheet, key: str) -> None:
        quantity = self.quantity
        if quantity.lb is not None and self.lower < quantity.lb:
            raise InputError(f"{key}.lower must be at least {sheet.text(quantity.lb, self.kind)}. Raise it.")
        if quantity.ub is not None and self.upper > quantity.ub:
            raise InputError(f"{key}.upper must be at most {sheet.text(quantity.ub, self.kind)}. Lower it.")
        if rule := getattr(quantity, "rule", None):
            for end, value in (("lower", self.lower), ("upper", self.upper)):
                with _naming(f"{key}.{end}", " "):
                    rule.require_in_range(Given(value, self.kind), sheet.currency)

    def _from_catalogue(self, sheet: Flowsheet, key: str) -> Choice:
        if not (listed := getattr(self.quantity, "catalogue", None)):
            raise InputError(f"{key} has no catalogue of sizes. Give its step as a number with a unit.")
        sizes = {size: name for size, name in sorted(listed.items()) if self.lower - 1e-9 <= size <= self.upper + 1e-9}
        if not sizes:
            ends = " to ".join(sheet.text(size, self.kind) for size in (min(listed), max(listed)))
            raise InputError(f"{key} has no size of the catalogue ({ends}) in its range. Widen it.")
        return replace(self, sizes=sizes)

    @property
    def quantity(self) -> Any:
        return self.quantities[0]

    @property
    def kind(self) -> units.Kind:
        return kind_of(self.quantity)

    @property
    def is_stepped(self) -> bool:
        return bool(self.step or self.sizes)

    def is_at_end_of_catalogue(self, end: str) -> bool:
        """Whether there is no further size to buy beyond this end of its range."""
        listed = getattr(self.quantity, "catalogue", None)
        return bool(listed) and (
            self.lower <= min(listed or ()) if end == "lower" else bool(self.sizes) and self.upper >= max(listed or ())
        )

    def values(self) -> np.ndarray:
        """With no step, a round one that gives 100 to 1000 values."""
        if self.sizes:
            return np.array(list(self.sizes))
        width = self.upper - self.lower
        step = self.step or 10.0 ** math.floor(math.log10(width or 1.0) - 2)
        values = np.minimum(self.lower + step * np.arange(math.floor(width / step + 1e-9) + 1), self.upper)
        return values if self.step else np.union1d(values, [self.upper])

    def row(self, currency: str) -> dict[str, Value]:
        kind, value, values = self.kind, self.quantity.value, self.values()
        ends = [end for end, own in (("lower", values[0]), ("upper", values[-1])) if math.isclose(own, value)]
        return {
            "value": float(kind.shown(value)),
            "lower": kind.shown(self.lower),
            "upper": kind.shown(self.upper),
            "unit": kind.label(currency),
            "at_bound": ends[0] if len(ends) == 1 else None,
        } | ({"size": self.sizes.get(value)} if self.sizes else {})


@dataclass(frozen=True)
class Goal:
    """A result to minimise, or to keep within limits."""

    name: str
    reading: Output
    kind: units.Kind
    """That of its total, for a rate over a series."""
    lower: float | None = None
    upper: float | None = None

    @classmethod
    def of(cls, sheet: Flowsheet, name: str, reading: Output) -> Goal:
        total = reading.kind.total if sheet.timeline and reading.is_total else None
        return cls(name, reading, total or reading.kind)

    @classmethod
    def read(cls, sheet: Flowsheet, key: str, name: Any) -> Goal:
        if not isinstance(name, str) or "*" in name:
            raise InputError(f"{key} ({name}) must be the name of one result, such as cost_in.")
        with _naming(key):
            return cls.of(sheet, name, results_named(sheet, name)[name])

    def limited(self, sheet: Flowsheet, key: str, typed: Any) -> list[Goal]:
        """A rate over a series is limited in its total or, if the limit is a rate itself, in its peak."""
        if not (table := _table(key, typed, ("lower", "upper"))):
            raise InputError(f"{key} needs lower, upper or both. Add one.")
        if self.kind is not (rate := self.reading.kind):
            with suppress(InputError):
                bounds = _numbers(sheet, key, table, rate)
                peaks = {end: replace(self.reading, over="max" if end == "upper" else "min") for end in bounds}
                return [Goal(self.name, peaks[end], rate, **{end: bound}) for end, bound in bounds.items()]
        return [Goal(self.name, self.reading, self.kind, **_numbers(sheet, key, table, self.kind))]


@dataclass(frozen=True)
class DesignSpecification:
    objective: Goal
    choices: dict[str, Choice]
    limits: list[Goal]
    sign: int = 1
    """-1 where the objective is to be maximised."""

    @classmethod
    def read(
        cls, sheet: Flowsheet, objective: str | Goal, vary: Mapping[str, Any], limits: Mapping[str, Any], sign: int = 1
    ) -> DesignSpecification:
        if not isinstance(objective, Goal):
            objective = Goal.read(sheet, "design.minimise" if sign > 0 else "design.maximise", objective)
        return cls(objective, _choices(sheet, vary), _limits(sheet, limits), sign)


def _wildcards_first(key: str, table: Any) -> list[tuple[str, Any]]:
    """So that a row's own entry prevails."""
    if not isinstance(table, Mapping) or not all(isinstance(name, str) for name in table):
        raise InputError(f'{key} must be a table by dotted key, as in {{"name": (lower, upper)}}.')
    return sorted(table.items(), key=lambda entry: "*" not in entry[0])


def _choices(sheet: Flowsheet, vary: Mapping[str, Any]) -> dict[str, Choice]:
    choices = {}
    series = {id(quantity) for quantity, _ in sheet.series()}
    for pattern, typed in _wildcards_first("design.vary", vary):
        with _naming(f"design.vary.{pattern}"):
            named = inputs_named(sheet, pattern)
        if "*" in pattern or pattern.startswith("defaults."):
            named = {
                name: kept
                for name, own in named.items()
                if (kept := [x for x in own if not getattr(x, "is_built", False)])
            }
            if not named:
                raise InputError(f"design.vary.{pattern} names only what exists already. Remove it.")
        for name, quantities in named.items():
            if not all(own.fixed and id(own) not in series for own in quantities):
                raise InputError(
                    f"design.vary.{name} is not an input with one value. Give it one in the case, or vary another key."
                )
            choices[name] = Choice.read(sheet, pattern, quantities, typed)
    taken: set[int] = set()
    for name in sorted(choices, key=lambda own: (len(choices[own].quantities), own.startswith("defaults."))):
        if not (left := [own for own in choices[name].quantities if id(own) not in taken]):
            raise InputError(f"design.vary.{name} sets nothing that other keys of design.vary do not. Remove it.")
        choices[name] = replace(choices[name], quantities=left)
        taken.update(map(id, left))
    return choices


def _limits(sheet: Flowsheet, limits: Mapping[str, Any]) -> list[Goal]:
    goals: dict[tuple[str, str], Goal] = {}
    for pattern, typed in _wildcards_first("design.limits", limits):
        with _naming("design.limits"):
            named = results_named(sheet, pattern)
        for name, reading in named.items():
            for goal in Goal.of(sheet, name, reading).limited(sheet, f"design.limits.{pattern}", typed):
                goals |= {(name, "lower"): replace(goal, upper=None)} if goal.lower is not None else {}
                goals |= {(name, "upper"): replace(goal, lower=None)} if goal.upper is not None else {}
    return list(goals.values())
