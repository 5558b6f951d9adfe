"""Goes through a series one step after the other, for a model with a memory. Only its physics is solved here."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np

from exoopt.core.states import Memory
from exoopt.solve.continuation import with_fallbacks
from exoopt.solve.pseudo_transient import ROUNDS, drift
from exoopt.solve.solution import Progress, Solution
from exoopt.solve.stages import Explicit, Implicit
from exoopt.solve.system import Stage, System, solve_stage

_TOLERANCE = 1e-5
"""Of an update. The one after it would be about its square, and all steps are then solved once more together."""
_QUICK = 12

Varying = Sequence[tuple[Any, np.ndarray]]


class Marcher:
    def __init__(self, system: System, memory: Memory) -> None:
        self._system, self._memory, graph = system, memory, system.graph
        self._inputs = system.function(memory.inputs)
        self._unknowns, self._parameters = (
            np.array([graph.slot(x) for x in own]) for own in (memory.unknowns, memory.parameters)
        )
        self._stages: list[Stage] = []
        self._needed = np.zeros(len(graph.leaves), dtype=bool)
        """By slot, whether the march depends on it. A stage also works out much that it does not."""
        self._needed[np.concatenate([self._unknowns, self._inputs.columns, system.stay_on.columns])] = True
        for stage in reversed(system.phases[0].stages):
            if self._needed[stage.unknowns].any():
                self._stages.insert(0, self._remembering(stage) if isinstance(stage, Implicit) else stage)
                self._add_needs(stage)
        self._first = next(number for number, stage in enumerate(self._stages) if isinstance(stage, Implicit))
        self._last: tuple[list[np.ndarray], tuple[Solution, Solution]] | None = None

    def _add_needs(self, stage: Stage) -> None:
        if isinstance(stage, Implicit):
            self._needed[stage.function.columns] = True
            return
        held = self._system.graph.incidence(stage.nodes)
        for row in reversed(range(len(stage.nodes))):
            if self._needed[stage.unknowns[row]]:
                self._needed[held.indices[held.indptr[row] : held.indptr[row + 1]]] = True

    def _remembering(self, stage: Implicit) -> Implicit:
        """A stage that asks the memory for its parameters whenever it is evaluated."""
        place = np.full(len(self._system.graph.leaves), -1)
        place[stage.function.columns] = np.arange(len(stage.function.columns))
        if (place[self._unknowns] < 0).any():
            return stage
        unknowns, used = place[self._unknowns], np.flatnonzero(place[self._parameters] >= 0)
        parameters, twin = place[self._parameters[used]], copy(stage)

        def linearise(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            for point in points:
                point[parameters] = self._memory.at(point[unknowns])[used]
            return stage.linearise(points)

        twin.linearise = linearise  # type: ignore[method-assign]
        return twin

    def march(self, varying: Varying, hours: np.ndarray, progress: Progress | None) -> tuple[Solution, Solution]:
        """The parameters of every step, and the physics that goes with them. It only goes again if an input moved."""
        system, constants = self._system, self._system.constants()
        given = {system.graph.slot(leaf): own for leaf, own in varying if leaf in system.graph}
        is_input = self._needed & ~np.isin(np.arange(len(self._needed)), [*system.unknowns, *given])
        inputs = [constants[: len(is_input)][is_input], *(own for slot, own in given.items() if self._needed[slot])]
        if (
            self._last
            and len(inputs) == len(self._last[0])
            and all(np.allclose(a, b, 1e-9, 1e-9) for a, b in zip(inputs, self._last[0], strict=True))
        ):
            return self._last[1]
        kept = np.concatenate([*(own.unknowns for own in self._stages if isinstance(own, Implicit)), system.switches])
        solution, remembered = Solution(constants, hours, given, kept), Solution(constants, hours, {}, self._parameters)
        state, solved = constants[None].copy(), np.concatenate([own.unknowns for own in self._stages[self._first :]])
        with np.errstate(all="ignore"):
            for first in range(0, len(hours), 32):
                steps = np.arange(first, min(first + 32, len(hours)))
                states, parameters = solution.state(steps), np.empty((len(steps), len(self._parameters)))
                states[:, system.switches] = 1.0
                for stage in self._stages[: self._first]:
                    solve_stage(stage, states, False, with_fallbacks)
                for row, step in enumerate(steps.tolist()):
                    states[row, solved] = state[0, solved]
                    parameters[row] = self._step(state := states[row : row + 1], float(hours[step]), step == 0)
                solution.values[steps], remembered.values[steps] = states[:, kept], parameters
                if progress:
                    progress(int(steps[-1]) + 1, len(hours))
        self._last = [own.copy() for own in inputs], (remembered, solution)
        return self._last[1]

    def _step(self, state: np.ndarray, hours: float, is_first: bool) -> np.ndarray:
        system, memory, stages = self._system, self._memory, self._stages[self._first :]
        memory.begin(hours, inputs := self._inputs.of_state(state)[0], is_first=is_first)
        while True:
            for stage in stages:
                if isinstance(stage, Explicit) or is_first:
                    solve_stage(stage, state, False, with_fallbacks)
                elif not (_quickly(stage, state) or solve_stage(stage, state, True, with_fallbacks)[0].all()):
                    self._from_a_steady_state(stage, state)
            trips = (system.stay_on.of_state(state)[0] < 0) & (state[0, system.switches] == 1)
            if not trips.any():
                return memory.end(state[0, self._unknowns], self._inputs.of_state(state)[0] if is_first else inputs)
            state[0, system.switches[trips.argmax()]], stages = 0.0, self._stages

    def _from_a_steady_state(self, stage: Implicit, state: np.ndarray) -> None:
        """Follows the solution from that of a very long step."""
        for factor in np.geomspace(1000, 1, 25).tolist():
            self._memory.stretch(factor)
            if not (_quickly(stage, state) or _by_drifting(stage, state)):
                solved, _ = solve_stage(stage, other := state.copy(), True, with_fallbacks)
                state[solved] = other[solved]


def _by_drifting(stage: Implicit, state: np.ndarray) -> bool:
    """From the values in the state. It gets past a fold, or the bend where a front reaches the end of a pipe."""
    for inertia in (4.0, 16.0, 64.0, 256.0):
        if drift(stage, [inertia] * ROUNDS, point := state.take(stage.function.columns, axis=1))[0]:
            state[:, stage.unknowns] = point[:, : stage.size]
            return True
    return False


def _quickly(stage: Implicit, state: np.ndarray) -> bool:
    """Plain Newton's method from the step before, without the bookkeeping of many steps."""
    point = state.take(stage.function.columns, axis=1)
    scale = stage.scale(point)
    for _ in range(_QUICK):
        residuals, entries = stage.linearise(point)
        update = -stage.solve_linear(entries, residuals)
        point, size = stage.moved(point, update), np.abs(update / scale).max()
        if size <= _TOLERANCE:
            state[:, stage.unknowns] = point[:, : stage.size]
        if not size > _TOLERANCE:
            return bool(size <= _TOLERANCE)
    return False
