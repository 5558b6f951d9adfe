"""A result on disk: result.json, a CSV file to each table, and one more to each table's steps."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import to_json

from exoopt.core.errors import InputError
from exoopt.core.footprint import Footprint
from exoopt.core.result import FORMAT, Result, Steps, Value
from exoopt.core.series import Timeline
from exoopt.saving import parquet
from exoopt.saving.atomic_writes import replacing, require_file, require_folder
from exoopt.saving.maps import MAP_SUFFIXES, require_map, save_map
from exoopt.saving.ownership import BLANK_SEAL, checksum, require_replaceable, seal, seal_holds
from exoopt.saving.result_format import result_of, step_headings, steps_entry, table_lines

INDEX = "result.json"


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx" and not path.is_dir()


def _is_parquet(path: Path) -> bool:
    return path.suffix.lower() == ".parquet"


def _is_map(path: Path) -> bool:
    return path.suffix.lower() in MAP_SUFFIXES and not path.is_dir()


def require_place(path: Path, footprint: Footprint, force: bool) -> None:
    """Refuses a folder or workbook that cannot be written, or where something would be lost."""
    if is_workbook(path):
        from exoopt.saving.workbook import require_workbook

        require_workbook(path, footprint.files, force)
    elif _is_map(path):
        require_map(path, footprint.files, force)
    elif (
        path.suffix.lower() in (".shp", ".xls", ".xlsm", ".ods", ".html", ".htm", ".csv", ".json") and not path.exists()
    ):
        raise InputError(
            f"cannot save to {path}. Name a folder, or an .xlsx, .gpkg or .geojson file; --report writes a page."
        )
    else:
        require_folder(path)
        if _is_parquet(path):
            parquet.arrow()
        earlier = _EarlierResult(path)
        of_steps = ".parquet" if _is_parquet(path) else ".csv"
        own = [
            _file_name(own, of_steps if own.endswith("_steps") else ".csv") for own in ("summary", *footprint.tables)
        ]
        names = dict.fromkeys([INDEX, *own, *earlier.files])
        for name in names:
            require_file(path / name)
        require_replaceable([path / name for name in names], earlier.is_untouched, footprint.files, force)


def save_result(result: Result, path: str | Path, *, force: bool = False) -> None:
    """Saves a result in a folder; as a workbook if the name ends in .xlsx; or as a map, in .gpkg or .geojson.

    In a folder whose name ends in .parquet, the steps are Parquet files.
    It replaces only an earlier result that nobody has changed, unless forced, and never a file that the run read.
    """
    path = Path(path).expanduser()
    step_tables = [f"{table}_steps" for table in (result.steps.values if result.steps else ())]
    require_place(path, Footprint(result.files, [*result.tables, *step_tables]), force)
    if is_workbook(path):
        from exoopt.saving.workbook import save_workbook

        save_workbook(result, path)
    elif _is_map(path):
        save_map(result, path)
    else:
        _save_folder(result, path)


def _save_folder(result: Result, folder: Path) -> None:
    tables = {_file_name(table): table for table in ("summary", *result.tables)}
    suffix, write_steps = (".parquet", parquet.write_steps) if _is_parquet(folder) else (".csv", _write_steps)
    step_tables = {_file_name(f"{own}_steps", suffix): own for own in (result.steps.values if result.steps else ())}
    index = result.to_dict() | {"files": [INDEX, *tables, *step_tables]}
    earlier = _EarlierResult(folder)
    leftovers = [folder / name for name in earlier.files if name not in index["files"]]
    outdated = [x.name for x in leftovers if x.is_file() and earlier.is_untouched(x)]
    with replacing(folder, outdated) as scratch:
        for name, table in tables.items():
            (scratch / name).write_bytes(_table_file(result, table))
        if steps := result.steps:
            for name, table in step_tables.items():
                write_steps(scratch / name, steps, table)
            index["steps"] = steps_entry(steps, {table: name for name, table in step_tables.items()})
        index["checksums"] = {name: checksum(scratch / name) for name in (*tables, *step_tables)}
        (scratch / INDEX).write_text(json.dumps(index | {"seal": BLANK_SEAL}, allow_nan=False), "utf-8")
        seal(scratch / INDEX)


def _table_file(result: Result, table: str) -> bytes:
    text = io.StringIO(newline="")
    csv.writer(text).writerows(map(_as_text, table_lines(result, table)))
    return text.getvalue().encode()


class _EarlierResult:
    """What a folder's result.json says of the files beside it, if exoopt wrote it."""

    def __init__(self, folder: Path) -> None:
        try:
            self._data = (folder / INDEX).read_bytes()
            self._index = json.loads(self._data)
            self._result = result_of(self._index)
            self.files = [name for name in self._index["files"] if name == Path(name).name]
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            self.files = []

    def is_untouched(self, path: Path) -> bool:
        if path.name not in self.files:
            return False
        if "checksums" in self._index:
            is_index = path.name == INDEX
            return seal_holds(self._data) if is_index else checksum(path) == self._index["checksums"].get(path.name)
        return self._agrees_with_index(path)

    def _agrees_with_index(self, path: Path) -> bool:
        """For results that were saved without checksums."""
        if path.name == INDEX:
            return json.dumps(self._index).encode() == self._data
        for table in ("summary", *self._result.tables):
            if path.name == _file_name(table):
                return path.read_bytes() == _table_file(self._result, table)
        for own in self._index.get("steps", {}).get("tables", {}).values():
            if path.name == own["file"]:
                with path.open(encoding="utf-8", errors="replace", newline="") as file:
                    lines = csv.reader(file)
                    width = len(own["columns"]) + 2
                    return next(lines, [])[:2] == ["time", "status"] and all(len(line) == width for line in lines)
        return False


def _file_name(table: str, suffix: str = ".csv") -> str:
    return re.sub(r"\W+", "_", table) + suffix


def _as_text(cells: Iterable[Value]) -> list[Value]:
    """A leading apostrophe keeps a spreadsheet from reading a name as a formula."""
    return [f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[-=+@]|[\t\r]", cell) else cell for cell in cells]


def _write_steps(path: Path, steps: Steps, table: str) -> None:
    headings = step_headings(steps, table)
    starts = [f"{stamp},{status}," for stamp, status in zip(steps.timeline.stamps, steps.status, strict=True)]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerow(_as_text(["time", "status", *headings]))
        for numbers, block in steps.blocks(table):
            # A JSON encoder prints numbers exactly, and ten times as fast as any CSV writer.
            lines = to_json(block.tolist(), inf_nan_mode="null").decode()[2:-2].replace("null", "").split("],[")
            file.writelines(f"{starts[step]}{line}\r\n" for step, line in zip(numbers, lines, strict=True))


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
        result = result_of(saved)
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

    files = {table: path.parent / Path(own["file"]).name for table, own in saved["tables"].items()}
    return {table: file if _is_parquet(file) else pd.read_csv(file) for table, file in files.items()}


def _steps(frames: dict[str, Any], saved: Mapping[str, Any]) -> Steps:
    import pandas as pd

    values: dict[str, Mapping[tuple[str, str], np.ndarray]] = {}
    for table, entry in saved["tables"].items():
        frame, keys = frames[table], [(row, column) for row, column in entry["columns"]]
        if isinstance(frame, Path):
            frame, values[table] = parquet.read_steps(frame, keys)
        else:
            values[table] = dict(zip(keys, frame.iloc[:, 2:].to_numpy(dtype=float).T, strict=True))
    stamps = pd.DatetimeIndex(pd.to_datetime(frame["time"], utc=bool(saved["timezone"]))).rename(None)
    stamps = stamps.tz_convert(saved["timezone"]) if stamps.tz else stamps
    lengths = np.array(saved["lengths"]) if "lengths" in saved else None
    timeline = Timeline(stamps, saved["step_hours"], saved["dated"], lengths, saved.get("ranked", False))
    return Steps(timeline, frame["status"].to_numpy(dtype=str), values, saved["units"])
