"""From a continuous optimum to whole steps and catalogue sizes that still meet the conditions."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from exoopt.design.descent import Descent
from exoopt.design.problem import Point

Rungs = dict[int, int]
"""By axis, the number of its step or size."""

_FEW = 8
_NEAR = 1e-7


class Rounding:
    """Rounds towards the side that the binding conditions favour, then moves one or two keys by a step at a time.

    With few keys, all those without steps are optimised again after each move. With many, after each round of moves.
    """

    def __init__(self, continuous: Descent) -> None:
        self.continuous, self.problem = continuous, continuous.problem
        self.ladders = self.problem.space.ladders
        self._is_few = len(self.ladders) <= _FEW
        self._tried: set[tuple[int, ...]] = set()

    def run(self) -> Descent | None:
        starts = [self._solved(self.continuous, rungs) for rungs in self._first_rungs()]
        if (best := min(filter(None, starts), key=lambda own: own.point.rank, default=None)) is None:
            return None
        trials = 150 + 2 * len(self.ladders)
        while True:
            before = best
            for change in self._changes(best):
                rungs = self._rungs(best.point)
                rungs |= {axis: rungs[axis] + step for axis, step in change.items()}
                if trials > 0 and self._is_promising(before, best.point, rungs):
                    trials -= 1
                    other = self._solved(best, rungs, again=self._is_few)
                    if other is not None and other.point.rank < best.point.rank:
                        best = other
                        if self._is_few:
                            break
            if best is before:
                return best
            best = best if self._is_few else best.run()

    def _rungs(self, point: Point) -> Rungs:
        return {axis: int(np.abs(ladder - point.place[axis]).argmin()) for axis, ladder in self.ladders.items()}

    def _first_rungs(self) -> Iterator[Rungs]:
        """To the safe side, all upwards, and to the nearest."""
        point, move = self.continuous.point, self.continuous.move(1.0)
        model, nearest = self.problem.model(point), self._rungs(point)
        pull = 0 * model.gradient if move is None else move.multipliers @ model.rows
        for sides in (np.sign(pull * (np.abs(pull) > 1e-3 * np.abs(model.gradient))), np.ones(len(pull))):
            rungs = {}
            for axis, ladder in self.ladders.items():
                is_behind = sides[axis] * (point.place[axis] - ladder[nearest[axis]]) > _NEAR
                rungs[axis] = int(np.clip(nearest[axis] + is_behind * sides[axis], 0, len(ladder) - 1))
            yield rungs
        yield nearest

    def _solved(self, near: Descent, rungs: Rungs, *, again: bool = True) -> Descent | None:
        if (key := tuple(rungs.values())) in self._tried:
            return None
        self._tried.add(key)
        pinned = near.pinned({axis: self.ladders[axis][rung] for axis, rung in rungs.items()})
        return pinned.run() if pinned and again else pinned

    def _changes(self, best: Descent) -> list[Rungs]:
        """Single moves, then pairs, each in the order of what the derivatives promise."""
        point, rungs = best.point, self._rungs(best.point)
        self.problem.watch(point)
        model = self.problem.model(point)
        slope = (
            -model.rows[(model.margins < 0) & (model.conditions >= 0)].sum(axis=0)
            if point.broken.any()
            else model.gradient
        )
        singles = {
            (axis, step): slope[axis] * (ladder[rungs[axis] + step] - ladder[rungs[axis]])
            for axis, ladder in self.ladders.items()
            for step in (-1, 1)
            if 0 <= rungs[axis] + step < len(ladder)
        }
        ordered = sorted(singles, key=singles.__getitem__)
        pairs = [pair for pair in combinations(ordered, 2) if pair[0][0] != pair[1][0]] if self._is_few else []
        pairs.sort(key=lambda pair: singles[pair[0]] + singles[pair[1]])
        return [dict([single]) for single in ordered] + [dict(pair) for pair in pairs]

    def _is_promising(self, linearised: Descent, point: Point, rungs: Rungs) -> bool:
        """Whether the derivatives, which are those of a recent point, leave hope of a better design."""
        if tuple(rungs.values()) in self._tried or not all(0 <= rungs[a] < len(own) for a, own in self.ladders.items()):
            return False
        if len(self.ladders) <= 2:
            return True
        model, axes = self.problem.model(linearised.point), list(rungs)
        change = np.array([self.ladders[axis][rung] for axis, rung in rungs.items()]) - point.place[axes]
        is_open = (linearised.lower < linearised.upper) & self._is_few
        counts = (model.conditions >= 0) & ~model.rows[:, np.flatnonzero(is_open)].any(axis=1)
        margins = self.problem.row_margins(point)[: len(counts)]
        shift = model.rows[:, axes] @ change
        if point.broken.any():
            return bool(is_open.any() or not counts.any() or shift[counts][margins[counts].argmin()] > 0)
        saves = model.gradient[axes] @ change < 0 or (is_open.any() and np.count_nonzero(change) == 1)
        return bool(saves and (margins + 0.9 * shift)[counts].min(initial=0.0) >= -1e-6)
