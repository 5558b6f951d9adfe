"""Turns the times in a column into regular steps, or says which row breaks them."""

from __future__ import annotations

import datetime as dt
import zoneinfo
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from exoopt.core.errors import InputError, suggest
from exoopt.io.tabular.cells import CellError
from exoopt.io.tabular.dates import COMMON_YEAR, DAY, HOUR, LEAP_YEAR, MINUTE, Moments

GAPS_REMEDY = 'or add gaps = "interpolate", "hold" or "zero" beside file.'
MONTH = 730.0
"""The mean hours of one."""
_MOST_STEPS = 2_000_000
# One zone for each set of days on which clocks change. The hour of the change may differ by one or two.
_USUAL_ZONES = ("Europe/Berlin", "America/New_York", "Australia/Sydney", "Pacific/Auckland")


@dataclass(frozen=True)
class Steps:
    """What a file says of its time."""

    hours: float | None = None
    stamps: pd.DatetimeIndex | None = None
    """The start of each step, on a clock that stays as it is in the first."""
    utc_offset: float | None = None
    yearless: bool = False
    rows: np.ndarray | None = None
    """For each step, the position of its row, or -1 in a gap. None where the rows are the steps."""
    lengths: np.ndarray | None = None
    """The hours of each step, where they differ."""
    marks_ends: bool = False
    """Whether the file gives the end of each step."""


def duration(seconds: float) -> str:
    if seconds == MONTH * HOUR:
        return "1 month"
    size, unit = next((pair for pair in ((HOUR, "h"), (MINUTE, "min")) if seconds % pair[0] == 0), (1, "s"))
    return f"{seconds / size:g} {unit}"


def time_zone(name: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"timezone ({name}) is unknown. {suggest(name, sorted(zoneinfo.available_timezones()))}"
        ) from None


def regular_steps(
    moments: Moments, rows: Sequence[int], zone: zoneinfo.ZoneInfo | None, blank: Callable[[int], bool], *, gaps: bool
) -> Steps:
    """`rows` are the rows' numbers, for messages. `gaps` allows whole steps to be missing.

    A row that is `blank` does not count in the hour that clocks skip, for which price exports keep one.
    """
    moments, chosen = _as_one_year(moments), np.arange(len(rows))
    chosen = np.delete(
        chosen, [own for own in np.flatnonzero(_skipped_by_clocks(moments, zone)).tolist() if blank(own)]
    )
    if np.sign(np.diff(moments.seconds)).sum() < 0:
        chosen = chosen[::-1]
    own = replace(moments, seconds=moments.seconds[chosen])
    own = own if own.offsets is None else replace(own, offsets=own.offsets[chosen])
    try:
        steps = _months(own, gaps) or _rising_steps(own, [rows[position] for position in chosen.tolist()], zone, gaps)
    except CellError as error:
        raise CellError(int(chosen[error.position]), str(error)) from None
    return replace(steps, rows=chosen if steps.rows is None else np.where(steps.rows < 0, -1, chosen[steps.rows]))


def _skipped_by_clocks(moments: Moments, zone: zoneinfo.ZoneInfo | None) -> np.ndarray:
    """Which times lie in the hour that clocks skip in spring."""
    skipped, clock = np.zeros(len(moments.seconds), dtype=bool), moments.seconds
    if moments.dated and not moments.yearless and moments.offsets is None:
        for candidate in [zone] if zone else (*_USUAL_ZONES, "Europe/London", "Europe/Helsinki"):
            for time, shift in _clock_changes(candidate, clock):
                skipped |= (time <= clock) & (clock < time + shift)
    return skipped


def calendar_months(first: np.datetime64, count: int, *, yearless: bool) -> Steps:
    edges = (first + np.arange(count + 1)).astype("M8[s]")
    lengths = np.diff(edges).astype(float) / HOUR
    return Steps(MONTH, pd.DatetimeIndex(edges[:-1]), yearless=yearless, lengths=lengths)


def _months(moments: Moments, gaps: bool) -> Steps | None:
    """Where each time is on the same day of its month, or on its last, it stands for that month."""
    if not moments.dated or len(moments.seconds) < 2 or np.median(np.diff(moments.seconds)) < 28 * DAY:
        return None
    days = moments.seconds.astype("M8[s]").astype("M8[D]")
    months = days.astype("M8[M]")
    are_last = bool(((days + 1).astype("M8[M]") != months).all())
    if not (are_last or np.ptp((days - months).astype(int)) <= 1) or np.median(np.diff(months).astype(int)) != 1:
        return None
    numbers = (months - months[0]).astype(int)
    for position in np.flatnonzero((np.diff(numbers) < 1) | ((np.diff(numbers) > 1) & (not gaps)))[:1] + 1:
        is_gap = numbers[position] > numbers[position - 1]
        fault = f"there is a gap. Fill it in, {GAPS_REMEDY}" if is_gap else "it is out of order. Sort the rows."
        before, here = (str(month)[5 * moments.yearless :] for month in months[position - 1 : position + 1])
        raise CellError(position, f"the month {here} follows {before}, so {fault}")
    steps = calendar_months(months[0], numbers[-1] + 1, yearless=moments.yearless)
    return replace(steps, rows=_rows_of_steps(numbers), marks_ends=are_last)


def _rows_of_steps(numbers: np.ndarray) -> np.ndarray:
    """From the step of each row."""
    if numbers[-1] >= _MOST_STEPS:
        position = int(np.diff(numbers).argmax()) + 1
        raise CellError(position, f"its time makes more than the limit of {_MOST_STEPS:,} steps. Correct it.")
    rows = np.full(numbers[-1] + 1, -1)
    rows[numbers] = np.arange(len(numbers))
    return rows


def _rising_steps(moments: Moments, rows: Sequence[int], zone: zoneinfo.ZoneInfo | None, gaps: bool) -> Steps:
    clock = moments.seconds
    if len(set(np.diff(clock))) > 1 and np.median(np.diff(clock)) >= 4 * MINUTE:
        clock = (clock + MINUTE // 2) // MINUTE * MINUTE  # loggers and spreadsheets are a few seconds out
    step = _usual_step(clock)
    elapsed = clock
    if moments.offsets is not None and not (step > HOUR and (np.diff(clock) == step).all()):
        elapsed = clock - moments.offsets
        step = _usual_step(elapsed)
    elif moments.dated and not moments.yearless and (np.diff(clock) != step).any():
        elapsed, step = _without_clock_changes(clock, step, zone)
    jumps = np.diff(elapsed)
    fits = (jumps > 0) & ((jumps % max(step, 1) == 0) if gaps else (jumps == step))
    for position in np.flatnonzero(~fits)[:1] + 1:
        raise CellError(position, _fault(replace(moments, seconds=clock), elapsed, position, step, rows))
    found = _rows_of_steps((elapsed - elapsed[0]) // max(step, 1))
    if not moments.dated:
        return Steps(step / HOUR or None, rows=found)

    marks_ends = _marks_ends(moments, clock, step)
    start = pd.Timestamp(int(clock[0]) - step * marks_ends, unit="s").to_pydatetime()
    if moments.offsets is not None:
        start = start.replace(tzinfo=dt.timezone(dt.timedelta(seconds=int(moments.offsets[0]))))
    if zone is not None:
        start = start.astimezone(zone) if start.tzinfo else start.replace(tzinfo=zone)
    stamps = pd.date_range(start.replace(tzinfo=None), periods=len(found), freq=pd.Timedelta(seconds=step or HOUR))
    offset = start.utcoffset()
    utc_offset = None if offset is None else offset.total_seconds() / HOUR
    return Steps(step / HOUR or None, stamps, utc_offset, moments.yearless, found, marks_ends=bool(marks_ends))


def _usual_step(seconds: np.ndarray) -> int:
    differences = np.diff(seconds)
    sizes, counts = np.unique(differences[differences > 0], return_counts=True)
    return int(sizes[counts.argmax()]) if len(sizes) else 0


def _marks_ends(moments: Moments, clock: np.ndarray, step: int) -> bool:
    """Whether each time is the end of its step, as in a day that runs from 01:00 to 24:00."""
    if moments.has_24:
        return step >= DAY or bool(clock[0] % DAY)
    return moments.offsets is None and 0 < step == clock[0] % DAY and clock[-1] % DAY == 0


def _as_one_year(moments: Moments) -> Moments:
    """A typical year takes each month from another year."""
    if not moments.dated or np.count_nonzero(abs(np.diff(moments.seconds)) > 360 * DAY) < 2:
        return moments
    times = (moments.seconds - moments.has_24).astype("M8[s]")
    months = times.astype("M8[M]")
    firsts = np.flatnonzero(np.diff(months.astype(int), prepend=-(10**6)))
    if not np.array_equal(months[firsts].astype(int) % 12, np.arange(12)):
        return moments
    into_month, month = (times - months).astype(int), months.astype(int) % 12
    year = LEAP_YEAR if (into_month[month == 1] >= 28 * DAY).any() else COMMON_YEAR
    starts = (np.datetime64(f"{year}-01") + month).astype("M8[s]").astype(np.int64)
    return replace(moments, seconds=starts + into_month + moments.has_24, yearless=True)


def _clock_changes(zone: str | zoneinfo.ZoneInfo, clock: np.ndarray) -> list[tuple[int, int]]:
    """When a zone's clocks change during a series, as they show it just before, and by how much."""
    first = clock.min() // HOUR * HOUR - DAY
    hours = np.arange(first, min(clock.max(), first + 100 * 366 * DAY) + DAY, HOUR)
    local = pd.to_datetime(hours, unit="s", utc=True).tz_convert(zone).tz_localize(None).as_unit("s").asi8
    shifts = np.diff(local) - HOUR
    return [(local[hour] + HOUR, shifts[hour]) for hour in np.flatnonzero(shifts)]


def _without_clock_changes(clock: np.ndarray, step: int, zone: zoneinfo.ZoneInfo | None) -> tuple[np.ndarray, int]:
    """The times without the jumps that daylight saving explains, and their step."""
    differences, best = np.diff(clock), np.zeros(len(clock), dtype=np.int64)
    for candidate in [zone] if zone else _USUAL_ZONES:
        jumps, unseen = np.zeros_like(best), np.zeros_like(best)
        for time, shift in _clock_changes(candidate, clock):
            near = abs(clock[:-1] + step - time) <= HOUR
            if len(found := np.flatnonzero(near & (differences == step + shift))):
                jumps[found[0] + 1] = shift
            elif clock[0] < time - 2 * HOUR and time + 2 * HOUR < clock[-1] and (near & (differences == step)).any():
                unseen[np.argmax(clock >= time)] = shift
        if np.count_nonzero(jumps) > np.count_nonzero(best):
            best, missed = jumps, np.flatnonzero(unseen)
    elapsed = clock - np.cumsum(best)
    if best.any() and len(missed) and (np.diff(elapsed) == step).all():
        raise CellError(
            missed[0],
            f"the times follow daylight saving in one season, but do not change on {_shown(clock[missed[0]])[:10]}. "
            "Add the hour that is missing, or write all times in standard time.",
        )
    return elapsed, step


def _shown(seconds: int) -> str:
    return str(np.datetime64(int(seconds), "s")).replace("T", " ").removesuffix(":00")


def _fault(moments: Moments, elapsed: np.ndarray, position: int, step: int, rows: Sequence[int]) -> str:
    def shown(index: int) -> str:
        seconds = moments.seconds[index]
        return _shown(seconds)[5 * moments.yearless :] if moments.dated else duration(seconds)

    here, before = shown(position), shown(position - 1)
    jump = elapsed[position] - elapsed[position - 1]
    if len(same := np.flatnonzero(elapsed[:position] == elapsed[position])):
        return f"the time {here} is a duplicate of row {rows[same[0]]}. Remove one of the two."
    if jump < 0 or (jump > step and elapsed[position - 1] + step in elapsed[position:]):
        return f"the time {here} is out of order after {before}. Sort the rows by time."
    if step >= 89 * DAY and jump % step:
        return "quarters and years differ in length. Give values by the month, week, day or hour."
    if 28 * DAY <= step <= 31 * DAY:
        return f"{here} and {before} are on different days of their months. Date each month by its first or last day."
    if jump % step == 0:
        missing = jump // step - 1
        steps = f"1 step of {duration(step)} is" if missing == 1 else f"{missing} steps of {duration(step)} are"
        return f"there is a gap between {before} and {here}: {steps} missing. Fill it in, {GAPS_REMEDY}"
    return f"{here} is {duration(jump)} after the row before, but the step is {duration(step)}. Make the steps equal."
