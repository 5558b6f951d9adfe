"""The compiled parts of a model. A state holds every slot's value, a step to a row."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from exoopt.core.initial_values import Hint, Trust
from exoopt.core.units import TEMPERATURE
from exoopt.solve.batch import BatchFunction, BatchSolver
from exoopt.solve.initialisation import Starts
from exoopt.solve.ordering import Pair, is_unknown
from exoopt.solve.symbols import Slots, Translator


def nominal(leaf: Any) -> float:
    return float(leaf.kind.nominal) if hasattr(leaf, "kind") else 1.0


def bounds(leaves: list[Any]) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = np.array([leaf.bounds for leaf in leaves], dtype=float).reshape(-1, 2).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


class Explicit:
    """Equations that give their unknowns one after the other."""

    def __init__(self, slots: Slots, pairs: list[Pair]) -> None:
        self.equations = [equation for equation, _ in pairs]
        self.unknowns = np.array([slot for _, slot in pairs])
        translator, values = Translator(slots), []
        for equation, slot in pairs:
            values.append(translator.isolate(equation, slot))
            translator.define(slots.leaves[slot], values[-1])
        self.function = BatchFunction(translator, values)


class Guesses(Translator):
    """Puts in its guess for every unknown that has not been solved."""

    def __init__(self, slots: Slots, solved: set[int]) -> None:
        super().__init__(slots)
        self._solved = solved

    def follow(self, plan: Iterable[tuple[int, Any]], attempt: ca.SX | float = 0.0) -> None:
        """Takes starting values from equations and hints, unless they come out undefined or out of bounds.

        Each `attempt` after the first shifts the rough hints in another way, and the equations follow them.
        """
        for number, (slot, rule) in enumerate(plan, start=1):
            variable = self.slots.leaves[slot]
            value = self(rule.expression) if isinstance(rule, Hint) else self.isolate(rule, slot)
            if isinstance(rule, Hint) and rule.trust >= Trust.NEARBY:
                shift = ca.sin(attempt * attempt * number)
                value = value + 15 * shift if variable.kind == TEMPERATURE else value * 3**shift
            (lower,), (upper,) = np.clip(bounds([variable]), -1e12, 1e12)
            guess = getattr(variable, "guess", None)
            fallback = guess if isinstance(guess, float) else nominal(variable)
            self.define(variable, ca.if_else(ca.logic_and(value >= lower, value <= upper), value, fallback))

    def leaf(self, node: Any) -> ca.SX:
        if not is_unknown(node) or self.slots[node] in self._solved:
            return super().leaf(node)
        fallback = self(nominal(node) if node.value is None else node.value)
        guess = getattr(node, "guess", None)
        self.define(node, fallback)  # For guesses that refer to each other.
        return fallback if guess is None else self(guess)


class Implicit:
    """Equations that are solved together. A point holds the unknowns, then all else that they depend on."""

    def __init__(self, slots: Slots, pairs: list[Pair], solved: set[int], starts: Starts | None = None) -> None:
        self.equations = [equation for equation, _ in pairs]
        self.unknowns = np.array([slot for _, slot in pairs])
        self.variables = [slots.leaves[slot] for slot in self.unknowns]
        self.size = len(pairs)
        self.nominal = np.array([nominal(variable) for variable in self.variables])
        self.lower, self.upper = bounds(self.variables)

        translator = Translator(slots)
        self.x = ca.vertcat(*map(translator, self.variables))
        self.residuals = ca.vertcat(*map(translator.residual, self.equations))
        jacobian = ca.jacobian(self.residuals, self.x)
        self.is_linear = not ca.depends_on(jacobian, self.x)
        self.function = BatchFunction(translator, [self.residuals, jacobian.nz[:]])
        self.leaves = [slots.leaves[slot] for slot in self.function.columns]
        self.homotopy = np.flatnonzero([getattr(leaf, "is_homotopy", False) for leaf in self.leaves])
        self.rows, self.columns = (np.array(x, dtype=int) for x in jacobian.sparsity().get_triplet())
        self.solve_linear = BatchSolver(self.rows, self.columns, self.size)

        plan = list(starts.plan(self.unknowns.tolist(), solved)) if starts and not self.is_linear else []
        self.guess = self._guess(Guesses(slots, solved), plan)
        self.is_hinted = starts is not None
        self.other_guess = None
        """Its first input, in place of a slot's value, is the number of the attempt."""
        if any(isinstance(rule, Hint) and rule.trust >= Trust.NEARBY for _, rule in plan):
            guesses = Guesses(slots, solved)
            self.other_guess = self._guess(guesses, plan, guesses.symbols.setdefault(-1, ca.SX.sym("attempt")))

    def _guess(self, guesses: Guesses, plan: list[tuple[int, Any]], attempt: ca.SX | float = 0.0) -> BatchFunction:
        guesses.follow(plan, attempt)
        return BatchFunction(guesses, [guesses(variable) for variable in self.variables])

    @cached_property
    def settling(self) -> np.ndarray:
        """The Jacobian's entries that join an equation to the variable that it settles."""
        settles = [getattr(equation, "settles", None) for equation in self.equations]
        entries = zip(self.rows.tolist(), self.columns.tolist(), strict=True)
        return np.flatnonzero([settles[row] is self.variables[column] for row, column in entries])

    @cached_property
    def _reach(self) -> np.ndarray:
        """How far each unknown may move at once. Where water hardly flows, Newton's method would fling it about."""
        reach = np.full(self.size, np.inf)
        reach[[own for own in self.columns[self.settling] if self.variables[own].kind == TEMPERATURE]] = 20.0
        return reach

    def linearise(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals and the Jacobian's entries."""
        both = self.function(points)
        return both[:, : self.size], both[:, self.size :]

    def scale(self, points: np.ndarray) -> np.ndarray:
        return np.abs(points[:, : self.size]) + self.nominal

    def row_scale(self, points: np.ndarray, entries: np.ndarray) -> np.ndarray:
        """How much each residual would change if its unknowns changed by their own size."""
        sums = np.full((len(points), self.size), 1e-300)
        np.add.at(sums.T, self.rows, (np.abs(entries) * self.scale(points)[:, self.columns]).T)
        return sums

    def moved(self, points: np.ndarray, change: np.ndarray) -> np.ndarray:
        """The points after a change of the unknowns, kept within their bounds."""
        moved = points.copy()
        if len(self.settling):
            change = np.clip(change, -self._reach, self._reach)
        np.clip(points[:, : self.size] + change, self.lower, self.upper, out=moved[:, : self.size])
        return moved
