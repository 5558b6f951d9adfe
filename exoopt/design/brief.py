"""What a `[design]` asks of a plant whose sizes go in steps, in internal units."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from exoopt.core import units
from exoopt.core.errors import InputError, suggest
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.quantity import Quantity
from exoopt.core.readings import Reading
from exoopt.core.result import Value

_MOST_VALUES = 1_000_000


def _numbers(sheet: Flowsheet, key: str, typed: Any, kind: units.Kind, names: tuple[str, ...]) -> list[Any]:
    """The values called `names` in a table or a tuple, with None for any that is left out."""
    if isinstance(typed, tuple | list) and len(typed) <= len(names):
        typed = dict(zip(names, typed, strict=False))
    try:
        table = dict(typed)
    except (TypeError, ValueError):
        raise InputError(f"{key} ({typed}) must give {', '.join(names)}, as a table or a tuple.") from None
    numbers: dict[str, float] = {}
    for name, value in table.items():
        if name not in names:
            raise InputError(f"{key}.{name} is an unknown key. {suggest(name, names)}")
        own = units.TEMPERATURE_DIFFERENCE if name == "step" and kind is units.TEMPERATURE else kind
        try:
            numbers |= {} if value is None else {name: units.parse(value, own, sheet.currency)}
        except InputError as error:
            raise InputError(f"{key}.{name} ({value}) {error}") from None
    if numbers.get("lower", -math.inf) > numbers.get("upper", math.inf):
        raise InputError(f"{key}.lower ({table['lower']}) is above {key}.upper ({table['upper']}). Swap them.")
    return [numbers.get(name) for name in names]


@dataclass(frozen=True)
class Choice:
    """An input that may take any value from `lower` to `upper`, or only `lower` plus whole steps."""

    quantity: Quantity
    lower: float
    upper: float
    step: float | None

    @classmethod
    def read(cls, sheet: Flowsheet, name: str, typed: Any) -> Choice:
        key = f"design.vary.{name}"
        try:
            quantity, *others = sheet.find(name)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        if others or not quantity.fixed or any(quantity is own for own, _ in sheet.series()):
            raise InputError(f"{key} is not an input with one value. Give it one in the case, or vary another key.")
        lower, upper, step = _numbers(sheet, key, typed, quantity.kind, ("lower", "upper", "step"))
        if lower is None or upper is None:
            raise InputError(f"{key} needs both lower and upper. Add them.")
        if quantity.lb is not None and lower < quantity.lb:
            raise InputError(f"{key}.lower must be at least {sheet.text(quantity.lb, quantity.kind)}. Raise it.")
        if step is not None and not step > (upper - lower) / _MOST_VALUES:
            raise InputError(f"{key}.step must be above zero, and give at most {_MOST_VALUES} values. Raise it.")
        return cls(quantity, lower, upper, step)

    def values(self) -> np.ndarray:
        """With no step, a round one that gives 100 to 1000 values."""
        width = self.upper - self.lower
        step = self.step or 10.0 ** math.floor(math.log10(width or 1.0) - 2)
        values = np.minimum(self.lower + step * np.arange(math.floor(width / step + 1e-9) + 1), self.upper)
        return values if self.step else np.union1d(values, [self.upper])

    def row(self, currency: str) -> dict[str, Value]:
        kind, value, values = self.quantity.kind, self.quantity.value, self.values()
        ends = [end for end, own in (("lower", values[0]), ("upper", values[-1])) if math.isclose(own, value)]
        return {
            "value": float(kind.shown(value)),
            "lower": kind.shown(self.lower),
            "upper": kind.shown(self.upper),
            "unit": kind.label(currency),
            "at_bound": ends[0] if len(ends) == 1 else None,
        }


@dataclass(frozen=True)
class Goal:
    """A result to minimise, or to keep within limits."""

    name: str
    reading: Reading
    kind: units.Kind
    """That of its total, for a rate over a series."""
    lower: float | None = None
    upper: float | None = None

    @classmethod
    def read(cls, sheet: Flowsheet, key: str, name: str, typed: Any = ()) -> Goal:
        cells = dict(sheet.summary)
        for table, rows in sheet.tables.items():
            cells |= {f"{table}.{row}.{column}": cell for row, own in rows.items() for column, cell in own.items()}
        readings = {own: cell for own, cell in cells.items() if isinstance(cell, Reading)}
        if name not in readings:
            raise InputError(f"{key}: there is no result {name}. {suggest(name, readings)}")
        reading = readings[name]
        kind = reading.kind.total if sheet.timeline and reading.is_total and reading.kind.total else reading.kind
        return cls(name, reading, kind, *_numbers(sheet, f"{key}.{name}", typed, kind, ("lower", "upper")))


@dataclass(frozen=True)
class Brief:
    objective: Goal
    choices: dict[str, Choice]
    limits: list[Goal]

    @classmethod
    def read(cls, sheet: Flowsheet, minimise: str, vary: Mapping[str, Any], limits: Mapping[str, Any]) -> Brief:
        return cls(
            Goal.read(sheet, "design.minimise", minimise),
            {name: Choice.read(sheet, name, typed) for name, typed in vary.items()},
            [Goal.read(sheet, "design.limits", name, typed) for name, typed in limits.items()],
        )
