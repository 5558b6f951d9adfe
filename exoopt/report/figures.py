"""Reads the numbers that a picture needs out of a result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from exoopt.core.errors import InputError
from exoopt.core.result import Result, Steps, Value

Amount = TypeVar("Amount", float, np.ndarray)


def is_number(value: Value) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def column(result: Result, table: str, name: str) -> dict[str, float]:
    """By row, leaving out the rows that have no number there."""
    cells: dict[str, Any] = {row: own.get(name) for row, own in result.tables.get(table, {}).items()}
    return {row: float(cell) for row, cell in cells.items() if is_number(cell)}


def unit(result: Result, table: str, name: str) -> str:
    return result.units.get(table, {}).get(name, "")


def over_time(result: Result, table: str, name: str) -> dict[str, np.ndarray]:
    """By row, the value at each step, with none where the step failed."""
    if (steps := result.steps) is None:
        return {}
    failed = steps.status == "failed"
    keys = [key for key in steps.values.get(table, ()) if key[1] == name]
    values = {row: x for (row, _), x in zip(keys, steps.select(table, keys).T, strict=True)} if keys else {}
    return {row: np.where(failed, np.nan, x) for row, x in values.items() if np.isfinite(x[~failed]).any()}


def steps_of(result: Result) -> Steps:
    assert result.steps is not None
    return result.steps


def largest(parts: Mapping[str, Amount], most: int) -> dict[str, Amount]:
    """The parts that are not zero, in their own order. If they are too many, the smallest become one."""
    sizes = {name: float(np.nansum(np.abs(part))) for name, part in parts.items()}
    least = 1e-9 * max(sizes.values(), default=0.0)
    ranked = sorted((name for name in sizes if sizes[name] > least), key=lambda name: -sizes[name])
    kept, rest = (set(ranked), []) if len(ranked) <= most else (set(ranked[: most - 1]), ranked[most - 1 :])
    others: dict[str, Any] = {f"{len(rest)} others": sum(parts[name] for name in rest)} if rest else {}
    return {name: part for name, part in parts.items() if name in kept} | others


def time_of(result: Result, option: str, given: Any) -> Any:
    """A time that the user typed, on the clock of the result's steps."""
    import pandas as pd

    stamps = steps_of(result).timeline.stamps
    try:
        time = pd.Timestamp(given)
    except (TypeError, ValueError):
        raise InputError(f'{option} ({given}) is no time. Write it as in "{stamps[0]:%Y-%m-%d %H:%M}".') from None
    return time.tz_convert(stamps.tz) if time.tz and stamps.tz else time.tz_localize(None).tz_localize(stamps.tz)


@dataclass(frozen=True)
class Moment:
    """A result at one step or, with no step, as its tables have it."""

    result: Result
    step: int | None = None

    @classmethod
    def of_grid(cls, result: Result, step: Any) -> Moment:
        """By default the step of the highest load, since a mean of flows in both directions says little."""
        if result.steps is None or "pipes" not in result.steps.values or "nodes" not in result.steps.values:
            if step is not None:
                raise InputError(f"{result.name} holds no steps of its pipes. Leave out step.")
            return cls(result)
        timeline = result.steps.timeline
        if step is None:
            load = over_time(result, "summary", "heat_delivered").get("")
            return cls(result, 0 if load is None else int(np.nanargmax(load)))
        if isinstance(step, Integral):
            number = int(step) - 1
        else:
            hours = (time_of(result, "step", step) - timeline.stamps[0]).total_seconds() / 3600
            number = int(hours / timeline.step_hours // 1)
        if not 0 <= number < len(timeline):
            first, last = timeline.name(0), timeline.name(len(timeline) - 1)
            raise InputError(f"step ({step}) is outside the series. Choose from {first} to {last}.")
        if result.steps.status[number] == "failed":
            raise InputError(f"{timeline.name(number)} was not solved. Choose another step.")
        return cls(result, number)

    def column(self, table: str, name: str) -> dict[str, float]:
        if self.step is None:
            return column(self.result, table, name)
        steps = steps_of(self.result)
        keys = [key for key in steps.values.get(table, ()) if key[1] == name]
        cells = steps.select(table, keys, [self.step])[0].tolist() if keys else []
        return {row: cell for (row, _), cell in zip(keys, cells, strict=True) if np.isfinite(cell)}

    def unit(self, table: str, name: str) -> str:
        units = self.result.units if self.step is None else steps_of(self.result).units
        return units.get(table, {}).get(name, "")

    @property
    def when(self) -> str:
        """The end of a title."""
        if self.result.steps is None:
            return ""
        return ", over all steps" if self.step is None else f", in {self.result.steps.timeline.name(self.step)}"
