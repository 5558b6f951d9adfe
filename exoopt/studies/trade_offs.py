"""The best designs between two objectives: the first is minimised under ever tighter limits on the second."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from exoopt.core.errors import InputError, SolveError
from exoopt.core.footprint import remembering_files
from exoopt.core.result import Result
from exoopt.design.specification import Goal
from exoopt.solve.solution import Progress
from exoopt.studies.points import Outcome, Point, Search
from exoopt.studies.study import CaseLike, Study, Where, first_plant, source_of
from exoopt.studies.tables import add_to_summary, tabulated

_MOST_POINTS = 1000
_SAME = 1e-6
"""Two values of an objective that differ by less than this part count as equal."""
_ROOM = 1e-4
"""The part of the second objective's range by which the last limit stays above its least value."""


@remembering_files
def trade_off(
    case: CaseLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    minimise: str | None = None,
    against: str = "co2",
    points: int = 7,
    solver: str = "builtin",
    executor: Where = None,
    progress: Progress | None = None,
) -> Result:
    """Finds up to `points` designs, from the best in `minimise` to the best in `against`: the table `trade_off`.

    The case's `[design]` gives what may vary, the limits and, by default, `minimise`. The rest is as for `sweep`.
    """
    source = source_of(case, overrides)
    if not (isinstance(points, Integral) and 2 <= points <= _MOST_POINTS):
        raise InputError(f"points ({points}) must be a whole number from 2 to {_MOST_POINTS}. Correct it.")
    plant = first_plant(source, [Point()])
    design = plant.case.design if plant.case else None
    with source.naming_the_file():
        if design is None or not design.vary:
            raise InputError("a trade-off needs something to vary. Add a [design] with a table [design.vary].")
        if not (first := minimise or design.minimise) or first == against:
            raise InputError(f"a trade-off needs two results to minimise, and has only {against}. Name another.")
        for option, name in (("minimise", first), ("against", against)):
            Goal.read(plant, option, name)
    limits = {name: dict(limit) for name, limit in design.limits.items()}

    def counting(before: int) -> Progress | None:
        return progress and (lambda done, _: progress(before + done, points + 1))

    with Study(source, [first, against, "design.*.value"], solver, executor) as study:
        ends = study.solve([Search(minimise=name, limits=limits) for name in (first, against)], counting(0))
        found = ends
        if all(end.status == "solved" for end in ends):
            unit = ends[0].units[against]
            searches = [
                Search(minimise=first, limits=limits | {against: limits.get(against, {}) | {"upper": f"{x!r} {unit}"}})
                for x in _ceilings(*(_figure(end, against) for end in ends), points)
            ]
            found = [ends[0], *study.solve(searches, counting(2)), ends[1]]
    for name, end in zip((first, against), ends, strict=True):
        if end.status != "solved":
            raise (InputError if end.status == "invalid" else SolveError)(f"minimising {name}: {end.reason}")
    best = _efficient([own for own in found if own.status == "solved"], first, against)
    del best[points - 1 : -1]  # A search that stopped short of its limit leaves one too many.
    unsolved = [own for own in found if own.status != "solved"]
    result = tabulated(plant, "trade_off", {}, [_arranged(own, first, against) for own in (*best, *unsolved)])
    add_to_summary(result, "minimise", first)
    add_to_summary(result, "against", against)
    result.inputs = {key: text for key, text in result.inputs.items() if key not in result.units["trade_off"]}
    result.warnings += study.warnings
    if len(best) == 1:
        result.warnings.append(f"one design is the best in both {first} and {against}, so there is nothing to trade.")
    elif len(best) + len(unsolved) < points:
        result.warnings.append(f"{points} limits on {against} lead to only {len(best)} designs that no other beats.")
    return result


def _figure(outcome: Outcome, name: str) -> float:
    if not isinstance(value := outcome.figures.get(name), int | float):
        raise InputError(f"{name} has no value for the best design. Name another result.")
    return value


def _ceilings(greatest: float, least: float, points: int) -> list[float]:
    if greatest - least <= _SAME * abs(greatest):
        return []
    return np.maximum(np.linspace(greatest, least, points)[1:], least + _ROOM * (greatest - least)).tolist()


def _efficient(outcomes: Sequence[Outcome], first: str, second: str) -> list[Outcome]:
    """From the best in `first` on, each design that is better in `second` than all before it."""
    kept: list[Outcome] = []
    for outcome in sorted(outcomes, key=lambda own: _figure(own, first)):
        if kept:
            (x0, x1), (y0, y1) = ([_figure(own, name) for own in (kept[-1], outcome)] for name in (first, second))
            if y0 - y1 <= max(_SAME * abs(y0), 2 * _ROOM * (_figure(kept[0], second) - y1)):
                continue
            if x1 - x0 <= _SAME * abs(x0):
                kept.pop()
        kept.append(outcome)
    return kept


def _arranged(outcome: Outcome, first: str, second: str) -> Outcome:
    """Only both objectives, then the design under its own keys."""
    names = {first: first, second: second} | {
        name: name.removeprefix("design.").removesuffix(".value")
        for name in outcome.figures
        if name.startswith("design.")
    }
    names = {name: own for name, own in names.items() if name in outcome.figures}
    figures = {own: outcome.figures[name] for name, own in names.items()}
    return replace(outcome, figures=figures, units={own: outcome.units[name] for name, own in names.items()})
