"""Solves the grid with each pipe one size larger and one smaller, to confirm a choice or to better it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from exoopt.design.optimality import SAVING
from exoopt.design.problem import Point, Problem
from exoopt.design.scenarios import AS_GIVEN

_MOST_WORK = 4e7
"""Neighbours times steps times unknowns."""
_MOST_ONE_BY_ONE = 60
_CLEARLY = -0.5
"""A margin that no shift of the flows in a loop makes up for. In a tree none shift."""


class Neighbours:
    def __init__(self, problem: Problem, axes: Sequence[int], tick: Callable[[], None]) -> None:
        self._problem, self._axes, self._tick = problem, np.array(axes), tick
        self.is_confirmed, self.set_by = False, dict[int, str]()
        self._savings: list[tuple[float, int, float]] = []

    def look(
        self,
        point: Point,
        places: np.ndarray,
        real: np.ndarray,
        margins: np.ndarray,
        scenarios: np.ndarray,
        in_loop: np.ndarray,
    ) -> None:
        """By candidate and pipe: `margins` are those of the pipe's own limits, and `scenarios` say where."""
        problem, pipes, own = self._problem, np.arange(len(self._axes)), point.place[self._axes]
        smaller = len(places) - 1 - (real & (places < own - 1e-12))[::-1].argmax(axis=0)
        larger = (real & (places > own + 1e-12)).argmax(axis=0)
        can_shrink, can_grow = places[smaller, pipes] < own - 1e-12, places[larger, pipes] > own + 1e-12
        is_barred = can_shrink & (margins[smaller, pipes] < -1e-6)
        reasons = np.where(
            is_barred, scenarios[smaller, pipes], np.where(can_shrink, "cost or pressure", "the smallest size")
        )
        self.set_by = dict(zip(self._axes.tolist(), reasons.tolist(), strict=True))
        may_shrink = can_shrink & (margins[smaller, pipes] > np.where(in_loop, _CLEARLY, -0.01))
        moves = [(pipe, places[smaller[pipe], pipe]) for pipe in np.flatnonzero(may_shrink)]
        moves += [(pipe, places[larger[pipe], pipe]) for pipe in np.flatnonzero(can_grow)]

        everyone = [(problem, point), *zip(problem.scenarios.values(), point.scenarios, strict=True)]
        work = len(moves) * sum(len(own.solution) * len(each.system.unknowns) for each, own in everyone)
        is_batched = not any(each.sheet.timeline for each, _ in everyone)
        self._savings, self.is_confirmed = [], False
        if work > _MOST_WORK or (not is_batched and len(moves) > _MOST_ONE_BY_ONE):
            return
        changes = [(int(self._axes[pipe]), float(place)) for pipe, place in moves]
        costs, broken = self._together(point, changes) if is_batched and changes else self._in_turn(point, changes)
        for (axis, place), cost, where in zip(changes, costs, broken, strict=True):
            if place < point.place[axis]:
                self.set_by[axis] = where or "cost"
            if not where and cost < point.cost - SAVING * abs(point.cost):
                self._savings.append((cost, axis, place))
        self.is_confirmed = not self._savings

    def better(self, point: Point) -> Point | None:
        """With as many of the moves that save something as go together."""
        savings = sorted(self._savings)
        while savings:
            place = point.place.copy()
            for _, axis, own in reversed(savings):
                place[axis] = own
            self._tick()
            if (other := self._problem.at(place, self._problem.whole)) and other.rank < point.rank:
                return other
            savings = savings[: len(savings) // 2]
        return None

    def _together(self, point: Point, changes: list[tuple[int, float]]) -> tuple[list[float], list[str]]:
        problem, places = self._problem, np.tile(point.place, (len(changes), 1))
        for place, (axis, own) in zip(places, changes, strict=True):
            place[axis] = own
        costs, margins = problem.each_at(point, places)
        return costs.tolist(), [self._scenario(own) for own in margins < -problem.gauge.tolerance]

    def _scenario(self, broken: np.ndarray) -> str:
        """The first in which a condition is broken."""
        return (self._problem.conditions[int(broken.argmax())].scenario or AS_GIVEN) if broken.any() else ""

    def _in_turn(self, point: Point, changes: list[tuple[int, float]]) -> tuple[list[float], list[str]]:
        problem, axes = self._problem, np.arange(len(point.place))
        others = [
            problem.at(np.where(axes == axis, place, point.place), point.sample, point) for axis, place in changes
        ]
        scenarios = [AS_GIVEN if own is None else self._scenario(own.broken) for own in others]
        return [np.inf if own is None else own.cost for own in others], scenarios
