"""The figures of a series: totals that are kept as the steps go by, and each step's values."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from exoopt.core.result import Result, Steps, StreamedTable
from exoopt.core.series import Timeline
from exoopt.solve.output_tables import OutputTables
from exoopt.solve.solution import MOST_NUMBERS_IN_MEMORY, Solution
from exoopt.solve.system import System


class _Totals:
    """Some outputs over some hours of each step."""

    def __init__(self, tables: OutputTables, numbers: slice, hours: np.ndarray) -> None:
        self._tables, self._numbers, self._hours = tables, numbers, hours
        outputs = tables.outputs[numbers]
        self._totals = np.flatnonzero([own.is_total for own in outputs])
        self._total_scale = np.array([own.kind.total.scale for own in outputs if own.is_total and own.kind.total])
        signs = np.array([(own.over == "max") - (own.over == "min") for own in outputs], dtype=int)
        self._extremes, self._signs = np.flatnonzero(signs), signs[signs != 0]
        self._sums, self._peaks = np.zeros(len(tables.expressions)), np.full(len(self._extremes), np.nan)
        self.span = 0.0

    def add(self, steps: np.ndarray, raw: np.ndarray) -> None:
        if not (counts := (hours := self._hours[steps]) > 0).all():
            hours, raw = hours[counts], raw[counts]
        if len(hours):
            self._sums += np.einsum("s,so->o", hours, raw)  # With @, the threads of BLAS would spin on every core.
            self.span += hours.sum()
            figures = self._tables.at_steps(raw, self._extremes + self._numbers.start)
            self._peaks = np.fmax(self._peaks, np.fmax.reduce(figures * self._signs))

    def figures(self) -> np.ndarray:
        tables, numbers = self._tables, self._numbers
        figures = tables.at_steps(self._sums / (self.span or np.nan), numbers)
        if self.span:
            figures[self._totals] = self._sums[tables.value_column[numbers][self._totals]] * self._total_scale
        figures[self._extremes] = self._peaks * self._signs
        return figures


class SeriesOutputs:
    """Where the steps' values would fill the memory, only the summary's are kept. Others are worked out on demand."""

    def __init__(self, tables: OutputTables, system: System, solution: Solution, timeline: Timeline) -> None:
        self._tables, self._system, self._solution, self._timeline = tables, system, solution, timeline
        self._whole = _Totals(tables, slice(0, len(tables.outputs)), timeline.hours)
        months = timeline.hours_by_month() if tables.sheet.monthly_tables and not timeline.is_ranked else {}
        self._months = {
            (table, month): _Totals(tables, tables.numbers[table], hours)
            for table in tables.sheet.monthly_tables
            for month, hours in months.items()
        }
        fits = len(timeline) * len(tables.outputs) <= MOST_NUMBERS_IN_MEMORY
        self._kept = slice(0, len(tables.outputs)) if fits else tables.numbers["summary"]
        self._values = np.empty((len(timeline), self._kept.stop))
        self._values[~solution.converged] = np.nan

    def add(self, steps: np.ndarray, raw: np.ndarray) -> None:
        self._values[steps] = self._tables.at_steps(raw, self._kept)
        for totals in (self._whole, *self._months.values()):
            totals.add(steps, raw)

    def result(self, status: np.ndarray) -> Result:
        tables = self._tables
        result = tables.result(self._whole.figures(), totals=True)
        result.summary |= {"steps": len(status), "steps_failed": int((status != "solved").sum())}
        result.units["summary"] |= {"steps": "", "steps_failed": ""}
        result.steps = Steps(self._timeline, status, units=tables.units(totals=False))
        del result.steps.units["balances"]
        for table, numbers in tables.numbers.items():
            if table == "balances" or not (keys := tables.keys(table)):
                continue
            if numbers.stop <= self._kept.stop:
                result.steps.values[table] = dict(zip(keys, self._values.T[numbers], strict=True))
            else:
                result.steps.values[table] = StreamedTable(keys, partial(self._blocks, numbers.start), len(status))
        for (table, month), totals in self._months.items():
            if totals.span:
                result.units[f"{table}_by_month"] = result.units[table]
                result.tables.setdefault(f"{table}_by_month", {}).update(
                    (f"{month} {row}", {"month": month, "party": row, **cells})
                    for row, cells in tables.rows(table, totals.figures()).items()
                )
        return result

    def _blocks(self, first: int, places: np.ndarray, steps: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        tables, solution, numbers = self._tables, self._solution, first + places
        columns = np.union1d(tables.value_column[numbers], tables.per_column[numbers])
        function = self._system.function(tables.expressions[column] for column in columns)

        def read(chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            raw = np.empty((len(chunk), len(tables.expressions)))
            raw[:, columns] = function.of_state(solution.state(chunk))
            values = tables.at_steps(raw, numbers)
            values[~solution.converged[chunk]] = np.nan
            return chunk, values

        return solution.chunks(read, steps=steps)
