"""Reads tables of pipes, buildings and the like, as people save them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from exoopt.core.errors import InputError, listing, suggest
from exoopt.io.tabular.cells import Cell, CellError, Formula, Spelling, as_cell, as_text, no_number, quoted, read_cell
from exoopt.io.tabular.headings import Heading, folded, is_unit, read_heading
from exoopt.io.tabular.sheets import (
    ENCODING_REMEDY,
    Sheet,
    cell_at,
    filled,
    is_comment,
    is_counter,
    is_note,
    is_statement,
    is_total,
    sheet_of,
    split_sheets,
    with_index,
)
from exoopt.io.tabular.text import read_bytes, read_text
from exoopt.io.tabular.workbooks import read_sheets

__all__ = ["Record", "read_records", "read_sheets", "read_text"]

_NAMES = ("name", "from", "to", "node", "file", "column", "sheet")
_REMARKS = re.compile(r"#.*|(?:remark|comment|note|description)s?", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?![\d.,e])")
_TITLE_ROWS = 100


@dataclass(frozen=True)
class Record:
    """One row of a table."""

    where: str
    """Such as "pipes.csv, row 7"."""
    values: dict[str, str]
    """The cells that are not empty, by key, as they would be typed in a case file: "300 m"."""


def read_records(
    source: Any,
    *,
    expected: Sequence[str],
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    headings: Mapping[str, str] | None = None,
    name: str = "DataFrame",
) -> list[Record]:
    """The rows of a CSV file, a workbook or a DataFrame whose headings are among the `expected` keys.

    `headings` gives the key that any other heading stands for, with its unit if need be, or "" to leave its column out.
    """
    keys = {folded(key): key for key in expected}
    stated: dict[str, str] = {}
    for heading, key in (headings or {}).items():
        if key not in expected and (own := read_heading(str(key))).unit and own.name in expected:
            key, stated[own.name] = own.name, own.unit
        if key != "" and key not in expected:
            raise InputError(f"headings gives {quoted(heading)} the unknown key {key}. {suggest(str(key), expected)}")
        keys[folded(heading)] = key
    if hasattr(source, "iloc"):
        found, header = _frame_sheet(source, expected[0], name), 0
    else:
        path = Path(source)
        sheets = split_sheets(read_bytes(path), path.name, sheet=sheet, decimal=decimal, encoding=encoding)
        found, header = _find_header(sheets, keys)
    titles, body = _body(found, header, keys, has_footer=not hasattr(source, "iloc"))
    cells = [[cell_at(found.rows[index], column) for index in body] for column in range(len(titles))]
    header_row = found.numbers[header]  # 0 in a DataFrame
    columns = _columns(f"{found.name}, row {header_row}" if header_row else found.name, titles, cells, keys)
    measured = [column for key, column in columns.items() if not _is_name(key)]
    spelling = Spelling(decimal, found.separator, lambda: (cell for column in measured for cell in cells[column]))
    records = [Record(f"{found.name}, row {found.numbers[index]}", {}) for index in body]
    for key, column in columns.items():
        titles[column] = titles[column].with_unit(stated.get(key, ""))
        try:
            _require_readable(cells[column], found.garbled)
            texts = _values(cells[column], titles[column], spelling) if column in measured else cells[column]
        except CellError as error:
            raise InputError(f"{records[error.position].where}, column {key}: {error}") from None
        for record, text in zip(records, texts, strict=True):
            if text != "":
                record.values[key] = " ".join(as_text(text).split())
    return records


def _frame_sheet(source: Any, name_key: str, name: str) -> Sheet:
    frame = with_index(source)
    header = [as_cell(heading) for heading in frame.columns]
    if header[:1] == [""] and folded(name_key) not in (folded(as_text(cell)) for cell in header):
        header[0] = name_key
    rows = sheet_of(name, enumerate(([as_cell(v) for v in row] for row in frame.itertuples(index=False)), 1))
    return Sheet(rows.name, [header, *rows.rows], [0, *rows.numbers])


def _key(heading: Heading, keys: Mapping[str, str]) -> str | None:
    return keys.get(folded(heading.text), keys.get(folded(heading.name)))


def _known(keys: Mapping[str, str]) -> list[str]:
    return list(dict.fromkeys(filter(None, keys.values())))


def _is_name(key: str | None) -> bool:
    """Whether the key's cells stay as they are written, even where they look like numbers."""
    return key is not None and key.rpartition(".")[2] in _NAMES


def _find_header(sheets: list[Sheet], keys: Mapping[str, str]) -> tuple[Sheet, int]:
    """The row with the most keys in it."""
    best = []
    for sheet in sheets:
        counts = [len({_key(read_heading(cell), keys) for cell in row} - {None}) for row in sheet.rows[:_TITLE_ROWS]]
        best.append((max(counts), sheet, counts.index(max(counts))))
    most = max(count for count, _, _ in best)
    if not most:
        raise InputError(f"{sheets[0].name} has no row of headings. Add one, with keys of: {listing(_known(keys))}.")
    rivals = [(sheet, row) for count, sheet, row in best if count == most]
    if len(rivals) > 1:
        raise InputError(f'{rivals[0][0].name} and {rivals[1][0].name} both fit. Add sheet = "..." beside file.')
    return rivals[0]


def _body(sheet: Sheet, header: int, keys: Mapping[str, str], *, has_footer: bool) -> tuple[list[Heading], list[int]]:
    """The headings with their units, and the indices of the rows that hold records."""
    rows = sheet.rows
    headings = [read_heading(cell) for cell in rows[header]]
    names = [column for column, heading in enumerate(headings) if _is_name(_key(heading, keys))]
    body = [i for i in range(header + 1, len(rows)) if rows[i] != rows[header] and not is_comment(rows[i])]
    if body and _is_unit_row(units := rows[body[0]], names):
        headings = [heading.with_unit(cell_at(units, column)) for column, heading in enumerate(headings)]
        del body[0]
    while body and has_footer and _is_footer(rows[body[-1]], names, len(filled(rows[header]))):
        del body[-1]
    if not body:
        raise InputError(f"{sheet.name} has no rows below its headings. Add them.")
    sheet.require_within(len(headings), body)
    return headings, body


def _is_unit_row(row: Sequence[Cell], names: list[int]) -> bool:
    unnamed = all(as_text(cell_at(row, column)).strip("[]()-").lower() in ("", "unit", "units") for column in names)
    return unnamed and any(map(is_unit, filled(row))) and not any(read_cell(cell)[0] for cell in row)


def _is_footer(row: Sequence[Cell], names: list[int], width: int) -> bool:
    words = [cell for cell in filled(row) if not read_cell(cell)[0] and not isinstance(cell, Formula)]
    if len(words) == 1 and is_total(words):
        return all(cell_at(row, column) in ("", words[0]) or isinstance(row[column], Formula) for column in names)
    return (count := len(filled(row))) < min(3, width) and (is_note(row) if count == 1 else is_statement(row))


def _columns(where: str, headings: list[Heading], cells: list[list[Cell]], keys: Mapping[str, str]) -> dict[str, int]:
    """The column of each key."""
    columns: dict[str, int] = {}
    unknown = []
    for column, heading in enumerate(headings):
        if key := _key(heading, keys):
            if columns.setdefault(key, column) != column:
                first = headings[columns[key]].text
                raise InputError(f"{where}: {quoted(first)} and {quoted(heading.text)} both give {key}. Remove one.")
        elif key == "" or not filled(cells[column]) or _REMARKS.fullmatch(heading.text):
            continue
        elif heading.text:
            unknown.append(heading)
        elif not is_counter(cells[column]):
            raise InputError(f"{where}: column {column + 1} has values but no heading. Add one, or remove the column.")
    if unknown:
        stray, *others = unknown
        raise InputError(
            f"{where}: the heading {quoted(stray.text)} is unknown"
            + f", and so is {listing(quoted(other.text) for other in others)}" * bool(others)
            + f". {suggest(stray.name, _known(keys))} Rename each, or say what it is beside file: "
            f'headings = {{ "{stray.name}" = "KEY" }}, with "" to leave a column out.'
        )
    return columns


def _require_readable(cells: list[Cell], garbled: bool) -> None:
    for position, cell in enumerate(cells):
        if garbled and not as_text(cell).isascii():
            raise CellError(position, f"{quoted(cell)} is in an unknown code page. {ENCODING_REMEDY}")
        if isinstance(cell, Formula):
            raise CellError(position, no_number(cell))


def _values(cells: list[Cell], heading: Heading, spelling: Spelling) -> list[Cell]:
    """Each number spelt plainly, with its own unit or else the heading's. Other text is left for its key to judge."""
    values: list[Cell] = []
    for cell, quantity in zip(cells, spelling.quantities(cells), strict=True):
        if quantity is None:
            values.append(cell)
            continue
        number, unit = quantity
        written = _PLAIN_NUMBER.match(text := as_text(cell))
        if not written or float(written[0]) != number:
            text = f"{as_text(number)} {unit}"
        values.append(text if unit else f"{text} {heading.unit}")
    return values
