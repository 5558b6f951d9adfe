"""A model's quantities as formulas in its inputs alone, found by working through its own equations."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from exoopt.core.errors import InputError
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.quantity import label
from exoopt.solve.compile.symbolic import SymbolicFunction
from exoopt.solve.compile.translation import Translator
from exoopt.solve.model_graph import ModelGraph, is_unknown
from exoopt.solve.ordering import Incidence


class Reduction(Translator):
    """Translates expressions with each unknown replaced by what its equation makes of it."""

    def __init__(self, sheet: Flowsheet) -> None:
        model = ModelGraph(sheet)
        super().__init__(model.graph)
        self.graph, incidence = model.graph, Incidence(model)
        incidence.require_square(sheet.name)
        is_explicit = incidence.matrix[:, incidence.column_of].diagonal() == 1
        self._residuals = {
            model.unknowns[column]: residual
            for column, residual, explicit in zip(incidence.column_of, model.residuals, is_explicit, strict=True)
            if explicit and model.unknowns[column] not in model.means
        }
        self._entered: set[int] = set()
        self.series = {self.graph.slot(quantity): given.values for quantity, given in sheet.series()}

    def of(self, expression: Any) -> ca.SX:
        return self(self.graph.node(expression))

    def leaf(self, slot: int) -> ca.SX:
        if not is_unknown(leaf := self.graph.leaves[slot]):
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
