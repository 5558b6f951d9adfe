"""A search by values alone, for a plant whose operation is planned anew for each design, or whose steps hand on."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence

import numpy as np

from exoopt.core.errors import InputError, SolveError
from exoopt.design.problem import Point, Problem
from exoopt.solve.solution import Solution
from exoopt.solve.system import assign

log = logging.getLogger("exoopt")

MOST_KEYS = 12
_STRIDE, _SAVING = 0.03, 1e-5


class ValueSearch:
    """By SciPy's COBYQA. `solve` solves the plant as it stands, on all its steps."""

    def __init__(self, problem: Problem, solve: Callable[[], Solution], tick: Callable[[], None]) -> None:
        self.problem, self._solve, self._tick = problem, solve, tick
        self._ranks: dict[bytes, tuple[bool, float, float, float]] = {}

    def at(self, place: np.ndarray) -> Point | None:
        problem, space = self.problem, self.problem.space
        assign(space.quantities, space.spread(space.values(place)).tolist())
        self._tick()
        try:
            point = problem.point(place, problem.whole, self._solve())
        except SolveError:
            return None
        log.info("trying designs: %s", problem.text(point) if point else "no solution")
        return point

    def _rank(self, place: np.ndarray) -> tuple[bool, float, float, float]:
        """Whether it is infeasible, what ranks it, its cost and its least margin."""
        if (key := place.tobytes()) not in self._ranks:
            point = self.at(place)
            self._ranks[key] = (
                (*point.rank, point.cost, -point.violation * point.broken.any())
                if point
                else (True, 1e9, np.nan, -10.0)
            )
        return self._ranks[key]

    def best(self, start: np.ndarray, axes: Sequence[int]) -> tuple[np.ndarray, bool]:
        """The best place along these axes, and whether its neighbours were solved and found no better."""
        from scipy.optimize import Bounds, NonlinearConstraint, minimize

        space, axes = self.problem.space, [axis for axis in axes if self.problem.space.ends[axis] > 0]
        if len(axes) > MOST_KEYS:
            raise InputError(
                f"design.vary has {len(axes)} keys. With stores, a dispatch by cost or inertia, each design is solved "
                f"in full, which allows {MOST_KEYS}. Vary fewer."
            )
        self._ranks.clear()

        def placed(x: np.ndarray) -> np.ndarray:
            place = start.copy()
            place[axes] = np.clip(x, 0, 1)
            return place

        if axes:
            scale = abs(np.nan_to_num(self._rank(start)[2])) or 1.0
            minimize(
                lambda x: np.nan_to_num(self._rank(placed(x))[2] / scale, nan=10.0),
                start[axes],
                method="COBYQA",
                bounds=Bounds(0, np.ones(len(axes))),
                constraints=NonlinearConstraint(lambda x: self._rank(placed(x))[3], -1e-9, np.inf),
                options={"initial_tr_radius": 0.2, "final_tr_radius": _STRIDE / 3, "maxfev": 6 + 8 * len(axes)},
            )
        best = space.on_steps(np.frombuffer(min(self._ranks, key=self._ranks.__getitem__)).copy() if axes else start)
        for _ in range(10):
            is_broken, figure = self._rank(best)[:2]
            bar = is_broken, figure - _SAVING * abs(figure)
            if (
                other := next((own for own in self._neighbours(best, axes) if self._rank(own)[:2] < bar), None)
            ) is None:
                return best, True
            best = other
        return best, False

    def _neighbours(self, place: np.ndarray, axes: Sequence[int]) -> list[np.ndarray]:
        others = []
        for axis in axes:
            rungs = self.problem.space.ladders.get(axis, np.clip(place[axis] + _STRIDE * np.arange(-1, 2), 0, 1))
            near = [*rungs[rungs < place[axis]][-1:], *rungs[rungs > place[axis]][:1]]
            others += [np.where(np.arange(len(place)) == axis, own, place) for own in near]
        return others
