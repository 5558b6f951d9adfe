"""Functions that are compiled once, however many components call them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import update_wrapper
from typing import Any, NamedTuple, TypeVar, cast

from pyomo.core.base.var import ScalarVar
from pyomo.core.expr.numeric_expr import ExternalFunctionExpression, NumericValue, ProductExpression

Function = TypeVar("Function", bound=Callable[..., Any])
_LARGEST_SHOWN = 2000


class Template:
    """A formula's results, as expressions in stand-ins for its arguments."""

    def __init__(self, formula: Formula, count: int, options: dict[str, Any]) -> None:
        self.formula, self.options = formula, options
        self.arguments = [ScalarVar(name=f"argument_{number}") for number in range(count)]
        for argument in self.arguments:
            argument.construct()
        results = formula.function(*self.arguments, **options)
        self.gather: Callable[[Any], Any] | None = None
        """What makes the function's kind of tuple, if it returns one."""
        if isinstance(results, tuple):
            self.gather = getattr(type(results), "_make", tuple)
        self.results = results if isinstance(results, tuple) else (results,)

    def at(self, arguments: Sequence[Any]) -> tuple[Any, ...]:
        results = self.formula.function(*arguments, **self.options)
        return results if isinstance(results, tuple) else (results,)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.formula.template, (len(self.arguments), self.options)

    def __deepcopy__(self, memo: Any) -> Template:
        return self


class Call:
    """One use of a formula."""

    __slots__ = ("_shown", "_written_out", "arguments", "node", "read_into", "template")

    node: int
    """Its number in the graph that it was last `read_into`. A dictionary of them would be far slower."""

    def __init__(self, template: Template, arguments: tuple[Any, ...]) -> None:
        self.template, self.arguments = template, arguments
        self._written_out: tuple[Any, ...] | None = None
        self._shown: dict[int, Any] | None = None
        self.read_into: object = None

    def written_out(self) -> tuple[Any, ...]:
        if self._written_out is None:
            self._written_out = self.template.at(self.arguments)
        return self._written_out

    def shown(self, number: int) -> Any:
        """What Pyomo's tools see of a result. They go through a shared part once for each use, so a result that would
        take them too long is shown as an external function, as a real fluid's property is."""
        self._shown = self._shown or {}
        if number not in self._shown:
            # Once an argument is an external function, writing the rest out gains nothing.
            whole = None if _holds_external(self.arguments, set()) else self.written_out()[number]
            if whole is None or tree_size(whole, {}) > _LARGEST_SHOWN:
                whole = ExternalFunctionExpression(self.arguments, _Evaluator(self.template, number))
            self._shown[number] = whole
        return self._shown[number]

    def __getstate__(self) -> tuple[Any, ...]:
        return self.template, self.arguments

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.template, self.arguments, self._written_out, self._shown, self.read_into = *state, None, None, None


def _holds_external(expressions: Sequence[Any], seen: set[int]) -> bool:
    for own in expressions:
        if id(own) not in seen and getattr(own, "is_expression_type", bool)():
            seen.add(id(own))
            if isinstance(own, ExternalFunctionExpression) or _holds_external(own.args, seen):
                return True
    return False


def tree_size(expression: Any, known: dict[int, int]) -> int:
    """Its nodes, each counted once for every use."""
    if not getattr(expression, "is_expression_type", bool)():
        return 1
    if id(expression) not in known:
        known[id(expression)] = 1 + sum(tree_size(own, known) for own in expression.args)
    return known[id(expression)]


class _Evaluator(NamedTuple):
    """What Pyomo asks of an external function."""

    template: Template
    number: int

    def getname(self, *_: Any, **__: Any) -> str:
        return f"{self.template.formula.function.__name__}[{self.number}]"

    def evaluate(self, arguments: Sequence[float]) -> float:
        return self.template.at([float(own) for own in arguments])[self.number]


class CallResult(ProductExpression):
    """One result of a call. Pyomo's own tools see 1 times its expression, which is only made if they look."""

    __slots__ = ("call", "number")
    __class__ = ProductExpression  # They find their way by the exact class.

    def __init__(self, call: Call, number: int) -> None:
        self.call, self.number = call, number

    @property
    def args(self) -> tuple[Any, Any]:
        return 1, self.call.shown(self.number)

    # Where Pyomo's own code looks for them, by its version.
    _args_, _l_arg, _r_arg = args, 1, property(lambda self: self.args[1])

    def create_node_with_local_data(self, args: tuple[Any, Any], classtype: Any = None) -> Any:
        return args[0] * args[1]

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return CallResult, (self.call, self.number)

    def __deepcopy__(self, memo: dict[int, Any]) -> CallResult:
        return CallResult(deepcopy(self.call, memo), self.number)


class Formula:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._templates: dict[Any, Template] = {}
        update_wrapper(self, function)

    def template(self, count: int, options: dict[str, Any]) -> Template:
        key = (count, *options.items()) if options else count
        if key not in self._templates:
            self._templates[key] = Template(self, count, options)
        return self._templates[key]

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        for argument in arguments:
            if isinstance(argument, NumericValue):
                break
        else:
            return self.function(*arguments, **options)
        template = (not options and self._templates.get(len(arguments))) or self.template(len(arguments), options)
        call = Call(template, arguments)
        if template.gather is None:
            return CallResult(call, 0)
        return template.gather([CallResult(call, number) for number in range(len(template.results))])

    def __reduce__(self) -> str:
        return str(self.function.__qualname__)


def formula(function: Function) -> Function:
    """Decorates a function of numbers, so that a call adds one node to a model instead of all its arithmetic.

    It takes numbers or expressions by position, and returns one or a tuple of them. It must use no other quantities.
    Arguments by keyword are options, such as `ideal=True`, and it is compiled once for each set of them.
    """
    return cast(Function, Formula(function))
