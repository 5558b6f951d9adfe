"""Limits on a search's moves that it learns by running into them: switches, kinks and unsolvable regions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from exoopt.core import units
from exoopt.design.moves import Move
from exoopt.design.problem import SWITCH, Model, Point, Problem

_MOST_PROBES = 12


class Restrictions:
    def __init__(self, problem: Problem, point: Point) -> None:
        self.problem = problem
        self.closed = np.zeros((2, len(point.place)), dtype=bool)
        """Whether each axis may not fall, and whether it may not rise."""
        self.guarded = np.zeros_like(problem.switched_on(point))
        """By step and switch, whether it is to stay on."""
        self._ever_guarded = self.guarded.copy()

    def guard(self, here: Point, worse: Point) -> bool:
        """Keeps on whatever a worse trial switched off, so that the search follows the edge. Returns if any is new."""
        new = self.problem.switched_on(here) & ~self.problem.switched_on(worse) & ~self._ever_guarded
        self.guarded |= new
        self._ever_guarded |= new
        return bool(new.any())

    def applied(self, model: Model, point: Point, radius: float) -> Model:
        """The guarded switches become conditions, with room for how they curve within `radius`."""
        rows, margins = model.conditions == SWITCH, model.margins.copy()
        room = np.abs(model.rows[rows]).sum(axis=1) * 0.03 * min(radius, 0.1) ** 2 + 1e-9
        is_kept = (self.guarded & self.problem.switched_on(point)).ravel()
        margins[rows] = np.where(is_kept, margins[rows] - room, np.inf)
        return replace(model, margins=margins)

    def close(self, here: Point, move: Move) -> bool:
        """Tries a failed move axis by axis, and closes those that belie their derivatives. Returns if any does."""
        problem, gradient, change = self.problem, self.problem.model(here).gradient, move.change
        moved = np.flatnonzero(np.abs(change) > 1e-3 * np.abs(change).max()).tolist()
        moved.sort(key=lambda axis: (problem.space.choices[axis].kind is units.DIAMETER, -abs(change[axis])))
        found = False
        for axis in moved[:_MOST_PROBES]:
            trial = problem.at(here.place + change * (np.arange(len(change)) == axis), here.sample, here)
            expected = gradient[axis] * change[axis]
            allowed = expected + 0.5 * abs(expected) + 0.02 * np.abs(gradient[: len(change)] * change).max()
            has_jumped = trial is None or trial.violation > here.violation + 100 * abs(change[axis])
            if has_jumped or (trial is not None and not move.restores and trial.cost - here.cost > allowed):
                found = self.closed[int(change[axis] > 0), axis] = True
        return found
