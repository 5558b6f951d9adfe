"""Exact derivatives of a solved system along a few directions of its inputs, carried forward stage by stage."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np

from exoopt.solve.compile.functions import BatchFunction, Slopes
from exoopt.solve.solution import Solution
from exoopt.solve.stages import Explicit
from exoopt.solve.system import Stage, System


class Tangents:
    """In each direction, some fixed variables or parameters move together by one unit."""

    def __init__(self, system: System, directions: Sequence[Sequence[Any]]) -> None:
        self.system, self.directions = system, len(directions)
        graph = system.graph
        seeds = [(graph.slot(leaf), number) for number, own in enumerate(directions) for leaf in own if leaf in graph]
        moves = np.isin(np.arange(len(graph.leaves)), [slot for slot, _ in seeds])
        for stage in (stage for phase in system.phases for stage in phase.stages):
            moves[stage.unknowns] = moves[stage.function.columns].any()
        moving = [*(slot for slot, _ in seeds), *(slot for slot in system.unknowns if moves[slot])]
        self._place = np.full(len(graph.leaves), -1)
        self._place[moving] = np.arange(len(moving))
        self._seeds = np.arange(len(seeds)), np.array([number for _, number in seeds], dtype=int)
        self.size = len(moving) * self.directions
        """How many numbers each step takes."""
        self._slopes: dict[BatchFunction, Slopes] = {}

    def along(self, numbers: np.ndarray) -> Tangents:
        """Only those directions, which are in rising order. It shares all that is compiled."""
        some, (places, directions) = copy(self), self._seeds
        some.directions, some.size = len(numbers), self.size // self.directions * len(numbers)
        some._seeds = places[own := np.isin(directions, numbers)], np.searchsorted(numbers, directions[own])
        return some

    def __call__(self, solution: Solution, functions: Sequence[BatchFunction]) -> list[np.ndarray]:
        """For each function, its derivatives by step, output and direction."""
        tangents = np.zeros((len(solution), self.size // self.directions, self.directions))
        tangents[:, *self._seeds] = 1.0
        results = [np.zeros((len(solution), function.width, self.directions)) for function in functions]
        phases = self._needed(functions)
        for stages, means in phases:

            def carry(chunk: np.ndarray, stages: list[Stage] = stages) -> None:
                state, own = solution.state(chunk), tangents[chunk]
                for stage in stages:
                    own[:, self._place[stage.unknowns]] = self._through(stage, state, own)
                tangents[chunk] = own
                for function, result in zip(functions, results, strict=True) if stages is phases[-1][0] else ():
                    result[chunk] = self._carried(function, state, own)

            solution.each_chunk(carry)
            tangents[:, means] = np.average(tangents[:, means], axis=0, weights=solution.weights) if means else 0.0
        return results

    def within_steps(self, solution: Solution, function: BatchFunction) -> np.ndarray:
        """The derivatives by step, output and direction, if each step alone were moved. Means stay."""
        phases, result = self._needed([function]), np.zeros((len(solution), function.width, self.directions))

        def carry(chunk: np.ndarray) -> None:
            state, own = solution.state(chunk), np.zeros((len(chunk), self.size // self.directions, self.directions))
            own[:, *self._seeds] = 1.0
            for stages, means in phases:
                for stage in stages:
                    own[:, self._place[stage.unknowns]] = self._through(stage, state, own)
                own[:, means] = 0.0
            result[chunk] = self._carried(function, state, own)

        solution.each_chunk(carry)
        return result

    def _needed(self, functions: Sequence[BatchFunction]) -> list[tuple[list[Stage], list[int]]]:
        """By phase, the stages that these depend on and the places of its means. An empty phase comes last."""
        needed = np.zeros(len(self._place), dtype=bool)
        for function in functions:
            needed[self._forward(function).slots] = True
        phases: list[tuple[list[Stage], list[int]]] = [([], [])]
        for phase in reversed(self.system.phases):
            phases.insert(0, ([], [own for own in self._place[phase.means].tolist() if own >= 0]))
            for stage in reversed(phase.stages):
                if needed[stage.unknowns].any():
                    phases[0][0].insert(0, stage)
                    needed[self._forward(stage.function, stage.unknowns).slots] = True
        return phases

    def _forward(self, function: BatchFunction, held: np.ndarray | None = None) -> Slopes:
        if function not in self._slopes:
            moving = np.setdiff1d(np.flatnonzero(self._place >= 0), [] if held is None else held)
            self._slopes[function] = function.forward(np.isin(function.columns, moving))
        return self._slopes[function]

    def _carried(self, function: BatchFunction, state: np.ndarray, tangents: np.ndarray) -> np.ndarray:
        slots, carry = self._slopes[function]
        return carry(state, tangents[:, self._place[slots]])

    def _through(self, stage: Stage, state: np.ndarray, tangents: np.ndarray) -> np.ndarray:
        change = self._carried(stage.function, state, tangents)
        if isinstance(stage, Explicit):
            return change
        if not change.any():
            return change[:, : stage.size]
        _, entries = stage.linearise(state.take(stage.function.columns, axis=1))
        return -np.nan_to_num(stage.solve_linear(entries, change))
