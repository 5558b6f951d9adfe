"""A numerical property function as a part of Pyomo expressions and of the CasADi graphs made from them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import chain
from struct import Struct
from typing import Any

import casadi as ca
from pyomo.core import is_constant
from pyomo.core.expr.numeric_expr import ExternalFunctionExpression

from exoopt.core.smoothing import Expr
from exoopt.fluids.profiles import profile
from exoopt.fluids.state_points import UNDEFINED, Point

_REMEMBERED = 1024
Flash = Callable[[float, float], Point]
Rows = Callable[..., Sequence[Sequence[float]]]
"""Gives some values, and then their derivatives by each argument."""


class _Callback(ca.Callback):
    """A function with one dense output, whose first input is the arguments."""

    def __init__(self, name: str, rows: Rows, inputs: list[ca.Sparsity], output: ca.Sparsity, **options: Any) -> None:
        super().__init__()
        self.rows, self._inputs, self._output = rows, inputs, output
        self._read, self._write = Struct(f"{inputs[0].numel()}d").unpack, Struct(f"{output.numel()}d").pack_into
        self.construct(name, options)

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_sparsity_in(self, number: int) -> ca.Sparsity:
        return self._inputs[number]

    def get_sparsity_out(self, number: int) -> ca.Sparsity:
        return self._output

    def has_eval_buffer(self) -> bool:
        return True


class _Jacobian(_Callback):
    def __init__(self, name: str, rows: Rows, arguments: int, values: int) -> None:
        inputs = [ca.Sparsity.dense(arguments), ca.Sparsity(values, 1)]
        super().__init__(name, rows, inputs, ca.Sparsity.dense(values, arguments), enable_fd=True)

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        self._write(results[0], 0, *chain(*self.rows(*self._read(arguments[0]))[1:]))
        return 0


class _Values(_Callback):
    def __init__(self, name: str, rows: Rows, arguments: int, values: int) -> None:
        self._shape, self._jacobians = (arguments, values), dict[str, _Jacobian]()
        rows = lru_cache(_REMEMBERED)(rows)  # Many equations and outputs ask for the same state.
        inputs = [ca.Sparsity.dense(arguments)]
        super().__init__(f"{name}_{id(rows):x}", rows, inputs, ca.Sparsity.dense(values), enable_fd=False)

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        self._write(results[0], 0, *self.rows(*self._read(arguments[0]))[0])
        return 0

    def has_jacobian(self) -> bool:
        return True

    def get_jacobian(self, name: str, *_: Any) -> ca.Function:
        return self._jacobians.setdefault(name, _Jacobian(name, self.rows, *self._shape))


@cache  # CasADi does not keep a callback alive.
def _callback(function: Flash, sections: int) -> _Values:
    if sections:
        along = profile(_callback(function, 0).rows, sections)  # type: ignore[arg-type]
        return _Values("profile", lambda *ends: along(*ends).tolist(), 4, sections + 1)

    def point(first: float, second: float) -> Point:
        try:
            return function(first, second) if first > 0 and second - second == 0 else UNDEFINED
        except (ValueError, ArithmeticError, RuntimeError):
            return UNDEFINED

    return _Values(function.__name__, point, 2, len(UNDEFINED.values))


@dataclass(frozen=True)
class _Property:
    """What Pyomo asks of an external function. With `sections`, it is one of the temperatures of a profile."""

    function: Flash
    wanted: int
    sections: int = 0

    def getname(self, *_: Any, **__: Any) -> str:
        return f"T_along[{self.wanted}]" if self.sections else f"{'pThsv'[self.wanted]}_{self.function.__name__}"

    def to_casadi(self, *arguments: ca.SX) -> ca.SX:
        return _callback(self.function, self.sections)(ca.vertcat(*arguments))[self.wanted]

    def evaluate(self, arguments: Sequence[Any]) -> float:
        return _callback(self.function, self.sections).rows(*arguments)[0][self.wanted]

    def of(self, *arguments: Expr) -> Expr:
        """As an expression, or as a number if all the arguments are numbers."""
        is_number = all(map(is_constant, arguments))
        return self.evaluate(arguments) if is_number else ExternalFunctionExpression(arguments, self)


def lookup(function: Flash, wanted: int, first: Expr, second: Expr) -> Expr:
    return _Property(function, wanted).of(first, second)


def temperatures_along(at_enthalpy: Flash, sections: int, *ends: Expr) -> list[Expr]:
    """From the pressure and the enthalpy at one end to those at the other, in equal steps."""
    return [_Property(at_enthalpy, number, sections).of(*ends) for number in range(sections + 1)]
