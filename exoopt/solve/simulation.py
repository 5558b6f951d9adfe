"""Solves a flowsheet, checks the state and returns the result."""

from __future__ import annotations

from operator import is_
from typing import Any

import numpy as np
from pyomo.core import Constraint

from exoopt.core.errors import InputError, SolveError, suggest
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.result import Result
from exoopt.solve.blueprint import Blueprint, Spare, Spares
from exoopt.solve.checks import Inspection, declared_checks
from exoopt.solve.gauges import Gauges
from exoopt.solve.ladder import ladder
from exoopt.solve.system import Method, Progress, Solution, System

SOLVERS = ("builtin", "ipopt-executable")


class Simulation:
    """A compiled flowsheet. It stays valid while only the values of fixed quantities change."""

    def __init__(self, sheet: Flowsheet, spares: Spares | None = None) -> None:
        """It borrows the functions of one of the `spares` if it would compile the same, and else joins them."""
        self.sheet = sheet
        self.gauges = Gauges(sheet)
        checks = declared_checks(sheet)
        expressions = [*self.gauges.expressions, *(check.margin for check in checks)]
        blueprint = None if spares is None else Blueprint(sheet, expressions).with_the_route(sheet)
        spare = next((own for own in spares or () if blueprint and own.blueprint.tokens == blueprint.tokens), None)
        self.system = spare.system_for(sheet, blueprint) if spare and blueprint else System(sheet, expressions)
        self.readings = spare.readings if spare else self.system.function(self.gauges.expressions)
        self.inspect = Inspection(self.system, checks, spare.margins if spare else None)
        if blueprint and spares is not None and not spare:
            spares.append(Spare(blueprint, self.system, self.readings, self.inspect.margins))
        self._variables = [leaf for leaf in self.system.slots.leaves if leaf.is_variable_type()]
        self._blocks = list(sheet.block_data_objects())
        self._constraints = list(sheet.component_objects(Constraint))
        self._compiled_for = self._shape()
        self._warm = False

    def _shape(self) -> tuple[list[Any], list[Any]]:
        """What compiling depends on: objects that must be the same, and values that must be equal."""
        sheet = self.sheet
        # Pyomo's own iterators would take longer than a warm solve.
        objects = [c._expr for own in self._constraints for c in own._data.values() if c._active]
        objects += [named.expr for named, _ in self.system.slots.named]
        objects += [*sheet.checks, *sheet.balances.values(), *sheet.summary.values()]
        values: list[Any] = [(variable.fixed, variable._lb, variable._ub) for variable in self._variables]
        values += [(block._active, len(block._decl), len(block._decl_order)) for block in self._blocks]
        values += [len(cells) for rows in sheet.tables.values() for cells in rows.values()]
        return objects, values

    def is_current(self) -> bool:
        (objects, values), (objects_then, values_then) = self._shape(), self._compiled_for
        return len(objects) == len(objects_then) and all(map(is_, objects, objects_then)) and values == values_then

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
            result = self.gauges.result(self.gauges.at_steps(raw[0]), totals=False)
        else:
            status = np.select([~solution.converged, impossible], ["failed", "infeasible"], "solved")
            result = self.gauges.series_result(raw, timeline, status)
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
