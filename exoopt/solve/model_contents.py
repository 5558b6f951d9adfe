"""The active parts of a Pyomo model, and whether they have changed in anything but the values of fixed quantities."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from operator import attrgetter, is_
from typing import Any

from pyomo.core import (  # fmt: skip
    Block,
    BuildAction,
    BuildCheck,
    Constraint,
    Expression,
    ExternalFunction,
    Objective,
    Param,
    RangeSet,
    Set,
    SetOf,
    Suffix,
    Var,
    value,
)
from pyomo.core.expr.relational_expr import EqualityExpression
from pyomo.network import Arc, Port

from exoopt.core.errors import InputError
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.pyomo_parts import Equation, parts_of
from exoopt.core.quantity import Quantity, label
from exoopt.solve.compile.graph import Graph

_STATE_NOTHING = {Var, Param, Set, SetOf, RangeSet, Expression, ExternalFunction, Suffix, Port, Objective}
_STATE_NOTHING |= {BuildAction, BuildCheck}
_TRANSFORMATIONS = {
    "Disjunct": "gdp.bigm",
    "Disjunction": "gdp.bigm",
    "LogicalConstraint": "core.logical_to_linear",
    "Complementarity": "mpec.simple_nonlinear",
    "DerivativeVar": "dae.finite_difference",
    "Integral": "dae.finite_difference",
    Arc.__name__: "network.expand_arcs",
}
# Pyomo's own iterators and properties would take longer than a warm solve.
_RELATION, _BODY, _ACTIVE = attrgetter("_expr"), attrgetter("expr"), attrgetter("_active")
_FREEDOM = attrgetter("_fixed", "_lb", "_ub", "_domain")


class Contents:
    """Refuses whatever is active and would not be honoured."""

    def __init__(self, sheet: Flowsheet) -> None:
        self.constraints: list[Any] = []
        self.switchable: list[Any] = []
        """All that can be activated or deactivated."""
        self.blocks: list[Any] = []
        self.families: list[Any] = []
        """The members of each indexed block and constraint."""
        self._enter(sheet)
        active = [own for own in self.constraints if own._active and own._expr is not None]
        self.equations = [own for own in active if type(own._expr) is EqualityExpression or own.equality]
        self.inequalities = [own for own in active if type(own._expr) is not EqualityExpression and not own.equality]
        self.switchable += self.constraints

    def _enter(self, block: Any) -> None:
        self.switchable.append(block)
        if not block._active:
            return
        self.blocks.append(block)
        blocks: list[Any] = []
        for part in parts_of(block):
            if type(part) is Quantity or (kind := part._ctype) in _STATE_NOTHING:
                continue
            if type(part) is Equation:
                self.constraints.append(part)
            elif kind is not Constraint and kind is not Block:
                self._require_inactive(part)
            elif part.is_indexed() or not part._data:
                self.families.append(part._data.values())
                (self.constraints if kind is Constraint else blocks).extend(part._data.values())
            else:
                (self.constraints if kind is Constraint else blocks).append(part)
        for own in blocks:
            self._enter(own)

    def _require_inactive(self, part: Any) -> None:
        kind = part.ctype.__name__
        if kind in ("BooleanVar", "ContinuousSet"):
            return
        for own in part.values() if part.is_indexed() else [part]:
            if own.active:
                way = _TRANSFORMATIONS.get(kind)
                remedy = f'Apply TransformationFactory("{way}") first' if way else "Write it as constraints"
                raise InputError(f"{label(own)} is a {kind}, which the solver does not take. {remedy}, or remove it.")
            self.switchable.append(own)


class ModelVersion:
    """What compiling depended on."""

    def __init__(self, sheet: Flowsheet, contents: Contents, graph: Graph) -> None:
        self._sheet, self._contents, self._graph = sheet, contents, graph
        self._variables = graph.variables()
        freedoms = self._freedoms()
        bounds = [bound for bound in freedoms[1::4] + freedoms[2::4] if bound is not None]
        self._mutable_bounds = [bound for bound in bounds if not isinstance(bound, (int, float))]
        self._named = [named for named, _ in graph.named]
        self._then = self._objects(freedoms), self._values()
        self._is_trusted = False

    @contextmanager
    def trusted(self) -> Iterator[None]:
        """For a `with` block that changes only values, and so need not look through the whole model again."""
        before, self._is_trusted = self._is_trusted, True
        try:
            yield
        finally:
            self._is_trusted = before

    def is_current(self) -> bool:
        if self._is_trusted:
            return True
        objects, (objects_then, values_then) = self._objects(self._freedoms()), self._then
        same = len(objects) == len(objects_then) and all(map(is_, objects, objects_then))
        later = self._graph.named[len(self._named) :]  # As in an objective.
        return same and self._values() == values_then and all(named.expr is body for named, body in later)

    def _freedoms(self) -> list[Any]:
        return list(chain.from_iterable(map(_FREEDOM, self._variables)))

    def _objects(self, freedoms: list[Any]) -> list[Any]:
        """These must be the very same. They are added to the `freedoms`."""
        sheet, contents = self._sheet, self._contents
        freedoms += [
            *chain.from_iterable(map(parts_of, contents.blocks)),
            *map(_RELATION, contents.constraints),
            *map(_BODY, self._named),
            *chain(*contents.families, sheet.checks, sheet.balances.values(), sheet.summary.values()),
        ]
        return freedoms

    def _values(self) -> list[Any]:
        """These must be equal."""
        rows = chain.from_iterable(table.values() for table in self._sheet.tables.values())
        return [*map(value, self._mutable_bounds), *map(_ACTIVE, self._contents.switchable), *map(len, rows)]
