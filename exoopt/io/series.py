"""Reads a value that changes from step to step, from a file as people save it or from a DataFrame."""

from __future__ import annotations

import codecs
import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from exoopt.core import units
from exoopt.core.errors import InputError, listing, suggest
from exoopt.core.series import Series
from exoopt.io.cells import CellError, Spelling, as_text
from exoopt.io.columns import Columns, Holds, frame_columns, holds, sheet_columns
from exoopt.io.headings import Heading, folded
from exoopt.io.sheets import ENCODING_REMEDY, split_sheets
from exoopt.io.steps import Steps, duration, time_zone
from exoopt.io.text import decode, read_bytes
from exoopt.io.time_columns import TimeColumns
from exoopt.io.timeline import align, fit
from exoopt.io.weather import AIR_TEMPERATURE, epw_columns, pvgis_json_sheet, with_pvgis_units

__all__ = ["align", "fit", "read_series"]

_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "mac-roman", "gbk", "cp932", "cp949", "cp950")


@dataclass(frozen=True)
class _Options:
    sheet: str | None
    decimal: str | None
    encoding: str | None
    dates: str | None
    timezone: str | None
    step_given: bool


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
    options = _Options(sheet, decimal, encoding, dates, timezone, step is not None)
    table = (
        _Table(frame_columns(source), options) if hasattr(source, "iloc") else _choose(Path(source), column, options)
    )
    index = table.find(column, kind)
    name = table.source(index)
    steps = table.steps
    if step and steps.hours and not math.isclose(step, steps.hours, rel_tol=1e-3):
        raise InputError(
            f"{name} has steps of {duration(round(steps.hours * 3600))}, but step says otherwise. Remove step."
        )
    hours = steps.hours or step
    values, in_cells = table.numbers(index)
    heading = table.columns.headings[index]
    stated = Heading(heading.text, heading.name, in_cells) if in_cells else heading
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
        weather=table.columns.weather,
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


class _Table:
    """The columns of one sheet, with what all of them share worked out once."""

    def __init__(self, columns: Columns, options: _Options) -> None:
        self.columns, self.options = columns, options
        self.time = TimeColumns(columns)
        self.others = [n for n in range(len(columns.headings)) if n not in self.time.all]
        self.spelling = Spelling(
            options.decimal, columns.separator, lambda: (cell for n in self.values for cell in columns.cells(n)[:500])
        )

    @cached_property
    def values(self) -> list[int]:
        return [n for n in self.others if holds(self.columns.example[n]) is Holds.NUMBER]

    @cached_property
    def steps(self) -> Steps:
        options, columns = self.options, self.columns
        zone = time_zone(options.timezone) if options.timezone else None
        steps = self.time.steps(self.spelling, options.dates, zone, options.step_given)
        if columns.weather and steps.stamps is not None and steps.hours == 1:
            return replace(steps, stamps=steps.stamps.floor("h"))  # PVGIS gives the minute of the satellite's scan
        if not self.time.all:
            self._require_no_empty_step()
        return steps

    def _require_no_empty_step(self) -> None:
        """Without times an empty row may be a missing value. It is, if whole days need it."""
        rows = np.asarray(self.columns.rows)
        if (
            len(rows) % 24
            and (rows[-1] - rows[0] + 1) % 24 == 0
            and np.count_nonzero(np.diff(rows) > 1) < len(rows) / 2
        ):
            row = rows[np.argmax(np.diff(rows) > 1)] + 1
            raise InputError(
                f"{self.columns.name}, row {row}: the row is empty, which leaves a gap. Fill in the value."
            )

    def source(self, index: int) -> str:
        columns = self.columns
        alone = len(columns.headings) == 1 and not columns.headings[0].text
        return columns.name if alone else f"{columns.name}, column {columns.label(index)}"

    def matches(self, column: str | int) -> list[int]:
        """The columns that a heading names, as exactly as any is named."""
        wanted, headings = str(column).strip(), self.columns.headings
        for spelt in (str, str.casefold, folded):
            for part in ("text", "name"):
                name = spelt(wanted)
                if name and (
                    found := [n for n, heading in enumerate(headings) if spelt(getattr(heading, part)) == name]
                ):
                    return found
        return []

    def find(self, column: str | int | None, kind: units.Kind) -> int:
        columns = self.columns
        if column is None:
            if columns.weather and kind == units.TEMPERATURE:
                return next(found[0] for name in AIR_TEMPERATURE if (found := self.matches(name)))
            candidates = self.values or [n for n in self.others if columns.headings[n].text]
            if len(candidates) == 1:
                return candidates[0]
            if not candidates:
                raise InputError(f"{columns.name} has no column of values. Add one.")
            raise InputError(
                f"{columns.name} has several columns of values: {listing(map(columns.label, candidates))}. "
                'Add column = "..." beside file.'
            )
        if len(found := self.matches(column)) > 1:
            raise InputError(
                f"{columns.name} has {column} in columns {listing(n + 1 for n in found)}. "
                "Rename them, or give the column's number."
            )
        if found:
            return found[0]
        if str(column).isdecimal() and 0 < int(column) <= len(columns.headings):
            if int(column) - 1 in self.time.all:
                raise InputError(f"{columns.name}: column {column} gives the time. Count all columns, from 1.")
            return int(column) - 1
        if columns.garbled:
            remedy = ENCODING_REMEDY
        elif names := [columns.headings[n].text for n in self.others if columns.headings[n].text]:
            remedy = suggest(str(column), names)
        else:
            remedy = f"It has no headings: leave column out, or give a number up to {len(columns.headings)}."
        raise InputError(f"{columns.name} has no column {column}. {remedy}")

    def numbers(self, index: int) -> tuple[np.ndarray, str]:
        columns = self.columns
        try:
            return self.spelling.numbers(columns.cells(index))
        except CellError as error:
            where = self.source(index).replace(columns.name, f"{columns.name}, row {columns.rows[error.position]}", 1)
            raise InputError(f"{where}: {error}") from None


def _choose(path: Path, column: str | int | None, options: _Options) -> _Table:
    """The sheet that holds the column."""
    try:
        status = path.stat()
    except OSError:
        read_bytes(path)  # says why
        raise
    tables = _tables(path.absolute(), (status.st_mtime_ns, status.st_size), options)
    named = [table for table in tables if column is not None and table.matches(column)]
    if not named and not as_text(str(column)).isascii() and options.encoding is None:
        data = read_bytes(path)
        for page in _CODE_PAGES:  # the heading's bytes give the code page away
            if b"?" not in (heading := str(column).encode(page, "replace")) and heading in data:
                return _choose(path, column, replace(options, encoding=page))
    tables = named or [table for table in tables if table.values and len(table.columns.rows) > 1] or tables
    if len(tables) > 1:
        first, second = (table.columns.name for table in tables[:2])
        raise InputError(f'{first} and {second} both hold values. Add sheet = "..." beside file.')
    return tables[0]


@lru_cache(maxsize=16)
def _tables(path: Path, version: tuple[int, int], options: _Options) -> list[_Table]:
    """`version` makes a file that has changed miss the cache."""
    data = read_bytes(path)
    if data.removeprefix(codecs.BOM_UTF8)[:100].lstrip().startswith(b"{"):
        sheets = [pvgis_json_sheet(decode(data, path.name).content, path.name)]
    else:
        sheets = split_sheets(data, path.name, sheet=options.sheet, decimal=options.decimal, encoding=options.encoding)
    found = [columns for sheet in sheets if (columns := epw_columns(sheet) or sheet_columns(sheet))]
    if not found:
        raise InputError(f"{path.name} has no rows of numbers. Give it one row for each step.")
    return [_Table(with_pvgis_units(columns), options) for columns in found]
