"""Exact derivatives of a few results by every input, carried backward stage by stage."""

from __future__ import annotations

import numpy as np

from exoopt.solve.compile.functions import BatchFunction, Slopes
from exoopt.solve.linear_systems import BatchSolver
from exoopt.solve.solution import Solution
from exoopt.solve.stages import Implicit
from exoopt.solve.system import Stage, System


class Adjoints:
    """`seeds` holds the derivatives of some figures by the outputs of `function`: by step, output and figure.

    The cost grows with the number of figures, and not with that of the inputs. Switches stay as they are.
    """

    def __init__(self, system: System, solution: Solution, function: BatchFunction, seeds: np.ndarray) -> None:
        self.system, self.solution, self.seeds = system, solution, seeds
        self.size = len(solution.constants)
        self.top = function.backward(np.ones(len(function.columns), dtype=bool))
        needed = np.zeros(self.size, dtype=bool)
        needed[self.top.slots] = True
        self.phases: list[list[tuple[Stage, Slopes]]] = []
        """The last phase and stage come first. A stage that no figure depends on is left out."""
        self.means: list[list[int]] = []
        for phase in reversed(system.phases):
            self.phases.append([])
            self.means.append(phase.means[needed[phase.means]].tolist() if len(solution) > 1 else [])
            for stage in reversed(phase.stages):
                if needed[stage.unknowns].any():
                    pull = stage.function.backward(~np.isin(stage.function.columns, stage.unknowns))
                    self.phases[-1].append((stage, pull))
                    needed[pull.slots] = True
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
        solution = self.solution

        def carry(steps: np.ndarray) -> np.ndarray:
            state, shares = solution.state(steps), solution.weights[steps] / solution.weights.sum()
            adjoint = np.zeros((len(steps), self.size, self.seeds.shape[2]))
            adjoint[:, self.top.slots] = self.top.carry(state, self.seeds[steps])
            for stages, means in zip(self.phases[:depth], self.means, strict=False):
                adjoint[:, means] = shares[:, None, None] * of_means[means]
                for stage, pull in stages:
                    own = adjoint[:, stage.unknowns]
                    if isinstance(stage, Implicit):
                        _, entries = stage.linearise(state.take(stage.function.columns, axis=1))
                        own = -self._transposed[stage](entries, own)
                    adjoint[:, pull.slots] += pull.carry(state, own)
            return np.stack([adjoint.sum(axis=0), np.einsum("ts,tsf->sf", state, adjoint)])

        return sum(solution.chunks(carry), np.zeros((2, *of_means.shape)))
