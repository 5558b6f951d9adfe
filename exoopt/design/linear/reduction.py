"""A model's quantities as formulas in its inputs alone, found by working through its own equations."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np
from pyomo.core import Constraint

from exoopt.core.errors import InputError
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.quantity import label
from exoopt.solve.batch import BatchFunction
from exoopt.solve.ordering import Incidence, is_unknown
from exoopt.solve.symbols import Slots, Translator, is_explicit


class Reduction(Translator):
    """Translates an expression with each unknown replaced by what its equation makes of it."""

    def __init__(self, sheet: Flowsheet) -> None:
        super().__init__(Slots())
        equations = [c for c in sheet.component_data_objects(Constraint, active=True) if c.equality]
        incidence = Incidence(self.slots, equations)
        incidence.require_square(sheet.name)
        self._equation = {incidence.unknowns[n]: own for n, own in zip(incidence.column_of, equations, strict=True)}
        self._entered: set[int] = set()
        self.series = {self.slots[quantity]: given.values for quantity, given in sheet.series()}

    def leaf(self, node: Any) -> ca.SX:
        if not is_unknown(node):
            return super().leaf(node)
        slot = self.slots[node]
        equation, in_a_loop, is_mean = self._equation.get(slot), slot in self._entered, getattr(node, "is_mean", False)
        if equation is None or in_a_loop or is_mean or not is_explicit(self.slots, equation, slot):
            raise InputError(
                f"{label(node)} does not follow directly from the inputs and the dispatch, as a linear program needs. "
                "Give it a value, or leave it out."
            )
        self._entered.add(slot)
        try:
            return self.isolate(equation, slot)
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
        own = Translator(reduction.slots)
        own.symbols = {slot: reduction.symbols[slot] for slot in reduction.inputs_of(ca.vertcat(ca.SX(0, 1), *entries))}
        self._leaves = {slot: reduction.slots.leaves[slot] for slot in own.symbols}
        self._function = BatchFunction(own, entries)
        series = {slot: values for slot, values in reduction.series.items() if slot in own.symbols}
        count = max(map(len, series.values()), default=1)
        self._remembered = lru_cache(1)(lambda _: self.evaluate(series, count))

    def at_steps(self) -> np.ndarray:
        return self._remembered(tuple(leaf.value for leaf in self._leaves.values()))

    def evaluate(self, varying: dict[int, np.ndarray], count: int) -> np.ndarray:
        inputs = np.empty((count, len(self._leaves)))
        for column, (slot, leaf) in enumerate(self._leaves.items()):
            inputs[:, column] = varying.get(slot, leaf.value)
        return self._function(inputs)
