"""A result on disk: result.json, a CSV file to each table, and one more to each table's steps."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import to_json

from exoopt.core.errors import InputError, listing
from exoopt.core.result import FORMAT, Result, Steps, Value
from exoopt.core.series import Timeline
from exoopt.io.replacing import replacing

INDEX = "result.json"
_NUMBERS_AT_A_TIME = 1_000_000


def require_folder(folder: Path) -> None:
    """Refuses, before any time is spent on solving, a folder that cannot be made."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"cannot save to {folder}: {nearest} is a file. Name a folder.")


def save_result(result: Result, folder: str | Path) -> None:
    """Saves a result in a folder. It replaces an earlier result there once complete, and no other file."""
    folder = Path(folder).expanduser()
    require_folder(folder)
    tables = {_file_name(table): table for table in ("summary", *result.tables)}
    step_tables = {_file_name(f"{table}_steps"): table for table in (result.steps.values if result.steps else ())}
    earlier, files = _earlier_files(folder), [INDEX, *tables, *step_tables]
    if foreign := [name for name in files if name not in earlier and (folder / name).exists()]:
        raise InputError(
            f"saving to {folder} would overwrite {listing(foreign)}, which no earlier result wrote. "
            "Choose another folder."
        )
    index = result.to_dict() | {"files": files}
    with replacing(folder, earlier) as scratch:
        for name, table in tables.items():
            with (scratch / name).open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(map(_as_text, table_lines(result, table)))
        if steps := result.steps:
            for name, table in step_tables.items():
                _write_steps(scratch / name, steps, table)
            index["steps"] = {
                "step_hours": steps.timeline.step_hours,
                "dated": steps.timeline.dated,
                "timezone": steps.timeline.stamps.tz and str(steps.timeline.stamps.tz),
                "units": steps.units,
                "tables": {t: {"file": name, "columns": list(steps.values[t])} for name, t in step_tables.items()},
            }
        (scratch / INDEX).write_text(json.dumps(index, allow_nan=False), "utf-8")


def table_lines(result: Result, table: str) -> Iterator[list[Value]]:
    """A table's headings, with their units, and then its rows."""
    units = result.units.get(table, {})
    if table == "summary":
        yield ["name", "value", "unit"]
        yield from ([name, value, units.get(name, "")] for name, value in result.summary.items())
        return
    rows = result.tables[table]
    columns = list(dict.fromkeys(column for row in rows.values() for column in row))
    yield ["name", *(heading(column, units.get(column)) for column in columns)]
    yield from ([name, *map(row.get, columns)] for name, row in rows.items())


def heading(name: str, unit: str | None) -> str:
    return f"{name} [{unit}]" if unit else name


def _file_name(table: str) -> str:
    return re.sub(r"\W+", "_", table) + ".csv"


def _as_text(cells: Iterable[Value]) -> list[Value]:
    """A leading apostrophe keeps a spreadsheet from reading a name as a formula."""
    return [f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[-=+@]|[\t\r]", cell) else cell for cell in cells]


def _earlier_files(folder: Path) -> list[str]:
    try:
        return [name for name in json.loads((folder / INDEX).read_bytes())["files"] if name == Path(name).name]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _write_steps(path: Path, steps: Steps, table: str) -> None:
    values, units = steps.values[table], steps.units[table]
    headings = [heading(f"{row}.{column}" if row else column, units.get(column)) for row, column in values]
    starts = [f"{stamp},{status}," for stamp, status in zip(steps.timeline.stamps, steps.status, strict=True)]
    size = max(_NUMBERS_AT_A_TIME // len(values), 1)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerow(_as_text(["time", "status", *headings]))
        for first in range(0, len(starts), size):
            block = np.column_stack([column[first : first + size] for column in values.values()])
            # A JSON encoder prints numbers exactly, and ten times as fast as any CSV writer.
            lines = to_json(block.tolist(), inf_nan_mode="null").decode()[2:-2].replace("null", "").split("],[")
            file.writelines(f"{start}{line}\r\n" for start, line in zip(starts[first:], lines, strict=False))


def read_result(path: str | Path) -> Result:
    """Loads a folder that `--out` wrote, or a file that holds what `--json` printed."""
    from exoopt.io.tables import read_text

    path = Path(path).expanduser()
    index = path / INDEX if path.is_dir() else path
    text = read_text(index)
    try:
        saved = json.loads(text)
        if saved["format"] > FORMAT:
            raise InputError(f"{index} has format {saved['format']}, from a later exoopt. Upgrade exoopt to read it.")
        result = Result(**{key: saved[key] for key in ("name", "status", "warnings", "summary", "tables", "units")})
        result.inputs = saved["inputs"]
        if "steps" in saved:
            result.steps = _read_steps(index.parent, saved["steps"])
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{index} is not a whole result ({type(error).__name__}: {error}). Name a folder that --out wrote."
        ) from None
    return result


def _read_steps(folder: Path, saved: dict[str, Any]) -> Steps:
    import pandas as pd

    values = {}
    for table, entry in saved["tables"].items():
        frame = pd.read_csv(folder / Path(entry["file"]).name)
        columns = frame.iloc[:, 2:].to_numpy(dtype=float).T
        values[table] = dict(zip(map(tuple, entry["columns"]), columns, strict=True))
    stamps = pd.DatetimeIndex(pd.to_datetime(frame["time"], utc=bool(saved["timezone"]))).rename(None)
    timeline = Timeline(
        stamps.tz_convert(saved["timezone"]) if stamps.tz else stamps, saved["step_hours"], saved["dated"]
    )
    return Steps(timeline, frame["status"].to_numpy(dtype=str), values, saved["units"])
