"""Exact derivatives of a few results by every input, carried backward stage by stage."""

from __future__ import annotations

import threading
from copy import copy

import casadi as ca
import numpy as np

from exoopt.solve.batch import BatchFunction, BatchSolver
from exoopt.solve.stages import Explicit, Implicit
from exoopt.solve.system import Solution, System
from exoopt.solve.tangents import Chain

_compiling = threading.Lock()


class _Pullback:
    """From the derivatives of some figures by a function's first `outputs`, to those by the slots it does not hold.

    One reverse sweep is as cheap as the function. A network's Jacobian by all its inputs is not, having full rows
    and full columns, and is formed only where the sweep meets zero times infinity.
    """

    def __init__(self, function: BatchFunction, outputs: int, size: int, held: np.ndarray | None = None) -> None:
        self._function, self._outputs, self._size = function, outputs, size
        self._place = np.arange(size)
        self._place[[] if held is None else held] = -1
        moving = np.flatnonzero(self._place[function.columns] >= 0)
        self.places = function.columns[moving]
        seeds, seeded = ca.SX.sym("seed", outputs), copy(function)
        seeded.symbols = ca.vertcat(function.symbols, seeds)
        total = ca.dot(seeds, function.outputs()[:outputs, 0])
        self._sweep = seeded.sibling([ca.gradient(total, function.symbols)[moving.tolist(), 0]])
        self._chain: Chain | None = None

    def __call__(self, state: np.ndarray, adjoints: np.ndarray) -> np.ndarray:
        inputs = state.take(self._function.columns, axis=1)
        pulled = np.zeros((len(state), self._size, adjoints.shape[2]))
        for figure in range(adjoints.shape[2]):
            pulled[:, self.places, figure] = self._sweep(np.hstack([inputs, adjoints[:, :, figure]]))
        if np.isfinite(pulled).all():
            return pulled
        with _compiling:
            self._chain = self._chain or Chain(self._function, self._place, self._outputs)
        return np.where(np.isfinite(pulled), pulled, self._chain.backward(state, adjoints, self._size))


class Adjoints:
    """`seeds` holds the derivatives of some figures by the outputs of `function`: by step, output and figure.

    The cost grows with the number of figures, and not with that of the inputs. Switches stay as they are.
    """

    def __init__(self, system: System, solution: Solution, function: BatchFunction, seeds: np.ndarray) -> None:
        self.system, self.solution, self.seeds = system, solution, seeds
        self.size = len(solution.constants)
        self.top = _Pullback(function, function.width, self.size)
        needed = np.zeros(self.size, dtype=bool)
        needed[self.top.places] = True
        self.phases: list[list[tuple[Explicit | Implicit, _Pullback]]] = []
        """The last phase and stage come first. A stage that no figure depends on is left out."""
        for stages in reversed(system.phases):
            self.phases.append([])
            for stage in reversed(stages):
                if needed[stage.unknowns].any():
                    pull = _Pullback(stage.function, len(stage.unknowns), self.size, stage.unknowns)
                    self.phases[-1].append((stage, pull))
                    needed[pull.places] = True
        means = [slot for slot in system.means if needed[slot] and len(solution.values) > 1]
        self.means = [
            [slot for stage, _ in stages for slot in stage.unknowns[np.isin(stage.unknowns, means)]]
            for stages in self.phases
        ]
        self._transposed = {
            stage: BatchSolver(stage.columns, stage.rows, stage.size)
            for stages in self.phases
            for stage, _ in stages
            if isinstance(stage, Implicit)
        }

    def sums(self) -> np.ndarray:
        """By slot and figure: the derivatives by a shift of the slot in every step, then by a factor on it."""
        # Every step bears its share of what a mean does to all the steps, so that is summed in a pass of its own.
        of_means = np.zeros((self.size, self.seeds.shape[2]))
        for depth, means in enumerate(self.means):
            if means:
                of_means[means] = self._pass(depth, of_means)[0, means]
        return self._pass(len(self.phases), of_means)

    def _pass(self, depth: int, of_means: np.ndarray) -> np.ndarray:
        """Through the last `depth` phases, the sums over all steps of the adjoint, and of it times the state."""
        solution, sums = self.solution, {}

        def carry(steps: np.ndarray) -> None:
            state, shares = solution.state(steps), solution.weights[steps] / solution.weights.sum()
            adjoint = self.top(state, self.seeds[steps])
            for stages, means in zip(self.phases[:depth], self.means, strict=False):
                adjoint[:, means] = shares[:, None, None] * of_means[means]
                for stage, pull in stages:
                    own = adjoint[:, stage.unknowns]
                    if isinstance(stage, Implicit):
                        _, entries = stage.linearise(state.take(stage.function.columns, axis=1))
                        own = -self._transposed[stage](entries, own)
                    adjoint += pull(state, own)
            sums[steps[0]] = np.stack([adjoint.sum(axis=0), np.einsum("ts,tsf->sf", state, adjoint)])

        solution.each_chunk(carry)
        return np.sum([sums[first] for first in sorted(sums)], axis=0)
