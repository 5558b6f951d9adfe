"""From the outcomes of a study's points to its result."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from exoopt.core.errors import InputError, SolveError, listing
from exoopt.core.result import Result, Value
from exoopt.plant import Plant
from exoopt.studies.points import Outcome

_MOST_WARNINGS = 3


class Column(NamedTuple):
    """What one key is at each point."""

    values: Sequence[Value]
    unit: str = ""


def tabulated(plant: Plant, table: str, keys: Mapping[str, Column], outcomes: Sequence[Outcome]) -> Result:
    """A row to each point: its keys, its status and the reason for it, then its figures."""
    fixed = {*keys, "status", "reason"}
    names = {name: f"summary.{name}" if name in fixed else name for own in outcomes for name in own.figures}
    rows = {
        str(number + 1): {key: column.values[number] for key, column in keys.items()}
        | {"status": outcome.status, "reason": outcome.reason}
        | {column: outcome.figures.get(name) for name, column in names.items()}
        for number, outcome in enumerate(outcomes)
    }
    units = {key: column.unit for key, column in keys.items()}
    units |= {names[name]: unit for own in reversed(outcomes) for name, unit in own.units.items() if name in names}
    result = Result(plant.name, tables={table: rows}, units={table: units}, warnings=_warnings(outcomes, units, names))
    add_to_summary(result, "points", len(outcomes))
    add_to_summary(result, "points_failed", sum(outcome.status != "solved" for outcome in outcomes))
    result.inputs = {key: text for key, text in plant.input_texts().items() if key not in keys}
    return result


def add_to_summary(result: Result, name: str, value: Value, unit: str = "") -> None:
    result.summary[name] = value
    result.units.setdefault("summary", {})[name] = unit


def judged(result: Result, outcomes: Sequence[Outcome]) -> Result:
    """Raises unless at least one point is solved."""
    statuses = {outcome.status for outcome in outcomes}
    if statuses == {"invalid"}:
        raise InputError(outcomes[0].reason)
    if "solved" not in statuses:
        result.status = "failed" if "failed" in statuses else "infeasible"
        raise SolveError(f"no point of {result.name} is solved.", result)
    return result


def _warnings(outcomes: Sequence[Outcome], units: Mapping[str, str], names: Mapping[str, str]) -> list[str]:
    numbered = list(enumerate(outcomes, start=1))
    failed = [f"point {number} is {own.status}: {own.reason}" for number, own in numbered if own.status != "solved"]
    warnings = [text.replace(" is failed:", " failed:", 1) for text in failed[:_MOST_WARNINGS]]
    if len(failed) > _MOST_WARNINGS:
        warnings.append(f"{len(failed) - _MOST_WARNINGS} more points are not solved. The column reason says why.")
    topics: dict[str, tuple[int, str]] = {}
    counts = Counter[str]()
    for number, outcome in numbered:
        for topic, text in {text.split(":")[0].split(" at ")[0]: text for text in outcome.warnings}.items():
            topics.setdefault(topic, (number, text))
            counts[topic] += 1
    for topic, (number, text) in topics.items():
        warnings.append(f"at point {number}{f' and {counts[topic] - 1} more' * (counts[topic] > 1)}, {text}")
    if odd := [n for n, own in numbered if any(units[names[x]] != own.units[x] for x in own.units.keys() & names)]:
        warnings.append(f"points {listing(odd)} are in other units than the table says. Study them apart.")
    return warnings
