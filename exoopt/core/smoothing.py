"""Functions that keep equations defined through zero flow. Each takes numbers or Pyomo expressions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Protocol

from pyomo.core import Expr_if, log, sqrt
from pyomo.core.expr.numeric_expr import NumericValue, SumExpression

from exoopt.core.formulas import formula


class Expr(Protocol):
    """A number or a Pyomo expression: whatever has their arithmetic."""

    def __add__(self, other: Any, /) -> Any: ...
    def __radd__(self, other: Any, /) -> Any: ...
    def __sub__(self, other: Any, /) -> Any: ...
    def __rsub__(self, other: Any, /) -> Any: ...
    def __mul__(self, other: Any, /) -> Any: ...
    def __rmul__(self, other: Any, /) -> Any: ...
    def __truediv__(self, other: Any, /) -> Any: ...
    def __rtruediv__(self, other: Any, /) -> Any: ...
    def __pow__(self, other: Any, /) -> Any: ...
    def __lt__(self, other: Any, /) -> Any: ...
    def __le__(self, other: Any, /) -> Any: ...
    def __gt__(self, other: Any, /) -> Any: ...
    def __ge__(self, other: Any, /) -> Any: ...
    def __neg__(self) -> Any: ...
    def __abs__(self) -> Any: ...


TINY = 1e-9
"""Added to a divisor that may be zero. Far below any rate in kW that matters, far above rounding errors."""
_NUMBERS = {int, float}


def where(condition: Any, then: Expr, otherwise: Expr) -> Expr:
    if isinstance(condition, bool):
        return then if condition else otherwise
    return Expr_if(condition, then, otherwise)


@formula
def maximum(a: Expr, b: Expr) -> Expr:
    return where(a >= b, a, b)


@formula
def minimum(a: Expr, b: Expr) -> Expr:
    return where(a <= b, a, b)


@formula
def clip(value: Expr, lower: Expr, upper: Expr) -> Expr:
    return minimum(maximum(value, lower), upper)


def total(terms: Iterable[Expr]) -> Expr:
    """As `sum`, in one step instead of one for each term."""
    kept = [term for term in terms if type(term) not in _NUMBERS or term]
    if len(kept) == 1:
        return kept[0]
    for term in kept:
        if isinstance(term, NumericValue):
            return SumExpression(kept)
    return sum(kept)


def least(values: Sequence[Expr]) -> Expr:
    """The smallest of many values, halved recursively so that the expression stays shallow."""
    half = len(values) // 2
    return minimum(least(values[:half]), least(values[half:])) if half else values[0]


@formula
def smooth_abs(value: Expr, width: Expr) -> Expr:
    return sqrt(value * value + width * width)


def complementary(a: Expr, b: Expr, product: Expr = 0.0) -> Any:
    """The equation that neither is negative, and that their product is `product`: with zero, one of them is zero."""
    return shortfall_of_complements(a, b, product) == 0


def shortfall_of_complements(a: Expr, b: Expr, product: Expr) -> Expr:
    return a + b - sqrt((a - b) * (a - b) + 4 * product + 1e-30)


def smooth_step(value: Expr, start: float, end: float) -> Expr:
    """Rises from 0 at `start` to 1 at `end`, twice differentiable."""
    x = clip((value - start) / (end - start), 0.0, 1.0)
    return x * x * x * (10 + x * (6 * x - 15))


def share(part: Expr, total: Expr, parts: int, tiny: float = TINY) -> Expr:
    """`part / total`, such that the shares of all the parts sum to one even where the total is zero."""
    return 1.0 if parts == 1 else _share(part, total, tiny, parts * tiny)


@formula
def _share(part: Expr, total: Expr, tiny: float, all_tiny: float) -> Expr:
    return (part + tiny) / (total + all_tiny)


@formula
def log_mean(a: Expr, b: Expr) -> Expr:
    """The logarithmic mean of two positive values, which may be equal."""
    excess = a / b - 1
    close = abs(excess) <= 1e-5
    safe = where(close, 1.0, excess)
    return b * where(close, 1 + excess / 2, safe / log(1 + safe))


def interpolate(x: Expr, knots: Sequence[float], values: Sequence[Expr]) -> Expr:
    """Linear between rising `knots`, and level beyond the first and the last."""
    result = values[0]
    for start, end, first, last in zip(knots, knots[1:], values, values[1:], strict=False):
        result = result + (last - first) / (end - start) * (clip(x, start, end) - start)
    return result
