"""Rows of cells from a CSV file, a workbook or a DataFrame, before anything is known of their meaning."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import Any

from exoopt.core.errors import InputError
from exoopt.io.tabular.cells import Cell, as_text, read_cell
from exoopt.io.tabular.headings import is_unit
from exoopt.io.tabular.text import decode
from exoopt.io.tabular.web_tables import is_web_page, web_rows
from exoopt.io.tabular.workbooks import MAX_CELLS, is_workbook, sheet_cells

MAX_ROWS = 2_000_000
ENCODING_REMEDY = 'Save the file as UTF-8, or name its code page beside file, such as encoding = "cp1251".'

_SEPARATORS = "\t;|,"
_SPACES = re.compile(r" +(?![ \[(]|\d\d?:\d\d)")  # not those before a unit or a time of day
_ONE_QUOTED_CELL = re.compile(r'"(?:[^"]|"")*+"')
_COMMENT = re.compile(r"#+(?:\s|$)|//\s|```")
_STATEMENT = re.compile(r"(?:exported|generated|created|printed|copyright)\b|.*(?:©|\(c\) |:(?:\s|$))", re.IGNORECASE)
_NOTE = re.compile(r"(?:sources?|quelle|notes?|end|page)\b", re.IGNORECASE)
_TOTAL = re.compile(r"(?:\w+ )?(?:total[es]?|sum(?:me|a|ma)?|somme|gesamt\w*|totaal)\b.{0,20}", re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty."""

    name: str
    """The file, and the sheet of a workbook, for messages."""
    rows: list[Sequence[Cell]]
    numbers: list[int]
    """The number of each row as an editor or a spreadsheet shows it."""
    separator: str | None = None
    garbled: bool = False

    def follows_gap(self, index: int) -> bool:
        return index > 0 and self.numbers[index] > self.numbers[index - 1] + 1

    def require_within(self, width: int, indices: Iterable[int]) -> None:
        """Cells beyond the last heading mean that the row's cells have slipped."""
        for index in indices:
            if len(row := self.rows[index]) > width and filled(row[width:]):
                raise InputError(
                    f"{self.name}, row {self.numbers[index]}: the row has more cells than the table has columns "
                    f"({width}). Add a heading, or put quotes round a cell that holds the separator."
                )


def filled(row: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in row if cell != ""]


def label(row: Sequence[Cell]) -> str:
    return as_text(next(iter(filled(row)), ""))


def cell_at(row: Sequence[Cell], column: int) -> Cell:
    return row[column] if column < len(row) else ""


def is_comment(row: Sequence[Cell]) -> bool:
    return isinstance(first := row[0], str) and first[:1] in "#/`" and bool(_COMMENT.match(first))


def is_statement(row: Sequence[Cell]) -> bool:
    """Whether a row starts as no name would, such as "Source: meter 7" or "Exported by"."""
    return bool(_STATEMENT.match(label(row)))


def is_note(row: Sequence[Cell], after_gap: bool = False) -> bool:
    """Whether a row below a table reads like a line of prose."""
    return is_statement(row) or bool(_NOTE.match(label(row))) or len(label(row).split()) > (1 if after_gap else 2)


def is_total(row: Sequence[Cell]) -> bool:
    return any(isinstance(cell, str) and _TOTAL.fullmatch(cell) for cell in row)


def is_counter(cells: Sequence[Cell]) -> bool:
    """Whether a column only counts the rows, from 0 or 1."""
    return any(all(as_text(cell) == str(n) for n, cell in enumerate(cells, start)) for start in (0, 1))


def with_index(source: Any) -> Any:
    """A DataFrame or a Series as a DataFrame in which an index that says something has become a column."""
    frame = source.to_frame("" if source.name is None else source.name) if source.ndim == 1 else source
    if frame.index.names == [None] and frame.index.dtype.kind in "iu":
        return frame
    return frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)


def split_sheets(
    data: bytes, name: str, *, sheet: str | None, decimal: str | None, encoding: str | None
) -> list[Sheet]:
    """The one sheet of a text file, or those of a workbook that hold anything."""
    if is_workbook(data):
        book = sheet_cells(data, name, sheet)
        named = {f"{name}, sheet {title}" if len(book) > 1 or sheet else name: rows for title, rows in book.items()}
        sheets = [sheet_of(title, enumerate(rows, 1)) for title, rows in named.items()]
    else:
        text = decode(data, name, encoding)
        if is_web_page(text.content):
            sheets = [replace(sheet_of(name, enumerate(web_rows(text.content), 1)), garbled=text.garbled)]
        else:
            sheets = [_split_text(text.content, name, decimal, text.garbled)]
    if sheets := [found for found in sheets if found.rows]:
        return sheets
    raise InputError(f"{name} is empty. Save it again with its rows.")


def sheet_of(name: str, rows: Iterable[tuple[int, Sequence[Cell]]]) -> Sheet:
    kept = {number: row for number, row in rows if row.count("") < len(row)}
    return Sheet(name, list(kept.values()), list(kept))


def _split_text(text: str, name: str, decimal: str | None, garbled: bool) -> Sheet:
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows. Use a longer step, or split it.")
    lines = text.split("\n")
    if _are_quoted_whole([line for line in lines[:50] if line]):
        lines = [line[1:-1].replace('""', '"') if _ONE_QUOTED_CELL.fullmatch(line) else line for line in lines]
    separator: str | None
    if declared := re.fullmatch(r'"?sep=(.)"?[\s;,]*', lines[0], re.IGNORECASE):
        separator, lines[0] = declared[1], ""
    else:
        separator = _separator([line[:20_000] for line in islice(filter(str.strip, lines), 300)], decimal)
    if separator and text.count(separator) > MAX_CELLS:
        raise InputError(f"{name} has more than the limit of {MAX_CELLS:,} cells. Split it.")
    if separator == " ":
        lines = [_SPACES.sub("\t", line.strip()) for line in lines]
    reader = csv.reader(
        (line + "\n" for line in lines),
        delimiter="\t" if separator in (None, " ") else separator,
        skipinitialspace=True,
    )
    rows: list[Sequence[Cell]] = []
    numbers, done = [], 0
    try:
        for cells in reader:
            row = tuple(map(str.strip, cells))
            if any(row) or lines[done] == '""':  # how programs write a single column's empty cell
                rows.append(row)
                numbers.append(done + 1)
            if reader.line_num > done + 1 and sum(line.count('"') for line in lines[done : reader.line_num]) % 2:
                raise csv.Error
            done = reader.line_num
    except csv.Error:
        raise InputError(
            f"{name}, row {done + 1}: a quotation mark is never closed, or a cell is far too long. Correct the row."
        ) from None
    return Sheet(name, rows, numbers, separator, garbled)


def _are_quoted_whole(lines: list[str]) -> bool:
    """Whether each row is one cell that holds a whole row, as when a spreadsheet has saved a file it did not split."""
    middle = lines[len(lines) // 2] if lines else ""
    is_a_row = any(mark in middle for mark in _SEPARATORS) and not _is_number(middle.strip('"'))
    return is_a_row and sum(bool(_ONE_QUOTED_CELL.fullmatch(line)) for line in lines) > 0.7 * len(lines)


def _separator(lines: list[str], decimal: str | None) -> str | None:
    """The mark that splits most lines, or None for one column. A comma is the last choice: numbers hold it too."""
    lines = [line for line in lines if not _COMMENT.match(line)]
    splits = {
        mark: sum(len(next(csv.reader([line], delimiter=mark, skipinitialspace=True))) > 1 for line in lines)
        for mark in _SEPARATORS
    }
    most = max(splits.values())
    for mark, count in splits.items():
        if count > 0.6 * most and (count > 0.5 * len(lines) or mark in "".join(lines[len(lines) // 2 :][:1])):
            return None if mark == "," and _is_one_column(lines, decimal) else mark
    middle = lines[len(lines) // 2].strip() if lines else ""
    words = _SPACES.split(middle)
    return " " if len(words) > 1 and not _is_number(middle) and all(re.match(r"-?\d", w) for w in words) else None


def _is_number(text: str) -> bool:
    values, unit = read_cell(text.strip())
    return bool(values) and (not unit or is_unit(unit))


def _is_one_column(lines: list[str], decimal: str | None) -> bool:
    """Whether lines such as 12,5 are one number each."""
    numbers = [line for line in lines if _is_number(line)]
    if len(numbers) < 0.8 * sum(line[0].isdigit() for line in lines) or not numbers:
        return False
    if first := lines.index(numbers[0]):
        _, comma, rest = lines[first - 1].partition(",")
        return not comma or (is_unit(rest) and not _counts_up(numbers))
    if decimal == "." and all("," in line for line in numbers):
        return all(re.search(r",\d{3}\.", line) for line in numbers)
    return decimal == "," or not _counts_up(numbers)


def _counts_up(lines: list[str]) -> bool:
    starts = [line.partition(",")[0] for line in lines]
    return all(start.isdecimal() for start in starts) and all(int(b) == int(a) + 1 for a, b in pairwise(starts))
