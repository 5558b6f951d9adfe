"""What meter files need: gaps that are filled as the user says, and running registers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from exoopt.core.errors import InputError
from exoopt.io.tabular.steps import duration

_FILLED = {"interpolate": "by interpolation", "hold": "with the value before", "zero": "with zero"}
_FEWEST_READINGS = 12
_LEAP = 1000
"""A rise of so many times the usual one is a new meter, not a demand."""

When = Callable[[int], str]
"""Names a step."""


def fill_gaps(values: np.ndarray, hours: np.ndarray, how: str, longest: float, when: When) -> tuple[np.ndarray, str]:
    """The values without NaN, and what was done. An error's message continues a sentence about the series."""
    missing = np.isnan(values)
    if not missing.any():
        return values, ""
    if missing.all():
        raise InputError("has no values at all. Choose another column.")
    starts, ends = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).T
    elapsed = np.concatenate([[0.0], np.cumsum(hours)])
    lengths = elapsed[ends] - elapsed[starts]
    worst = f"{duration(round(lengths.max() * 3600))} from {when(int(starts[lengths.argmax()]))}"
    if lengths.max() > longest * (1 + 1e-9):
        raise InputError(
            f"has a gap of {worst}, and longest_gap is {duration(round(longest * 3600))}. Fill it in, or raise "
            "longest_gap beside file."
        )
    known = np.flatnonzero(~missing)
    if how == "interpolate":
        filling = np.interp(elapsed[:-1], elapsed[known], values[known])
    else:
        before = np.maximum(np.searchsorted(known, np.arange(len(values))) - 1, 0)
        filling = values[known[before]] if how == "hold" else np.zeros(len(values))
    count = f"{missing.sum()} of {len(values)} values, in {len(starts)} gap{'s' * (len(starts) > 1)}"
    return np.where(missing, filling, values), f"{count}, are filled {_FILLED[how]}. The longest is {worst}."


def looks_like_a_register(values: np.ndarray) -> bool:
    """It rises in most steps, and falls only where the meter is changed."""
    rises = np.diff(known := values[~np.isnan(values)])
    falls = np.flatnonzero(rises < 0)
    are_changes = len(falls) <= max(len(rises) // 500, 1) and (known[falls + 1] < known[falls] / 2).all()
    is_long = len(known) >= _FEWEST_READINGS * (3 if len(falls) else 1)
    return bool(is_long and are_changes and np.mean(rises > 0) > 0.5)


def amounts_of_register(readings: np.ndarray, when: When) -> tuple[np.ndarray, str]:
    """What passed between each reading and the next, and what was assumed where the meter was changed."""
    if len(readings) < 2:
        raise InputError("has one reading, and a step needs two. Add the next.")
    amounts = np.diff(readings)
    for fall in np.flatnonzero((amounts[:-1] < 0) & (readings[2:] >= readings[:-2]))[:1] + 1:
        raise InputError(
            f"drops to {readings[fall]:g} at {when(int(fall))} and comes back, so that reading is faulty. Empty its "
            'cell, and add gaps = "interpolate" beside file.'
        )
    usual = np.percentile(amounts[amounts > 0], 90) if (amounts > 0).any() else np.inf
    changed = (amounts < 0) | (amounts > _LEAP * usual)
    if not changed.any():
        return amounts, ""
    if changed.mean() > 0.2:
        raise InputError('falls too often for a register. Remove readings = "cumulative".')
    known = np.flatnonzero(~changed)
    return np.interp(np.arange(len(amounts)), known, amounts[known]), (
        f"the register jumps in {changed.sum()} of its steps, first at {when(int(changed.argmax()))}. That is taken "
        "for a change of meter, and the step gets the mean of its neighbours."
    )
