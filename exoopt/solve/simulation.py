"""Solves a flowsheet, checks the state and returns the result."""

from __future__ import annotations

import numpy as np

from exoopt.core.errors import InputError, SolveError, suggest
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.result import Result
from exoopt.solve.cache import Blueprint, CompileCache, Spare
from exoopt.solve.checks import Inspection, declared_checks
from exoopt.solve.continuation import ladder
from exoopt.solve.model_changes import Shape
from exoopt.solve.output_tables import OutputTables
from exoopt.solve.system import Method, Progress, Solution, System

SOLVERS = ("builtin", "ipopt-executable")


class Simulation:
    """A compiled flowsheet. It stays valid while only the values of fixed quantities change."""

    def __init__(self, sheet: Flowsheet, spares: CompileCache | None = None) -> None:
        """It borrows the functions of one of the `spares` if it would compile the same, and else joins them."""
        self.sheet = sheet
        self.output_tables = OutputTables(sheet)
        checks = declared_checks(sheet)
        expressions = [*self.output_tables.expressions, *(check.margin for check in checks)]
        blueprint = None if spares is None else Blueprint(sheet, expressions).with_the_route(sheet)
        spare = next((own for own in spares or () if blueprint and own.blueprint.tokens == blueprint.tokens), None)
        self.system = spare.system_for(sheet, blueprint) if spare and blueprint else System(sheet, expressions)
        self.readings = spare.readings if spare else self.system.function(self.output_tables.expressions)
        self.inspect = Inspection(self.system, checks, spare.margins if spare else None)
        if blueprint and spares is not None and not spare:
            spares.append(Spare(blueprint, self.system, self.readings, self.inspect.margins))
        self.shape = Shape(sheet, self.system.slots)
        self._warm = False

    def solution(self, solver: str = "builtin", progress: Progress | None = None) -> Solution:
        timeline = self.sheet.timeline
        return self.system.solve(
            [(quantity, given.values) for quantity, given in self.sheet.series()],
            None if timeline is None else np.full(len(timeline), timeline.step_hours),
            warm=self._warm and solver == "builtin",
            method=method_of(solver),
            progress=progress,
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
        timeline = self.sheet.timeline
        impossible, errors, warnings = self.inspect(solution)
        if failures := solution.failures:
            first = min(failures)
            when = f" in {len(failures)} of {len(timeline)} steps. In {timeline.name(first)}" if timeline else ""
            errors.insert(0, f"the solver did not converge{when}: {failures[first]()}")
        raw = solution.evaluate(self.readings)
        if timeline is None:
            result = self.output_tables.result(self.output_tables.at_steps(raw[0]), totals=False)
        else:
            status = np.select([~solution.converged, impossible], ["failed", "infeasible"], "solved")
            result = self.output_tables.series_result(raw, timeline, status)
        result.status = "failed" if failures else "infeasible" if errors else "solved"
        result.warnings = errors + warnings
        return result, errors


def method_of(solver: str) -> Method:
    if solver not in SOLVERS:
        raise InputError(f"there is no solver {solver}. {suggest(solver, SOLVERS)}")
    if solver == "builtin":
        return ladder
    from exoopt.solve.executable import executable_method

    return executable_method()
