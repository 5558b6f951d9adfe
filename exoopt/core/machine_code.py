"""Has Numba compile a function, and keep the machine code for later runs."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numba import njit


def compiled(function: Callable[..., Any]) -> Any:
    jit = partial(njit, nogil=True, error_model="numpy")
    try:
        return jit(cache=True)(function)
    except RuntimeError:  # There is no folder that it may keep the machine code in.
        return jit()(function)


def aligned(size: int) -> np.ndarray:
    """An empty array that starts on a line of the processor's cache."""
    memory = np.empty(size + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + size]
