"""Derivatives see neither a unit's absence nor its being switched off, so sizes are also tried by value."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from exoopt.core import units
from exoopt.design.descent import ROUGHLY, Descent

_MOST_SIZES = 20
_STRIDES = 0.3, 0.15, 0.07, 0.03, 0.01
"""As parts of the size."""


def across_jumps(best: Descent) -> Descent:
    space = best.problem.space
    sizes = [axis for axis, own in enumerate(space.choices) if own.kind in (units.POWER, units.FRACTION)]
    for axis in sizes[:_MOST_SIZES]:
        if space.lower[axis] == 0 and space.choices[axis].kind is units.POWER:
            absent = _held_at(best, axis, 0.0)
            if absent is not None and absent.point.rank <= (best.point.rank[0], best.point.rank[1] + _slack(best)):
                absent = replace(absent, tolerance=best.tolerance).run()
                if absent.point.rank <= best.point.rank:
                    best = absent
                    continue
        if _switches_near(best, axis):
            best = _scanned(best, axis)
    return best


def _slack(best: Descent) -> float:
    return 0.0 if best.point.broken.any() else 100 * ROUGHLY * best.scale


def _held_at(best: Descent, axis: int, place: float) -> Descent | None:
    other = best.pinned({axis: place})
    return replace(other, tolerance=ROUGHLY).run() if other else None


def _shifted(best: Descent, axis: int, part: float) -> float:
    here = best.point.place[axis]
    return float(np.clip(here + part * max(here, 0.02), 0, best.problem.space.ends[axis]))


def _switches_near(best: Descent, axis: int) -> bool:
    if not (on := best.problem.switched_on(best.point)).size:
        return False
    smaller, larger = (best.pinned({axis: _shifted(best, axis, part)}) for part in (-_STRIDES[0], _STRIDES[0]))
    is_too_small = smaller is not None and smaller.point.rank[0] > best.point.rank[0]  # What stops then is no gain.
    others = [larger] if is_too_small else [smaller, larger]
    return any(own is not None and (best.problem.switched_on(own.point) != on).any() for own in others)


def _scanned(start: Descent, axis: int) -> Descent:
    """A pattern search along one axis, with the others optimised again at each place."""
    best = start
    for stride in _STRIDES:
        for part in (stride, -stride):
            before = best
            for _ in range(4):
                place = _shifted(best, axis, part)
                other = None if place == best.point.place[axis] else _held_at(best, axis, place)
                if other is None or not other.point.rank < best.point.rank:
                    break
                best = other
            if best is not before:
                break
    return (
        start if best is start else replace(best, lower=start.lower, upper=start.upper, tolerance=start.tolerance).run()
    )
