"""Solves a flowsheet, checks the state and returns the result."""

from __future__ import annotations

from collections import deque
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from exoopt.core.copying import NotCopied
from exoopt.core.errors import InputError, SolveError, suggest
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.result import Result
from exoopt.solve.checks import Findings, Inspection, declared_checks
from exoopt.solve.compile.functions import BatchFunction, Request
from exoopt.solve.continuation import with_fallbacks
from exoopt.solve.marching import Marcher
from exoopt.solve.model_contents import Contents, ModelVersion
from exoopt.solve.model_graph import ModelGraph
from exoopt.solve.output_tables import OutputTables
from exoopt.solve.recurrence import Recurrence
from exoopt.solve.roots import best_root
from exoopt.solve.series_outputs import SeriesOutputs
from exoopt.solve.solution import Progress, Solution
from exoopt.solve.system import Method, System, holding

SOLVERS = ("builtin", "ipopt-executable")


class Compiled(NamedTuple):
    """A model's functions, on offer to any other with its route."""

    route: list[Any]
    system: System
    outputs: BatchFunction
    margins: BatchFunction


CompileCache: TypeAlias = deque[Compiled]


class Simulation(NotCopied):
    """A compiled flowsheet. It stays valid while only the values of fixed quantities change."""

    def __init__(self, sheet: Flowsheet, cache: CompileCache | None = None) -> None:
        """It borrows functions from the `cache` if it would compile the same, and else adds its own."""
        self.sheet, self.output_tables, contents = sheet, OutputTables(sheet), Contents(sheet)
        checks, count = declared_checks(sheet, contents), len(self.output_tables.expressions)
        model = ModelGraph(sheet, [*self.output_tables.expressions, *(check.margin for check in checks)], contents)
        route = [] if cache is None else model.route()
        if compiled := next((own for own in cache or () if own.route == route), None):
            self.system = compiled.system.lent_to(model)
        else:
            self.system = System(model)
            functions = (self.system.compiled(Request(own)) for own in (model.nodes[:count], model.nodes[count:]))
            compiled = Compiled(route, self.system, *functions)
            if cache is not None:
                cache.append(compiled)
        self.outputs, self.inspect = compiled.outputs, Inspection(self.system, checks, compiled.margins)
        self.version = ModelVersion(sheet, contents, model.graph)
        self.start: Solution | None = None
        """Values for the same steps from elsewhere, which are tried before any guess."""
        self._warm = False
        self._passed_over: str | None = None
        # Before any solution, as they may bring further inputs into the graph.
        self._marcher = Marcher(self.system, sheet.memory) if sheet.memory else None
        if sheet.states:
            self.recurrence = Recurrence(self.system)

    def solution(
        self, solver: str = "builtin", progress: Progress | None = None, near: Solution | None = None
    ) -> Solution:
        """`near` is a solution of the same steps to start from."""
        solve = partial(self._solved, method=method_of(solver), progress=progress)
        if self.sheet.states:
            return self.recurrence.solve(solve, len(self.sheet.timeline or [0]), near)
        if solver == "builtin" and not (near := near or self.start) and (typical := self._typical_step()):
            solution = solve(None, typical)
            if not (impossible := np.flatnonzero(self.inspect(solution)[0])).size:
                return solution
            # These may have come to another root, and start again from the model's own guesses.
            solution.values[impossible] = np.full((len(impossible), len(solution.kept)), np.nan)
            return solve(None, solution)
        solution = solve(None, near or (self._warm and solver == "builtin"))
        if self.sheet.hints and self.sheet.timeline is None and solver == "builtin":
            solution, self._passed_over = best_root(self.system, self.inspect, solution, is_warm=self._warm)
        return solution

    def _typical_step(self) -> Solution | None:
        """A start for every step of a series with real fluids, which are slow where the model's guesses lead astray."""
        sheet = self.sheet
        if sheet.timeline is None or sheet.memory or not sheet.hints or not self.system.graph.calls_out:
            return None
        series, distances = sheet.series(), np.zeros(len(sheet.timeline))
        for _, given in series:
            distances += (given.values - given.values.mean()) ** 2 / (given.values.var() or 1.0)
        with holding([own for own, _ in series], (given.values[distances.argmin()] for _, given in series)):
            typical, _ = best_root(self.system, self.inspect, self.system.solve(), is_warm=False)
        if typical.failures:
            return None
        return Solution(typical.state([0])[0], sheet.timeline.hours, {}, np.zeros(0, dtype=int))

    def physics(self, near: Solution | None = None, steps: np.ndarray | None = None) -> Solution:
        """Only what needs no mean over all the steps, with the states as they are guessed. By default of every step."""
        guess = self.recurrence.first_guess(len(self.sheet.timeline or [0])) if self.sheet.states else None
        return self._solved(guess, near, method=with_fallbacks, progress=None, phases=1, steps=steps)

    def _solved(
        self,
        befores: np.ndarray | None,
        near: Solution | bool | None,
        *,
        method: Method,
        progress: Progress | None,
        phases: int | None = None,
        steps: np.ndarray | None = None,
    ) -> Solution:
        sheet = self.sheet
        varying = [(quantity, given.values) for quantity, given in sheet.series()]
        hours = sheet.timeline.hours if sheet.timeline else None
        if befores is not None:
            varying += zip((own.before for own in sheet.states), befores.T.copy(), strict=True)
        remembered = None
        if self._marcher and hours is not None:
            remembered, marched = self._marcher.march(varying, hours, progress)
            near = near if isinstance(near, Solution) and near.remembered is remembered else marched
        if steps is not None and hours is not None:
            varying, hours = (
                [(own, np.broadcast_to(values, len(hours))[steps]) for own, values in varying],
                hours[steps],
            )
        return self.system.solve(
            varying, hours, warm=near or False, method=method, progress=progress, phases=phases, remembered=remembered
        )

    def accepted(self, solution: Solution) -> Result:
        """Raises SolveError unless every step is solved; the error then holds whatever result there is."""
        result, errors = self.result(solution)
        if errors:
            # The later reasons tend to follow from the first. The result's warnings hold them all.
            raise SolveError(f"{self.sheet.name} is not solved: {' Also, '.join(errors[:3])}", result)
        if self.sheet.timeline is None:
            self.system.store(solution)
            self._warm = True
        return result

    def result(self, solution: Solution) -> tuple[Result, list[str]]:
        """The result, and the reasons why it is not solved."""
        timeline, findings = self.sheet.timeline, Findings(self.inspect, solution)
        series = timeline and SeriesOutputs(self.output_tables, self.system, solution, timeline)
        raw = np.full((1, self.outputs.width), np.nan)

        def read(steps: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            state = solution.state(steps)
            return steps, self.inspect.of_state(state), self.outputs.of_state(state)

        for steps, margins, raw in solution.chunks(read):
            findings.add(steps, margins)
            if series:
                series.add(steps, raw)
        impossible, errors, warnings = findings.outcome()
        if failures := solution.failures:
            first = min(failures)
            when = f" in {len(failures)} of {len(timeline)} steps. In {timeline.name(first)}" if timeline else ""
            errors.insert(0, f"the solver did not converge{when}: {failures[first]()}")
        if series:
            result = series.result(np.select([~solution.converged, impossible], ["failed", "infeasible"], "solved"))
        else:
            result = self.output_tables.result(self.output_tables.at_steps(raw[0]), totals=False)
        result.status = "failed" if failures else "infeasible" if errors else "solved"
        result.warnings = errors + warnings
        if self._passed_over:
            topic = self._passed_over.split(":")[0]
            result.warnings.append(
                f"the equations have another solution, with a warning ({topic}). This one has fewer."
            )
        return result, errors


def method_of(solver: str) -> Method:
    if solver not in SOLVERS:
        raise InputError(f"there is no solver {solver}. {suggest(solver, SOLVERS)}")
    if solver == "builtin":
        return with_fallbacks
    from exoopt.solve.executable import executable_method

    return executable_method()
