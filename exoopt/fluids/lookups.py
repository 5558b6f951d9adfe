"""A numerical property function as a part of Pyomo expressions and of the CasADi graphs made from them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from struct import Struct
from typing import TYPE_CHECKING, Any

import casadi as ca
import numpy as np
from pyomo.core import is_constant
from pyomo.core.expr.numeric_expr import ExternalFunctionExpression

from exoopt.core.smoothing import Expr
from exoopt.fluids.state_points import UNDEFINED, Point

if TYPE_CHECKING:
    from exoopt.fluids.tables import Table

_ARGUMENTS, _VALUES, _JACOBIAN = Struct("2d"), Struct("5d"), Struct("10d")
_REMEMBERED = 1024


class _Callback(ca.Callback):
    """A function with one dense output, whose first input is the two arguments."""

    def __init__(self, name: str, inputs: list[ca.Sparsity], output: ca.Sparsity, **options: Any) -> None:
        super().__init__()
        self._inputs, self._output = inputs, output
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
    def __init__(self, name: str, point: Callable[[float, float], Point]) -> None:
        self.point = point
        super().__init__(name, [ca.Sparsity.dense(2), ca.Sparsity(5, 1)], ca.Sparsity.dense(5, 2), enable_fd=True)

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        _, by_first, by_second = self.point(*_ARGUMENTS.unpack(arguments[0]))
        _JACOBIAN.pack_into(results[0], 0, *by_first, *by_second)
        return 0


class _Values(_Callback):
    def __init__(self, name: str, point: Callable[[float, float], Point]) -> None:
        self.point, self._jacobians = point, dict[str, _Jacobian]()
        super().__init__(name, [ca.Sparsity.dense(2)], ca.Sparsity.dense(5), enable_fd=False)

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        _VALUES.pack_into(results[0], 0, *self.point(*_ARGUMENTS.unpack(arguments[0])).values)
        return 0

    def has_jacobian(self) -> bool:
        return True

    def get_jacobian(self, name: str, *_: Any) -> ca.Function:
        return self._jacobians.setdefault(name, _Jacobian(name, self.point))


@cache  # CasADi does not keep a callback alive.
def _callback(function: Callable[[float, float], Point]) -> _Values:
    @lru_cache(_REMEMBERED)  # Many equations and readings ask for the same state.
    def point(first: float, second: float) -> Point:
        try:
            return function(first, second) if first > 0 and second - second == 0 else UNDEFINED
        except (ValueError, ArithmeticError, RuntimeError):
            return UNDEFINED

    return _Values(f"{function.__name__}_{id(point):x}", point)


@cache
def _table(function: Any) -> Table:
    from exoopt.fluids.tables import Table

    layout = (substance := function.__self__).layout(function.__name__)
    return Table(_callback(function).point, layout, None if layout.known is None else _table(substance.at_quality))


@dataclass(frozen=True)
class _Property:
    """What Pyomo asks of an external function."""

    function: Callable[[float, float], Point]
    wanted: int

    def getname(self, *_: Any, **__: Any) -> str:
        return f"{'pThsv'[self.wanted]}_{self.function.__name__}"

    def to_casadi(self, first: ca.SX, second: ca.SX) -> ca.SX:
        return _callback(self.function)(ca.vertcat(first, second))[self.wanted]

    def in_bulk(self, order: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The values, or with an `order` of 1 or 2 their derivatives by that argument."""
        return _table(self.function)(first, second)[5 * order + self.wanted]

    def evaluate(self, arguments: Sequence[Any]) -> float:
        return _callback(self.function).point(*arguments).values[self.wanted]


def lookup(function: Callable[[float, float], Point], wanted: int, first: Expr, second: Expr) -> Expr:
    """A property as an expression, or as a number if both arguments are numbers."""
    own, arguments = _Property(function, wanted), (first, second)
    return own.evaluate(arguments) if all(map(is_constant, arguments)) else ExternalFunctionExpression(arguments, own)
