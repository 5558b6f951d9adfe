"""Puts the series of a case on the steps that they share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from exoopt.core.errors import InputError
from exoopt.core.series import Series, Timeline
from exoopt.io.tabular.dates import COMMON_YEAR, DAY, HOUR, LEAP_YEAR
from exoopt.io.tabular.steps import duration

_HOURS_IN_YEARS = {8760: COMMON_YEAR, 8784: LEAP_YEAR}
_STEPS_OF_A_YEAR = {12: "1 month", 52: "1 week", 53: "1 week", 365: "1 day", 366: "1 day"}
_MOST_WARNINGS = 10


def align(series: Sequence[Series]) -> Timeline:
    """The steps that the series share. Weather gives way to the others, which must agree."""
    ranked = sorted(series, key=_authority)
    leader = ranked[0]
    if leader.stamps is None:  # only weather can have dates then
        peers = [one for one in ranked if one.stamps is not None and _hours(one) == _hours(leader, one.step_hours)]
        dating = peers[0] if peers else leader
    else:
        dating = leader
    step = next((one.step_hours for one in ranked if one.step_hours and not one.weather), None)
    step = step or _step_by_length(leader, dating)
    start = pd.Timestamp(_HOURS_IN_YEARS.get(round(len(leader.values) * step), COMMON_YEAR), 1, 1)
    stamps = pd.date_range(
        start if dating.stamps is None else dating.stamps[0],
        periods=len(leader.values),
        freq=pd.Timedelta(seconds=round(step * HOUR)),
    )
    if leader.lengths is not None:
        stamps = leader.stamps
    timeline = Timeline(stamps, step, dating.stamps is not None and not dating.yearless, leader.lengths)
    for one in ranked[1:]:
        if fault := _misfit(one, leader, timeline, has_calendar=dating.stamps is not None):
            raise InputError(f"{one.source} and {leader.source} do not line up: {fault}")
    return timeline


def fit(series: Series, timeline: Timeline) -> Series:
    """The series with one value to each step of the timeline that `align` has found."""
    if series.per_step:
        return replace(series, values=series.values / timeline.hours, step_hours=timeline.step_hours, per_step=False)
    if series.stamps is None or not (series.weather or series.yearless):
        return series
    finer = _finer(timeline, series)
    values = series.values[_positions(series, finer)]
    if finer is not timeline:
        counts = np.rint(timeline.hours / finer.step_hours).astype(int)
        values = np.add.reduceat(values, np.cumsum(counts) - counts) / counts
    return replace(
        series, values=values, stamps=timeline.stamps, step_hours=timeline.step_hours, yearless=not timeline.dated
    )


def _finer(timeline: Timeline, series: Series) -> Timeline:
    """The same period in the steps of the weather, where those are shorter: a longer step gets their mean."""
    if not (series.weather and series.step_hours and series.step_hours < timeline.step_hours):
        return timeline
    count, step = round(timeline.hours.sum() / series.step_hours), pd.Timedelta(hours=series.step_hours)
    return Timeline(pd.date_range(timeline.stamps[0], periods=count, freq=step), series.step_hours, timeline.dated)


def timing_warnings(series: Sequence[Series]) -> list[str]:
    """What reading has brought up, and a number of values that suggests longer steps than the hours assumed."""
    warnings = list(dict.fromkeys(text for one in series for text in one.warnings))
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"{len(warnings) - _MOST_WARNINGS} more series were mended likewise."]
    if not any(one.step_hours for one in series) and (step := _STEPS_OF_A_YEAR.get(len(series[0].values))):
        warnings.append(
            f"{series[0].source} has no times, and its {len(series[0].values)} values are taken for hours. Add "
            f'step = "{step}" or step = "1 h" beside file.'
        )
    return warnings


def _authority(series: Series) -> tuple[bool, ...]:
    """Local time comes before UTC, so that months start at the users' midnight."""
    return series.weather, series.stamps is None, series.yearless, series.utc_offset == 0, series.utc_offset is None


def _hours(series: Series, step: float | None = None) -> int:
    return round(len(series.values) * (series.step_hours or step or 1))


def _step_by_length(leader: Series, dating: Series) -> float:
    count = len(leader.values)
    if dating.step_hours:
        return dating.step_hours
    for year in _HOURS_IN_YEARS:
        if count > year and count % year == 0:
            raise InputError(
                f"{leader.source} has no times, and its {count} values may be {count // year} years of hours or one "
                f'year of shorter steps. Add step = "1 h" or step = "{duration(HOUR * year / count)}" beside file.'
            )
    return 1.0


def _misfit(one: Series, leader: Series, timeline: Timeline, *, has_calendar: bool) -> str | None:
    step, own = (round(hours * HOUR) for hours in (timeline.step_hours, one.step_hours or timeline.step_hours))
    looked_up = one.weather and has_calendar
    if own != step and not (looked_up and max(own, step) % min(own, step) == 0):
        return f"their steps are {duration(own)} and {duration(step)}. Give both the same step."
    if len(one.values) != len(timeline) and not looked_up:
        return f"they have {_extent(one)} and {_extent(leader)}. Give both the same period."
    if one.stamps is None:
        return None
    if one.weather or one.yearless:
        timeline = _finer(timeline, one)
        if (missing := _positions(one, timeline) < 0).any():
            stamp = _shown(timeline.stamps[missing.argmax()], not timeline.dated)
            return f"the first has {_extent(one)}, and none for {stamp}. Give both the same period."
        return None
    both_zoned = one.utc_offset is not None and leader.utc_offset is not None
    shift = pd.Timedelta(hours=(one.utc_offset or 0) - (leader.utc_offset or 0) if both_zoned else 0)
    if one.stamps[0] - shift != timeline.stamps[0]:
        zones = (
            ' If their clocks differ, add timezone = "..." beside file.' if one.utc_offset != leader.utc_offset else ""
        )
        return f"they start at {_start(one)} and {_start(leader)}. Give both the same period.{zones}"
    return None


def _positions(series: Series, timeline: Timeline) -> np.ndarray:
    """The series' step in which each step of the timeline starts, or -1. Without a year, it goes by the calendar."""
    assert series.stamps is not None
    step = round((series.step_hours or timeline.step_hours) * HOUR)
    if series.yearless or not timeline.dated:
        own, wanted = _into_leap_year(series.stamps), _into_leap_year(timeline.stamps)
        if (
            len(own) == len(wanted)
            and own[0] == wanted[0]
            and series.stamps.is_leap_year[0] == timeline.stamps.is_leap_year[0]
        ):
            return np.arange(len(own))
        if series.weather and not (own // DAY == 59).any():
            wanted = np.where(wanted // DAY == 59, wanted - DAY, wanted)  # 29 February has the weather of the 28th
    else:
        own, wanted = series.stamps.as_unit("s").asi8, timeline.stamps.as_unit("s").asi8
    order = np.argsort(own, kind="stable")
    found = order[np.searchsorted(own[order], wanted, side="right") - 1]
    lag = wanted - own[found]
    return np.where((lag >= 0) & (lag < (step if series.weather else 1)), found, -1)


def _into_leap_year(stamps: pd.DatetimeIndex) -> np.ndarray:
    """Seconds from New Year, as if every year had a 29 February."""
    days = stamps.day_of_year - 1 + ((stamps.month > 2) & ~stamps.is_leap_year)
    return np.asarray(days, dtype=np.int64) * DAY + stamps.as_unit("s").asi8 % DAY


def _shown(stamp: pd.Timestamp, yearless: bool) -> str:
    return f"{stamp:%d %b %H:%M}" if yearless else f"{stamp:%Y-%m-%d %H:%M}"


def _start(series: Series) -> str:
    assert series.stamps is not None
    return _shown(series.stamps[0], series.yearless) + (
        "" if series.utc_offset is None or series.weather else f" UTC{series.utc_offset:+g}"
    )


def _extent(series: Series) -> str:
    count = f"{len(series.values)} steps"
    return count if series.stamps is None else f"{count} from {_start(series)}"
