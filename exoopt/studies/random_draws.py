"""Monte Carlo: a case solved for random draws of some keys."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from exoopt.casefile.value_lists import MOST_VALUES
from exoopt.core import units
from exoopt.core.errors import InputError, suggest
from exoopt.core.footprint import remembering_files
from exoopt.core.inputs import GivenSeries
from exoopt.core.result import Result, Rows
from exoopt.plant import Plant
from exoopt.solve.solution import Progress
from exoopt.studies.distributions import Distribution
from exoopt.studies.points import Point, matches
from exoopt.studies.study import CaseLike, Study, Where, first_plant, require_columns, source_of
from exoopt.studies.tables import Column, add_to_summary, judged, tabulated
from exoopt.studies.varied_keys import inputs_of, kind_of_key, shown

_PERCENTILES = {"min": 0, "p5": 5, "median": 50, "p95": 95, "max": 100}


@remembering_files
def monte_carlo(
    case: CaseLike,
    uncertain: Mapping[str, str],
    overrides: Mapping[str, Any] | None = None,
    *,
    samples: int = 200,
    seed: int = 0,
    columns: Sequence[str] = (),
    solver: str = "builtin",
    executor: Where = None,
    progress: Progress | None = None,
) -> Result:
    """Solves a case for seeded draws of the `uncertain` keys, and gives the tables `statistics` and `samples`.

    Each key has a distribution, such as "normal(10%)" or "uniform(20, 40 EUR/MWh)". The rest is as for `sweep`.
    """
    source, columns = source_of(case, overrides), [columns] if isinstance(columns, str) else columns
    if not uncertain:
        raise InputError('nothing is uncertain. Give a key and its distribution, such as "heat=normal(10%)".')
    if not (isinstance(samples, Integral) and 2 <= samples <= MOST_VALUES):
        raise InputError(f"samples ({samples}) must be a whole number from 2 to {MOST_VALUES}. Correct it.")
    if not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"seed ({seed}) must be a whole number that is not negative. Correct it.")
    plant = first_plant(source, [Point()])
    draws = _Draws(plant, samples, seed)
    for key, text in uncertain.items():
        try:
            draws.add(key, Distribution.read(text))
        except InputError as error:
            raise InputError(f"{source.file}: {key} ({text}) {error}") from None
    points = draws.points()
    require_columns(first_plant(source, points), columns, solver)
    with Study(source, columns, solver, executor) as study:
        outcomes = study.solve(points, progress)
    result = tabulated(plant, "samples", draws.columns, outcomes)
    add_to_summary(result, "seed", int(seed))
    result.tables = {"statistics": _statistics(result.tables["samples"], result.units["samples"])} | result.tables
    result.units["statistics"] = {}
    result.warnings += study.warnings
    if result.summary["points_failed"] and result.tables["statistics"]:
        result.warnings.append("the statistics leave out the points that are not solved, and may be biased by that.")
    return judged(result, outcomes)


@dataclass
class _Draws:
    plant: Plant
    count: int
    seed: int
    columns: dict[str, Column] = field(default_factory=dict)
    values: dict[str, list[Any]] = field(default_factory=dict)
    factors: dict[str, list[float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.inputs = inputs_of(self.plant)

    def points(self) -> list[Point]:
        return [
            Point(*({key: own[number] for key, own in drawn.items()} for drawn in (self.values, self.factors)))
            for number in range(self.count)
        ]

    def add(self, pattern: str, distribution: Distribution) -> None:
        """The keys that a pattern stands for share each draw."""
        # With a stream to each key, neither another key nor more samples change its draws.
        generator = np.random.default_rng([self.seed, *pattern.encode()])
        keys = [key for key in self.inputs if matches(pattern, key)]
        if not keys and (distribution.is_relative or "*" in pattern):
            raise InputError(f"names no quantity that has a value in the case. {suggest(pattern, self.inputs)}")
        if twice := [key for key in keys if key in self.values | self.factors]:
            raise InputError(f"gives {twice[0]} a second distribution. Remove one.")
        if distribution.is_relative:
            self._scale(pattern, keys, distribution.factors(generator, self.count))
            return
        if any(isinstance(self.inputs[key], GivenSeries) for key in keys):
            raise InputError(f"would replace a series by one value. Scale it instead: {distribution.name}(10%).")
        kind = kind_of_key(self.plant, keys[0] if keys else pattern) or self._kind_once_set(pattern, distribution)
        drawn = distribution.values(kind, self.plant.currency, generator, self.count)
        for key in keys or [pattern]:
            self.columns[pattern] = self._set(key, kind, drawn)

    def _kind_once_set(self, key: str, distribution: Distribution) -> units.Kind:
        assert self.plant.source is not None
        try:
            plant = Point({key: distribution.typed[0]}).plant(self.plant.source)
        except InputError as error:
            raise InputError(f"cannot be set: {str(error).removeprefix(f'{self.plant.source.file}: ')}") from None
        return kind_of_key(plant, key) or units.NUMBER

    def _scale(self, pattern: str, keys: list[str], factors: np.ndarray) -> None:
        if not any(np.any(self.inputs[key].values) for key in keys):
            raise InputError("is zero in the case, and so is any percentage of it. Give it a value.")
        self.columns[f"{pattern}.factor"] = Column(factors.tolist())
        covered = {id(quantity) for key in keys for quantity in self.plant.inputs.get(key, ())}
        for key in keys:
            given = self.inputs[key]
            if given.kind == units.TEMPERATURE:
                raise InputError('is a percentage of a temperature. Give degrees, as in "normal(10 degC, 2 K)".')
            if not isinstance(given, GivenSeries):
                column = self._set(key, given.kind, given * factors)
                if key == pattern:
                    del self.columns[f"{pattern}.factor"]
                    self.columns[key] = column
            elif all(id(quantity) in covered for quantity in self.plant.inputs.get(given.keys[0], ())):
                self.factors[given.keys[0]] = factors.tolist()
            else:
                raise InputError(f"shares its series with others. Name {given.keys[0]}, or give it its own.")

    def _set(self, key: str, kind: units.Kind, internal: np.ndarray) -> Column:
        numbers, unit = [shown(kind, x) for x in internal.tolist()], kind.label(self.plant.currency)
        self.values[key] = [f"{number!r} {unit}" if unit else number for number in numbers]
        return Column(numbers, unit)


def _statistics(samples: Rows, labels: Mapping[str, str]) -> Rows:
    """A row to each column of numbers. The mean of a yes or no is the share of yes."""
    solved = [row for row in samples.values() if row["status"] == "solved"]
    rows: Rows = {}
    for name in solved[0] if solved else ():
        if len(values := np.array([x for row in solved if isinstance(x := row[name], int | float)], dtype=float)):
            deviation = float(np.std(values - values[0], ddof=1)) if len(values) > 1 else None
            rows[name] = {
                "mean": float(values.mean()),
                "standard_deviation": deviation,
                "standard_error": deviation and deviation / len(values) ** 0.5,
                **{own: float(np.percentile(values, level)) for own, level in _PERCENTILES.items()},
                "unit": labels.get(name, ""),
            }
    return rows
