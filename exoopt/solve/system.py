"""A model's equations, compiled once and solved for any number of steps."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from pyomo.core import Constraint

from exoopt.core.errors import SpecificationError, listing
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.quantity import label
from exoopt.core.smoothing import Expr
from exoopt.solve.batch import BatchFunction
from exoopt.solve.continuation import ladder, restart
from exoopt.solve.convergence_failures import describe_failure
from exoopt.solve.initialisation import Starts
from exoopt.solve.newton import newton
from exoopt.solve.ordering import Incidence, is_unknown
from exoopt.solve.stages import Explicit, Implicit
from exoopt.solve.symbols import Slots, Translator

Method: TypeAlias = Callable[[Implicit, np.ndarray], tuple[np.ndarray, np.ndarray]]
Progress: TypeAlias = Callable[[int, int], None]
"""Called with how many are done, and of how many."""

_NUMBERS_TO_A_CHUNK = 400_000
_threads: ContextVar[int | None] = ContextVar("threads", default=None)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def on_threads(count: int | None) -> Iterator[None]:
    """Within the block a series is solved on so many threads, or with None on every core."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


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


@dataclass(eq=False)
class Solution:
    """Every slot's value at every step. Only the slots `columns` differ between steps."""

    constants: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    weights: np.ndarray
    """The hours that each step stands for."""
    failures: dict[int, Callable[[], str]] = field(default_factory=dict)
    """For each step that did not converge, what to say about it."""

    @property
    def converged(self) -> np.ndarray:
        converged = np.ones(len(self.values), dtype=bool)
        converged[list(self.failures)] = False
        return converged

    def state(self, steps: np.ndarray | list[int]) -> np.ndarray:
        state = np.empty((len(steps), len(self.constants)))
        state[:] = self.constants
        state[:, self.columns] = self.values[steps]
        return state

    def each_chunk(self, work: Callable[[np.ndarray], None], progress: Progress | None = None) -> None:
        """Runs `work` on the converged steps, a cache-sized chunk at a time, on every core."""
        steps = np.flatnonzero(self.converged)
        size = max(_NUMBERS_TO_A_CHUNK // max(len(self.constants), 1), 1)

        def quietly(start: int) -> int:
            with np.errstate(all="ignore"):  # A step that overflows is caught as not finite.
                work(chunk := steps[start : start + size])
            return start + len(chunk)

        if len(steps) <= size:
            if len(steps):
                quietly(0)
            return
        # CasADi, SuperLU and NumPy all release the interpreter's lock.
        pool = ThreadPoolExecutor(_threads.get() or cores())
        try:
            for done in pool.map(quietly, range(0, len(steps), size)):
                if progress:
                    progress(done, len(steps))
        finally:
            pool.shutdown(cancel_futures=True)

    def evaluate(self, function: BatchFunction) -> np.ndarray:
        """A function's outputs at every step; NaN where the step failed."""
        outputs = np.full((len(self.values), function.width), np.nan)

        def fill(steps: np.ndarray) -> None:
            outputs[steps] = function.of_state(self.state(steps))

        if function.width:
            self.each_chunk(fill)
        return outputs


class System:
    """The active equations of a model. Fixed variables and mutable parameters are arguments.

    `expressions` are whatever else will be evaluated at its solutions.
    """

    def __init__(self, model: Flowsheet, expressions: Iterable[Expr] = ()) -> None:
        self.model = model
        self.slots = Slots()
        self.equations = [c for c in model.component_data_objects(Constraint, active=True) if c.equality]
        switching = [part for switch in model.switches for part in switch]
        for expression in (*(equation.expr for equation in self.equations), *switching, *expressions):
            self.slots.held_by(expression)
        for leaf in self.slots.leaves:  # Grows as guesses bring in more.
            self.slots.held_by(getattr(leaf, "guess", None))
        starts = Starts(self.slots, self.equations, model.hints) if model.hints else None
        incidence = Incidence(self.slots, self.equations)
        incidence.require_square(model.name)
        self.unknowns = incidence.unknowns
        self.phases: list[list[Explicit | Implicit]] = []
        solved: set[int] = set()
        for levels in incidence.phases():
            stages: list[Explicit | Implicit] = []
            self.phases.append(stages)
            for level in levels:
                if level.implicit:
                    stages.append(Implicit(self.slots, level.implicit, solved, starts))
                if level.explicit:
                    stages.append(Explicit(self.slots, level.explicit))
                solved.update(slot for _, slot in level.implicit + level.explicit)
        self.switches = np.array([self.slots[switch] for switch, _ in model.switches], dtype=int)
        self.stay_on = self.function([margin for _, margin in model.switches])
        self.means = [slot for slot in self.unknowns if getattr(self.slots.leaves[slot], "is_mean", False)]

    def function(self, expressions: Iterable[Expr]) -> BatchFunction:
        translator = Translator(self.slots)
        return BatchFunction(translator, [translator(expression) for expression in expressions])

    def solve(
        self,
        varying: Sequence[tuple[Any, np.ndarray]] = (),
        weights: np.ndarray | None = None,
        *,
        warm: bool | Solution = False,
        method: Method = ladder,
        progress: Progress | None = None,
    ) -> Solution:
        """Solves one step for each of `weights`, and leaves the model as it is.

        `varying` gives fixed variables a value for each step. `warm` first tries the values in the model, or those
        of an earlier solution of the same steps.
        """
        weights = np.ones(1) if weights is None else weights
        constants = self._constants()
        constants[self.switches] = 1.0
        varying = [(leaf, values) for leaf, values in varying if leaf in self.slots]
        columns = np.array([*(self.slots[leaf] for leaf, _ in varying), *self.unknowns, *self.switches], dtype=int)
        solution = Solution(constants, columns, np.tile(constants[columns], (len(weights), 1)), weights)
        if isinstance(warm, Solution):
            unknowns = slice(len(varying), len(varying) + len(self.unknowns))
            solution.values[:, unknowns] = warm.values[:, unknowns]
        for column, (_, values) in enumerate(varying):
            solution.values[:, column] = values
        for number, stages in enumerate(self.phases):
            solve_chunk = partial(self._solve_chunk, solution, stages, number == 0, bool(warm), method)
            solution.each_chunk(solve_chunk, progress if number == 0 else None)
            if len(weights) > 1:
                self._average(solution, stages)
        return solution

    def store(self, solution: Solution, step: int = 0) -> None:
        """Leaves one step's unknowns in the model."""
        slots = self.unknowns + self.switches.tolist()
        state = solution.state([step])[0].tolist()
        assign([self.slots.leaves[slot] for slot in slots], [state[slot] for slot in slots])

    def _constants(self) -> np.ndarray:
        constants = np.array([leaf.value for leaf in self.slots.leaves], dtype=float)
        empty = [self.slots.leaves[slot] for slot in np.flatnonzero(~np.isfinite(constants))]
        if missing := [label(leaf) for leaf in empty if not is_unknown(leaf)]:
            raise SpecificationError(f"{listing(missing)} is fixed but has no finite value. Give it one, or free it.")
        return constants

    def _solve_chunk(
        self,
        solution: Solution,
        stages: list[Explicit | Implicit],
        may_switch: bool,
        warm: bool,
        method: Method,
        steps: np.ndarray,
    ) -> None:
        state = solution.state(steps)
        while True:
            for stage in stages:
                solved, points = _solve_stage(stage, state, warm, method)
                if not solved.all():
                    for step, point in zip(steps[~solved].tolist(), points[~solved], strict=True):
                        solution.failures[step] = partial(describe_failure, stage, point)
                    steps, state = steps[solved], state[solved]
                    if not len(steps):
                        return
            solution.values[steps] = state.take(solution.columns, axis=1)
            if not (may_switch and len(self.switches)):
                return
            trips = (self.stay_on.of_state(state) < 0) & (state[:, self.switches] == 1)
            if not (again := trips.any(axis=1)).any():
                return
            steps, state = steps[again], state[again]
            state[np.arange(len(state)), self.switches[trips[again].argmax(axis=1)]] = 0.0

    def _average(self, solution: Solution, stages: list[Explicit | Implicit]) -> None:
        converged = solution.converged
        for stage in stages:
            means = np.intersect1d(stage.unknowns, self.means)
            if len(means) and isinstance(stage, Implicit):
                raise SpecificationError(
                    f"over a series, costs follow from the physics of all the steps, so the physics of "
                    f"{self.model.name} cannot be solved for a fixed cost. Use optimise, or one operating point."
                )
            if len(means) and converged.any():
                columns = np.flatnonzero(np.isin(solution.columns, means))
                each = solution.values[:, columns][converged]
                solution.values[:, columns] = np.average(each, axis=0, weights=solution.weights[converged])


def _solve_stage(
    stage: Explicit | Implicit, state: np.ndarray, warm: bool, method: Method
) -> tuple[np.ndarray, np.ndarray]:
    """Fills in the stage's unknowns. Returns which steps were solved, and the points that were reached."""
    if isinstance(stage, Explicit):
        state[:, stage.unknowns] = values = stage.function.of_state(state)
        return np.isfinite(values).all(axis=1), values
    points = state.take(stage.function.columns, axis=1)
    solved = newton(stage, points, 8) if warm else np.zeros(len(state), dtype=bool)
    if not solved.all():
        guesses = points[~solved]
        guesses[:, : stage.size] = np.clip(stage.guess.of_state(state[~solved]), stage.lower, stage.upper)
        left = ~solved
        points[left], solved[left] = method(stage, guesses)
    if method is ladder and not solved.all():
        restart(stage, state, points, solved)
    state[:, stage.unknowns] = points[:, : stage.size]
    return solved, points
