"""What the cells of a table hold, and which decimal mark their numbers use."""

from __future__ import annotations

import datetime as dt
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from exoopt.core.errors import InputError
from exoopt.core.numbers import is_ambiguous, readings

Cell = str | float
"""Text, or a number that was stored as one. An empty cell is ""."""

_NO_VALUE = re.compile(
    r"[-?*\N{EN DASH}\N{EM DASH}]+|[-+]?(?:nan|inf(?:inity)?)|n[./]?[ae]\.?|null|none|missing|no data|error|"
    r"#[A-Z/0]+[!?]?",
    re.IGNORECASE,
)
_NEGATIVE = re.compile(r"\((\d[^()]*)\)|(\d[\d.,' ]*)-")
_THREE_DECIMALS = re.compile(r"[.,]\d{3}(?!\d)")


class Formula(str):
    """A workbook's formula that no spreadsheet has worked out. It must not pass for an empty cell or a name."""


class CellError(Exception):
    """A fault in one cell of a column. Whoever knows the file and the row makes an `InputError` of it."""

    def __init__(self, position: int, message: str) -> None:
        super().__init__(message)
        self.position = position


def as_cell(value: object) -> Cell:
    """A value from a workbook or a DataFrame."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.strip())
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, Real):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if str(value) in ("None", "NaT", "<NA>") else str(value)


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def quoted(cell: Cell) -> str:
    text = " ".join(as_text(cell).split())
    return f'"{text[:40]}..."' if len(text) > 43 else f'"{text}"'


def marks_no_value(cell: Cell) -> bool:
    """Whether it is one of the ways to say that a value is missing, such as n/a or #DIV/0!."""
    return isinstance(cell, str) and bool(_NO_VALUE.fullmatch(cell))


def is_missing(cell: Cell) -> bool:
    return (
        isinstance(cell, str)
        and not cell[:1].isdigit()
        and (not cell or marks_no_value(cell) or cell.startswith("missing ("))
    )


def read_cell(cell: Cell) -> tuple[dict[str, float], str]:
    """Its number under each decimal mark that fits, and its unit. Accountants' negatives, (5) and 5-, count."""
    if not isinstance(cell, str):
        return {".": cell, ",": cell}, ""
    if negative := _NEGATIVE.fullmatch(cell):
        cell = f"-{negative[1] or negative[2]}"
    return readings(cell)


def no_number(cell: Cell) -> str:
    if cell == "":
        return "the cell is empty. Fill in the value."
    if isinstance(cell, Formula):
        return f"the formula {quoted(cell)} has no stored result. Open the workbook in a spreadsheet and save it."
    return f"{quoted(cell)} is not a number. Replace it with the value."


def _marks_shown(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks of the numbers that can be read in one way only."""
    return {mark for cell in set(cells) if len(values := read_cell(cell)[0]) == 1 for mark in values}


@dataclass
class Spelling:
    """How one file spells its numbers. Only the likes of 1,234 and 1.234 need more than their own cell."""

    decimal: str | None
    """The mark that the user has named."""
    separator: str | None
    sample: Callable[[], Iterable[Cell]]
    """Cells from all the columns of numbers."""

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal ({self.decimal}) must be "." or ",". Correct it.')

    def numbers_with_gaps(self, cells: Sequence[Cell], unit: str) -> tuple[np.ndarray, str]:
        """The same, with NaN where a cell is empty or says that its value is missing."""
        given = [position for position, cell in enumerate(cells) if not is_missing(cell)]
        values = np.full(len(cells), np.nan)
        try:
            if given:
                values[given], unit = self.numbers([cells[position] for position in given], unit)
        except CellError as error:
            raise CellError(given[error.position], str(error)) from None
        return values, unit

    def numbers(self, cells: Sequence[Cell], unit: str = "") -> tuple[np.ndarray, str]:
        """A column of finite numbers, and its unit: that of most cells, or else the heading's `unit`."""
        if (quick := self._plain_numbers(cells)) is not None:
            return quick, unit
        read = [(math.nan, "") if quantity is None else quantity for quantity in self.quantities(cells)]
        usual = max((counts := Counter(own or unit for _, own in read)), key=lambda own: (counts[own], own == unit))
        for position, (number, own) in enumerate(read):
            if not math.isfinite(number) or (own and not usual):
                raise CellError(position, no_number(cells[position]))
            if (own or unit) != usual:
                raise CellError(position, f"{quoted(cells[position])} is not a number of {usual}. Correct it.")
        return np.array([number for number, _ in read]), usual

    def quantities(self, cells: Sequence[Cell]) -> list[tuple[float, str] | None]:
        """The number and unit in each cell of a column, or None where it starts with no number."""
        known = {cell: read_cell(cell) for cell in set(cells)}
        mark = self.decimal
        found: list[tuple[float, str] | None] = []
        for position, cell in enumerate(cells):
            values, unit = known[cell]
            if values and self.decimal and self.decimal not in values:
                raise CellError(position, f'{quoted(cell)} does not fit decimal = "{self.decimal}". Correct either.')
            if not is_ambiguous(values):
                found.append((next(iter(values.values())), unit) if values else None)
            elif mark := mark or self._decimal_mark(cells, "," if "," in as_text(cell) else "."):
                found.append((values[mark], unit))
            else:
                low, high = sorted(values.values(), key=abs)
                raise CellError(
                    position,
                    f'{quoted(cell)} may mean {low:g} or {high:g}. Add decimal = "." or decimal = "," beside file.',
                )
        return found

    def _plain_numbers(self, cells: Sequence[Cell]) -> np.ndarray | None:
        """The quick way, for a column with no units and no thousands marks."""
        try:
            text = "\n".join(cells)  # type: ignore[arg-type]
        except TypeError:
            stored = all(isinstance(cell, float) and math.isfinite(cell) for cell in cells)
            return np.array(cells) if stored else None
        mark = "," if "," in text else "."
        if "_" in text or (mark == "," and "." in text) or self.decimal not in (None, mark):
            return None
        try:
            values = np.array(text.replace(",", ".").split("\n"), dtype=float)
        except ValueError:
            return None
        certain = self.decimal or not _THREE_DECIMALS.search(text) or any(len(read_cell(c)[0]) == 1 for c in cells)
        return values if certain and len(values) == len(cells) and np.isfinite(values).all() else None

    @cached_property
    def _marks_elsewhere(self) -> set[str]:
        return _marks_shown(self.sample())

    def _decimal_mark(self, cells: Sequence[Cell], written: str) -> str | None:
        """From the column, else from the file, else from custom where nothing speaks against it."""
        if shown := _marks_shown(cells) or self._marks_elsewhere:
            return next(iter(shown)) if len(shown) == 1 else None
        customary = "," if self.separator == ";" else "."
        beside_hundreds = any(re.match(r"-?\d{3}(?![\d.,])", as_text(cell)) for cell in cells)  # 950 and 1.020
        if written == customary:
            return customary if self.separator == "," or not beside_hundreds else None
        return customary if self.separator in (",", ";") and beside_hundreds else None
