"""What one step of a series hands on to the next."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from exoopt.core.quantity import Quantity
from exoopt.core.smoothing import Expr


class State(NamedTuple):
    """A quantity `after` a step, and what it was `before`. Without an `initial` value it ends where it began."""

    before: Quantity
    after: Quantity
    initial: Expr | None


class Memory(Protocol):
    """A past that is too large for a few states, such as the water in pipes. It stands in the equations as
    `parameters`, which it works out anew from the `unknowns` that it follows whenever the solver moves them."""

    unknowns: Sequence[Any]
    parameters: Sequence[Any]
    inputs: Sequence[Expr]
    """What else it needs, once for each step."""

    def begin(self, hours: float, inputs: np.ndarray, *, is_first: bool) -> None: ...

    def stretch(self, factor: float) -> None:
        """Acts as if the step were so many times as long. The longer it is, the less the past counts."""

    def at(self, unknowns: np.ndarray) -> np.ndarray:
        """The parameters."""

    def end(self, unknowns: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """Takes in the solved step, and returns its parameters."""
