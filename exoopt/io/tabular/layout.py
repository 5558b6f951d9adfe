"""Finds a sheet's series among its title lines, headings, units, totals and footers."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from exoopt.core.errors import InputError
from exoopt.io.tabular.cells import Cell, as_text, marks_no_value
from exoopt.io.tabular.columns import Columns, Holds, holds, packed
from exoopt.io.tabular.headings import Heading, is_unit, read_heading
from exoopt.io.tabular.sheets import Sheet, cell_at, filled, is_comment, is_counter, is_note, is_total, label

_STATISTIC = re.compile(
    r"(?:mean|average|avg|min|max|minimum|maximum|peak|count|rows|records|mittel\w*)\b.{0,20}", re.IGNORECASE
)
_TITLE_ROWS = 50


def sheet_columns(sheet: Sheet) -> Columns | None:
    """None where the sheet holds no numbers."""
    shape = _usual_shape(sheet.rows)
    return _Layout(sheet, shape).columns() if shape else None


def _usual_shape(rows: Sequence[Sequence[Cell]]) -> tuple[Holds, ...]:
    """What the columns hold in most of the rows that hold figures."""
    shapes = [list(map(holds, row)) for row in rows[:: -max(1, len(rows) // 12)] if not is_comment(row)]
    for shape in shapes:
        while shape and shape[-1] is Holds.NOTHING:
            shape.pop()
    counts = Counter(tuple(shape) for shape in shapes if Holds.NUMBER in shape or Holds.TIME in shape)
    return max(counts, key=lambda s: (Holds.NUMBER in s and Holds.TIME in s, counts[s], Holds.NUMBER in s), default=())


class _Layout:
    """Rows go by their index in the sheet. One that may be faulty data is kept, so that it gets its message."""

    def __init__(self, sheet: Sheet, shape: tuple[Holds, ...]) -> None:
        self.sheet, self.rows, self.shape = sheet, sheet.rows, shape
        self.time = shape.index(Holds.TIME) if Holds.TIME in shape else None

    def columns(self) -> Columns:
        sheet, rows = self.sheet, self.rows
        first = next(filter(self.starts_body, range(len(rows))), len(rows) - 1)
        end = self.end_of_body(first)
        units = first - 1 if self.is_unit_row(first - 1) else None
        header = self.header(first if units is None else units)
        between = range(0 if header is None else header + 1, first)
        first = next(filter(self.has_number, between), first)  # a first row whose time is faulty
        if header is not None and self.is_first_value(header, end - first):
            header, first = header - 1, header
        headings = self.headings(header, units)
        repeated = None if header is None else rows[header]
        body = [first, *(i for i in range(first + 1, end) if not is_comment(rows[i]) and rows[i] != repeated)]
        sheet.require_within(len(headings), body)
        if len(self.shape) == 1:
            self.require_no_empty_step(first, end, len(body))
        columns = list(zip_longest(*(rows[index] for index in body), fillvalue=""))[: len(headings)]
        columns += [("",) * len(body)] * (len(headings) - len(columns))
        example = [_example(cells, usual) for cells, usual in zip_longest(columns, self.shape[: len(columns)])]
        numbers = [sheet.numbers[index] for index in body]
        return Columns(sheet.name, headings, numbers, example, packed(columns), sheet.separator, sheet.garbled)

    def value_cells(self, index: int) -> list[Cell]:
        return [cell_at(self.rows[index], column) for column, usual in enumerate(self.shape) if usual is Holds.NUMBER]

    def has_number(self, index: int) -> bool:
        return any(holds(cell) is Holds.NUMBER for cell in self.value_cells(index))

    def fits(self, index: int) -> bool:
        """Whether a row has its time or, in a table without times, most of its numbers."""
        if self.time is not None:
            return holds(cell_at(self.rows[index], self.time)) is Holds.TIME
        cells = self.value_cells(index)
        return sum(holds(cell) is Holds.NUMBER or marks_no_value(cell) for cell in cells) > len(cells) / 2

    def starts_body(self, index: int) -> bool:
        """A date in a title line does not."""
        if self.is_numbered_header(index):
            return False
        return self.fits(index) and (self.has_number(index) or self.fits(min(index + 1, len(self.rows) - 1)))

    def is_numbered_header(self, index: int) -> bool:
        """Such as `hour,101,102` above a count of the rows, or the `,0,1` that pandas writes."""
        corner, *names = map(as_text, self.rows[index])
        if not names or not all(map(str.isdecimal, names)) or index + 1 == len(self.rows):
            return False
        if self.time is not None:
            return not corner and names[0] == "0" and is_counter(names)
        counts = is_counter([row[0] for row in self.rows[index + 1 : index + 4]])
        return counts and holds(corner) is not Holds.NUMBER and not marks_no_value(corner)

    def is_unit_row(self, index: int) -> bool:
        if index < 1 or self.has_number(index) or "" in self.value_cells(index - 1):
            return False
        cells = filled(self.value_cells(index))
        return bool(cells) and sum(map(is_unit, cells)) >= len(cells) / 2

    def header(self, below: int) -> int | None:
        """The last of the rows that name the most columns of values. Names may be numbers, but words are likelier."""

        def merit(index: int) -> tuple[int, int]:
            words = sum(holds(cell) is Holds.TEXT for cell in self.value_cells(index))
            return len(filled(self.value_cells(index))) + words, index

        return max(filter(self.may_be_header, range(max(0, below - _TITLE_ROWS), below)), key=merit, default=None)

    def may_be_header(self, index: int) -> bool:
        over_values = filled(self.value_cells(index)) or Holds.NUMBER not in self.shape
        return (bool(over_values) and Holds.TEXT in map(holds, self.rows[index])) or self.is_numbered_header(index)

    def is_first_value(self, header: int, count: int) -> bool:
        """In a single column, a word between a heading and one value short of whole days is no second heading."""
        return len(self.shape) == 1 and header > 0 and count % 24 == 23 and not self.sheet.follows_gap(header)

    def headings(self, header: int | None, units: int | None) -> list[Heading]:
        if header is None:
            return [Heading("", "")] * len(self.shape)
        cells = [as_text(cell).removeprefix("# ") for cell in self.rows[header]]
        while not cells[-1]:
            cells.pop()
        unit_row = () if units is None else self.rows[units]
        return [read_heading(cell).with_unit(cell_at(unit_row, column)) for column, cell in enumerate(cells)]

    def end_of_body(self, first: int) -> int:
        """Below the last row of values, only totals and prose are dropped."""
        end = len(self.rows)
        while end > first + 1 and (self.is_summary(end - 1) or not self.fits(end - 1)):
            end -= 1
        for index in range(end, len(self.rows)):
            row, after_gap = self.rows[index], self.sheet.follows_gap(index)
            if self.is_summary(index) or is_comment(row):
                continue
            prose = is_note(row, after_gap) and holds(filled(row)[0]) is Holds.TEXT
            if not self.has_number(index) and (prose or after_gap or self.time is not None):
                break
            if not prose:
                end = index + 1
        return end

    def require_no_empty_step(self, first: int, end: int, count: int) -> None:
        """In a single column an empty row may be a missing value. It is none if the others make whole days."""
        gaps = [index for index in range(first + 1, end) if self.sheet.follows_gap(index)]
        if count % 24 == 23 and self.sheet.follows_gap(first):
            gaps.append(first)
        if gaps and count % 24 and len(gaps) < count - 1:  # some programs leave a line after every row
            row = self.sheet.numbers[gaps[0] - 1] + 1
            raise InputError(
                f"{self.sheet.name}, row {row}: the row is empty, and may be a gap. Fill it in, or remove it."
            )

    def is_summary(self, index: int) -> bool:
        if self.time is not None and self.fits(index):
            return False
        return is_total(self.rows[index]) or bool(_STATISTIC.fullmatch(label(self.rows[index])))


def _example(cells: Sequence[Cell], usual: Holds | None) -> Cell:
    candidates = filled(cells)[:100]
    wanted = Holds.NUMBER if usual in (None, Holds.NOTHING) else usual
    return next((cell for cell in candidates if holds(cell) is wanted), next(iter(candidates), ""))
