"""What the solver asks of a compiled function. A state holds every slot's value, a step to a row."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

LANES = 32
"""The steps that one pass of a tape works on. Reading an instruction then costs little beside doing it."""


class Request(NamedTuple):
    """What a function is to compute."""

    nodes: Sequence[int]
    defines: Sequence[int] | np.ndarray = ()
    """For each node, the slot that takes its value in the nodes after it."""
    unknowns: Sequence[int] | np.ndarray = ()
    """Slots that come first among the inputs. The Jacobian's entries by them follow the nodes' values."""


class Slopes(NamedTuple):
    """The chain rule through a function, in one direction.

    `carry` takes a state, and an array by step, row and case whose rows are the `slots` or the function's nodes.
    """

    slots: np.ndarray
    carry: Callable[[np.ndarray, np.ndarray], np.ndarray]


class BatchFunction(Protocol):
    columns: np.ndarray
    """The slots of its inputs."""
    width: int
    """How many outputs it has."""
    pattern: tuple[np.ndarray, np.ndarray]
    """The row and column of each of the Jacobian's entries."""
    is_linear: bool
    """Whether those are the same whatever the unknowns."""
    is_taped: bool

    def __call__(self, inputs: np.ndarray) -> np.ndarray: ...

    def of_state(self, state: np.ndarray) -> np.ndarray: ...

    def forward(self, moving: np.ndarray) -> Slopes:
        """From the changes of the inputs that are marked as moving, to those of the nodes."""

    def backward(self, moving: np.ndarray) -> Slopes:
        """From the derivatives of some figures by the nodes, to those by the inputs that are marked as moving."""
