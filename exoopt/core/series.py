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
    """The start of each step, where the file has dates, on a clock that does not change with the seasons."""
    utc_offset: float | None = None
    """The hours by which that clock is ahead of UTC, where the file says."""
    yearless: bool = False
    """Whether the dates belong to no particular year, as in a typical one."""
    weather: bool = False
    """Whether it is weather, of which a case takes the steps that it needs."""
    per_step: bool = False
    """Whether the values are amounts that have yet to be divided by the step, which the file does not give."""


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
