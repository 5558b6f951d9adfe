"""The operations that a graph's nodes stand for. Each is stated once, in CasADi's symbols, which differentiate it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial, reduce
from typing import Any

import casadi as ca

LONGEST_SUM = 12
"""A longer one becomes a sum of sums."""


@dataclass(eq=False)
class Routine:
    """Some results in the same arguments, which share their arithmetic."""

    arguments: list[ca.SX]
    results: list[ca.SX]


@dataclass(eq=False)
class Kernel:
    """One result of a routine. A node that stands for it has only the arguments at `positions`."""

    apply: Callable[..., ca.SX]
    routine: Routine | None = None
    """None where it is not plain arithmetic, as a real fluid's property is not."""
    result: int = 0
    positions: Sequence[int] = ()
    is_invertible: bool = False
    in_bulk: Callable[..., Any] | None = None
    """With no routine, what a tape can call for its two arguments: order 0 gives values, and 1 or 2 derivatives."""
    number: int = field(init=False)

    def __post_init__(self) -> None:
        self.number = len(KERNELS)
        KERNELS.append(self)


KERNELS: list[Kernel] = []


def symbols(count: int) -> list[ca.SX]:
    return [ca.SX.sym(f"a{position}") for position in range(count)]


def _simple(apply: Callable[..., ca.SX], count: int, *, is_invertible: bool = False) -> int:
    arguments = symbols(count)
    return Kernel(apply, Routine(arguments, [apply(*arguments)]), 0, range(count), is_invertible).number


def _binary(name: str) -> Callable[[ca.SX, ca.SX], ca.SX]:
    return partial(ca.SX.binary, getattr(ca, f"OP_{name}"))  # Seven times as fast as CasADi's operators.


_add, _if = _binary("ADD"), _binary("IF_ELSE_ZERO")

LEAF, CONSTANT, NOTHING = (Kernel(ca.SX).number for _ in range(3))
SUBTRACT, MULTIPLY, DIVIDE = (_simple(_binary(name), 2, is_invertible=True) for name in ("SUB", "MUL", "DIV"))
POWER, MINIMUM, MAXIMUM, BELOW, AT_MOST, EQUAL = (
    _simple(_binary(name), 2) for name in ("POW", "FMIN", "FMAX", "LT", "LE", "EQ")
)
NEGATE = _simple(partial(ca.SX.unary, ca.OP_NEG), 1, is_invertible=True)
CHOOSE = _simple(lambda test, a, b: _add(_if(test, a), _if(ca.SX.unary(ca.OP_NOT, test), b)), 3)
SUMS = {
    count: _simple(lambda *terms: reduce(_add, terms), count, is_invertible=True) for count in range(2, LONGEST_SUM + 1)
}


@cache
def unary(name: str) -> int:
    """A function by its name in Pyomo."""
    return _simple(getattr(ca, "fabs" if name == "abs" else name), 1)


@cache
def external(function: Any) -> int:
    return Kernel(function.to_casadi, positions=(0, 1), in_bulk=getattr(function, "in_bulk", None)).number


def of_routine(routine: Routine) -> list[Kernel]:
    """A kernel for each result."""
    kernels = []
    for number, result in enumerate(routine.results):
        held = {symbol.element_hash() for symbol in ca.symvar(result)}
        positions = [position for position, own in enumerate(routine.arguments) if own.element_hash() in held]
        function = ca.Function("kernel", [routine.arguments[own] for own in positions], [result], {"cse": True})
        apply = function if positions else partial(ca.SX, result)
        kernels.append(Kernel(apply, None if function.find_functions() else routine, number, positions))
    return kernels
