"""Exact derivatives of a few results by every input, carried backward stage by stage."""

from __future__ import annotations

import numpy as np

from exoopt.solve.batch import BatchFunction, BatchSolver
from exoopt.solve.stages import Explicit, Implicit
from exoopt.solve.system import Solution, System
from exoopt.solve.tangents import Chain


class Adjoints:
    """`seeds` holds the derivatives of some figures by the outputs of `function`: by step, output and figure.

    The cost grows with the number of figures, and not with that of the inputs. Switches stay as they are.
    """

    def __init__(self, system: System, solution: Solution, function: BatchFunction, seeds: np.ndarray) -> None:
        self.system, self.solution, self.seeds = system, solution, seeds
        self.size = len(solution.constants)
        self.top = Chain(function, np.arange(self.size), function.width)
        needed = np.zeros(self.size, dtype=bool)
        needed[self.top.places] = True
        self.phases: list[list[tuple[Explicit | Implicit, Chain]]] = []
        """The last phase and stage come first. A stage that no figure depends on is left out."""
        for stages in reversed(system.phases):
            self.phases.append([])
            for stage in reversed(stages):
                if needed[stage.unknowns].any():
                    place = np.arange(self.size)
                    place[stage.unknowns] = -1
                    self.phases[-1].append((stage, chain := Chain(stage.function, place, len(stage.unknowns))))
                    needed[chain.places] = True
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
            adjoint = self.top.backward(state, self.seeds[steps], self.size)
            for stages, means in zip(self.phases[:depth], self.means, strict=False):
                adjoint[:, means] = shares[:, None, None] * of_means[means]
                for stage, chain in stages:
                    own = adjoint[:, stage.unknowns]
                    if isinstance(stage, Implicit):
                        _, entries = stage.linearise(state.take(stage.function.columns, axis=1))
                        own = -self._transposed[stage](entries, own)
                    adjoint += chain.backward(state, own, self.size)
            sums[steps[0]] = np.stack([adjoint.sum(axis=0), np.einsum("ts,tsf->sf", state, adjoint)])

        solution.each_chunk(carry)
        return np.sum([sums[first] for first in sorted(sums)], axis=0)
