"""What a solve returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from exoopt.core import display
from exoopt.core.errors import InputError, suggest
from exoopt.core.geometry import Geometry
from exoopt.core.series import Timeline

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
FOR_PICTURES = ("through_flows", "fluid_paths", "exchanger_profiles")
"""Tables that are saved like any other, but drawn and not printed."""

Value: TypeAlias = float | int | bool | str | None
Rows: TypeAlias = dict[str, dict[str, Value]]


Key: TypeAlias = tuple[str, str]
"""A row and a column."""
Blocks: TypeAlias = Iterator[tuple[np.ndarray, np.ndarray]]
"""Some steps at a time: their numbers, and their values with a step to a row."""
_NUMBERS_TO_A_BLOCK = 1_000_000


class StreamedTable(Mapping[Key, np.ndarray]):
    """Steps that are too many to hold. Each request goes through the series, so ask `Steps.select` for many at once."""

    def __init__(self, keys: Sequence[Key], compute: Callable[[np.ndarray, np.ndarray], Blocks], steps: int) -> None:
        self._places, self._compute, self._steps = {key: place for place, key in enumerate(keys)}, compute, steps

    def blocks(self, keys: Sequence[Key], steps: np.ndarray) -> Blocks:
        return self._compute(np.array([self._places[key] for key in keys], dtype=int), steps)

    def __getitem__(self, key: Key) -> np.ndarray:
        return np.concatenate([values[:, 0] for _, values in self.blocks([key], np.arange(self._steps))])

    def __contains__(self, key: object) -> bool:
        return key in self._places

    def __iter__(self) -> Iterator[Key]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def __reduce__(self) -> tuple[Any, ...]:
        whole = np.vstack([values for _, values in self.blocks(list(self), np.arange(self._steps))])
        return dict, (list(zip(self, whole.T, strict=True)),)


@dataclass(eq=False)
class Steps:
    """The value at every step of a series, in the units of a single step."""

    timeline: Timeline
    status: np.ndarray
    """For each step: solved, infeasible or failed."""
    values: dict[str, Mapping[Key, np.ndarray]] = field(default_factory=dict)
    """By table, then by row and column. The summary is the table "summary", with the one row ""."""
    units: dict[str, dict[str, str]] = field(default_factory=dict)

    def blocks(self, table: str, keys: Sequence[Key] | None = None, steps: Sequence[int] | None = None) -> Blocks:
        """Goes through some steps of some of a table's figures, by default all, without holding them."""
        values, numbers = self.values[table], np.arange(len(self.timeline)) if steps is None else np.array(steps)
        keys = list(values) if keys is None else keys
        if isinstance(values, StreamedTable):
            yield from values.blocks(keys, numbers)
            return
        size = max(_NUMBERS_TO_A_BLOCK // max(len(keys), 1), 1)
        for own in np.split(numbers, range(size, len(numbers), size)):
            yield own, np.array([values[key][own] for key in keys]).reshape(len(keys), len(own)).T

    def select(self, table: str, keys: Sequence[Key], steps: Sequence[int] | None = None) -> np.ndarray:
        """A step to a row, and a key to a column."""
        return np.vstack([values for _, values in self.blocks(table, keys, steps)])


@dataclass(eq=False, repr=False)
class Result:
    """Figures in the units of `units`. Each table is also an attribute that gives a DataFrame."""

    name: str
    status: str = "solved"
    warnings: list[str] = field(default_factory=list)
    summary: dict[str, Value] = field(default_factory=dict)
    tables: dict[str, Rows] = field(default_factory=dict)
    units: dict[str, dict[str, str]] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)
    """Each key of the case, with its value and unit."""
    steps: Steps | None = None
    geometry: Geometry | None = None
    """The course of the trenches and the coordinate system, for a grid that was read from a map."""
    files: list[Path] = field(default_factory=list)
    """The files that the run read, which saving it never replaces."""
    deferred: dict[str, Callable[[], tuple[Rows, dict[str, str]]]] = field(default_factory=dict, init=False)
    """What makes each table that is slow to work out, and its units. It joins `tables` on first use, or in a report."""

    def work_out(self, *names: str) -> None:
        """Adds those of the deferred tables, or by default all."""
        for name in [own for own in self.deferred if own in names or not names]:
            self.tables[name], self.units[name] = self.deferred[name]()
            del self.deferred[name]

    @property
    def ok(self) -> bool:
        """Whether it is solved or, from a check, valid."""
        return self.status in ("solved", "valid")

    @property
    def plot(self) -> Any:
        """The pictures, as in `result.plot.sankey()`. Print it to see those that this result supports."""
        return display.current.plots(self)

    def table(self, name: str) -> pd.DataFrame:
        """A table by its name, with the units of its columns in `attrs["units"]`."""
        import pandas as pd

        self.work_out(name)
        if name not in self.tables:
            raise InputError(f"{self.name} has no table {name}. {suggest(name, self.tables)}")
        rows = self.tables[name]
        cells = [{column: np.nan if x is None else x for column, x in row.items()} for row in rows.values()]
        frame = pd.DataFrame(cells, index=pd.Index(list(rows), name="name"))
        frame.attrs["units"] = dict(self.units.get(name, {}))
        return frame

    def by_step(self, table: str = "summary", column: str | None = None) -> pd.DataFrame:
        """Every step's values, a step to a row. With `column`, there is one column to each row of the table."""
        import pandas as pd

        if self.steps is None:
            raise InputError(f"{self.name} is one operating point. Give the case a series to get steps.")
        if table not in self.steps.values:
            raise InputError(f"{self.name} has no steps of {table}. {suggest(table, self.steps.values)}")
        values, units = self.steps.values[table], self.steps.units[table]
        if column is not None and column not in units:
            raise InputError(f"{table} has no steps of {column}. {suggest(column, units)}")
        keys = [key for key in values if column in (None, key[1])]
        names: Any = [own for _, own in keys] if table == "summary" else [row for row, _ in keys]
        if table != "summary" and column is None:
            names = pd.MultiIndex.from_tuples(keys)
        frame = pd.DataFrame(self.steps.select(table, keys), self.steps.timeline.stamps.rename("time"), names)
        if table == "summary":
            frame["status"] = self.steps.status
        frame.attrs["units"] = dict(units)
        return frame

    def to_dict(self) -> dict[str, Any]:
        """The form that `--json` prints: plain types, with None for what is undefined."""
        return {
            "format": FORMAT,
            "name": self.name,
            "status": self.status,
            "warnings": self.warnings,
            "summary": self.summary,
            "tables": self.tables,
            "units": self.units,
            "inputs": self.inputs,
            **({"geometry": vars(self.geometry)} if self.geometry else {}),
        }

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = [*vars(self).get("tables", ()), *vars(self).get("deferred", ())]
        if name not in tables:
            raise AttributeError(f"The result has no table {name}. {suggest(name, tables)}")
        return self.table(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables, *self.deferred]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"deferred": {}}  # They hold the whole model.

    def _repr_html_(self) -> str:
        return display.current.result_html(self)

    def __repr__(self) -> str:
        return f"<Result of {self.name}: {self.status}; tables {', '.join(self.tables)}>"
