"""Reads the cells of workbooks: xlsx, whose formulas and percentages matter, and xls, xlsb and ods."""

from __future__ import annotations

import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from exoopt.core.errors import InputError, suggest
from exoopt.io.tabular.cells import Cell, Formula, as_cell
from exoopt.io.tabular.text import read_bytes

MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 30_000_000

_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"
_OPEN_DOCUMENT = b"application/vnd.oasis.opendocument.spreadsheet"


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", _OLD_OR_LOCKED))


def read_sheets(path: str | Path) -> dict[str, list[list[object]]]:
    """Each sheet's stored values from A1 on, in rows of equal length. An empty cell is None."""
    path = Path(path)
    sheets: dict[str, list[list[object]]] = {}
    with _opened(read_bytes(path), path.name, results=True) as book:
        for sheet in book.worksheets:
            rows = [[cell.value for cell in row] for row in _rows(sheet, path.name)]
            while rows and not rows[-1]:
                rows.pop()
            width = max(map(len, rows), default=0)
            _require_size(width * len(rows), path.name)
            sheets[sheet.title] = [row + [None] * (width - len(row)) for row in rows]
    return sheets


def sheet_cells(data: bytes, name: str, wanted: str | None) -> dict[str, list[list[Cell]]]:
    """The cells of the wanted sheet, or else of all the visible ones."""
    if data.startswith(_OLD_OR_LOCKED) or _OPEN_DOCUMENT in data[:200] or b"xl/workbook.bin" in data[-100_000:]:
        return _other_formats(data, name, wanted)
    sheets: dict[str, list[list[Cell]]] = {}
    formulas: dict[str, set[tuple[int, int]]] = {}
    with _opened(data, name, results=False) as book:
        visible = {own.title: own.sheet_state == "visible" for own in book.worksheets}
        for sheet in map(book.__getitem__, _chosen(visible, name, wanted)):
            rows = sheets[sheet.title] = []
            for row in _rows(sheet, name):
                rows.append([_cell(cell) for cell in row])
                if places := [(cell.row, cell.column) for cell in row if cell.data_type == "f"]:
                    formulas.setdefault(sheet.title, set()).update(places)
    if formulas:
        with _opened(data, name, results=True) as book:
            for title, pending in formulas.items():
                for cell in (cell for row in book[title].iter_rows(**_extent(pending)) for cell in row):
                    if (cell.value is not None or cell.data_type == "str") and (cell.row, cell.column) in pending:
                        sheets[title][cell.row - 1][cell.column - 1] = _cell(cell)
    return sheets


def _other_formats(data: bytes, name: str, wanted: str | None) -> dict[str, list[list[Cell]]]:
    import python_calamine as calamine

    try:
        if not data.startswith(_OLD_OR_LOCKED):
            _require_unpacked_size(data, name)
        book = calamine.load_workbook(io.BytesIO(data))
        visible = {own.name: own.visible == calamine.SheetVisibleEnum.Visible for own in book.sheets_metadata}
        sheets = {title: book.get_sheet_by_name(title) for title in _chosen(visible, name, wanted)}
        for sheet in sheets.values():
            _require_size(math.prod(side + 1 for side in sheet.end or ()), name)
        rows = {title: sheet.to_python(skip_empty_area=False) for title, sheet in sheets.items()}
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in the library's Rust is no Exception.
        raise InputError(f"{name} is damaged, or has a password. Save it again as xlsx, without one.") from error
    return {title: [list(map(as_cell, row)) for row in own] for title, own in rows.items()}


def _require_unpacked_size(data: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB. Split it.")


def _extent(places: set[tuple[int, int]]) -> dict[str, int]:
    return {"max_row": max(row for row, _ in places), "max_col": max(column for _, column in places)}


@contextmanager
def _opened(data: bytes, name: str, *, results: bool) -> Iterator[Any]:
    import openpyxl

    if data.startswith(_OLD_OR_LOCKED):
        raise InputError(f"{name} is an old xls workbook, or has a password. Save it as xlsx without one.")
    try:
        _require_unpacked_size(data, name)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it drops
            with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)) as book:
                yield book
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, the XML parser or openpyxl
        raise InputError(f"{name} is not an xlsx workbook, or is damaged. Save it again as xlsx.") from error


def _chosen(visible: dict[str, bool], name: str, wanted: str | None) -> list[str]:
    if wanted is None:
        return [title for title, is_visible in visible.items() if is_visible]
    wanted = str(wanted)
    if found := [title for title in visible if title.strip().casefold() == wanted.strip().casefold()]:
        return found[:1]
    raise InputError(f"{name} has no sheet {wanted}. {suggest(wanted, visible)}")


def _rows(sheet: Any, name: str) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # some programs declare too few cells, and formatting can declare billions
    count = 0
    for cells in sheet.iter_rows():
        _require_size(count := count + len(cells), name)
        row = list(cells)
        while row and row[-1].value is None:
            row.pop()
        yield row


def _require_size(cells: int, name: str) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{name} has more than the limit of {MAX_CELLS:,} cells in a sheet. Split it.")


def _cell(cell: Any) -> Cell:
    if cell.data_type == "f":
        return Formula(getattr(cell.value, "text", cell.value))
    value = as_cell(cell.value)
    if isinstance(value, float) and "%" in cell.number_format and "%" in re.sub(r'".*?"|\\.', "", cell.number_format):
        return f"{value * 100:.14e} %"  # as it is shown, since the heading may say [%] as well
    return value
