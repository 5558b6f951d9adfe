"""What components know about where a solution lies, whichever of their quantities the user has fixed."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from exoopt.core.quantity import Quantity
from exoopt.core.smoothing import Expr


class Trust(IntEnum):
    """The order in which hints are taken."""

    EXACT = 1
    """The inverse of an equation that cannot simply be rearranged."""
    TYPICAL = 3
    """A usual value that is never far off, such as an efficiency."""
    NEARBY = 4
    """A value that follows from a neighbour's, such as the other side of an exchanger."""
    ROUGH = 5
    WILD = 6
    LAST = 7
    """A scale, such as a mass flow, which the balances usually give once all else has a value."""


class Hint(NamedTuple):
    """A starting value for `quantity`, of use once all that `expression` holds has one."""

    quantity: Quantity
    expression: Expr
    trust: Trust
