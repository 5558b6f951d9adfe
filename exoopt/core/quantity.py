"""A Pyomo variable that knows its kind and where to start."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from pyomo.core import Reals, Var
from pyomo.core.base.var import ScalarVar

from exoopt.core.pyomo_parts import like, start_variable
from exoopt.core.smoothing import Expr
from exoopt.core.units import NUMBER, Kind

_clock = itertools.count(1)
_PLAIN = {type(None), int, float}


class Titled:
    """A block or a variable whose name need not be an identifier."""

    title: str = ""


@like(Var)
class Quantity(Titled, ScalarVar):
    """A variable in internal units. `guess` may be an expression in other quantities."""

    __slots__ = ("_name", "_parent", "changed", "guess", "kind", "node", "read_into", "rule", "valuations")

    rule: Any
    """What judges the values that the case may give it."""
    catalogue: Mapping[float, str] | None = None
    """The sizes in which it can be bought, with their names."""
    is_built = False
    """Whether it is the size of something that exists, which a design only varies if it is named outright."""
    is_placeholder = False
    """Whether its value only serves to solve the plant until a design chooses one."""
    changed: int
    """When it was last fixed or freed: the latest change is the first suspect in a wrong specification."""
    valuations: int
    """How often it has been given a value. Any new one ends its following of a series."""
    read_into: object
    """The first graph that it became a leaf of, where it is the `node`. A dictionary of them would be far slower."""
    node: int

    def __init__(self, kind: Kind, guess: Expr | None, bounds: tuple[float | None, float | None]) -> None:
        self._name, self._parent, self.kind, self.guess = "quantity", None, kind, guess
        self.rule = self.read_into = None
        self.changed = self.valuations = self.node = 0
        start_variable(self, *bounds)

    def hold(self, value: float) -> None:
        """Fixes it, whatever its bounds. The checks say if it is beyond them."""
        self._value, self._fixed, self.changed = value, True, next(_clock)
        self.valuations += 1

    def set_value(self, *args: Any, **kwargs: Any) -> None:
        super().set_value(*args, **kwargs)
        self.valuations += 1

    def fix(self, *args: Any, **kwargs: Any) -> None:
        super().fix(*args, **kwargs)
        self.changed = next(_clock)

    def unfix(self) -> None:
        super().unfix()
        self.changed = next(_clock)


def kind_of(item: Any) -> Kind:
    return item.kind if isinstance(item, Quantity) else NUMBER


def nominal(item: Any) -> float:
    return float(kind_of(item).nominal)


def changed_at(item: Any) -> int:
    return item.changed if isinstance(item, Quantity) else 0


def bounds(variables: Iterable[Any]) -> tuple[np.ndarray, np.ndarray]:
    """The lower and the upper ones, with infinity for none."""
    lower, upper = [], []
    for own in variables:
        is_plain = own._domain is Reals and type(own._lb) in _PLAIN and type(own._ub) in _PLAIN
        least, most = (own._lb, own._ub) if is_plain else own.bounds
        lower.append(-math.inf if least is None else least)
        upper.append(math.inf if most is None else most)
    return np.array(lower, dtype=float), np.array(upper, dtype=float)


def label(item: Any) -> str:
    """The dotted name of a variable, equation or block, with components named as their user named them."""
    names = []
    while (parent := item.parent_block()) is not None:
        names.append((isinstance(item, Titled) and item.title) or item.local_name)
        item = parent
    return ".".join(reversed(names)) or str(item.local_name)
