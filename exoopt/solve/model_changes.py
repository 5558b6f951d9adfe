"""Tells whether a model has changed in anything but the values of its fixed quantities."""

from __future__ import annotations

from itertools import chain
from operator import attrgetter, is_
from typing import Any

from pyomo.core import Constraint

from exoopt.core.flowsheet import Flowsheet
from exoopt.solve.symbols import Slots

# Pyomo's own iterators and properties would take longer than a warm solve.
_RELATION, _ACTIVE = attrgetter("_expr"), attrgetter("_active")
_FREEDOM = attrgetter("_fixed", "_lb", "_ub")


class Shape:
    """What compiling depended on."""

    def __init__(self, sheet: Flowsheet, slots: Slots) -> None:
        self._sheet, self._named = sheet, slots.named
        self._variables = [leaf for leaf in slots.leaves if leaf.is_variable_type()]
        families, blocks = list(sheet.component_objects(Constraint)), list(sheet.block_data_objects())
        self._constraints = [constraint for family in families for constraint in family._data.values()]
        self._switchable = [*self._constraints, *blocks]
        self._containers = [family._data for family in families]
        self._containers += [own for block in blocks for own in (block._decl, block._decl_order)]
        self._members = [family._data.values() for family in families if family.is_indexed()]
        self._then = self._objects(), self._values()

    def is_current(self) -> bool:
        objects, (objects_then, values_then) = self._objects(), self._then
        same = len(objects) == len(objects_then) and all(map(is_, objects, objects_then))
        return same and self._values() == values_then

    def _objects(self) -> list[Any]:
        """These must be the very same."""
        sheet = self._sheet
        relations = [*map(_RELATION, self._constraints), *(named.expr for named, _ in self._named)]
        return [*relations, *chain(*self._members), *sheet.checks, *sheet.balances.values(), *sheet.summary.values()]

    def _values(self) -> list[Any]:
        """These must be equal."""
        rows = chain.from_iterable(table.values() for table in self._sheet.tables.values())
        sizes = map(len, chain(self._containers, rows))
        return [*map(_FREEDOM, self._variables), *map(_ACTIVE, self._switchable), *sizes]
