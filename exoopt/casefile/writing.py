"""Writes a case's contents as a file to edit, with its long sections as tables."""

from __future__ import annotations

import csv
import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from exoopt.core.errors import InputError
from exoopt.saving.atomic_writes import replacing

_TABLES = "pipes", "buildings", "nodes"
_MEASURE = re.compile(r"(-?\d[\d.e+-]*) (\S+)")


def write_case(data: Mapping[str, Any], notes: Sequence[str], folder: Path, name: str) -> Path:
    tables = {key: f"{name}_{key}.csv" for key in _TABLES if data.get(key)}
    for path in (folder / file for file in (f"{name}.toml", *tables.values())):
        if path.exists():
            raise InputError(f"{path} exists, and is left as it is. Choose another folder.")
    lines = [line for note in notes for line in textwrap.wrap(note, 118, initial_indent="# ", subsequent_indent="#   ")]
    with replacing(folder) as scratch:
        (scratch / f"{name}.toml").write_text("\n".join([*lines, *_toml({**data, **tables}, "")]) + "\n", "utf-8")
        for key, file in tables.items():
            _write_table(scratch / file, data[key])
    return folder / f"{name}.toml"


def _toml(table: Mapping[str, Any], path: str) -> list[str]:
    """The names are plain, and what is not a table is written as JSON writes it."""
    values = [f"{key} = {json.dumps(own)}" for key, own in table.items() if not isinstance(own, Mapping)]
    inner = [x for key, own in table.items() if isinstance(own, Mapping) for x in _toml(own, f"{path}{key}.")]
    return ["", f"[{path[:-1]}]"] * bool(path and values) + values + inner


def _write_table(path: Path, rows: Mapping[str, Mapping[str, Any]]) -> None:
    """A column's unit goes into its heading."""
    columns = {key: _MEASURE.fullmatch(str(cell)) for row in rows.values() for key, cell in row.items()}

    def cell(row: Mapping[str, Any], key: str) -> Any:
        own, usual = row.get(key, ""), columns[key]
        return str(own).lower() if isinstance(own, bool) else str(own).removesuffix(f" {usual[2]}" if usual else "")

    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["name", *(f"{key} [{usual[2]}]" if usual else key for key, usual in columns.items())])
        writer.writerows([name, *(cell(row, key) for key in columns)] for name, row in rows.items())
