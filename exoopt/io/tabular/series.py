"""Reads a value that changes from step to step, from a file as people save it or from a DataFrame."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.core.series import Series
from exoopt.io.tabular.columns import frame_columns
from exoopt.io.tabular.headings import Heading
from exoopt.io.tabular.series_table import Options, SeriesTable, open_table
from exoopt.io.tabular.steps import duration
from exoopt.io.tabular.timeline import align, fit

__all__ = ["align", "fit", "read_series"]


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
) -> Series:
    """One column of a file, a DataFrame or a pandas Series, in internal units. `step` is in hours."""
    if step is not None and not 1 / 3600 <= step <= units.HOURS_PER_YEAR + 24:
        raise InputError("its step must be between a second and a year. Correct it.")
    options = Options(sheet, decimal, encoding, dates, timezone, step is not None)
    if hasattr(source, "iloc"):
        table = SeriesTable(frame_columns(source), options)
    else:
        table = open_table(Path(source), column, options)
    index = table.find(column, kind)
    name = table.source(index)
    steps = table.steps
    if step and steps.hours and not math.isclose(step, steps.hours, rel_tol=1e-3):
        raise InputError(
            f"{name} has steps of {duration(round(steps.hours * 3600))}, but step says otherwise. Remove step."
        )
    hours = steps.hours or step
    values, stated = table.numbers(index)
    try:
        factor, offset, per_step = _conversion(unit, stated, kind, currency, hours)
    except InputError as error:
        raise InputError(f"{name} {error}") from None
    with np.errstate(over="ignore", invalid="ignore"):
        values = values[:: -1 if steps.newest_first else 1] * scale * factor + offset
    if not np.isfinite(values).all():
        raise InputError(f"{name} is too large once it is scaled. Correct its values or its scale.")
    return Series(
        values,
        name,
        hours,
        steps.stamps,
        utc_offset=steps.utc_offset,
        yearless=steps.yearless,
        weather=table.columns.weather and steps.stamps is not None,
        per_step=per_step and hours is None,
    )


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
                return units.conversion(unit, kind.total, currency)[0] / (hours or 1), 0.0, True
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
    if not np.allclose(given[:2], written[:2], rtol=1e-9, atol=0):
        raise InputError(f'is in {heading.unit}, but unit says "{unit}". Remove unit, or correct the file.')
    return given
