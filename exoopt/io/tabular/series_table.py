"""A table of series: which sheet and column are meant, and what all its columns share."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product
from pathlib import Path

import numpy as np

from exoopt.core import units
from exoopt.core.errors import InputError, listing, suggest
from exoopt.io.tabular.cells import CellError, Spelling
from exoopt.io.tabular.columns import Columns, Holds, holds
from exoopt.io.tabular.headings import Heading, folded
from exoopt.io.tabular.layout import sheet_columns
from exoopt.io.tabular.sheets import ENCODING_REMEDY, split_sheets
from exoopt.io.tabular.steps import Steps, time_zone
from exoopt.io.tabular.text import decode, read_bytes
from exoopt.io.tabular.time_columns import TimeColumns
from exoopt.io.tabular.weather import AIR_TEMPERATURE, epw_columns, pvgis_json_sheet, with_pvgis_units

_STRICT_TO_LOOSE: tuple[Callable[[str], str], ...] = (str, str.casefold, folded)
_SMALL_FILE = 100_000
_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "mac-roman", "gbk", "cp932", "cp949", "cp950")


@dataclass(frozen=True)
class Options:
    """What the user has said of the file."""

    sheet: str | None
    decimal: str | None
    encoding: str | None
    dates: str | None
    timezone: str | None
    step_given: bool


class SeriesTable:
    """The columns of one sheet, with what all of them share worked out once."""

    def __init__(self, columns: Columns, options: Options) -> None:
        self.columns, self.options = columns, options
        self.spelling = Spelling(
            options.decimal, columns.separator, lambda: (cell for n in self.values for cell in columns.cells(n)[:500])
        )
        self.time = TimeColumns(columns, self.spelling)
        self.others = [n for n in range(len(columns.headings)) if n not in self.time.all]

    @cached_property
    def values(self) -> list[int]:
        return [n for n in self.others if holds(self.columns.example[n]) is Holds.NUMBER]

    @cached_property
    def steps(self) -> Steps:
        options, columns = self.options, self.columns
        zone = time_zone(options.timezone) if options.timezone else None
        steps = self.time.steps(options.dates, zone, step_given=options.step_given)
        if columns.weather and steps.stamps is not None and steps.hours == 1:
            return replace(steps, stamps=steps.stamps.floor("h"))  # PVGIS gives the minute of the satellite's scan
        return steps

    def source(self, index: int) -> str:
        columns = self.columns
        alone = len(columns.headings) == 1 and not columns.headings[0].text
        return columns.name if alone else f"{columns.name}, column {columns.label(index)}"

    def matches(self, column: str | int) -> list[int]:
        """The columns that a heading names, as exactly as any is named."""
        wanted, headings = str(column).strip(), self.columns.headings
        for spelt, part in product(_STRICT_TO_LOOSE, ("text", "name")):
            name = spelt(wanted)
            found = [n for n, heading in enumerate(headings) if spelt(getattr(heading, part)) == name]
            if name and found:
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

    def numbers(self, index: int) -> tuple[np.ndarray, Heading]:
        """A column's values, and its heading with the unit that they have."""
        columns, heading = self.columns, self.columns.headings[index]
        try:
            values, unit = self.spelling.numbers(columns.cells(index), heading.unit)
        except CellError as error:
            where = self.source(index).replace(columns.name, f"{columns.name}, row {columns.rows[error.position]}", 1)
            raise InputError(f"{where}: {error}") from None
        return values, heading if unit == heading.unit else Heading(heading.text, heading.name, unit)


def open_table(path: Path, column: str | int | None, options: Options) -> SeriesTable:
    """The sheet that holds the column."""
    tables = _tables(path.absolute(), _version(path), options)
    named = [table for table in tables if column is not None and table.matches(column)]
    if not named and not str(column).isascii() and options.encoding is None:
        data = read_bytes(path)
        for page in _CODE_PAGES:  # the heading's bytes give the code page away
            if b"?" not in (heading := str(column).encode(page, "replace")) and heading in data:
                return open_table(path, column, replace(options, encoding=page))
    tables = named or [table for table in tables if table.values and len(table.columns.rows) > 1] or tables
    if len(tables) > 1:
        first, second = (table.columns.name for table in tables[:2])
        raise InputError(f'{first} and {second} both hold values. Add sheet = "..." beside file.')
    return tables[0]


def _version(path: Path) -> Hashable:
    """What changes with a file. A small one can be written twice within a tick of the file system's clock."""
    with suppress(OSError):  # reading it says why
        if (status := path.stat()).st_size > _SMALL_FILE:
            return status.st_mtime_ns, status.st_size
    return read_bytes(path)


@lru_cache(maxsize=16)
def _tables(path: Path, version: Hashable, options: Options) -> list[SeriesTable]:
    """`version` makes a file that has changed miss the cache."""
    data = version if isinstance(version, bytes) else read_bytes(path)
    if data.removeprefix(codecs.BOM_UTF8)[:100].lstrip().startswith(b"{"):
        sheets = [pvgis_json_sheet(decode(data, path.name).content, path.name)]
    else:
        sheets = split_sheets(data, path.name, sheet=options.sheet, decimal=options.decimal, encoding=options.encoding)
    found = [columns for sheet in sheets if (columns := epw_columns(sheet) or sheet_columns(sheet))]
    if not found:
        raise InputError(f"{path.name} has no rows of numbers. Give it one row for each step.")
    return [SeriesTable(with_pvgis_units(columns), options) for columns in found]
