"""A result as an Excel workbook: a sheet to each table, and one more to each table's steps."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import numpy as np
from openpyxl import Workbook, load_workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from exoopt.core.errors import InputError, listing
from exoopt.core.result import FORMAT, Result, Steps
from exoopt.core.version import __version__
from exoopt.saving.atomic_writes import replacing, require_file
from exoopt.saving.ownership import BLANK_SEAL, require_replaceable, seal, seal_holds
from exoopt.saving.result_format import result_of, step_headings, steps_entry, table_lines

_INDEX = "exoopt"
"""A hidden sheet with the result as JSON, so that it loads again exactly, whatever is done to the other sheets."""
_MOST_STEP_CELLS = 1_000_000
"""More would take minutes to write and to open. It is also fewer than the rows that a sheet can have."""
_MOST_COLUMNS, _MOST_LETTERS, _MOST_IN_A_NAME = 16_384, 32_000, 31
_STEPS_FIRST = ("summary", "buildings", "supplies", "dispatch", "producers")


def require_workbook(path: Path, inputs: Collection[Path], force: bool) -> None:
    require_file(path)
    require_replaceable([path], _is_untouched, inputs, force)


def _is_untouched(path: Path) -> bool:
    if seal_holds(path.read_bytes()):
        return True
    try:
        index = json.loads(read_index(path))
        return not index.get("sealed") and _agrees_with_index(path, index)
    except (ValueError, KeyError, TypeError, AttributeError):
        return False


def _agrees_with_index(path: Path, index: Mapping[str, Any]) -> bool:
    """For workbooks that were saved without a checksum: they hold the result's cells, and nothing more."""
    result, steps = result_of(index), index.get("steps", {}).get("tables", {}).values()
    with ZipFile(path) as archive:
        if any(re.search("drawing|comment|chart|media|pivot|tables/|calcChain", name) for name in archive.namelist()):
            return False
    expected = [list(table_lines(result, table)) for table in ("summary", *result.tables)]
    expected.append([[*pair] for pair in (("key", "value"), *result.inputs.items())])
    sheets = _sheets(path)[1:-1]
    return (
        len(sheets) == len(expected) + len(steps)
        and all(map(_same_cells, sheets, expected))
        and all(
            max(map(len, x)) == len(own["columns"]) + 2 for x, own in zip(sheets[len(expected) :], steps, strict=True)
        )
    )


def _same_cells(found: Sequence[Sequence[Any]], expected: Sequence[Sequence[Any]]) -> bool:
    def same(cell: Any, value: Any) -> bool:
        if isinstance(value, float):
            return isinstance(cell, int | float) and math.isclose(cell, value, rel_tol=1e-14)
        return bool((cell or "") == _printable(value) if isinstance(value, str) else cell == value)

    return all(same(*pair) for rows in zip_longest(found, expected, fillvalue=()) for pair in zip_longest(*rows))


def omission(result: Result) -> str | None:
    """Says which tables' steps are too many for a workbook."""
    if result.steps is None or not (names := [x for x in result.steps.values if x not in _fitting(result.steps)]):
        return None
    return f"the workbook leaves out the steps of {listing(names)}, as they are too many. Save to a folder for all."


def _fitting(steps: Steps) -> list[str]:
    names, room = [], _MOST_STEP_CELLS
    for table in dict.fromkeys([*(name for name in _STEPS_FIRST if name in steps.values), *steps.values]):
        columns = len(steps.values[table]) + 2
        if columns <= _MOST_COLUMNS and columns * len(steps.timeline) <= room:
            names.append(table)
            room -= columns * len(steps.timeline)
    return names


def save_workbook(result: Result, path: Path) -> None:
    book, index = Workbook(write_only=True), result.to_dict() | {"sealed": True}
    about: list[list[Any]] = [
        ["name", result.name],
        ["status", result.status],
        ["format", FORMAT],
        ["exoopt", __version__],
    ]
    notes = [["warning", text] for text in (*result.warnings, omission(result)) if text]
    with replacing(path.parent) as scratch:
        _add_sheet(book, "about", [["key", "value"], *about, *notes])
        for table in ("summary", *result.tables):
            _add_sheet(book, table, list(table_lines(result, table)))
        _add_sheet(book, "inputs", [["key", "value"], *map(list, result.inputs.items())])
        if (steps := result.steps) and (fitting := _fitting(steps)):
            sheets = {table: _add_sheet(book, f"{table}_steps", _step_lines(steps, table)) for table in fitting}
            index["steps"] = steps_entry(steps, sheets) | {"start": steps.timeline.stamps[0].isoformat()}
        text = json.dumps(index, allow_nan=False, separators=(",", ":")).replace("_x", r"\u005fx")
        hidden = book.create_sheet(_INDEX)
        hidden.sheet_state = "hidden"
        for start in range(0, len(text), _MOST_LETTERS):
            hidden.append([f"|{text[start : start + _MOST_LETTERS]}|"])  # The bars keep it from ever being a formula.
        book.save(scratch / path.name)
        with ZipFile(scratch / path.name, "a") as archive:
            archive.comment = BLANK_SEAL.encode()
        seal(scratch / path.name)


def _step_lines(steps: Steps, table: str) -> Iterator[Sequence[Any]]:
    yield ["time", "status", *step_headings(steps, table)]
    block = steps.select(table, list(steps.values[table]))
    cells = np.where(np.isfinite(block), block, np.array(None)).tolist()
    times = steps.timeline.stamps.tz_localize(None).to_pydatetime()  # Excel knows no time zones.
    yield from ([time, str(status), *row] for time, status, row in zip(times, steps.status, cells, strict=True))


def _add_sheet(book: Workbook, table: str, lines: Iterable[Sequence[Any]]) -> str:
    """Returns the sheet's name, which Excel restricts."""
    name = stem = re.sub(r"\W+", "_", table)[: _MOST_IN_A_NAME - 3] or "table"
    while name.lower() in (_INDEX, *map(str.lower, book.sheetnames)):
        name = f"{stem}_{len(book.sheetnames)}"
    sheet = book.create_sheet(name)
    sample = lines[:200] if isinstance(lines, list) else []
    rest = iter(lines)
    headings = next(rest)
    for number, title in enumerate(headings[:_MOST_COLUMNS]):
        texts = [*title.split(), *(row[number] for row in sample[1:] if isinstance(row[number], str))]
        width = max(map(len, texts), default=0) + 2
        sheet.column_dimensions[get_column_letter(number + 1)].width = min(max(width, 13 if number else 19), 100)
    sheet.freeze_panes = "B2"
    bold, wrapped = Font(bold=True), Alignment(wrap_text=True, vertical="top")
    cells = [_text(sheet, title) for title in headings[:_MOST_COLUMNS]]
    for cell in cells:
        cell.font, cell.alignment = bold, wrapped
    sheet.append(cells)
    for line in rest:
        sheet.append([_text(sheet, x) if isinstance(x, str) else x for x in line[:_MOST_COLUMNS]])
    return name


def _printable(text: str) -> str:
    return "".join(x if x.isprintable() else " " for x in text[:_MOST_LETTERS])


def _text(sheet: Any, text: str) -> Any:
    """A cell that stays text, even if it starts with = and is edited later."""
    cell = WriteOnlyCell(sheet, _printable(text))
    if cell.data_type != "s" or text.lstrip().startswith(("=", "+", "-", "@")):
        cell.data_type, cell.quotePrefix = "s", True
    return cell


def _sheets(path: Path, names: Iterable[str] | None = None) -> list[list[tuple[Any, ...]]]:
    try:
        with path.open("rb") as file:
            book = load_workbook(file, read_only=True)
            return [list(book[name].values) for name in (book.sheetnames if names is None else names)]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}. Check the path.") from None
    except (BadZipFile, KeyError, SyntaxError, ValueError):
        raise InputError(f"{path} is not a whole result. Name a workbook that --out wrote.") from None


def read_index(path: Path) -> str:
    """The JSON of the result."""
    return "".join(str(row[0])[1:-1] for row in _sheets(path, [_INDEX])[0] if row)


def read_step_frames(path: Path, saved: Mapping[str, Any]) -> dict[str, Any]:
    """By table, its steps as a CSV file of them would give them."""
    import pandas as pd

    frames = {}
    entries = saved["tables"]
    for table, (headings, *rows) in zip(entries, _sheets(path, [own["file"] for own in entries.values()]), strict=True):
        whole = [row + (None,) * (len(headings) - len(row)) for row in rows]  # A row ends at its last figure.
        frame = pd.DataFrame(whole, columns=["time", "status", *range(len(headings) - 2)])
        times = pd.DatetimeIndex(frame["time"]).round("s").tz_localize(pd.Timestamp(saved["start"]).tz)
        frames[table] = frame.assign(time=times)
    return frames
