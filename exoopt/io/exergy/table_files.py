"""Tells other tools' files of exergy flows apart, and hands each to its reader."""

from __future__ import annotations

import json
from importlib import import_module
from pathlib import Path
from typing import Any

from exoopt.core.errors import InputError
from exoopt.io.exergy import TABLE_SUFFIXES
from exoopt.io.exergy.exergy_table import ExergyTable
from exoopt.io.tabular.tables import read_text

TABLE_MODEL = "exergy_table"

_JSON_READERS = {"ProductiveStructure": "taeslab", "connections": "exerpy"}
"""By a key at the top of its files, the module of this package whose `read_json` reads them."""


def as_case(path: Path) -> dict[str, Any]:
    """The data of a case that holds nothing but the file's table."""
    try:
        table = read_table(path)
    except InputError as error:
        raise InputError(str(error) if path.name in str(error) else f"{path.name}: {error}") from None
    return {"model": TABLE_MODEL, "file": table} | ({"currency": table.currency} if table.currency else {})


def read_table(path: Path) -> ExergyTable:
    """Messages leave the file's name to the caller."""
    if path.suffix.lower() not in TABLE_SUFFIXES:
        raise InputError("an exergy table is read from a file that ends in .json or .xlsx. Save it as one.")
    if path.suffix.lower() != ".json":
        from exoopt.io.exergy.taeslab import read_workbook

        return read_workbook(path)
    try:
        data = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"it is not valid JSON: {error}. Correct it, or export it again.") from None
    for key, module in _JSON_READERS.items():
        if isinstance(data, dict) and key in data:
            table: ExergyTable = import_module(f"exoopt.io.exergy.{module}").read_json(data)
            return table
    raise InputError(f"it has no section {' or '.join(_JSON_READERS)}. Give a model saved by TaesLab or ExerPy.")
