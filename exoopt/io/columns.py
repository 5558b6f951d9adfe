"""Finds the columns of a series among title lines, headings, units, totals and footers."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import zip_longest
from typing import Any

from exoopt.core.errors import InputError
from exoopt.io.cells import Cell, as_cell, as_text, marks_no_value, read_cell
from exoopt.io.dates import stamp_parts
from exoopt.io.headings import Heading, is_unit, read_heading
from exoopt.io.sheets import Sheet, cell_at, filled, is_comment, is_note, is_total, with_index

_STATISTIC = re.compile(r"(?:mean|average|avg|min|max|minimum|maximum|peak|count|mittel\w*)\b.{0,20}", re.IGNORECASE)


class Holds(Enum):
    NOTHING = auto()
    TEXT = auto()
    NUMBER = auto()
    TIME = auto()


def holds(cell: Cell) -> Holds:
    if cell == "":
        return Holds.NOTHING
    if any(stamp_parts(cell)):
        return Holds.TIME
    values, unit = read_cell(cell)
    return Holds.NUMBER if values and (not unit or is_unit(unit)) else Holds.TEXT


@dataclass(frozen=True)
class Columns:
    """The body of a table of series."""

    name: str
    headings: list[Heading]
    rows: Sequence[int]
    """The number of each row in the file."""
    example: Sequence[Cell]
    """A cell of each column that shows what the column holds."""
    cells: Callable[[int], Sequence[Cell]]
    separator: str | None = None
    garbled: bool = False
    frame: Any = None
    """The DataFrame, if that is the source."""
    weather: bool = False

    def label(self, column: int) -> str:
        return self.headings[column].text or str(column + 1)


def frame_columns(source: Any) -> Columns:
    frame = with_index(source)
    name = "Series" if source.ndim == 1 else "DataFrame"
    if frame.empty:
        raise InputError(f"{name} is empty. Give it a row for each step.")
    headings = [read_heading(as_cell(heading)) for heading in frame.columns]
    example = [as_cell(value) for value in frame.iloc[len(frame) // 2].tolist()]

    def cells(column: int) -> list[Cell]:
        return [as_cell(value) for value in frame.iloc[:, column].tolist()]

    example = [next(iter(filled(cells(n))), "") if cell == "" else cell for n, cell in enumerate(example)]
    return Columns(name, headings, range(1, len(frame) + 1), example, cells, frame=frame)


def sheet_columns(sheet: Sheet) -> Columns | None:
    """None where the sheet holds no numbers."""
    if not (shape := _usual_shape(sheet.rows)):
        return None
    indices = range(len(sheet.rows))
    first = next(index for index in indices if _starts_body(sheet.rows, index, shape))
    header, headings, first = _headings(sheet.rows, first, shape)
    end = _end_of_body(sheet, first, shape)
    body = [index for index in indices[first:end] if not is_comment(row := sheet.rows[index]) and row != header]
    if not body:
        return None
    width = max(len(headings), 0 if header else len(shape))
    while header and width > 1 and not headings[width - 1].text:
        width -= 1
    sheet.require_within(width, body)
    columns = list(zip_longest(*(sheet.rows[index] for index in body), fillvalue=""))[:width]
    columns += [("",) * len(body)] * (width - len(columns))
    headings = (headings + [Heading("", "")] * width)[:width]
    example = [_example(cells, shape[n] if n < len(shape) else Holds.NUMBER) for n, cells in enumerate(columns)]
    rows = [sheet.numbers[index] for index in body]
    return Columns(sheet.name, headings, rows, example, packed(columns), sheet.separator, sheet.garbled)


def packed(columns: Sequence[Sequence[Any]]) -> Callable[[int], Sequence[Cell]]:
    """Keeps a column of text as one string, in a sixth of the memory."""
    kept = ["\0".join(cells) if set(map(type, cells)) == {str} else cells for cells in columns]
    return lambda column: cells.split("\0") if isinstance(cells := kept[column], str) else cells


def _example(cells: Sequence[Cell], usual: Holds) -> Cell:
    like = (cell for cell in cells[:1000] if cell != "" and usual in (holds(cell), Holds.NOTHING))
    return next(like, next((cell for cell in cells if cell != ""), ""))


def _usual_shape(rows: Sequence[Sequence[Cell]]) -> tuple[Holds, ...]:
    """What the columns hold in most of the rows that hold figures."""
    shapes = [list(map(holds, row)) for row in rows[:: -max(1, len(rows) // 12)] if not is_comment(row)]
    for shape in shapes:
        while shape and shape[-1] is Holds.NOTHING:
            shape.pop()
    counts = Counter(tuple(shape) for shape in shapes if Holds.NUMBER in shape or Holds.TIME in shape)
    return max(counts, key=lambda shape: (Holds.NUMBER in shape, counts[shape], Holds.TIME in shape), default=())


def _fits(row: Sequence[Cell], shape: tuple[Holds, ...]) -> bool:
    """Whether a row has its time or, in a table without times, most of its numbers."""
    if Holds.TIME in shape:
        return holds(cell_at(row, shape.index(Holds.TIME))) is Holds.TIME
    cells = _in_number_columns(row, shape)
    return sum(holds(cell) is Holds.NUMBER or marks_no_value(cell) for cell in cells) > len(cells) / 2


def _in_number_columns(row: Sequence[Cell], shape: tuple[Holds, ...]) -> list[Cell]:
    return [cell_at(row, column) for column, usual in enumerate(shape) if usual is Holds.NUMBER]


def _has_number(row: Sequence[Cell], shape: tuple[Holds, ...]) -> bool:
    return any(holds(cell) is Holds.NUMBER for cell in _in_number_columns(row, shape))


def _starts_body(rows: Sequence[Sequence[Cell]], index: int, shape: tuple[Holds, ...]) -> bool:
    """A date in a title line does not."""
    row = rows[index]
    return _fits(row, shape) and (_has_number(row, shape) or all(_fits(r, shape) for r in rows[index + 1 : index + 2]))


def _headings(
    rows: Sequence[Sequence[Cell]], first: int, shape: tuple[Holds, ...]
) -> tuple[Sequence[Cell], list[Heading], int]:
    """The row of headings, the headings with their units, and the first row below them that may hold values."""
    used = [column for column, usual in enumerate(shape) if usual is not Holds.NOTHING]

    def merit(index: int) -> tuple[int, int, int]:
        cells = [cell_at(rows[index], column) for column in used]
        return sum(map(_is_heading, cells)) > 0, len(filled(cells)) + sum(map(_is_heading, cells)), index

    def is_unit_row(index: int) -> bool:
        cells = filled(_in_number_columns(rows[index], shape))
        return (
            index > 0
            and bool(cells)
            and sum(map(is_unit, cells)) >= len(cells) / 2
            and not _has_number(rows[index], shape)
        )

    units = first - 1 if first > 1 and is_unit_row(first - 1) else None
    if units is not None and not all(_in_number_columns(rows[units - 1], shape)):
        units = None  # the row above is a title, so these are the headings
    above = range(first if units is None else units)
    header = max(above[-50:], key=merit, default=None)
    if (
        header is not None
        and above[-1] != header
        and not filled(rows[above[-1]][:1])
        and merit(above[-1])[1] >= 2 * len(used) - 2
    ):
        header = above[-1]  # the heading of the times is often left empty
    if header is None or not filled(_in_number_columns(rows[header], shape) or rows[header]):
        return (), [], next((index for index in above if _has_number(rows[index], shape)), first)
    headings = [read_heading(cell) for cell in rows[header]]
    if units is not None:
        headings = [heading.with_unit(cell_at(rows[units], column)) for column, heading in enumerate(headings)]
    return rows[header], headings, next((i for i in above[header + 1 :] if _has_number(rows[i], shape)), first)


def _is_heading(cell: Cell) -> bool:
    return holds(cell) is Holds.TEXT


def _end_of_body(sheet: Sheet, first: int, shape: tuple[Holds, ...]) -> int:
    """Below the last row of values only totals and prose are dropped: any other row is faulty data."""
    end = len(sheet.rows)
    while end > first + 1 and (_is_summary(sheet.rows[end - 1], shape) or not _fits(sheet.rows[end - 1], shape)):
        end -= 1
    for index in range(end, len(sheet.rows)):
        row, after_gap = sheet.rows[index], sheet.follows_gap(index)
        if _is_summary(row, shape) or is_comment(row):
            continue
        if _has_number(row, shape):
            if not (is_note(row, after_gap) and holds(filled(row)[0]) is Holds.TEXT):
                end = index + 1
        elif after_gap or Holds.TIME in shape or is_note(row, after_gap):
            break
        else:
            end = index + 1
    return end


def _is_summary(row: Sequence[Cell], shape: tuple[Holds, ...]) -> bool:
    if Holds.TIME in shape and _fits(row, shape):
        return False
    return is_total(row) or any(_STATISTIC.fullmatch(as_text(cell)) for cell in row)
