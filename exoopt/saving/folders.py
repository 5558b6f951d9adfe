"""A result on disk: result.json, a CSV file to each table, and one more to each table's steps."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import to_json

from exoopt.core.errors import InputError, listing
from exoopt.core.geometry import Geometry
from exoopt.core.result import FORMAT, Result, Steps, Value
from exoopt.core.series import Timeline
from exoopt.saving.atomic_writes import replacing, require_folder
from exoopt.saving.result_format import step_headings, steps_entry, table_lines

INDEX = "result.json"
_NUMBERS_AT_A_TIME = 1_000_000


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx" and not path.is_dir()


def require_place(path: Path) -> None:
    """Refuses, before any time is spent on solving, a folder or workbook that cannot be written."""
    if is_workbook(path):
        from exoopt.saving.workbook import require_workbook

        require_workbook(path)
    elif path.suffix.lower() in (".xls", ".xlsm", ".ods", ".html", ".htm", ".csv", ".json") and not path.exists():
        raise InputError(
            f"cannot save to {path}. Name a folder, or a workbook that ends in .xlsx; --report writes a page."
        )
    else:
        require_folder(path)


def save_result(result: Result, path: str | Path) -> None:
    """Saves a result in a folder, or in a workbook if the name ends in .xlsx. It replaces only an earlier result."""
    path = Path(path).expanduser()
    require_place(path)
    if is_workbook(path):
        from exoopt.saving.workbook import save_workbook

        save_workbook(result, path)
    else:
        _save_folder(result, path)


def _save_folder(result: Result, folder: Path) -> None:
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
            index["steps"] = steps_entry(steps, {table: name for name, table in step_tables.items()})
        (scratch / INDEX).write_text(json.dumps(index, allow_nan=False), "utf-8")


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
    values, headings = steps.values[table], step_headings(steps, table)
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
    """Loads a folder or workbook that `--out` wrote, or a file that holds what `--json` printed."""
    from exoopt.io.tabular.tables import read_text

    path = Path(path).expanduser()
    index = path / INDEX if path.is_dir() else path
    if is_workbook(path):
        from exoopt.saving.workbook import read_index, read_step_frames

        text, read_frames = read_index(path), read_step_frames
    else:
        text, read_frames = read_text(index), _read_step_frames
    try:
        saved = json.loads(text)
        if saved["format"] > FORMAT:
            raise InputError(f"{index} has format {saved['format']}, from a later exoopt. Upgrade exoopt to read it.")
        result = Result(**{key: saved[key] for key in ("name", "status", "warnings", "summary", "tables", "units")})
        result.inputs = saved["inputs"]
        result.geometry = Geometry(**saved["geometry"]) if "geometry" in saved else None
        if "steps" in saved:
            result.steps = _steps(read_frames(index, saved["steps"]), saved["steps"])
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{index} is not a whole result ({type(error).__name__}: {error}). Name a folder that --out wrote."
        ) from None
    return result


def _read_step_frames(path: Path, saved: Mapping[str, Any]) -> dict[str, Any]:
    import pandas as pd

    return {table: pd.read_csv(path.parent / Path(own["file"]).name) for table, own in saved["tables"].items()}


def _steps(frames: dict[str, Any], saved: Mapping[str, Any]) -> Steps:
    import pandas as pd

    values = {}
    for table, entry in saved["tables"].items():
        frame = frames[table]
        columns = frame.iloc[:, 2:].to_numpy(dtype=float).T
        values[table] = dict(zip(map(tuple, entry["columns"]), columns, strict=True))
    stamps = pd.DatetimeIndex(pd.to_datetime(frame["time"], utc=bool(saved["timezone"]))).rename(None)
    timeline = Timeline(
        stamps.tz_convert(saved["timezone"]) if stamps.tz else stamps, saved["step_hours"], saved["dated"]
    )
    return Steps(timeline, frame["status"].to_numpy(dtype=str), values, saved["units"])
