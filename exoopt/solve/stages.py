"""The compiled parts of a model. A state holds every slot's value, a step to a row."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import casadi as ca
import numpy as np

from exoopt.core.initial_values import Hint, Trust
from exoopt.core.pyomo_parts import Equation
from exoopt.core.quantity import bounds, nominal
from exoopt.core.units import TEMPERATURE
from exoopt.solve.compile.functions import LANES, BatchFunction, Request
from exoopt.solve.compile.nodes import integers
from exoopt.solve.compile.symbolic import column, translated
from exoopt.solve.initialisation import Guesses, Plan, Starts
from exoopt.solve.linear_systems import BatchSolver
from exoopt.solve.model_graph import ModelGraph
from exoopt.solve.ordering import Pairs
from exoopt.solve.solution import put

Compiler = Callable[[Request], BatchFunction]

_NUMBERS_TO_A_BATCH = 500_000


class Explicit:
    """Equations that give their unknowns one after the other."""

    def __init__(self, model: ModelGraph, pairs: Pairs, compiled: Compiler) -> None:
        self.equations, self.unknowns = [model.equations[row] for row in pairs.rows.tolist()], pairs.slots
        self.nodes = integers(model.graph.isolated(np.array(model.residuals)[pairs.rows], pairs.slots).tolist())
        self.function = compiled(Request(self.nodes, defines=self.unknowns))

    def fill(self, state: np.ndarray) -> np.ndarray:
        put(state, self.unknowns, values := self.function.of_state(state))
        return values


class Implicit:
    """Equations that are solved together. A point holds the unknowns, then all else that they depend on."""

    def __init__(
        self, model: ModelGraph, pairs: Pairs, compiled: Compiler, solved: set[int], starts: Starts | None
    ) -> None:
        graph = self._graph = model.graph
        self.equations, self.unknowns = [model.equations[row] for row in pairs.rows.tolist()], pairs.slots
        self.variables = [graph.leaves[slot] for slot in pairs.slots.tolist()]
        self.size = len(pairs.rows)
        self.nominal = np.array([nominal(variable) for variable in self.variables])
        self.lower, self.upper = bounds(self.variables)

        self._request = Request(integers([model.residuals[row] for row in pairs.rows.tolist()]), unknowns=self.unknowns)
        self.function = compiled(self._request)
        self.is_linear, (self.rows, self.columns) = self.function.is_linear, self.function.pattern
        self.homotopy = np.flatnonzero(np.isin(self.function.columns, model.homotopies))
        verified_by = self.nominal if self.function.is_taped else None
        self.solve_linear = BatchSolver(self.rows, self.columns, self.size, verified_by)

        def guess(plan: Plan, *, shifted: bool) -> BatchFunction:
            guesses = Guesses(model, solved).follow(plan, shifted=shifted)
            return compiled(Request(list(map(guesses.of_unknown, self.unknowns.tolist()))))

        plan = list(starts.plan(self.unknowns.tolist(), solved)) if starts and not self.is_linear else []
        self.guess, self.is_hinted = guess(plan, shifted=False), starts is not None
        self._replanned = None
        self.other_guess = None
        """It depends on the number of the attempt, in the slot `attempt`."""
        if any(isinstance(rule, Hint) and rule.trust >= Trust.NEARBY for _, rule in plan):
            self.other_guess, self.attempt = guess(plan, shifted=True), graph.slot(model.attempt)
        if starts and self.other_guess:
            solved = set(solved)  # As they are now.

            @cache
            def replanned(seed: int) -> BatchFunction:
                return guess(list(starts.plan(self.unknowns.tolist(), solved, seed)), shifted=False)

            self._replanned = replanned

    @cached_property
    def leaves(self) -> list[Any]:
        """What each place of a point stands for."""
        return [self._graph.leaves[slot] for slot in self.function.columns]

    @cached_property
    def symbolic(self) -> tuple[ca.SX, ca.SX]:
        """A point's symbols, and the residuals in them."""
        symbols, residuals = translated(self._graph, self._request)
        return column([symbols[slot] for slot in self.function.columns]), column(residuals)

    @cached_property
    def settling(self) -> np.ndarray:
        """The Jacobian's entries that join an equation to the variable that it settles."""
        place = {id(variable): number for number, variable in enumerate(self.variables)}
        settled = [place.get(id(own.settles), -1) if isinstance(own, Equation) else -1 for own in self.equations]
        return np.flatnonzero(np.array(settled)[self.rows] == self.columns)

    @cached_property
    def _reach(self) -> np.ndarray:
        """How far each unknown may move at once. Where water hardly flows, Newton's method would fling it about."""
        reach = np.full(self.size, np.inf)
        reach[[own for own in self.columns[self.settling] if self.variables[own].kind == TEMPERATURE]] = 20.0
        return reach

    def shifted_guess(self, state: np.ndarray, attempt: int) -> np.ndarray:
        """Other starting values for each attempt, of a stage that has an `other_guess`."""
        assert self.other_guess is not None
        state = state.copy()
        state[:, self.attempt] = attempt
        return np.clip(self.other_guess.of_state(state), self.lower, self.upper)

    def replanned_guess(self, state: np.ndarray, attempt: int) -> np.ndarray:
        """The same, but from other hints: one that suits the usual specifications may be far off with these."""
        assert self._replanned is not None
        if (guess := self._replanned(attempt)).columns.max(initial=0) >= state.shape[1]:  # It needs a further input.
            return self.shifted_guess(state, attempt)
        return np.clip(guess.of_state(state), self.lower, self.upper)

    def batches(self, count: int) -> list[slice]:
        """So many steps, in parts whose Jacobians are still in the processor's cache when they are factorised."""
        size = max(_NUMBERS_TO_A_BATCH // self.function.width // LANES, 1) * LANES
        return [slice(first, first + size) for first in range(0, count, size)]

    def linearise(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals and the Jacobian's entries."""
        both = self.function(points)
        return both[:, : self.size], both[:, self.size :]

    def scale(self, points: np.ndarray) -> np.ndarray:
        return np.abs(points[:, : self.size]) + self.nominal

    def row_scale(self, points: np.ndarray, entries: np.ndarray) -> np.ndarray:
        """How much each residual would change if its unknowns changed by their own size."""
        sizes = np.abs(entries) * self.scale(points)[:, self.columns]
        rows = self.rows + self.size * np.arange(len(points))[:, None]
        return np.bincount(rows.ravel(), sizes.ravel(), len(points) * self.size).reshape(-1, self.size) + 1e-300

    def moved(self, points: np.ndarray, change: np.ndarray) -> np.ndarray:
        """The points after a change of the unknowns, kept within their bounds."""
        moved = points.copy()
        if len(self.settling):
            change = np.clip(change, -self._reach, self._reach)
        unknowns = moved[:, : self.size]
        unknowns += change
        unknowns.clip(self.lower, self.upper, out=unknowns)
        return moved
