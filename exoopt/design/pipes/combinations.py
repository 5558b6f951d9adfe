"""Changes the sizes of several pipes in a mesh's loops at once. Sizing takes flows as given, and this sees them shift.

The grid is solved with each single change. Those whose effects add up best are then solved together.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from exoopt.design.optimality import SAVING
from exoopt.design.problem import Point, Problem

_MOST_TOGETHER, _KEPT = 6, 24
_MOST_WORK = 6e6
"""Designs times unknowns, for each start."""
_PENALTIES = 0.002, 0.01, 0.05, 1.0
"""For a limit that is broken by its whole size, as a part of the cost. A mild one lets the search cut a corner."""


class Combinations:
    """Of `axes` with steps. It leaves a series as it is, and a grid that is too large."""

    def __init__(self, problem: Problem, axes: Sequence[int], tick: Callable[[], None]) -> None:
        self._problem, self._axes, self._tick, everyone = problem, axes, tick, (problem, *problem.scenarios.values())
        work = _MOST_WORK if axes and not any(own.sheet.timeline for own in everyone) else 0
        self._designs = self._designs_left = work / sum(len(own.system.unknowns) for own in everyone)

    @property
    def is_spent(self) -> bool:
        return self._designs_left < 2 * len(self._axes) + _MOST_TOGETHER * _KEPT

    def improved(self, start: Point) -> Point:
        best = here = start
        self._designs_left = self._designs
        for penalty in _PENALTIES:
            while not self.is_spent and (following := self._next(here, penalty * abs(start.cost))) is not None:
                here, best = following, min(best, following, key=lambda own: own.rank)
            if not here.broken.any():
                break
        return best

    def _next(self, here: Point, penalty: float) -> Point | None:
        self._tick()
        singles = self._singles(here.place)
        costs, margins = self._problem.each_at(here, singles)
        is_solved, own = np.isfinite(costs), here.margins[0]
        singles, costs, margins = singles[is_solved], costs[is_solved], margins[is_solved]
        changes = margins - own
        near = own + np.sort(np.minimum(changes, 0), axis=0)[:_MOST_TOGETHER].sum(axis=0) < 0
        moves = singles != here.place
        chosen = _likeliest(costs - here.cost, penalty * own[near], penalty * changes[:, near], moves)
        together = np.where(chosen @ moves > 0, chosen @ np.where(moves, singles, 0.0), here.place)
        self._designs_left -= len(is_solved) + len(together)

        def merit(cost: np.ndarray | float, margin: np.ndarray) -> np.ndarray:
            return np.nan_to_num(cost + penalty * _shortfall(margin), nan=np.inf)

        merits = np.concatenate([merit(costs, margins), merit(*self._problem.each_at(here, together))])
        if not merits.min(initial=np.inf) < merit(here.cost, own) - SAVING * abs(here.cost):
            return None
        return self._problem.at(np.vstack([singles, together])[merits.argmin()], here.sample, here)

    def _singles(self, place: np.ndarray) -> np.ndarray:
        """The places with one pipe a size smaller or larger."""
        singles = []
        for axis in self._axes:
            rungs = self._problem.space.ladders[axis]
            for rung in (*rungs[rungs < place[axis] - 1e-12][-1:], *rungs[rungs > place[axis] + 1e-12][:1]):
                singles.append(np.where(np.arange(len(place)) == axis, rung, place))
        return np.reshape(singles, (-1, len(place)))


def _shortfall(margins: np.ndarray) -> np.ndarray:
    return np.maximum(-margins, 0).sum(axis=-1)


def _likeliest(costs: np.ndarray, margins: np.ndarray, changes: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """By combination and single change, 1 where it takes part. The best of each length are extended by one more."""
    clashes, found, kept = (axes.astype(float) @ axes.T) > 0, [], min(len(costs) // 3 + 1, _KEPT)
    # A change that breaks a limit by itself may be just what a second one makes good.
    beam = np.eye(len(costs))[np.argsort(costs + _shortfall(margins + changes) / 4)[: 2 * kept]]
    for _ in range(_MOST_TOGETHER - 1):
        merits = np.array([own @ costs + costs + _shortfall(margins + own @ changes + changes) for own in beam])
        merits = np.where(beam @ clashes > 0, np.inf, merits.reshape(beam.shape))
        best = np.argsort(merits, axis=None, kind="stable")[: min(_MOST_TOGETHER * _KEPT, np.isfinite(merits).sum())]
        rows, singles = np.divmod(best, max(len(costs), 1))
        beam = beam[rows] + np.eye(len(costs))[singles]
        found.append(beam := beam[np.sort(np.unique(beam, axis=0, return_index=True)[1])[:kept]])
    return np.vstack(found)
