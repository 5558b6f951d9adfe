"""A model's expressions as arrays of integers, so that all later work on them is done in bulk."""

from __future__ import annotations

from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from functools import cache, reduce
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pyomo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from scipy import sparse

from exoopt.core.errors import InputError
from exoopt.core.formulas import Call, CallResult, Template
from exoopt.solve.compile import kernels
from exoopt.solve.compile.kernels import CONSTANT, KERNELS, LEAF, LONGEST_SUM, NOTHING, SUMS, Routine
from exoopt.solve.compile.translation import Translator, innermost_first

_ALIGNMENT = 4
"""These bits of an id are always zero. Without them a dictionary of ids is several times as fast."""
_KERNEL_OF = {
    pyomo.ProductExpression: kernels.MULTIPLY,
    pyomo.DivisionExpression: kernels.DIVIDE,
    pyomo.PowExpression: kernels.POWER,
    pyomo.NegationExpression: kernels.NEGATE,
    pyomo.Expr_ifExpression: kernels.CHOOSE,
    pyomo.EqualityExpression: kernels.EQUAL,
}


class Graph:
    """A node is a number, which is higher than those of its arguments. Each shared part is read once.

    Variables and parameters are its leaves. A leaf's slot is its column in a state.
    An expression that Pyomo does not have takes part through its function's method `to_casadi(*arguments)`.
    """

    def __init__(self) -> None:
        self.kernels, self.arguments, self.ends = array("i"), array("i"), array("i", [0])
        """Each node's kernel; all their arguments, one after the other; and where those of each node end."""
        self.leaves: list[Any] = []
        self.leaf_nodes = array("i")
        self.constant_at: dict[int, float] = {}
        self.named: list[tuple[Any, Any]] = []
        """Each named expression, with the body that it had."""
        self._node_of: dict[int, int] = {}
        self._mark = object()
        self._constants: dict[float, int] = {}
        self._roots: list[Any] = []  # Keeping an expression keeps its id unique.
        self._calls: list[Call] = []
        self._readers: dict[type, Callable[[Any], int]] = {}

    def __len__(self) -> int:
        return len(self.kernels)

    def __contains__(self, leaf: Any) -> bool:
        return id(leaf) >> _ALIGNMENT in self._node_of

    @property
    def calls_out(self) -> bool:
        """Whether any node is more than arithmetic, as a real fluid's property is."""
        return any(KERNELS[own].routine is None for own in set(self.kernels) - {LEAF, CONSTANT, NOTHING})

    def slot(self, leaf: Any) -> int:
        return self.slot_at(self._read(leaf))

    def slot_at(self, node: int) -> int:
        """Of a node that is a leaf."""
        return bisect_left(self.leaf_nodes, node)

    def node(self, expression: Any) -> int:
        return self.nodes([expression])[0]

    def nodes(self, expressions: Iterable[Any]) -> list[int]:
        self._roots.append(expressions := list(expressions))
        return self._read_deep(expressions)

    def residuals(self, equations: Iterable[Any]) -> list[int]:
        """The left side of each, less its right."""
        self._roots.append(pairs := [_sides(equation) for equation in equations])
        return [self.apply(kernels.SUBTRACT, self._read_deep(pair)) for pair in pairs]

    def forget_expressions(self) -> None:
        """Frees the memory that tells which were read. Those that come again are read again."""
        self._node_of.clear()  # First, so that the memory of its numbers is free as a whole.
        self._roots.clear()
        for call in self._calls:
            call.node, call.read_into = 0, None
        self._calls.clear()
        self._node_of = {id(leaf) >> _ALIGNMENT: node for leaf, node in zip(self.leaves, self.leaf_nodes, strict=True)}

    def apply(self, kernel: int, arguments: list[int], *, apart: bool = False) -> int:
        """A formula's result shares arithmetic with the nodes just before it, unless it is set `apart`."""
        if apart:
            for _ in range(KERNELS[kernel].result):
                self.apply(NOTHING, [])
        self.kernels.append(kernel)
        self.arguments.fromlist(arguments)
        self.ends.append(len(self.arguments))
        return len(self.ends) - 2

    def arguments_of(self, node: int) -> Sequence[int]:
        return self.arguments[self.ends[node] : self.ends[node + 1]]

    def held_by(self, node: int) -> set[int]:
        """The slots in one expression."""
        seen, left = {node}, [node]
        while left:
            left += (new := set(self.arguments_of(left.pop())) - seen)
            seen |= new
        return {self.slot_at(own) for own in seen if self.kernels[own] == LEAF}

    def incidence(self, nodes: Sequence[int]) -> sparse.csr_array:
        """By node and slot: 1 where the leaf occurs once and under the four basic operations alone, else more."""
        ends, size, count = np.array(self.ends), len(self), len(self.leaves)
        weights = np.array([1 if kernel.is_invertible else 2 for kernel in KERNELS], np.float32)[self.kernels]
        down = sparse.csr_array((weights.repeat(np.diff(ends)), np.array(self.arguments), ends), (size, size))
        to_slots = sparse.csr_array((np.ones(count, np.float32), (self.leaf_nodes, np.arange(count))), (size, count))
        ones, rows = np.ones(len(nodes), np.float32), np.arange(len(nodes) + 1, dtype=np.int32)
        paths = sparse.csr_array((ones, np.array(nodes, dtype=np.int32), rows), (len(nodes), size))
        found = sparse.csr_array((len(nodes), count), dtype=np.float32)
        while paths.nnz:
            found, paths = found + paths @ to_slots, paths @ down
            np.minimum(paths.data, 2, out=paths.data)
        found.sort_indices()
        return found

    def isolate(self, residual: int, slot: int) -> int:
        """Solves an equation for a leaf whose incidence in it is 1."""
        leaf, (left, right) = self.leaf_nodes[slot], self.arguments_of(residual)
        if leaf in (left, right):
            return left + right - leaf
        path = self._path(residual, leaf)
        value = right if path[1] == left else left
        for node, inner in pairwise(path[1:]):
            kernel, arguments = self.kernels[node], self.arguments_of(node)
            rest, is_first = [own for own in arguments if own != inner], inner == arguments[0]
            if kernel == kernels.NEGATE:
                value = self.apply(kernel, [value])
            elif kernel == kernels.MULTIPLY:
                value = self.apply(kernels.DIVIDE, [value, *rest])
            elif kernel == kernels.DIVIDE:
                value = self.apply(kernels.MULTIPLY if is_first else kernel, [*rest, value])
            else:
                value = self.apply(kernels.SUBTRACT, [value, self._sum(rest)])
        return value

    def _path(self, start: int, end: int) -> list[int]:
        before, reached = {start: start}, [start]
        for node in reached:
            for argument in self.arguments_of(node) if KERNELS[self.kernels[node]].is_invertible else ():
                if argument not in before:
                    before[argument] = node
                    reached.append(argument)
            if end in before:
                break
        path = [end]
        while path[-1] != start:
            path.append(before[path[-1]])
        return path[::-1]

    def _read_deep(self, expressions: Sequence[Any]) -> list[int]:
        """Recursion is the fastest way, and where it runs out the innermost parts are read first."""
        try:
            return self._read_all(expressions)
        except RecursionError:
            self._read_all(list(innermost_first(expressions, self._unread_parts, id)))
            return self._read_all(expressions)

    def _unread_parts(self, expression: Any) -> Sequence[Any]:
        if isinstance(expression, CallResult):
            return () if expression.call.read_into is self._mark else expression.call.arguments
        return () if expression in self or not getattr(expression, "is_expression_type", bool)() else expression.args

    def _read_all(self, expressions: Iterable[Any]) -> list[int]:
        nodes, node_of = [], self._node_of
        for expression in expressions:
            if (kind := type(expression)) is CallResult:
                call = expression.call
                node = (call.node if call.read_into is self._mark else self._call(call)) + expression.number
            elif (node := node_of.get(key := id(expression) >> _ALIGNMENT)) is None:
                if kind in native_types:
                    node = self._constants.get(expression) or self.constant(float(expression))
                else:
                    if (reader := self._readers.get(kind)) is None:
                        reader = self._readers[kind] = self._reader(expression)
                    node = node_of[key] = reader(expression)
            nodes.append(node)
        return nodes

    def _read(self, expression: Any) -> int:
        return self._read_all([expression])[0]

    def _reader(self, sample: Any) -> Callable[[Any], int]:
        """What reads expressions of this type."""
        apply, read = self.apply, self._read_all
        if isinstance(sample, int | float):
            return self._kept_number
        if not sample.is_expression_type():
            return self._leaf if sample.is_variable_type() else self._parameter
        if sample.is_named_expression_type():
            return self._named
        for kind, kernel in _KERNEL_OF.items():
            if isinstance(sample, kind):
                return lambda own: apply(kernel, read(own.args))
        if isinstance(sample, pyomo.SumExpression):
            return lambda own: self._sum(read(own.args))
        if isinstance(sample, pyomo.UnaryFunctionExpression):
            return lambda own: apply(kernels.unary(own.getname()), read(own.args))
        if isinstance(sample, pyomo.InequalityExpression):
            return lambda own: apply(kernels.BELOW if own.strict else kernels.AT_MOST, read(own.args))
        if isinstance(sample, pyomo.RangedExpression):
            return self._between
        if isinstance(sample, MinExpression | MaxExpression):
            kernel = kernels.MINIMUM if isinstance(sample, MinExpression) else kernels.MAXIMUM
            return lambda own: reduce(lambda *pair: apply(kernel, [*pair]), read(own.args))
        if hasattr(getattr(sample, "_fcn", None), "to_casadi"):
            return lambda own: apply(kernels.external(own._fcn), read(own.args))
        raise InputError(
            f"the solver cannot differentiate a {type(sample).__name__}. Write the equation in algebraic terms."
        )

    def _between(self, condition: Any) -> int:
        pairs = zip(pairwise(self._read_all(condition.args)), condition.strict, strict=True)
        sides = [self.apply(kernels.BELOW if is_strict else kernels.AT_MOST, [*pair]) for pair, is_strict in pairs]
        return self.apply(kernels.MULTIPLY, sides)

    def constant(self, value: float) -> int:
        if (node := self._constants.get(value)) is None:
            node = self._constants[value] = self.apply(CONSTANT, [])
            self.constant_at[node] = value
        return node

    def _kept_number(self, number: float) -> int:
        return self.constant(float(number))

    def _parameter(self, parameter: Any) -> int:
        is_number = parameter.is_constant() or not hasattr(parameter, "value")  # A unit of Pyomo's counts as 1.
        return self.constant(float(parameter())) if is_number else self._leaf(parameter)

    def _leaf(self, leaf: Any) -> int:
        self.leaves.append(leaf)
        self.leaf_nodes.append(node := self.apply(LEAF, []))
        return node

    def _named(self, named: Any) -> int:
        self.named.append((named, named.expr))
        return self._read(named.expr)

    def _sum(self, terms: list[int]) -> int:
        while len(terms) > LONGEST_SUM:
            terms = [self._sum(terms[first : first + LONGEST_SUM]) for first in range(0, len(terms), LONGEST_SUM)]
        return self.apply(SUMS[len(terms)], terms) if len(terms) > 1 else terms[0] if terms else self.constant(0.0)

    def _call(self, call: Call) -> int:
        """The node of its first result. The others follow, so that they can share their arithmetic."""
        arguments = self._read_all(call.arguments)
        call.node, call.read_into = len(self.kernels), self._mark
        self._calls.append(call)
        for kernel, pick in _kernels_of(call.template):
            self.kernels.append(kernel)
            self.arguments.fromlist(list(pick(arguments)) if pick else arguments)
            self.ends.append(len(self.arguments))
        return call.node


def _sides(equation: Any) -> tuple[Any, ...]:
    sides = equation.expr.args
    return sides if len(sides) == 2 else (equation.body, equation.upper)


@cache
def _kernels_of(template: Template) -> list[tuple[int, Callable[[list[int]], Sequence[int]] | None]]:
    """Each result's kernel, and what picks its arguments unless it has them all."""
    graph = Graph()
    arguments, results, translate = graph.nodes(template.arguments), graph.nodes(template.results), Translator(graph)
    if len(graph.leaves) > len(arguments):
        raise InputError(
            f"the formula {template.formula.function.__name__} uses {graph.leaves[-1].name}, which is not one of its "
            "arguments. Pass it in."
        )
    made = kernels.of_routine(Routine([*map(translate, arguments)], [*map(translate, results)]))
    return [(own.number, None if len(own.positions) == len(arguments) else _picker(own.positions)) for own in made]


def _picker(positions: Sequence[int]) -> Callable[[list[int]], Sequence[int]]:
    return itemgetter(*positions) if len(positions) > 1 else lambda arguments: [arguments[own] for own in positions]
