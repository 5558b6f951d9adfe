"""A model's equations, compiled once and solved for any number of steps."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from exoopt.core.errors import SpecificationError, listing
from exoopt.core.quantity import label
from exoopt.core.smoothing import Expr
from exoopt.solve.compile.backends import compile_function, repays_a_tape
from exoopt.solve.compile.functions import BatchFunction, Request
from exoopt.solve.continuation import restart, with_fallbacks
from exoopt.solve.convergence_failures import describe_failure
from exoopt.solve.initialisation import Starts
from exoopt.solve.model_graph import ModelGraph, is_unknown
from exoopt.solve.newton import newton
from exoopt.solve.ordering import Incidence
from exoopt.solve.solution import MOST_NUMBERS_IN_MEMORY, Progress, Solution, put
from exoopt.solve.stages import Explicit, Implicit

Method: TypeAlias = Callable[[Implicit, np.ndarray], tuple[np.ndarray, np.ndarray]]
Stage: TypeAlias = Explicit | Implicit


class Search(NamedTuple):
    """A method that is also given the state, from which it can make other guesses."""

    run: Callable[[Implicit, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


@contextmanager
def holding(leaves: Sequence[Any], values: Iterable[float], fixed: Sequence[Any] = ()) -> Iterator[None]:
    """Lends values to Pyomo variables and parameters, and fixes some, for the length of a `with` block."""
    before, were_fixed = [leaf.value for leaf in leaves], [variable.fixed for variable in fixed]
    try:
        assign(leaves, map(float, values))
        for variable in fixed:
            variable.fixed = True
        yield
    finally:
        assign(leaves, before)
        for variable, was_fixed in zip(fixed, were_fixed, strict=True):
            variable.fixed = was_fixed


def assign(leaves: Iterable[Any], values: Iterable[float | None]) -> None:
    for leaf, value in zip(leaves, values, strict=True):
        leaf._value = value  # Pyomo's setter would log each value that is a rounding error out of bounds.


class Phase:
    """Stages that each step goes through alone. Their `means` are then taken over all the steps."""

    def __init__(self, stages: list[Stage], means: list[int]) -> None:
        self.stages = stages
        self.simultaneous = _unknowns(stage for stage in stages if isinstance(stage, Implicit))
        self.unknowns, own = _unknowns(stages), np.array(means, dtype=int)
        self.needs_a_point = bool(np.isin(own, self.simultaneous).any())
        self.means = np.unique(own[np.isin(own, self.unknowns) & ~np.isin(own, self.simultaneous)])
        self.by_step = np.sort(self.unknowns[~np.isin(self.unknowns, self.means)])

    def replay(self, constants: np.ndarray, state: np.ndarray) -> None:
        """Fills in what follows directly from the unknowns that were solved together."""
        for stage in self.stages:
            if isinstance(stage, Explicit):
                stage.fill(state)
        state[:, self.means] = constants[self.means]


def _unknowns(stages: Iterable[Stage]) -> np.ndarray:
    return np.concatenate([np.zeros(0, dtype=int), *(stage.unknowns for stage in stages)])


class System:
    """The active equations of a model. Fixed variables and mutable parameters are arguments."""

    def __init__(self, model: ModelGraph) -> None:
        self.sheet, self.graph, self.equations = model.sheet, model.graph, model.equations
        self.unknowns, self.switches = model.unknowns, np.array(model.switches, dtype=int)
        self._on_tape = repays_a_tape(self.graph, len(self.sheet.timeline or [0]))
        incidence = Incidence(model)
        if redundant := incidence.repeated(self.sheet.repeatable):
            model.leave_out(redundant)
            self.equations, incidence = model.equations, Incidence(model)
        incidence.require_square(self.sheet.name)
        starts = Starts(model) if self.sheet.hints else None
        self.phases: list[Phase] = []
        order = incidence.phases()
        del incidence
        solved: set[int] = set()
        for levels in order:
            stages: list[Stage] = []
            for level in levels:
                if len(level.implicit.rows):
                    stages.append(Implicit(model, level.implicit, self.compiled, solved, starts))
                if len(level.explicit.rows):
                    stages.append(Explicit(model, level.explicit, self.compiled))
                solved.update(level.implicit.slots.tolist(), level.explicit.slots.tolist())
            self.phases.append(Phase(stages, model.means))
        self.stay_on = self.compiled(Request(model.stay_on))

    def compiled(self, request: Request) -> BatchFunction:
        return compile_function(self.graph, request, on_tape=self._on_tape and len(request.nodes) > 0)

    def function(self, expressions: Iterable[Expr]) -> BatchFunction:
        return self.compiled(Request(self.graph.nodes(expressions)))

    def values_of(self, expressions: Iterable[Expr]) -> list[float]:
        """At the values that the model holds."""
        function = self.function(expressions)
        return function.of_state(np.array([self.graph.values()], dtype=float))[0].tolist()

    def lent_to(self, model: ModelGraph) -> System:
        """The same stages, for a model with the same route."""
        system = copy(self)
        system.sheet, system.graph, system.equations = model.sheet, model.graph, model.equations
        return system

    def solve(
        self,
        varying: Sequence[tuple[Any, np.ndarray]] = (),
        weights: np.ndarray | None = None,
        *,
        warm: bool | Solution = False,
        method: Method | Search = with_fallbacks,
        progress: Progress | None = None,
        phases: int | None = None,
        remembered: Solution | None = None,
    ) -> Solution:
        """Solves one step for each of `weights`, and leaves the model as it is.

        `varying` gives fixed variables a value for each step. `warm` first tries the values in the model, or those
        of an earlier solution of the same steps. It may stop after some `phases`.
        """
        weights, constants = np.ones(1) if weights is None else weights, self.constants()
        constants[self.switches] = 1.0
        if len(weights) > 1 and any(phase.needs_a_point for phase in self.phases):
            raise SpecificationError(
                f"over a series, costs follow from the physics of all the steps, so the physics of "
                f"{self.sheet.name} cannot be solved for a fixed cost. Use optimise, or one operating point."
            )
        is_long = len(weights) > 1 and len(weights) * len(self.unknowns) > MOST_NUMBERS_IN_MEMORY
        kept = [own.simultaneous if is_long else own.by_step for own in self.phases]
        given = {
            self.graph.slot(leaf): np.broadcast_to(values, len(weights))
            for leaf, values in varying
            if leaf in self.graph
        }
        solution = Solution(constants, weights, given, np.concatenate([*kept, self.switches]))
        solution.remembered = remembered
        for phase in self.phases[:phases]:
            work = partial(self._solve_chunk, solution, phase, warm, method)
            sums = sum(solution.chunks(work, progress), np.zeros(len(phase.means)))
            constants[phase.means] = sums / (weights[solution.converged].sum() or np.nan)
            if is_long:
                solution.replay.append(partial(phase.replay, constants))
            progress = progress if is_long else None
        return solution

    def store(self, solution: Solution, step: int = 0) -> None:
        """Leaves one step's unknowns in the model."""
        slots = [*self.unknowns, *self.switches.tolist()]
        assign([self.graph.leaves[slot] for slot in slots], solution.state([step])[0, slots].tolist())

    def constants(self) -> np.ndarray:
        constants = np.array(self.graph.values(), dtype=float)
        is_empty = ~np.isfinite(constants)
        is_empty[self.unknowns] = False
        empty = [self.graph.leaves[slot] for slot in np.flatnonzero(is_empty).tolist()]
        if missing := [label(leaf) for leaf in empty if not is_unknown(leaf)]:
            raise SpecificationError(f"{listing(missing)} is fixed but has no finite value. Give it one, or free it.")
        return constants

    def _solve_chunk(
        self, solution: Solution, phase: Phase, warm: bool | Solution, method: Method | Search, steps: np.ndarray
    ) -> np.ndarray:
        """Returns the weighted sums of what the phase's means are of."""
        state, sums, is_first = solution.state(steps), np.zeros(len(phase.means)), phase is self.phases[0]
        if warm is not False:
            near = np.broadcast_to(solution.constants, state.shape) if warm is True else warm.state(steps)
            put(state, phase.simultaneous, near[:, phase.simultaneous])
        if is_first:  # With a memory, the switches are those that its parameters were worked out for.
            state[:, self.switches] = near[:, self.switches] if self.sheet.memory and warm else 1.0
        while len(steps):
            for stage in phase.stages:
                solved, points = solve_stage(stage, state, warm is not False, method)
                if not solved.all():
                    for step, point in zip(steps[~solved].tolist(), points[~solved], strict=True):
                        solution.failures[step] = partial(describe_failure, stage, point)
                    steps, state = steps[solved], state[solved]
                    if not len(steps):
                        return sums
            trips = (self.stay_on.of_state(state) < 0) & (state[:, self.switches] == 1) & is_first
            again = trips.any(axis=1)
            solution.values[steps] = state.take(solution.kept, axis=1)
            sums += solution.weights[steps[~again]] @ state[:, phase.means][~again]
            steps, state = steps[again], state[again]
            if len(steps):
                state[np.arange(len(state)), self.switches[trips[again].argmax(axis=1)]] = 0.0
        return sums


def solve_stage(stage: Stage, state: np.ndarray, warm: bool, method: Method | Search) -> tuple[np.ndarray, np.ndarray]:
    """Fills in the stage's unknowns. Returns which steps were solved, and the points that were reached."""
    if isinstance(stage, Explicit):
        values = stage.fill(state)
        return np.isfinite(values).all(axis=1), values
    points = state.take(stage.function.columns, axis=1)
    if len(points) > 1 and all(np.array_equal(own[stage.size :], points[0, stage.size :]) for own in points[1:]):
        solved, points = solve_stage(stage, state[:1], warm, method)  # As for the design point of a plant at part load.
        state[:, stage.unknowns] = state[0, stage.unknowns]
        return solved.repeat(len(state)), points.repeat(len(state), axis=0)
    solved = newton(stage, points, 8) if warm else np.zeros(len(state), dtype=bool)
    if not solved.all():
        guesses = points[~solved]
        guesses[:, : stage.size] = np.clip(stage.guess.of_state(state)[~solved], stage.lower, stage.upper)
        left = ~solved
        points[left], solved[left] = (
            method.run(stage, guesses, state[left]) if isinstance(method, Search) else method(stage, guesses)
        )
    if method is with_fallbacks and not solved.all():
        restart(stage, state, points, solved)
    put(state, stage.unknowns, points[:, : stage.size])
    return solved, points
