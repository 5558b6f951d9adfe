"""A model's quantities as formulas in its inputs alone, found by working through its own equations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, cast

import casadi as ca
import numpy as np
from pyomo.core import Constraint, Var

from exoopt.core.errors import InputError
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.quantity import label
from exoopt.core.smoothing import Expr
from exoopt.solve.compile.symbolic import SymbolicFunction
from exoopt.solve.compile.translation import Translator
from exoopt.solve.model_contents import Contents
from exoopt.solve.model_graph import ModelGraph, is_unknown
from exoopt.solve.ordering import Incidence
from exoopt.solve.solution import Solution
from exoopt.solve.system import System


class Reduction(Translator):
    """Translates expressions with each unknown replaced by what its equation makes of it."""

    def __init__(
        self,
        sheet: Flowsheet,
        equations: Sequence[Any] | None = None,
        controls: Sequence[Any] = (),
        solved: tuple[System, Solution] | None = None,
    ) -> None:
        """Given some `equations`, it works through those alone. The `controls` then count as inputs, and so does any
        quantity of another block, at the values that it has in a solution."""
        contents = Contents(sheet) if equations is None else SimpleNamespace(equations=list(equations))
        model = ModelGraph(sheet, contents=cast(Contents, contents))
        super().__init__(model.graph)
        self.graph, self._solved, self._controls = model.graph, solved, set(map(id, controls))
        if equations is not None:
            blocks, leaves = {id(own.parent_block()) for own in equations}, model.graph.leaves
            model.unknowns = [
                x
                for x in model.unknowns
                if id(leaves[x].parent_block()) in blocks and id(leaves[x]) not in self._controls
            ]
        model.leave_out(Incidence(model).repeated(sheet.repeatable))
        incidence = Incidence(model)
        if equations is None:
            incidence.require_square(sheet.name)
        self._residuals = {
            slot: model.residuals[row]
            for row, column in enumerate(incidence.column_of.tolist())
            if column >= 0
            and incidence.matrix[row, column] == 1
            and (slot := model.unknowns[column]) not in model.means
        }
        self._entered: set[int] = set()
        self.series = {self.graph.slot(quantity): given.values for quantity, given in sheet.series()}

    def column(self, expressions: Sequence[Any]) -> ca.SX:
        return ca.vertcat(*map(self.of, expressions))

    def of(self, expression: Any) -> ca.SX:
        return self(self.graph.node(expression))

    def leaf(self, slot: int) -> ca.SX:
        if not is_unknown(leaf := self.graph.leaves[slot]):
            return super().leaf(slot)
        if self._solved and slot not in self._residuals:
            system, solution = self._solved
            self.series[slot] = solution.evaluate(system.function([leaf]))[:, 0]
            return super().leaf(slot)
        if slot not in self._residuals or slot in self._entered:
            raise InputError(
                f"{label(leaf)} does not follow directly from the inputs and the dispatch, as a linear program needs. "
                "Give it a value, or leave it out."
            )
        self._entered.add(slot)
        try:
            return self(self.graph.isolate(self._residuals[slot], slot))
        finally:
            self._entered.remove(slot)

    def inputs_of(self, expression: ca.SX) -> set[int]:
        """The slots of the inputs that a translated expression holds."""
        held = {symbol.element_hash() for symbol in ca.symvar(expression)}
        return {slot for slot, symbol in self.symbols.items() if symbol.element_hash() in held}


def margins_of(
    sheet: Flowsheet, reduction: Reduction, *, name_bounds: bool = False
) -> Iterator[tuple[str | None, Expr]]:
    """What must not be negative, with the name of the inequality that says so."""
    limited: list[tuple[str | None, Expr, Expr, Expr]] = [
        (f"the bound of {label(variable)}" if name_bounds else None, variable.lb, variable, variable.ub)
        for variable in sheet.component_data_objects(Var)
        if not variable.fixed and variable in reduction.graph
    ]
    for constraint in sheet.component_data_objects(Constraint, active=True):
        if not constraint.equality:
            limited.append((label(constraint), constraint.lower, constraint.body, constraint.upper))
    for name, lower, body, upper in limited:
        if lower is not None:
            yield name, body - lower
        if upper is not None:
            yield name and name + " (upper)" * (lower is not None), upper - body


class Formula:
    """A matrix of translated expressions, evaluated at the values that the model holds."""

    def __init__(self, reduction: Reduction, matrix: ca.SX) -> None:
        self.matrix, self.inputs = matrix, reduction.inputs_of(matrix)
        entries = ca.vertsplit(ca.densify(ca.vec(matrix.T)))
        self._varies = np.array([bool(reduction.inputs_of(entry) & reduction.series.keys()) for entry in entries])
        # Few entries follow a series, and those seldom follow a size: apart, they are seldom evaluated again.
        self._steady, self._varying = (
            _Entries(reduction, [entry for entry, varies in zip(entries, self._varies, strict=True) if varies == own])
            for own in (False, True)
        )
        self._whole = _Entries(reduction, entries)

    def __call__(self) -> np.ndarray:
        """A matrix for each step, or a single one where it follows no series."""
        varying = self._varying.at_steps()
        steady = np.zeros(len(self._varies))
        steady[~self._varies] = self._steady.at_steps()[0]
        values = np.tile(steady, (len(varying), 1))
        values[:, self._varies] = varying
        return values.reshape(-1, *self.matrix.shape)

    def along(self, slot: int, values: np.ndarray) -> np.ndarray:
        """A matrix for each value of one input, in the first step."""
        return self._whole.evaluate({slot: values}, len(values)).reshape(-1, *self.matrix.shape)


class _Entries:
    def __init__(self, reduction: Reduction, entries: Sequence[ca.SX]) -> None:
        symbols = {slot: reduction.symbols[slot] for slot in reduction.inputs_of(ca.vertcat(ca.SX(0, 1), *entries))}
        self._leaves = {slot: reduction.graph.leaves[slot] for slot in symbols}
        self._function = SymbolicFunction(symbols, entries)
        series = {slot: values for slot, values in reduction.series.items() if slot in symbols}
        count = max(map(len, series.values()), default=1)
        self._remembered = lru_cache(1)(lambda _: self.evaluate(series, count))

    def at_steps(self) -> np.ndarray:
        return self._remembered(tuple(leaf.value for leaf in self._leaves.values()))

    def evaluate(self, varying: dict[int, np.ndarray], count: int) -> np.ndarray:
        inputs = np.empty((count, len(self._leaves)))
        for column, (slot, leaf) in enumerate(self._leaves.items()):
            inputs[:, column] = varying.get(slot, leaf.value)
        return self._function(inputs)
