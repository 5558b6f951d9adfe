"""Exact derivatives of a solved system along a few directions of its inputs, carried forward stage by stage."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from exoopt.solve.batch import BatchFunction
from exoopt.solve.stages import Explicit, Implicit
from exoopt.solve.system import Solution, System

_LARGEST_DENSE = 50_000
"""Up to so many entries, setting up a sparse matrix takes longer than it saves."""


class Chain:
    """The chain rule through one function: its first `outputs`, by those of its inputs that have a `place`."""

    def __init__(self, function: BatchFunction, place: np.ndarray, outputs: int) -> None:
        moving = np.flatnonzero(place[function.columns] >= 0)
        self.outputs = outputs
        jacobian = ca.jacobian(function.outputs()[:outputs, 0], function.symbols[moving.tolist(), 0])
        self.rows, columns = (np.array(own, dtype=int) for own in jacobian.sparsity().get_triplet())
        self.places = place[function.columns[moving]][columns]
        self.entries = function.sibling([ca.vec(jacobian.nz[:])])

    def __call__(self, state: np.ndarray, tangents: np.ndarray) -> np.ndarray:
        steps, places, directions = tangents.shape
        if not len(self.rows):
            return np.zeros((steps, self.outputs, directions))
        changes = self._matrix(state, places) @ tangents.reshape(steps * places, directions)
        return changes.reshape(steps, self.outputs, directions)

    def backward(self, state: np.ndarray, adjoints: np.ndarray, places: int) -> np.ndarray:
        """From the derivatives of some figures by the outputs, to those by the places."""
        steps, outputs, figures = adjoints.shape
        changes = self._matrix(state, places).T @ adjoints.reshape(steps * outputs, figures)
        return changes.reshape(steps, places, figures)

    def _matrix(self, state: np.ndarray, places: int) -> sparse.csr_array | np.ndarray:
        """The Jacobians of all the steps, along one diagonal."""
        steps = len(state)
        # An infinite slope, as of a root at zero, belongs to an input that sits on its bound.
        entries = np.nan_to_num(self.entries.of_state(state), posinf=0.0, neginf=0.0)
        step = np.arange(steps)[:, None]
        where = (self.rows + step * self.outputs).ravel(), (self.places + step * places).ravel()
        shape = steps * self.outputs, steps * places
        if steps > 1 or self.outputs * places > _LARGEST_DENSE:
            return sparse.coo_array((entries.ravel(), where), shape).tocsr()
        matrix = np.zeros(shape)
        matrix[where] = entries.ravel()
        return matrix


class Tangents:
    """In each direction, some fixed variables or parameters move together by one unit."""

    def __init__(self, system: System, directions: Sequence[Sequence[Any]]) -> None:
        self.system, self.directions = system, len(directions)
        slots = system.slots
        seeds = [(slots[leaf], number) for number, own in enumerate(directions) for leaf in own if leaf in slots]
        moving = [*(slot for slot, _ in seeds), *system.unknowns]
        self._place = np.full(len(slots.leaves), -1)
        self._place[moving] = np.arange(len(moving))
        self._seeds = np.array([number for _, number in seeds], dtype=int)
        self.size = len(moving) * self.directions
        """How many numbers each step takes."""
        self._chains: dict[BatchFunction, Chain] = {}

    def __call__(self, solution: Solution, functions: Sequence[BatchFunction]) -> list[np.ndarray]:
        """For each function, its derivatives by step, output and direction."""
        steps = len(solution.values)
        tangents = np.zeros((steps, self.size // self.directions, self.directions))
        tangents[:, np.arange(len(self._seeds)), self._seeds] = 1.0
        chains = [self._chain(function, function.width) for function in functions]
        results = [np.zeros((steps, chain.outputs, self.directions)) for chain in chains]
        phases = self._needed(chains)
        for stages in phases:

            def carry(chunk: np.ndarray, stages: list[Explicit | Implicit] = stages) -> None:
                state, own = solution.state(chunk), tangents[chunk]
                for stage in stages:
                    own[:, self._place[stage.unknowns]] = self._through(stage, state, own)
                tangents[chunk] = own
                for chain, result in zip(chains, results, strict=True) if stages is phases[-1] else ():
                    result[chunk] = chain(state, own)

            solution.each_chunk(carry)
            if means := self._place[self.system.means].tolist():
                tangents[:, means] = np.average(tangents[:, means], axis=0, weights=solution.weights)
        return results

    def _needed(self, chains: list[Chain]) -> list[list[Explicit | Implicit]]:
        """By phase, the stages that these depend on. A last, empty phase follows the last of the means."""
        needed = np.zeros(len(self._place) + 1, dtype=bool)
        for chain in chains:
            needed[chain.places] = True
        phases: list[list[Explicit | Implicit]] = [[]]
        for stages in reversed(self.system.phases):
            phases.insert(0, [])
            for stage in reversed(stages):
                if needed[self._place[stage.unknowns]].any():
                    phases[0].insert(0, stage)
                    needed[self._chain(stage.function, len(stage.unknowns), stage.unknowns).places] = True
        return phases

    def _chain(self, function: BatchFunction, outputs: int, held: np.ndarray | None = None) -> Chain:
        if function not in self._chains:
            place = np.pad(self._place, (0, len(self.system.slots.leaves) - len(self._place)), constant_values=-1)
            if held is not None:
                place[held] = -1
            self._chains[function] = Chain(function, place, outputs)
        return self._chains[function]

    def _through(self, stage: Explicit | Implicit, state: np.ndarray, tangents: np.ndarray) -> np.ndarray:
        change = self._chains[stage.function](state, tangents)
        if isinstance(stage, Explicit):
            return change
        _, entries = stage.linearise(state.take(stage.function.columns, axis=1))
        return -np.nan_to_num(stage.solve_linear(entries, change))
