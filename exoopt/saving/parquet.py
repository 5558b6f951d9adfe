"""A table's steps in a Parquet file, with a line to each step and row. They are written and read a block at a time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from exoopt.core.errors import InputError
from exoopt.core.result import Blocks, Key, Steps, StreamedTable
from exoopt.saving.result_format import heading

_LABELS = "time", "status", "name"


def arrow() -> Any:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError('Parquet needs pyarrow, which is not installed. Run: pip install "exoopt[parquet]"') from None
    return pyarrow


def _layout(keys: Sequence[Key]) -> tuple[list[str], list[str], np.ndarray]:
    """The names of the rows and of the columns, and the numbers of both for each key."""
    rows, columns = ({name: at for at, name in enumerate(dict.fromkeys(own))} for own in zip(*keys, strict=True))
    return list(rows), list(columns), np.array([(rows[row], columns[column]) for row, column in keys]).T


def write_steps(path: Path, steps: Steps, table: str) -> None:
    pa, (rows, columns, (row_of, column_of)) = arrow(), _layout(list(steps.values[table]))
    headings = [*_LABELS, *(heading(own, steps.units[table].get(own)) for own in columns)]
    times, statuses = pa.array(steps.timeline.stamps), pa.array(steps.status.tolist())
    kinds = [times.type, statuses.type, pa.string(), *[pa.float64()] * len(columns)]
    schema = pa.schema(zip(headings, kinds, strict=True))
    with pa.parquet.ParquetWriter(path, schema, use_dictionary=list(_LABELS)) as writer:
        for numbers, block in steps.blocks(table):
            cells = np.full((len(columns), len(numbers), len(rows)), np.nan)
            cells[column_of, :, row_of] = block.T
            step_of, names = numbers.repeat(len(rows)), pa.array(rows * len(numbers))
            arrays = [times.take(step_of), statuses.take(step_of), names, *cells.reshape(len(columns), -1)]
            writer.write_table(pa.table(arrays, schema=schema), row_group_size=len(step_of))


def read_steps(path: Path, keys: Sequence[Key]) -> tuple[Any, Mapping[Key, np.ndarray]]:
    """Each step's time and status, and the values, which stay in the open file until they are asked for."""
    import pandas as pd

    file, (rows, _, (row_of, column_of)) = arrow().parquet.ParquetFile(path), _layout(keys)
    headings, groups = file.schema_arrow.names[len(_LABELS) :], range(file.num_row_groups)
    labels = [file.read_row_group(own, _LABELS[:2])[:: len(rows)].to_pandas() for own in groups]
    starts = np.cumsum([0, *map(len, labels)])

    def blocks(places: np.ndarray, steps: np.ndarray) -> Blocks:
        wanted, among_wanted = np.unique(column_of[places], return_inverse=True)
        group_of = np.searchsorted(starts, steps, side="right") - 1
        for run in np.split(np.arange(len(steps)), np.flatnonzero(np.diff(group_of)) + 1):
            lines = file.read_row_group(group := int(group_of[run[0]]), [headings[own] for own in wanted])
            cells = np.array([own.to_numpy() for own in lines.columns]).reshape(len(wanted), -1, len(rows))
            yield steps[run], cells[among_wanted, :, row_of[places]].T[steps[run] - starts[group]]

    return pd.concat(labels, ignore_index=True), StreamedTable(keys, blocks, int(starts[-1]))
