"""Reads a value that changes from step to step, from a file as people save it or from a DataFrame."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.core.series import Series
from exoopt.io.tabular.columns import frame_columns
from exoopt.io.tabular.dates import COMMON_YEAR
from exoopt.io.tabular.headings import Heading
from exoopt.io.tabular.meters import When, amounts_of_register, fill_gaps, looks_like_a_register
from exoopt.io.tabular.series_table import Options, SeriesTable, open_table
from exoopt.io.tabular.steps import MONTH, calendar_months, duration
from exoopt.io.tabular.timeline import align, fit, timing_warnings

__all__ = ["align", "fit", "read_series", "timing_warnings"]


def read_series(
    source: Any,
    kind: units.Kind,
    *,
    currency: str = "EUR",
    column: str | int | None = None,
    unit: str | None = None,
    scale: float = 1.0,
    step: float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    dates: str | None = None,
    timezone: str | None = None,
    offset: float = 0.0,
    where: Mapping[str, str] | None = None,
    readings: str | None = None,
    gaps: str | None = None,
    longest_gap: float = 24.0,
) -> Series:
    """One column of a file, a DataFrame or a pandas Series, in internal units. `step` and `longest_gap` are hours."""
    if step is not None and not 1 / 3600 <= step <= units.HOURS_PER_YEAR + 24:
        raise InputError("its step must be between a second and a year. Correct it.")
    options = Options(sheet, decimal, encoding, dates, timezone, step is not None, gaps is not None)
    if hasattr(source, "iloc"):
        table = SeriesTable(frame_columns(source), options)
    else:
        table = open_table(Path(source), column, options)
    for heading, wanted in (where or {}).items():
        table = table.where(table.find(heading, units.NUMBER), wanted)
    if column is not None and not table.matches(column) and (names := table.naming(column)) is not None:
        table, column = table.where(names, column), None
    index = table.find(column, kind)
    name, steps = table.source(index), table.steps
    if step and steps.hours and not math.isclose(step, steps.hours, rel_tol=1e-3):
        raise InputError(
            f"{name} has steps of {duration(round(steps.hours * 3600))}, but step says otherwise. Remove step."
        )
    values, stated = table.numbers(index)
    if step == MONTH and steps.stamps is None:
        steps = calendar_months(np.datetime64(f"{COMMON_YEAR}-01"), len(values), yearless=True)
    series = Series(
        values,
        name,
        steps.hours or step,
        steps.stamps,
        utc_offset=steps.utc_offset,
        yearless=steps.yearless,
        weather=table.columns.weather and steps.stamps is not None,
        lengths=steps.lengths,
    )
    try:
        factor, zero, is_amount = _conversion(unit, stated, kind, currency, series.step_hours)
        series = _filled(series, gaps, longest_gap, readings) if gaps and gaps != "keep" else series
        series = _metered(series, readings, kind, is_amount, steps.marks_ends)
    except InputError as error:
        raise InputError(f"{name} {error}") from None
    hours = (series.step_hours or 1) if series.lengths is None else series.lengths
    with np.errstate(over="ignore", invalid="ignore"):
        values = (series.values * scale + offset) * factor / (hours if is_amount else 1) + zero
    if not np.isfinite(values[~np.isnan(series.values)]).all():
        raise InputError(f"{name} is too large once it is scaled. Correct its values or its scale.")
    return replace(series, values=values, per_step=is_amount and series.step_hours is None)


def _when(series: Series) -> When:
    def name(step: int) -> str:
        if series.stamps is None:
            return f"step {step + 1}"
        return f"{series.stamps[step]:%d %b %H:%M}" if series.yearless else f"{series.stamps[step]:%Y-%m-%d %H:%M}"

    return name


def _remarked(series: Series, remark: str, **changes: Any) -> Series:
    return replace(series, warnings=series.warnings + (f"{series.source}: {remark}",) * bool(remark), **changes)


def _filled(series: Series, gaps: str, longest: float, readings: str | None) -> Series:
    if readings == "cumulative" and gaps != "interpolate":
        raise InputError('is a register, whose readings say how much passed in a gap. Use gaps = "interpolate".')
    hours = np.full(len(series.values), series.step_hours or 1.0) if series.lengths is None else series.lengths
    values, remark = fill_gaps(series.values, hours, gaps, longest, _when(series))
    return _remarked(series, remark, values=values)


def _metered(series: Series, readings: str | None, kind: units.Kind, is_amount: bool, marks_ends: bool) -> Series:
    if readings == "cumulative":
        if not is_amount:
            raise InputError('is a rate or a state, and no register. Give its unit, such as "kWh", or remove readings.')
        amounts, remark = amounts_of_register(series.values, _when(series))
        kept = slice(1, None) if marks_ends else slice(-1)
        stamps, lengths = (None if own is None else own[kept] for own in (series.stamps, series.lengths))
        return _remarked(series, remark, values=amounts, stamps=stamps, lengths=lengths)
    if readings is None and kind is units.POWER and looks_like_a_register(series.values):
        remedy = 'Add readings = "cumulative" beside file if it is one, and readings = "each" if it is not.'
        if is_amount:
            raise InputError(f"only ever rises, as a meter's register does. {remedy}")
        if len(series.values) >= 24:
            return _remarked(series, f"it only ever rises, as a meter's register does. {remedy}")
    return series


def _conversion(
    unit: str | None, heading: Heading, kind: units.Kind, currency: str, hours: float | None
) -> tuple[float, float, bool]:
    """The factor and the offset, and whether the values are amounts in each step rather than rates."""

    def convert(unit: str) -> tuple[float, float, bool]:
        try:
            return *units.conversion(unit, kind, currency), False
        except InputError as error:
            if kind.total is None or not unit:
                raise
            try:
                return units.conversion(unit, kind.total, currency)[0], 0.0, True
            except InputError:
                raise error from None

    if unit is None:
        if not heading.unit and kind.unit:
            raise InputError(f'has no unit. Add unit = "{kind.label(currency)}", or whichever it is, beside file.')
        return convert(heading.unit if heading.certain or kind.unit else "")
    given = convert(unit)
    try:
        written = convert(heading.unit) if heading.unit and heading.certain else given
    except InputError:
        return given  # what stands in the brackets is no unit of this kind, and the user has said which is
    rates = [(factor / ((hours or 1) if is_amount else 1), zero) for factor, zero, is_amount in (given, written)]
    if not np.allclose(rates[0], rates[1], rtol=1e-9, atol=0):
        raise InputError(f'is in {heading.unit}, but unit says "{unit}". Remove unit, or correct the file.')
    return given
