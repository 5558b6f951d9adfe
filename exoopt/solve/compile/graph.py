"""Reads Pyomo's expressions into nodes."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, reduce
from itertools import accumulate, chain, pairwise
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pyomo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from exoopt.core.errors import InputError
from exoopt.core.formulas import Call, CallResult, Template
from exoopt.core.quantity import Quantity
from exoopt.solve.compile import kernels
from exoopt.solve.compile.kernels import LEAF, Routine
from exoopt.solve.compile.nodes import Nodes, integers
from exoopt.solve.compile.translation import Translator, innermost_first

_ALIGNMENT = 4
"""These bits of an id are always zero. Without them a dictionary of ids is several times as fast."""
_BATCH, _REMEMBERED = 100, 20_000
_KERNEL_OF = {
    pyomo.ProductExpression: kernels.MULTIPLY,
    pyomo.DivisionExpression: kernels.DIVIDE,
    pyomo.PowExpression: kernels.POWER,
    pyomo.NegationExpression: kernels.NEGATE,
    pyomo.Expr_ifExpression: kernels.CHOOSE,
    pyomo.EqualityExpression: kernels.EQUAL,
}


class Graph(Nodes):
    """The nodes of a model's expressions. A shared part is as a rule read once.

    An expression that Pyomo does not have takes part through its function's method `to_casadi(*arguments)`.
    """

    def __init__(self) -> None:
        super().__init__()
        self.named: list[tuple[Any, Any]] = []
        """Each named expression, with the body that it had."""
        self._parameters: list[int] = []
        self._mark = object()
        self._node_of: dict[int, int] = {}
        self._unmarked_leaves: dict[int, int] = {}
        self._roots: list[Any] = []  # Keeping an expression keeps its id unique.
        self._room = _REMEMBERED
        self._readers: dict[type, Callable[[Any], int]] = {}

    def __contains__(self, leaf: Any) -> bool:
        is_marked = type(leaf) is Quantity and leaf.read_into is self._mark
        return is_marked or id(leaf) >> _ALIGNMENT in self._unmarked_leaves

    def variables(self) -> list[Any]:
        variables = self.leaves.copy()
        for slot in self._parameters:
            variables[slot] = None
        return [own for own in variables if own is not None]

    def values(self) -> list[float | None]:
        """Those that the leaves hold."""
        values = list(map(attrgetter("_value"), self.leaves))
        for slot in self._parameters:
            values[slot] = self.leaves[slot].value
        return values

    def slot(self, leaf: Any) -> int:
        return self.slot_at(self._read(leaf))

    def node(self, expression: Any) -> int:
        self._roots.append(expression)
        return self._read_deep([expression])[0]

    def nodes(self, expressions: Iterable[Any]) -> list[int]:
        nodes = []
        for batch in self._batches(list(expressions)):
            self._roots += batch
            nodes += self._read_deep(batch)
        return nodes

    def residuals(self, equations: Sequence[Any]) -> list[int]:
        """The left side of each, less its right."""
        residuals = []
        for equation in chain.from_iterable(self._batches(equations)):
            if len(sides := equation._expr.args) != 2:
                sides = equation.body, equation.upper
            self._roots += sides
            residuals.append(self.apply(kernels.SUBTRACT, self._read_deep(sides)))
        return residuals

    def _batches(self, roots: Sequence[Any]) -> Iterator[Sequence[Any]]:
        """Between them it may forget which expressions were read, as a large dictionary of them is slow.

        Those that come again are read again. It keeps twice what any batch has read, so a large shared part stays.
        """
        for first in range(0, len(roots), _BATCH):
            if len(self._node_of) > self._room:
                self._node_of.clear()
                self._roots.clear()
            before = len(self._node_of)
            yield roots[first : first + _BATCH]
            self._room = max(self._room, 2 * (len(self._node_of) - before))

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
        is_read = id(expression) >> _ALIGNMENT in self._node_of
        return () if is_read or not getattr(expression, "is_expression_type", bool)() else expression.args

    def _read_all(self, expressions: Iterable[Any]) -> list[int]:
        nodes, mark = [], self._mark
        for expression in expressions:
            if (kind := type(expression)) is Quantity and expression.read_into is mark:
                node = expression.node
            elif kind is Quantity and expression.read_into is None:
                expression.read_into = mark
                node = expression.node = self._leaf(expression)
            elif kind is CallResult:
                call = expression.call
                node = (call.node if call.read_into is mark else self._call(call)) + expression.number
            elif kind in native_types:
                node = self._constants.get(expression) or self.constant(float(expression))
            elif (node := self._node_of.get(key := id(expression) >> _ALIGNMENT)) is None:
                if (reader := self._readers.get(kind)) is None:
                    reader = self._readers[kind] = self._reader(expression)
                node = self._node_of[key] = reader(expression)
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
            return self._unmarked_leaf if sample.is_variable_type() else self._parameter
        if sample.is_named_expression_type():
            return self._named
        for kind, kernel in _KERNEL_OF.items():
            if isinstance(sample, kind):
                return lambda own: apply(kernel, read(own.args))
        if isinstance(sample, pyomo.SumExpression):
            return lambda own: self.sum(read(own.args))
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

    def _kept_number(self, number: float) -> int:
        return self.constant(float(number))

    def _parameter(self, parameter: Any) -> int:
        if parameter.is_constant() or not hasattr(parameter, "value"):  # A unit of Pyomo's counts as 1.
            return self.constant(float(parameter()))
        if parameter not in self:
            self._parameters.append(len(self.leaves))
        return self._unmarked_leaf(parameter)

    def _unmarked_leaf(self, leaf: Any) -> int:
        if (node := self._unmarked_leaves.get(key := id(leaf) >> _ALIGNMENT)) is None:
            node = self._unmarked_leaves[key] = self._leaf(leaf)
        return node

    def _leaf(self, leaf: Any) -> int:
        self.leaves.append(leaf)
        self.leaf_nodes.append(node := len(self.kernels))
        self.kernels.append(LEAF)
        self.ends.append(len(self.arguments))
        return node

    def _named(self, named: Any) -> int:
        self.named.append((named, named.expr))
        return self._read(named.expr)

    def _call(self, call: Call) -> int:
        """The node of its first result. The others follow, so that they can share their arithmetic."""
        arguments, (results, pick, ends) = self._read_all(call.arguments), _pattern_of(call.template)
        call.node, call.read_into = len(self.kernels), self._mark
        self.kernels += results
        start = len(self.arguments)
        self.arguments.fromlist(list(pick(arguments)) if pick else arguments)
        for end in ends:
            self.ends.append(start + end)
        return call.node


class _Pattern(NamedTuple):
    """The nodes that each call of a formula adds."""

    kernels: array[int]
    pick: Callable[[list[int]], Sequence[int]] | None
    """What makes their arguments of the call's, unless they are the same."""
    ends: list[int]


@cache
def _pattern_of(template: Template) -> _Pattern:
    graph = Graph()
    arguments, results, translate = graph.nodes(template.arguments), graph.nodes(template.results), Translator(graph)
    if len(graph.leaves) > len(arguments):
        raise InputError(
            f"the formula {template.formula.function.__name__} uses {graph.leaves[-1].name}, which is not one of its "
            "arguments. Pass it in."
        )
    made = kernels.of_routine(Routine([*map(translate, arguments)], [*map(translate, results)]))
    positions = [position for own in made for position in own.positions]
    pick = None if positions == list(range(len(arguments))) else _picker(positions)
    return _Pattern(integers([own.number for own in made]), pick, list(accumulate(len(own.positions) for own in made)))


def _picker(positions: Sequence[int]) -> Callable[[list[int]], Sequence[int]]:
    return itemgetter(*positions) if len(positions) > 1 else lambda arguments: [arguments[own] for own in positions]
