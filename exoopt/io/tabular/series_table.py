"""A table of series: which sheet and column are meant, and what all its columns share."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product
from pathlib import Path

import numpy as np

from exoopt.core import units
from exoopt.core.errors import InputError, listing, suggest
from exoopt.io.tabular.cells import CellError, Spelling, as_text, is_missing
from exoopt.io.tabular.columns import Columns, Holds, holds, packed
from exoopt.io.tabular.headings import Heading, folded
from exoopt.io.tabular.layout import sheet_columns
from exoopt.io.tabular.sheets import ENCODING_REMEDY, split_sheets
from exoopt.io.tabular.steps import GAPS_REMEDY, Steps, time_zone
from exoopt.io.tabular.text import decode, read_bytes
from exoopt.io.tabular.time_columns import TimeColumns
from exoopt.io.tabular.weather import (
    USUAL_COLUMNS,
    epw_columns,
    pvgis_json_sheet,
    reference_year_columns,
    with_pvgis_units,
)

_STRICT_TO_LOOSE: tuple[Callable[[str], str], ...] = (str, str.casefold, folded)
_IDENTIFIER = re.compile(r"\b(?:id|no|nr|number|nummer)\b|_id$|^(?:meter|zähler|building|substation)$", re.IGNORECASE)
_PROFILES = 64
"""The columns that are kept once they are read, as thousands of buildings may follow a few."""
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
    has_gaps: bool


class SeriesTable:
    """The columns of one sheet, with what all of them share worked out once."""

    def __init__(self, columns: Columns, options: Options) -> None:
        self.columns, self.options = columns, options
        self.spelling = Spelling(
            options.decimal, columns.separator, lambda: (cell for n in self.values for cell in columns.cells(n)[:500])
        )
        self.time = TimeColumns(columns, self.spelling)
        self.others = [n for n in range(len(columns.headings)) if n not in self.time.all]
        self._parts: dict[tuple[int, str], SeriesTable] = {}
        self._numbers = lru_cache(_PROFILES)(self._read_numbers)

    @cached_property
    def values(self) -> list[int]:
        return [n for n in self.others if holds(self.columns.example[n]) is Holds.NUMBER]

    @cached_property
    def steps(self) -> Steps:
        options, columns = self.options, self.columns
        zone = time_zone(options.timezone) if options.timezone else None
        self._require_one_row_for_each_time()
        steps = self.time.steps(options.dates, zone, step_given=options.step_given, gaps=options.has_gaps)
        if columns.weather and steps.stamps is not None and steps.hours == 1:
            return replace(steps, stamps=steps.stamps.floor("h"))  # PVGIS gives the minute of the satellite's scan
        return steps

    @cached_property
    def _rows_by_name(self) -> dict[int, dict[str, list[int]]]:
        """In a long table, which has a row for each meter and time: the rows of each name in each column."""
        found: dict[int, dict[str, list[int]]] = {}
        for column in self.others:
            heading, example = self.columns.headings[column], self.columns.example[column]
            if holds(example) is Holds.TEXT or _IDENTIFIER.search(heading.text):
                rows = found[column] = {}
                for position, cell in enumerate(self.columns.cells(column)):
                    rows.setdefault(as_text(cell), []).append(position)
        return found

    def _require_one_row_for_each_time(self) -> None:
        if not self.time.all or len(self.columns.rows) < 2 or len(self.others) < 2:
            return
        times = list(zip(*map(self.columns.cells, self.time.all), strict=True))
        if len(set(times)) > 0.7 * len(times):
            return
        for column, rows in self._rows_by_name.items():
            if len(rows) > 1 and sum(len({times[own] for own in part}) for part in rows.values()) > 0.9 * len(times):
                label, first = self.columns.label(column), next(iter(rows))
                raise InputError(
                    f"{self.columns.name} has a row for each time and {label}: {listing(rows, 5)}. Choose one beside "
                    f'file, as in column = "{first}" or where = {{ "{label}" = "{first}" }}.'
                )

    def naming(self, name: str | int | None) -> int | None:
        """The column of a long table that holds this name."""
        return next((own for own, rows in self._rows_by_name.items() if str(name).strip() in rows), None)

    def where(self, column: int, name: str | int) -> SeriesTable:
        """The rows that have this name in this column, without the column."""
        columns, name = self.columns, str(name).strip()
        if (column, name) not in self._parts:
            cells = self._rows_by_name.get(column) or {}
            rows = cells.get(name) or [n for n, cell in enumerate(columns.cells(column)) if as_text(cell) == name]
            if not rows:
                names = dict.fromkeys(map(as_text, columns.cells(column)))
                raise InputError(f"{columns.name} has no {columns.label(column)} {name}. {suggest(name, names)}")
            kept = [n for n in range(len(columns.headings)) if n != column]
            part = replace(
                columns,
                name=f"{columns.name}, {columns.label(column)} {name}",
                headings=[columns.headings[n] for n in kept],
                rows=[columns.rows[own] for own in rows],
                example=[columns.example[n] for n in kept],
                cells=packed([self._whole[n][rows].tolist() for n in kept]),
                frame=None,
            )
            self._parts[column, name] = SeriesTable(part, self.options)
        return self._parts[column, name]

    @cached_property
    def _whole(self) -> list[np.ndarray]:
        return [np.array(self.columns.cells(n), dtype=object) for n in range(len(self.columns.headings))]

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
            for name in USUAL_COLUMNS.get(kind, ()) if columns.weather else ():
                if found := self.matches(name):
                    return found[0]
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
            remedy = suggest(str(column), [*names, *(own for rows in self._rows_by_name.values() for own in rows)])
        else:
            remedy = f"It has no headings: leave column out, or give a number up to {len(columns.headings)}."
        raise InputError(f"{columns.name} has no column {column}. {remedy}")

    def numbers(self, index: int) -> tuple[np.ndarray, Heading]:
        """A column's value in each step, with NaN in a gap, and its heading with the unit that they have."""
        values, heading = self._numbers(index)
        return values.copy(), heading

    def _read_numbers(self, index: int) -> tuple[np.ndarray, Heading]:
        columns, heading, cells = self.columns, self.columns.headings[index], self.columns.cells(index)
        rows = np.arange(len(cells)) if self.steps.rows is None else self.steps.rows
        given, values = rows[rows >= 0].tolist(), np.full(len(rows), np.nan)
        read = self.spelling.numbers_with_gaps if self.options.has_gaps else self.spelling.numbers
        try:
            values[rows >= 0], unit = read([cells[position] for position in given], heading.unit)
        except CellError as error:
            position = given[error.position]
            where = self.source(index).replace(columns.name, f"{columns.name}, row {columns.rows[position]}", 1)
            words = f"{str(error)[:-1]}, {GAPS_REMEDY}" if is_missing(cells[position]) else error
            raise InputError(f"{where}: {words}") from None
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
    if reference_year := reference_year_columns(data, path.name):
        return [SeriesTable(reference_year, options)]
    if data.removeprefix(codecs.BOM_UTF8)[:100].lstrip().startswith(b"{"):
        sheets = [pvgis_json_sheet(decode(data, path.name).content, path.name)]
    else:
        sheets = split_sheets(data, path.name, sheet=options.sheet, decimal=options.decimal, encoding=options.encoding)
    found = [columns for sheet in sheets if (columns := epw_columns(sheet) or sheet_columns(sheet))]
    if not found:
        raise InputError(f"{path.name} has no rows of numbers. Give it one row for each step.")
    return [SeriesTable(with_pvgis_units(columns), options) for columns in found]
