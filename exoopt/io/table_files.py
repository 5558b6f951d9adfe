"""Tells other tools' files of exergy flows apart, and hands each to its reader."""

from __future__ import annotations

import json
from importlib import import_module
from pathlib import Path

from exoopt.core.errors import InputError
from exoopt.io.exergy_table import ExergyTable
from exoopt.io.tables import read_text

SUFFIXES = (".json", ".xlsx", ".xlsm")

_JSON_READERS = {"ProductiveStructure": "taeslab", "connections": "exerpy"}
"""By a key at the top of its files, the module of exoopt.io whose `read_json` reads them."""


def read_table(path: Path) -> ExergyTable:
    """Messages leave the file's name to the caller."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"an exergy table is read from a file that ends in {' or '.join(SUFFIXES)}. Save it as one.")
    if path.suffix.lower() != ".json":
        from exoopt.io.taeslab import read_workbook

        return read_workbook(path)
    try:
        data = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"it is not valid JSON: {error}. Correct it, or export it again.") from None
    for key, module in _JSON_READERS.items():
        if isinstance(data, dict) and key in data:
            table: ExergyTable = import_module(f"exoopt.io.{module}").read_json(data)
            return table
    raise InputError(f"it has no section {' or '.join(_JSON_READERS)}. Give a model saved by TaesLab or ExerPy.")
