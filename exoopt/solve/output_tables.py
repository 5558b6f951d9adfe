"""From the solution of every step to the reported figures."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from exoopt.core.flowsheet import Flowsheet
from exoopt.core.outputs import Cell, Output
from exoopt.core.result import Result, Rows, Steps, Value
from exoopt.core.series import Timeline
from exoopt.core.smoothing import Expr

NEGLIGIBLE = 1e-6
"""A ratio is undefined where its divisor is below this."""


class OutputTables:
    """A flowsheet's readings, numbered. `expressions` are what must be evaluated at each step."""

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
        self.places = {place: number for number, (place, _) in enumerate(self._readings())}
        """The number of each reading, by table, row and column."""
        self.readings = [reading for _, reading in self._readings()]
        one = 1.0
        parts = [(reading.value, one if reading.per is None else reading.per) for reading in self.readings]
        unique = {id(part): part for pair in parts for part in pair}
        number = {key: column for column, key in enumerate(unique)}
        self.expressions: list[Expr] = list(unique.values())
        self.value_column = np.array([number[id(value)] for value, _ in parts], dtype=int)
        self.per_column = np.array([number[id(per)] for _, per in parts], dtype=int)
        self._scale = np.array([reading.kind.scale for reading in self.readings])
        self._offset = np.array([reading.kind.offset for reading in self.readings])
        self._forms = {table: self._form(table) for table in self.layout}
        self._units: dict[bool, dict[str, dict[str, str]]] = {}

    def _form(self, table: str) -> list[tuple[str, dict[str, Value], list[str], slice]]:
        """For each row: its name, its cells without the figures, and the columns and numbers of its readings."""
        blank = dict.fromkeys(column for cells in self.layout[table].values() for column in cells)
        form = []
        for row, cells in self.layout[table].items():
            texts = {column: cell for column, cell in cells.items() if not isinstance(cell, Output)}
            columns = [column for column in cells if column not in texts]
            first = self.places[table, row, columns[0]] if columns else 0
            form.append((row, blank | texts, columns, slice(first, first + len(columns))))
        return form

    def _readings(self) -> Iterator[tuple[tuple[str, str, str], Output]]:
        for table, rows in self.layout.items():
            for row, cells in rows.items():
                yield from (((table, row, key), cell) for key, cell in cells.items() if isinstance(cell, Output))

    def at_steps(self, raw: np.ndarray) -> np.ndarray:
        """Each reading in shown units, from the values of `expressions`."""
        return self._ratio(raw[..., self.value_column], raw[..., self.per_column]) * self._scale + self._offset

    def over_steps(self, raw: np.ndarray, hours: np.ndarray) -> np.ndarray:
        """Each reading over a series of converged steps, in shown units."""
        if not len(raw):
            return np.full(len(self.readings), np.nan)
        totals = hours @ raw
        figures = self.at_steps(totals / hours.sum())
        for number, reading in enumerate(self.readings):
            if reading.is_total and reading.kind.total:
                figures[number] = reading.kind.total.shown(totals[self.value_column[number]])
            elif reading.over in ("max", "min"):
                figures[number] = (np.fmax if reading.over == "max" else np.fmin).reduce(self._steps_of(raw, number))
        return figures

    def _steps_of(self, raw: np.ndarray, number: int) -> np.ndarray:
        reading, values = self.readings[number], raw[:, self.value_column[number]]
        if reading.per is not None:
            values = self._ratio(values, raw[:, self.per_column[number]])
        return values if (reading.kind.scale, reading.kind.offset) == (1, 0) else reading.kind.shown(values)

    def units(self, *, totals: bool) -> dict[str, dict[str, str]]:
        if totals not in self._units:
            self._units[totals] = self._labels(totals)
        return {table: dict(own) for table, own in self._units[totals].items()}

    def _labels(self, totals: bool) -> dict[str, dict[str, str]]:
        units: dict[str, dict[str, str]] = {table: {} for table in self.layout}
        for (table, row, column), reading in zip(self.places, self.readings, strict=True):
            kind = reading.kind.total if totals and reading.is_total and reading.kind.total else reading.kind
            units[table].setdefault(row if table == "balances" else column, kind.label(self.sheet.currency))
        return units

    def result(self, figures: np.ndarray, *, totals: bool) -> Result:
        values = [x if math.isfinite(x) else None for x in (figures + 0.0).tolist()]
        tables = {table: self._rows(table, values) for table in self.layout}
        units = self.units(totals=totals)
        for name, row in tables["balances"].items():  # Each row has its own unit.
            row["unit"] = units["balances"].pop(name)
        return Result(self.sheet.name, summary=tables.pop("summary")[""], tables=tables, units=units)

    def series_result(self, raw: np.ndarray, timeline: Timeline, status: np.ndarray) -> Result:
        hours, converged = np.full(len(raw), timeline.step_hours), status != "failed"
        usable = slice(None) if converged.all() else converged
        result = self.result(self.over_steps(raw[usable], hours[usable]), totals=True)
        result.summary |= {"steps": len(raw), "steps_failed": int((status != "solved").sum())}
        result.units["summary"] |= {"steps": "", "steps_failed": ""}
        result.steps = Steps(timeline, status, units=self.units(totals=False))
        del result.steps.units["balances"]
        for (table, row, column), number in self.places.items():
            if table != "balances":
                result.steps.values.setdefault(table, {})[row, column] = self._steps_of(raw, number)
        months = np.array(timeline.stamps.strftime("%Y-%m" if timeline.dated else "%m"))
        for month in dict.fromkeys(months[converged]) if self.sheet.monthly_tables else ():
            steps = converged & (months == month)
            values = [x if math.isfinite(x) else None for x in self.over_steps(raw[steps], hours[steps]).tolist()]
            for table in self.sheet.monthly_tables:
                result.units[f"{table}_by_month"] = result.units[table]
                result.tables.setdefault(f"{table}_by_month", {}).update(
                    (f"{month} {row}", {"month": str(month), "party": row, **cells})
                    for row, cells in self._rows(table, values).items()
                )
        return result

    def _rows(self, table: str, values: list[float | None]) -> Rows:
        return {
            row: texts | dict(zip(columns, values[numbers], strict=True))
            for row, texts, columns, numbers in self._forms[table]
        }

    def _ratio(self, value: np.ndarray, per: np.ndarray) -> np.ndarray:
        return np.divide(value, per, out=np.full_like(value, np.nan), where=np.abs(per) > self._negligible)
