"""Columns that name whole months or weeks, such as `Jan`, `2024-01`, `01/2024` and `2024-W05`."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np

from exoopt.core.numbers import plain
from exoopt.io.tabular.cells import CellError, quoted
from exoopt.io.tabular.dates import DAY, Moments, month_number, read_moments

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_MONTHS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_YEAR}[-./ ]?m?(?P<number>\d\d?|[^\W\d]+)\.?",
        rf"(?P<number>\d\d?|[^\W\d]+)[-./, ]+{_YEAR}",
        r"(?P<number>[^\W\d]+)\.?(?:[-/ ']+(?P<year>\d\d))?",
    )
]
_WEEK = r"(?:w|kw|cw|wk|week|woche)\.? ?(?P<number>\d\d?)"
_WEEKS = [re.compile(own, re.IGNORECASE) for own in (rf"{_YEAR}[-/ ]?{_WEEK}", rf"{_WEEK}(?:[-/, ]+{_YEAR})?")]
_BARE = re.compile(r"(?P<number>\d\d?)(?P<year>)")

Period = tuple[int | None, int]
"""The year, and the number of the month or week in it."""


def _period(text: str, patterns: Sequence[re.Pattern[str]], last: int) -> Period | None:
    for pattern in patterns:
        if match := pattern.fullmatch(plain(text).lower()):
            number, year = match["number"], match["year"]
            if 0 < (count := int(number if number.isdecimal() else month_number(number) or 0)) <= last:
                return int(year) + 2000 * (len(year) == 2) if year else None, count
    return None


def is_month(text: str) -> bool:
    return not text.replace(".", "").isdecimal() and _period(text, _MONTHS, 12) is not None


def is_week(text: str) -> bool:
    return _period(text, _WEEKS, 53) is not None


def _periods(
    texts: Sequence[str], years: Sequence[int] | None, patterns: Sequence[re.Pattern[str]], last: int, example: str
) -> list[Period]:
    periods = []
    for position, text in enumerate(texts):
        if (own := _period(text, [*patterns, _BARE], last)) is None:
            raise CellError(position, f"{quoted(text)} is no {example}.")
        periods.append(own if years is None else (years[position], own[1]))
    return periods


def month_starts(texts: Sequence[str], years: Sequence[int] | None) -> Moments:
    months = _periods(texts, years, _MONTHS, 12, "month. Write 2025-01")
    return read_moments([f"{year}-{month}-1" if year else f"1.{month}." for year, month in months], None)


def week_starts(texts: Sequence[str], years: Sequence[int] | None) -> Moments:
    """Weeks of a year are those of ISO 8601, which start on a Monday. Without a year they are only counted."""
    weeks = _periods(texts, years, [*_WEEKS, *_MONTHS[:2]], 53, "week. Write 2025-W05")
    if any(year is None for year, _ in weeks):
        numbers = np.array([week for _, week in weeks])
        wraps = np.where((numbers[1:] == 1) & (numbers[:-1] >= 52), numbers[:-1], 0)
        return Moments((numbers + np.concatenate([[0], np.cumsum(wraps)])) * 7 * DAY, dated=False)
    firsts = [dt.date.fromisocalendar(year or 0, 1, 1) + dt.timedelta(weeks=week - 1) for year, week in weeks]
    return Moments(np.array(firsts, dtype="M8[s]").astype(np.int64))
