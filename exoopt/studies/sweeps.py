"""A case solved at every combination of some values."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from exoopt.casefile.source import CaseSource
from exoopt.casefile.value_lists import MOST_VALUES, typed_list
from exoopt.core import units
from exoopt.core.errors import InputError, suggest
from exoopt.core.footprint import remembering_files
from exoopt.core.result import Result, Value
from exoopt.plant import Plant
from exoopt.solve.solution import Progress
from exoopt.studies.points import Outcome, Point, matches
from exoopt.studies.study import CaseLike, Study, Where, first_plant, require_columns, source_of
from exoopt.studies.tables import Column, add_to_summary, judged, tabulated
from exoopt.studies.varied_keys import inputs_of, kind_of_key, shown


@remembering_files
def sweep(
    case: CaseLike,
    values: Mapping[str, Iterable[Any] | str],
    overrides: Mapping[str, Any] | None = None,
    *,
    columns: Sequence[str] = (),
    solver: str = "builtin",
    executor: Where = None,
    progress: Progress | None = None,
) -> Result:
    """Solves a case at every combination of the `values` of some keys, and gives a row to each in the table `sweep`.

    A key's values are a list, or a text as on the command line. `columns` adds cells, named TABLE.ROW.COLUMN.
    `executor` is one of `concurrent.futures`, the address of a Dask scheduler, or a number of processes.
    """
    source, columns = source_of(case, overrides), [columns] if isinstance(columns, str) else columns
    axes = {key: _listed(key, own) for key, own in values.items()}
    if not axes:
        raise InputError('there is nothing to sweep. Give a key and its values, such as "finance.years=15,20,30".')
    if (count := math.prod(map(len, axes.values()))) > MOST_VALUES:
        raise InputError(f"the sweep has {count} points, and at most {MOST_VALUES} are allowed. Take fewer values.")
    named = {pattern: _keys(source, pattern) for pattern in axes}
    points = [
        Point({key: value for keys, value in zip(named.values(), own, strict=True) for key in keys})
        for own in itertools.product(*axes.values())
    ]
    plant = first_plant(source, points)
    require_columns(plant, columns, solver)
    with Study(source, columns, solver, executor) as study:
        outcomes = study.solve(points, progress)
    keys = {
        pattern: _column(plant, key, [own[number] for own in itertools.product(*axes.values())], outcomes)
        for number, (pattern, (key, *_)) in enumerate(named.items())
    }
    result = tabulated(plant, "sweep", keys, outcomes)
    result.warnings += study.warnings
    if plant.case and plant.case.design:
        _name_the_best(result, keys)
    return judged(result, outcomes)


def _keys(source: CaseSource, pattern: str) -> list[str]:
    if "*" not in pattern:
        return [pattern]
    inputs = inputs_of(first_plant(source, [Point()]))
    if not (keys := [key for key in inputs if matches(pattern, key)]):
        raise InputError(f"{source.file}: {pattern} names no quantity of the case. {suggest(pattern, inputs)}")
    return keys


def _listed(key: str, values: Any) -> list[Any]:
    if isinstance(values, str):
        try:
            return typed_list(values)
        except InputError as error:
            raise InputError(f"{key} ({values}) {error}") from None
    are_many = isinstance(values, Iterable) and not isinstance(values, Mapping)
    if len(listed := list(islice(values, MOST_VALUES + 1)) if are_many else [values]) > MOST_VALUES:
        raise InputError(f"{key} has more than the limit of {MOST_VALUES} values. Take fewer.")
    if not listed:
        raise InputError(f"{key} has no values. Give it at least one.")
    return [value.item() if isinstance(value, np.generic) else value for value in listed]


def _column(plant: Plant, key: str, values: Sequence[Any], outcomes: Sequence[Outcome]) -> Column:
    """Numbers in the key's own unit, unless a valid value is something else, such as a name or a series."""
    kind = kind_of_key(plant, key)

    def number(value: Any) -> float | None:
        if kind is None:
            return value if type(value) in (int, float) and math.isfinite(value) else None
        try:
            return shown(kind, units.parse(value, kind, plant.currency))
        except InputError:
            return None

    numbers = list(map(number, values))
    if all(x is not None or outcome.status == "invalid" for x, outcome in zip(numbers, outcomes, strict=True)):
        return Column(numbers, kind.label(plant.currency) if kind else "")
    return Column(list(map(_text, values)))


def _text(value: Any) -> Value:
    if isinstance(value, Mapping | list):
        return json.dumps(value, default=_text, ensure_ascii=False)
    if hasattr(value, "iloc"):
        return str(getattr(value, "name", None) or type(value).__name__)
    return value if value is None or isinstance(value, bool) else str(value)


def _name_the_best(result: Result, keys: Iterable[str]) -> None:
    rows, labels = result.tables["sweep"], result.units["sweep"]
    feasible = {name: x for name, row in rows.items() if row.get("feasible") and (x := row["objective"]) is not None}
    best = min(feasible, key=lambda name: float(feasible[name]), default=None)
    add_to_summary(result, "points_feasible", len(feasible))
    add_to_summary(result, "best", best)
    for name in (*keys, "objective"):
        add_to_summary(result, name, best and rows[best][name], labels.get(name, ""))
    if best is None:
        result.warnings.append("no point keeps to the limits of [design].")
