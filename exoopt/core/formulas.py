"""Functions that are compiled once, however many components call them."""

from __future__ import annotations

from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar, cast

from pyomo.core.base.var import ScalarVar
from pyomo.core.expr.numeric_expr import NumericValue, ProductExpression

Function = TypeVar("Function", bound=Callable[..., Any])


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

    def __reduce__(self) -> tuple[Any, ...]:
        return self.formula.template, (len(self.arguments), self.options)

    def __deepcopy__(self, memo: Any) -> Template:
        return self


class Call:
    """One use of a formula."""

    __slots__ = ("_written_out", "arguments", "template")

    def __init__(self, template: Template, arguments: tuple[Any, ...]) -> None:
        self.template, self.arguments = template, arguments
        self._written_out: tuple[Any, ...] | None = None

    def written_out(self) -> tuple[Any, ...]:
        if self._written_out is None:
            results = self.template.formula.function(*self.arguments, **self.template.options)
            self._written_out = results if isinstance(results, tuple) else (results,)
        return self._written_out


class CallResult(ProductExpression):
    """One result of a call. Pyomo's own tools see 1 times its whole expression, which is only made if they look."""

    __slots__ = ("call", "number")

    def __init__(self, call: Call, number: int) -> None:
        self.call, self.number = call, number

    @property
    def args(self) -> tuple[Any, Any]:
        return 1, self.call.written_out()[self.number]

    # Where Pyomo's own code looks for them, by its version.
    _args_, _l_arg, _r_arg = args, 1, property(lambda self: self.args[1])

    def create_node_with_local_data(self, args: tuple[Any, Any], classtype: Any = None) -> Any:
        return args[0] * args[1]

    def __getstate__(self) -> list[Any]:
        return [self.call, self.number]

    def __setstate__(self, state: list[Any]) -> None:
        self.call, self.number = state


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
