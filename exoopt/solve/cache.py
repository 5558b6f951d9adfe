"""What a model is, apart from the values of its inputs. Two models with one blueprint compile to the same functions."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from copy import copy
from typing import Any, TypeAlias

from pyomo.common.numeric_types import native_types
from pyomo.core import Constraint

from exoopt.core.flowsheet import Flowsheet
from exoopt.solve.batch import BatchFunction
from exoopt.solve.ordering import is_unknown
from exoopt.solve.symbols import Slots
from exoopt.solve.system import System


class Blueprint:
    """The equations and the other `expressions`, written out with a number for each variable and parameter."""

    def __init__(self, sheet: Flowsheet, expressions: Iterable[Any]) -> None:
        self.tokens: list[Any] = []
        self.leaves: list[Any] = []
        self.named: list[tuple[Any, Any]] = []
        self._seen: dict[int, tuple[tuple[int], Any]] = {}
        self.equations = [c for c in sheet.component_data_objects(Constraint, active=True) if c.equality]
        self._write([equation.expr for equation in self.equations])
        self._write([part for switch in sheet.switches for part in switch])
        self._write(list(expressions))
        self.tokens += [(is_unknown(leaf), getattr(leaf, "is_mean", False)) for leaf in self.leaves]

    def with_the_route(self, sheet: Flowsheet) -> Blueprint:
        """Adds all that decides how the solver gets to the solution, and so its last digits, or names a failure."""
        self.tokens += [getattr(block, "title", block.local_name) for block in sheet.block_data_objects()]
        self._write([getattr(equation, "settles", None) for equation in self.equations])
        self._write([part for hint in sheet.hints for part in (hint.quantity, hint.expression, int(hint.trust))])
        for leaf in self.leaves:  # Grows as guesses bring in more.
            self._write([getattr(leaf, "guess", None)])
            self.tokens += [getattr(leaf, name, None) for name in ("kind", "bounds", "is_homotopy", "fixed")]
            self.tokens.append(leaf.value if is_unknown(leaf) else None)
        changed = [(getattr(x, "changed", 0), n) for n, x in enumerate(self.leaves) if is_unknown(x)]
        self.tokens.append([number for _, number in sorted(changed)])
        return self

    def _write(self, nodes: Any) -> None:
        tokens = self.tokens
        tokens.append(len(nodes))
        for node in nodes:
            if type(node) in native_types:
                tokens.append(node)
            elif known := self._seen.get(id(node)):
                tokens.append(known[0])
            else:
                self._seen[id(node)] = (len(self._seen),), node
                self._write_new(node)

    def _write_new(self, node: Any) -> None:
        self.tokens.append(type(node))
        if node.is_expression_type():
            if node.is_named_expression_type():
                self.named.append((node, node.expr))
            # Which function it is, and whether an inequality is strict. A node of unknown content equals no other.
            function = getattr(node, "_fcn", None) or (hasattr(node, "to_casadi") and object())
            self.tokens += (function, getattr(node, "_strict", None))
            self._write(node.args)
        elif node.is_constant():
            self.tokens.append(node())
        else:
            self.leaves.append(node)


class Spare:
    """A compiled model's functions, on offer to any other with its blueprint."""

    def __init__(self, blueprint: Blueprint, system: System, readings: BatchFunction, margins: BatchFunction) -> None:
        self.blueprint, self._system, self.readings, self.margins = blueprint, system, readings, margins
        number = {id(leaf): own for own, leaf in enumerate(blueprint.leaves)}
        self._numbers = [number[id(leaf)] for leaf in system.slots.leaves]

    def system_for(self, sheet: Flowsheet, blueprint: Blueprint) -> System:
        """The same stages, with the other model's variables in their slots."""
        system = copy(self._system)
        system.model, system.equations, system.slots = sheet, blueprint.equations, Slots()
        for number in self._numbers:
            system.slots.held_by(blueprint.leaves[number])
        system.slots.named += blueprint.named
        return system


CompileCache: TypeAlias = deque[Spare]
