"""Dates and times of day, however they are spelt."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from exoopt.core.numbers import plain
from exoopt.io.tabular.cells import Cell, CellError, as_text, quoted

MINUTE, HOUR, DAY = 60, 3600, 86400
COMMON_YEAR, LEAP_YEAR = 2001, 2004
"""Where dates without a year are put."""

_EPOCH = dt.date(1970, 1, 1).toordinal()
_MONTHS = (  # English, German, French, Spanish, Italian and Dutch
    "january januari jänner janvier enero gennaio",
    "february februari février febrero febbraio",
    "march märz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "augustus août agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre diciembre dicembre",
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3}
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[T:_ ]?(\d\d):?(\d\d)?:?(\d\d)?(Z|[-+][\d:]+)?)?")
_TIME_OF_DAY = re.compile(r"(?<![\d:])\d{1,3}:\d\d|(?<=\s)\d\d?(?:h\d*|\.\d\d| ?[AaPp][Mm])$|(?<=[-./]\d\d[ T])\d\d?$")
_CLOCK = re.compile(
    r"(\d{1,3})(?:[:.h](\d\d)?)?(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?|uhr|h)? ?"
    r"\(?([a-z]{1,4})?\)? ?(?:([-+])(\d\d?):?(\d\d)?)?(?: ?\[.*\])?"
)
_END_OF_PERIOD = re.compile(r"(?: - | to | bis ).*|(?<=^\d\d:\d\d)-(?=\d\d:\d\d$).*")
_ORDINAL_OR_WEEKDAY = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b|^[^\W\d]+\.?,? (?=\w+[-./ ]+\w+[-./ ,]+\d)")
_DATE = re.compile(r"(\w+)([-./ ,]+)(\w+)(?:[-./ ,]+(\d+))?\.?")


@dataclass(frozen=True)
class Moments:
    """The times in a column, before anything is known of their step."""

    seconds: np.ndarray
    """As the clock showed them, from 1970 where they are dated."""
    offsets: np.ndarray | None = None
    """Seconds ahead of UTC, where the column says."""
    dated: bool = True
    yearless: bool = False
    has_24: bool = False
    """Whether midnight is written 24:00."""


@dataclass(frozen=True)
class _Date:
    year: int | None
    first: int
    second: int
    order: str | None
    """Where the spelling settles it."""


@lru_cache(maxsize=4096)
def _date(text: str) -> _Date | None:
    text = re.sub("[年月日]", "-", _ORDINAL_OR_WEEKDAY.sub("", plain(text).lower()))
    text = re.sub(r"(?<=\d)t$", "", text).rstrip(" ,;_-@")
    if not (match := _DATE.fullmatch(text)):
        return None
    first, mark, second, year = match.groups()
    order = "day-first" if "." in mark else None
    if len(first) == 4 and first.isdecimal():
        year, first, second, order = first, second, year or "", "month-first"
    elif year is None and second.isdecimal() and first.isdecimal() and mark not in "/-" and not text.endswith("."):
        return None  # a number, such as 12.5
    if not first.isdecimal():
        first, order = month_number(first), "month-first"
    elif not second.isdecimal():
        second, order = month_number(second), "day-first"
    if not (0 < len(first) < 3 and 0 < len(second) < 3 and second.isdecimal()) or len(year or "00") not in (2, 4):
        return None
    full_year = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900) if year else None
    if full_year is not None and not 1800 < full_year < 2200:
        return None
    return _Date(full_year, int(first), int(second), order)


def month_number(word: str) -> str:
    """The number of a month from its name or the start of it, or "" for any other word."""
    found = [str(number) for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 and len(word) > 2 else ""


@lru_cache(maxsize=4096)
def _clock(text: str) -> tuple[int, int | None] | None:
    """Seconds since midnight, and ahead of UTC."""
    if not text:
        return 0, None
    if not (match := _CLOCK.fullmatch(_END_OF_PERIOD.sub("", plain(text).lower()))):
        return None
    hour, minute, second, half, zone, sign, zone_hour, zone_minute = match.groups("")
    seconds = round(float(second.replace(",", ".") or 0))
    if int(minute or 0) > 59 or seconds > 60 or (zone and zone not in _ZONES) or (half and int(hour) > 12):
        return None
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    offset = _ZONES[zone] * HOUR if zone else None
    if sign and int(zone_hour) > 14:
        return None
    if sign:
        offset = int(f"{sign}1") * (int(zone_hour) * HOUR + int(zone_minute or 0) * MINUTE)
    return hours * HOUR + int(minute or 0) * MINUTE + seconds, offset


def _split(text: str) -> tuple[str, str]:
    """The date and the time of day, either of which may be empty."""
    if text[:8].isdecimal() and (compact := _COMPACT.fullmatch(text)):
        year, month, day, hour, minute, second, zone = compact.groups("")
        return f"{year}-{month}-{day}", hour and f"{hour}:{minute or '00'}:{second or '00'}{zone}"
    if time := _TIME_OF_DAY.search(text):
        return text[: time.start()], text[time.start() :]
    return text, ""


def stamp_parts(cell: Cell) -> tuple[bool, bool]:
    """Whether a cell holds a date, and whether a time of day. Bare digits count as a number."""
    if not isinstance(cell, str) or not 3 < len(cell) < 80 or cell.isdecimal():
        return False, False
    date, time = _split(cell)
    if (date and _date(date) is None) or _clock(time) is None:
        return False, False
    return bool(date), bool(time)


def read_moments(cells: Sequence[Cell], order: str | None) -> Moments:
    """`order` is "day-first" or "month-first", for dates that do not say."""
    parts = [_split(as_text(cell)) for cell in cells]
    dates = {text: _date(text) for text in dict.fromkeys(date for date, _ in parts)}
    clocks = [_clock(time) for _, time in parts]
    dated = sum(bool(date) for date, _ in parts) > len(parts) / 2
    for position, ((date, time), clock) in enumerate(zip(parts, clocks, strict=True)):
        if not date and not time:
            raise CellError(position, "the row has no time. Add it, or remove the row.")
        if clock is None or ((dates[date] is None or clock[0] > DAY) if dated else date):
            raise CellError(position, f"{quoted(cells[position])} is not a date and time. Write 2025-01-31 23:00.")
    times = np.array([clock[0] for clock in clocks if clock])
    if not dated:
        midnights = np.cumsum(np.diff(times, prepend=times[0]) < -DAY / 2)
        return Moments(times + DAY * midnights, dated=False)
    known = {text: date for text, date in dates.items() if date}
    days = _days(known, [date for date, _ in parts], order, has_times=len(set(times)) > 1)
    offsets = [clock[1] for clock in clocks if clock]
    if offsets.count(None) > 0.9 * len(offsets):  # Some exports name the zone only where the clocks change.
        offsets = [None]
    if None in offsets and len(set(offsets)) > 1:
        position = offsets.index(None)
        raise CellError(position, f"{quoted(cells[position])} has no UTC offset, but other rows have. Add it.")
    yearless = any(date.year is None for date in known.values())
    return Moments(days * DAY + times, None if None in offsets else np.array(offsets), True, yearless, DAY in times)


def _days(dates: dict[str, _Date], texts: list[str], order: str | None, *, has_times: bool) -> np.ndarray:
    """Each row's day, from 1970, in the one order of day and month that makes sense."""
    tries = [_in_order(dates, each) for each in ([order] if order else ["day-first", "month-first"])]
    valid = [days for days in tries if len(days) == len(dates)]
    if not valid:
        wrong = list(dates)[max(map(len, tries))]
        remedy = f'Correct it, or dates = "{order}".' if order else "Correct it, and write all dates alike."
        raise CellError(texts.index(wrong), f"{quoted(wrong.strip(' T'))} is no day of the calendar. {remedy}")
    # Hours that run on past midnight reach the next day, not the next month.
    valid.sort(key=lambda days: max(days) - min(days))
    if valid[0] != valid[-1] and (len(dates) == 1 or not has_times or np.ptp(valid[0]) == np.ptp(valid[-1])):
        text, one, other = next(found for found in zip(dates, *valid, strict=True) if found[1] != found[2])
        meanings = " or ".join(f"{dt.date.fromordinal(day + _EPOCH):%d %B}".lstrip("0") for day in (one, other))
        raise CellError(
            texts.index(text),
            f"{quoted(text)} is ambiguous: it may mean {meanings}. "
            'Add dates = "day-first" or "month-first" beside file.',
        )
    by_text = dict(zip(dates, valid[0], strict=True))
    return np.array([by_text[text] for text in texts])


def _in_order(dates: dict[str, _Date], order: str) -> list[int]:
    """The days, up to the first that does not exist."""
    pairs = [
        (date.second, date.first) if (date.order or order) == "day-first" else (date.first, date.second)
        for date in dates.values()
    ]
    new_years = np.cumsum([False, *((a[0], b[0]) == (12, 1) for a, b in pairwise(pairs))])
    start = LEAP_YEAR - new_years[pairs.index((2, 29))] if (2, 29) in pairs else COMMON_YEAR
    days = []
    with suppress(ValueError):
        for date, (month, day), years in zip(dates.values(), pairs, new_years, strict=True):
            days.append(dt.date(date.year or start + years, month, day).toordinal() - _EPOCH)
    return days
