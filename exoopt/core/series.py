"""A value that changes from step to step."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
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
    lengths: np.ndarray | None = None
    """The hours of each step, where they differ, as months do."""
    warnings: tuple[str, ...] = ()
    """What was done to the file's values, such as gaps that were filled."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """The steps that all the series of a case share."""

    stamps: pd.DatetimeIndex
    """The start of each step."""
    step_hours: float
    """The length of a step, or the mean length of months. Weigh steps by `hours`."""
    dated: bool = True
    """False where no series has dates, and the stamps only count from 1 January of a common year."""
    lengths: np.ndarray | None = None
    """The hours of each step, where they differ, as months do."""
    is_ranked: bool = False
    """Whether its steps are load points that stand for a year, in no order of time."""

    @classmethod
    def of_load_points(cls, hours: np.ndarray) -> Timeline:
        import pandas as pd

        stamps = pd.Timestamp("2001") + pd.to_timedelta(np.rint((np.cumsum(hours) - hours) * 3600), unit="s")
        return cls(stamps, float(hours.mean()), dated=False, lengths=hours, is_ranked=True)

    def __len__(self) -> int:
        return len(self.stamps)

    @cached_property
    def hours(self) -> np.ndarray:
        """The length of each step."""
        return np.full(len(self), float(self.step_hours)) if self.lengths is None else self.lengths

    def hours_by_month(self) -> dict[str, np.ndarray]:
        """For each month, such as "2025-01" or without dates "01", the hours of each step that lie in it."""
        second, seconds = np.timedelta64(1, "s"), np.rint(self.hours * 3600)
        starts = self.stamps.tz_localize(None).to_numpy().astype("M8[s]")
        last = starts[-1] + (int(seconds[-1]) - 1) * second
        shares: dict[str, np.ndarray] = {}
        for month in np.arange(starts[0].astype("M8[M]"), last.astype("M8[M]") + 1):
            enters, leaves = (np.clip((edge - starts) / second, 0, seconds) for edge in (month, month + 1))
            name = str(month) if self.dated else str(month)[-2:]
            shares[name] = shares.get(name, 0) + self.hours * ((leaves - enters) / seconds)
        return shares

    def __str__(self) -> str:
        if self.is_ranked:
            return f"{len(self)} load points"
        return f"{len(self)} months" if self.lengths is not None else f"{len(self)} steps of {self.step_hours:g} h"

    def name(self, step: int) -> str:
        return f"{'load point' if self.is_ranked else 'step'} {step + 1}" + (
            f" ({self.stamps[step]:%Y-%m-%d %H:%M})" if self.dated else ""
        )
