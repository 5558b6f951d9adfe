"""Solves a series whose steps hand states on.

All steps are solved side by side from a guess of their states. Newton's method then corrects the guess along the whole
series at once. A state that is linear in itself, as a store's level and its cost are, needs one correction.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from exoopt.core.quantity import bounds, label, nominal
from exoopt.solve.solution import Solution
from exoopt.solve.system import System
from exoopt.solve.tangents import Tangents

_TOLERANCE, _MOST_CORRECTIONS = 1e-7, 40
_NEARLY_ONE = 1 - 1e-10
"""Keeps a cycle solvable in which any start would do, as for a store without losses."""

Solver = Callable[[np.ndarray, Solution | None], Solution]
"""From the states before each step, and a solution nearby."""


class Recurrence:
    def __init__(self, system: System) -> None:
        self.states = states = system.sheet.states
        self._is_cyclic = np.array([own.initial is None for own in states])
        starts = (0.0 if own.initial is None else own.initial for own in states)
        self._ends, self._starts = system.function(own.after for own in states), system.function(starts)
        self._tangents = Tangents(system, [[own.before] for own in states])
        self._nominal, self._bounds = (
            np.array([nominal(own.after) for own in states]),
            bounds(own.after for own in states),
        )
        self.guess: np.ndarray | None = None
        """By step and state: the last solution, or what a plan expects."""

    def first_guess(self, steps: int) -> np.ndarray:
        if self.guess is None or len(self.guess) != steps:
            self.guess = np.tile([own.before.value for own in self.states], (steps, 1)).astype(float)
        return self.guess

    def solve(self, solver: Solver, steps: int, near: Solution | None = None) -> Solution:
        before = self.first_guess(steps).copy()
        for _ in range(_MOST_CORRECTIONS):
            near = solver(before, near if near is not None and not near.failures else None)
            after = near.evaluate(self._ends)
            first = np.where(self._is_cyclic, after[-1], self._starts.of_state(near.state([0]))[0])
            gaps = np.nan_to_num(np.vstack([first, after[:-1]]) - before)
            errors = np.abs(gaps) / (np.abs(before).max(axis=0) + self._nominal)
            if errors.max() <= _TOLERANCE:
                self.guess = None if near.failures else before
                return near
            before = np.clip(before + self._correction(near, gaps), *self._bounds)
        assert near is not None
        step, state = np.unravel_index(errors.argmax(), errors.shape)
        name, self.guess = label(self.states[state].after), None
        remedy = "It cannot end where it began: give it an initial value." if step == 0 else "Take shorter steps."
        near.failures[int(step)] = lambda: f"the state {name} does not settle. {remedy}"
        return near

    def _correction(self, solution: Solution, gaps: np.ndarray) -> np.ndarray:
        (steps, count), slopes = gaps.shape, self._tangents.within_steps(solution, self._ends)
        slopes[-1] *= self._is_cyclic[:, None] * _NEARLY_ONE
        order = np.roll(np.arange(steps), 1)
        handed_on = sparse.bsr_array((slopes[order], order, np.arange(steps + 1)), (gaps.size, gaps.size))
        matrix = sparse.eye_array(gaps.size, format="csc") - handed_on.tocsc()
        return np.nan_to_num(spsolve(matrix, gaps.ravel(), permc_spec="NATURAL")).reshape(steps, count)
