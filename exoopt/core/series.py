"""A value that changes from step to step."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Series:
    """Finite values at a regular step, in internal units."""

    values: np.ndarray
    source: str
    """The file and column, for messages."""
    step_hours: float | None = None
    """None where the file does not say."""
    stamps: pd.DatetimeIndex | None = None
    """The start of each step, where the file has dates."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """The steps that all the series of a case share."""

    stamps: pd.DatetimeIndex
    """The start of each step."""
    step_hours: float
    dated: bool = True
    """False where no series has dates, and the stamps only count from 1 January of a common year."""

    def __len__(self) -> int:
        return len(self.stamps)

    def name(self, step: int) -> str:
        return f"step {step + 1}" + (f" ({self.stamps[step]:%Y-%m-%d %H:%M})" if self.dated else "")
