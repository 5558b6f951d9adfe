"""The body of a table of series, column by column."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from exoopt.core.errors import InputError
from exoopt.io.tabular.cells import Cell, as_cell, read_cell
from exoopt.io.tabular.dates import stamp_parts
from exoopt.io.tabular.headings import Heading, is_unit, read_heading
from exoopt.io.tabular.sheets import filled, with_index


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
    middle = map(as_cell, frame.iloc[len(frame) // 2].tolist())

    def cells(column: int) -> list[Cell]:
        values = frame.iloc[:, column]
        return values.tolist() if values.dtype.kind == "f" and not values.hasnans else list(map(as_cell, values))

    example = [next(iter(filled(cells(n))), "") if cell == "" else cell for n, cell in enumerate(middle)]
    return Columns(name, headings, range(1, len(frame) + 1), example, cells, frame=frame)


def packed(columns: Sequence[Sequence[Any]]) -> Callable[[int], Sequence[Cell]]:
    """Keeps a column of text as one string, in a sixth of the memory."""
    kept = ["\0".join(cells) if set(map(type, cells)) == {str} else cells for cells in columns]
    return lambda column: cells.split("\0") if isinstance(cells := kept[column], str) else cells
