"""From Pyomo expressions to CasADi's.

A node that Pyomo does not have, such as a fluid property, takes part through a method `to_casadi(*arguments)`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial, reduce
from typing import Any

import casadi as ca
from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pyomo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from exoopt.core.errors import InputError

# These calls are seven times as fast as CasADi's operators.
add, subtract, multiply, divide, _power, _min, _max, _below, _at_most, _equal, _if = (
    partial(ca.SX.binary, getattr(ca, f"OP_{name}"))
    for name in ("ADD", "SUB", "MUL", "DIV", "POW", "FMIN", "FMAX", "LT", "LE", "EQ", "IF_ELSE_ZERO")
)
_NONE: frozenset[int] = frozenset()


def _is_leaf(node: Any) -> bool:
    return not node.is_expression_type()


def _unary(node: Any, x: ca.SX) -> ca.SX:
    name = {"abs": "fabs"}.get(node.getname(), node.getname())
    return ca.log10(x) if name == "log10" else ca.SX.unary(getattr(ca, f"OP_{name.upper()}"), x)


def _choose(_: Any, condition: ca.SX, then: ca.SX, otherwise: ca.SX) -> ca.SX:
    return add(_if(condition, then), _if(ca.SX.unary(ca.OP_NOT, condition), otherwise))


_OPERATIONS: dict[type, Callable[..., ca.SX]] = {
    pyomo.SumExpression: lambda _, *terms: reduce(add, terms) if terms else ca.SX(0),
    pyomo.ProductExpression: lambda _, a, b: multiply(a, b),
    pyomo.DivisionExpression: lambda _, a, b: divide(a, b),
    pyomo.PowExpression: lambda _, a, b: _power(a, b),
    pyomo.NegationExpression: lambda _, x: ca.SX.unary(ca.OP_NEG, x),
    pyomo.UnaryFunctionExpression: _unary,
    pyomo.Expr_ifExpression: _choose,
    pyomo.InequalityExpression: lambda node, a, b: (_below if node.strict else _at_most)(a, b),
    pyomo.EqualityExpression: lambda _, a, b: _equal(a, b),
    MinExpression: lambda _, *terms: reduce(_min, terms),
    MaxExpression: lambda _, *terms: reduce(_max, terms),
}


@cache
def _operation(kind: type) -> Callable[..., ca.SX]:
    if hasattr(kind, "to_casadi"):
        return kind.to_casadi
    for base in kind.__mro__:
        if base in _OPERATIONS:
            return _OPERATIONS[base]
    raise InputError(f"the solver cannot differentiate a {kind.__name__}. Write the equation in algebraic terms.")


class Slots:
    """Numbers the variables and parameters of a model, and knows which of them an expression holds."""

    def __init__(self) -> None:
        self.leaves: list[Any] = []
        self.named: list[tuple[Any, Any]] = []
        """Each named expression, with the body that it had."""
        self._held: dict[int, tuple[frozenset[int], Any]] = {}

    def __contains__(self, leaf: Any) -> bool:
        return id(leaf) in self._held

    def __getitem__(self, leaf: Any) -> int:
        (slot,) = self.held_by(leaf)
        return slot

    def held_by(self, node: Any) -> frozenset[int]:
        if type(node) in native_types:
            return _NONE
        if known := self._held.get(id(node)):
            return known[0]
        if not _is_leaf(node):
            if node.is_named_expression_type():
                self.named.append((node, node.expr))
            parts = [part for part in map(self.held_by, node.args) if part]
            slots = parts[0] if len(parts) == 1 else _NONE.union(*parts)
        elif node.is_constant():
            slots = _NONE
        else:
            slots = frozenset([len(self.leaves)])
            self.leaves.append(node)
        self._held[id(node)] = slots, node  # Keeping the node keeps its id unique.
        return slots


class Translator:
    """Translates expressions, each shared part once. A leaf becomes a symbol unless it has been defined."""

    def __init__(self, slots: Slots) -> None:
        self.slots = slots
        self.symbols: dict[int, ca.SX] = {}
        """By slot, the leaves that the translations depend on."""
        self._done: dict[int, tuple[ca.SX, Any]] = {}
        self._constant = cache(ca.SX)

    def __call__(self, node: Any) -> ca.SX:
        if type(node) in native_types:
            return self._constant(float(node))
        if known := self._done.get(id(node)):
            return known[0]
        if _is_leaf(node):
            result = self._constant(float(node())) if node.is_constant() else self.leaf(node)
        elif node.is_named_expression_type():
            result = self(node.expr)
        else:
            result = _operation(node.__class__)(node, *map(self, node.args))
        self.define(node, result)
        return result

    def leaf(self, node: Any) -> ca.SX:
        slot = self.slots[node]
        # Each needs its own name: CasADi's search for common parts can merge two symbols that share one.
        symbol = self.symbols[slot] = ca.SX.sym(f"x{slot}")
        return symbol

    def define(self, node: Any, value: ca.SX) -> None:
        self._done[id(node)] = value, node

    def residual(self, equation: Any) -> ca.SX:
        left, right = sides(equation)
        return subtract(self(left), self(right))

    def isolate(self, equation: Any, slot: int) -> ca.SX:
        """Solves an equation for a variable that `is_explicit` in it."""
        node, other = sorted(sides(equation), key=lambda side: slot not in self.slots.held_by(side))
        value = self(other)
        while not _is_leaf(node):
            inner = next(arg for arg in node.args if slot in self.slots.held_by(arg))
            rest = [self(arg) for arg in node.args if arg is not inner]
            if isinstance(node, pyomo.SumExpression):
                value = reduce(subtract, rest, value)
            elif isinstance(node, pyomo.ProductExpression):
                value = divide(value, *rest)
            elif isinstance(node, pyomo.DivisionExpression):
                value = multiply(value, *rest) if inner is node.args[0] else divide(*rest, value)
            elif isinstance(node, pyomo.NegationExpression):
                value = -value
            node = inner
        return value


def sides(equation: Any) -> tuple[Any, Any]:
    relation = equation.expr
    return tuple(relation.args) if relation.nargs() == 2 else (equation.body, equation.upper)


def is_explicit(slots: Slots, equation: Any, slot: int) -> bool:
    """Whether the variable occurs once, and under nothing but the four basic operations."""
    invertible = (pyomo.SumExpression, pyomo.ProductExpression, pyomo.DivisionExpression, pyomo.NegationExpression)
    arguments = sides(equation)
    while len(holders := [arg for arg in arguments if slot in slots.held_by(arg)]) == 1:
        node = holders[0]
        if _is_leaf(node):
            return True
        if not (isinstance(node, invertible) or node.is_named_expression_type()):
            break
        arguments = node.args
    return False
