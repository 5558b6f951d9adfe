"""A Pyomo variable that knows its kind and where to start."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

from pyomo.core.base.var import ScalarVar

from exoopt.core.smoothing import Expr
from exoopt.core.units import Kind

_clock = itertools.count(1)


class Quantity(ScalarVar):
    """A variable in internal units. `guess` may be an expression in other quantities."""

    def __init__(self, kind: Kind, guess: Expr | None, bounds: tuple[float | None, float | None]) -> None:
        super().__init__(bounds=bounds)
        self.kind = kind
        self.guess = guess
        self.rule: Any = None
        """What judges the values that the case may give it."""
        self.catalogue: Mapping[float, str] | None = None
        """The sizes in which it can be bought, with their names."""
        self.changed = 0
        """When it was last fixed or freed: the latest change is the first suspect in a wrong specification."""

    def fix(self, *args: Any, **kwargs: Any) -> None:
        super().fix(*args, **kwargs)
        self.changed = next(_clock)

    def unfix(self) -> None:
        super().unfix()
        self.changed = next(_clock)


def label(item: Any) -> str:
    """The dotted name of a variable, equation or block, with components named as their user named them."""
    parent = item.parent_block()
    if parent is None:
        return str(item.local_name)
    own = getattr(item, "title", None) or item.local_name
    return own if parent.parent_block() is None else f"{label(parent)}.{own}"
