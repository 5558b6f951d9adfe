"""From the solution of every step to the reported figures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import chain
from operator import attrgetter

import numpy as np

from exoopt.core.flowsheet import Flowsheet
from exoopt.core.outputs import Cell, Output
from exoopt.core.result import Result, Rows, Value
from exoopt.core.smoothing import Expr

NEGLIGIBLE = 1e-6
"""A ratio is undefined where its divisor is below this."""


class OutputTables:
    """A flowsheet's outputs, numbered table by table and row by row. `expressions` are evaluated at each step."""

    def __init__(self, sheet: Flowsheet, negligible: float = NEGLIGIBLE) -> None:
        self.sheet, self._negligible = sheet, negligible
        balances = {
            name: {"in": Output(balance.entering, balance.kind), "out": Output(balance.leaving, balance.kind)}
            for name, balance in sheet.balances.items()
        }
        self.layout: dict[str, Mapping[str, Mapping[str, Cell]]] = {
            "summary": {"": sheet.summary},
            **sheet.tables,
            "balances": balances,
        }
        self.outputs: list[Output] = []
        self.numbers: dict[str, slice] = {}
        """Those of each table's outputs."""
        for table, rows in self.layout.items():
            first = len(self.outputs)
            self.outputs += [cell for cells in rows.values() for cell in cells.values() if type(cell) is Output]
            self.numbers[table] = slice(first, len(self.outputs))
        ratios = [number for number, own in enumerate(self.outputs) if own.per is not None]
        parts = [*map(attrgetter("value"), self.outputs), 1.0, *(self.outputs[number].per for number in ratios)]
        _, firsts, columns = np.unique(np.fromiter(map(id, parts), np.uint64), return_index=True, return_inverse=True)
        self.expressions: list[Expr] = [parts[first] for first in np.sort(firsts).tolist()]
        columns, count = np.argsort(np.argsort(firsts))[columns], len(self.outputs)
        self.value_column, self.per_column = columns[:count], np.full(count, columns[count])
        self.per_column[ratios] = columns[count + 1 :]
        self._scale, self._offset = (
            np.fromiter(map(attrgetter(f"kind.{own}"), self.outputs), float) for own in ("scale", "offset")
        )

    def keys(self, table: str) -> list[tuple[str, str]]:
        """The row and column of each of a table's outputs."""
        rows = self.layout[table].items()
        return [(row, column) for row, cells in rows for column, cell in cells.items() if type(cell) is Output]

    def at_steps(self, raw: np.ndarray, numbers: slice | np.ndarray = slice(None)) -> np.ndarray:
        """Outputs in shown units, from the values of `expressions`."""
        value, per = (raw.take(own[numbers], axis=-1) for own in (self.value_column, self.per_column))
        ratio = np.divide(value, per, out=np.full_like(value, np.nan), where=np.abs(per) > self._negligible)
        return ratio * self._scale[numbers] + self._offset[numbers]

    def units(self, *, totals: bool) -> dict[str, dict[str, str]]:
        return {table: dict(own) for table, own in self._units[totals].items()}

    @cached_property
    def _units(self) -> list[dict[str, dict[str, str]]]:
        """Those of a single step, and those of totals."""
        samples: dict[str, dict[str, Output]] = {}
        for table, rows in self.layout.items():
            own = samples[table] = {}
            for row, cells in rows.items():
                if table == "balances" or not cells.keys() <= own.keys():
                    for column, cell in cells.items():
                        if type(cell) is Output:
                            own.setdefault(row if table == "balances" else column, cell)

        def unit(output: Output, totals: bool) -> str:
            return ((totals and output.is_total and output.kind.total) or output.kind).label(self.sheet.currency)

        return [
            {table: {name: unit(output, totals) for name, output in own.items()} for table, own in samples.items()}
            for totals in (False, True)
        ]

    def result(self, figures: np.ndarray, *, totals: bool) -> Result:
        values = _values(figures)
        tables = {table: self._rows(table, values) for table in self.layout}
        units = self.units(totals=totals)
        for name, row in tables["balances"].items():  # Each row has its own unit.
            row["unit"] = units["balances"].pop(name)
        return Result(self.sheet.name, summary=tables.pop("summary")[""], tables=tables, units=units)

    def rows(self, table: str, figures: np.ndarray) -> Rows:
        return self._rows(table, _values(figures))

    def _rows(self, table: str, values: Iterator[float | None]) -> Rows:
        blank, following = self._blanks[table], values.__next__
        return {
            row: blank | {column: following() if type(cell) is Output else cell for column, cell in cells.items()}  # type: ignore[misc]
            for row, cells in self.layout[table].items()
        }

    @cached_property
    def _blanks(self) -> dict[str, dict[str, Value]]:
        return {table: dict.fromkeys(chain.from_iterable(rows.values())) for table, rows in self.layout.items()}


def _values(figures: np.ndarray) -> Iterator[float | None]:
    return iter(np.where(np.isfinite(figures), figures + 0.0, np.array(None)).tolist())
