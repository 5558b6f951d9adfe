"""Lays the sheets of a TaesLab workbook out as its JSON files are."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from exoopt.core.errors import InputError, listing
from exoopt.io.tabular.tables import read_sheets

Records = list[dict[str, Any]]
_FIELDS = ("key", "type", "fuel", "product", "description", "unit", "recycle")


def as_json(path: Path) -> dict[str, Any]:
    sheets = {name.replace(" ", "").lower(): rows for name, rows in read_sheets(path).items()}
    if missing := [name for name in ("Flows", "Processes", "Exergy") if name.lower() not in sheets]:
        raise InputError(
            f"it is no TaesLab workbook, having no sheet {listing(missing)}. A workbook of pipes and buildings is "
            f'named in a case file, as pipes = "{path.name}": exoopt new ring_base copies a case to start from.'
        )

    def records(name: str) -> Records:
        return _records(name, sheets.get(name.lower(), []))

    states = [{"stateId": name, "exergy": values} for name, values in _columns(records("Exergy")).items()]
    allocation = _columns(records("WasteAllocation"), "process")
    wastes = [{"flow": row["key"], **row} for row in records("WasteDefinition")]
    wastes = wastes or [{"flow": name} for name in allocation]
    for waste in wastes:
        waste["values"] = allocation.get(str(waste["flow"]), [])
    costs = records("ResourcesCost")
    for row in costs:
        if str(row.get("type")).upper() not in ("FLOW", "PROCESS"):
            raise InputError(
                f"the type of {row['key']} in the sheet ResourcesCost must be FLOW or PROCESS. Correct it."
            )
    prices, charges = (_columns([row for row in costs if row["type"].upper() == own]) for own in ("FLOW", "PROCESS"))
    samples = [{"sampleId": own, "flows": prices.get(own), "processes": charges.get(own)} for own in _columns(costs)]
    return {
        "ProductiveStructure": {"flows": records("Flows"), "processes": records("Processes")},
        "ExergyStates": {"States": states},
        "Format": {"definitions": records("Format")},
        "WasteDefinition": {"wastes": wastes},
        "ResourcesCost": {"Samples": samples},
    }


def _records(sheet: str, cells: list[list[Any]]) -> Records:
    """The rows below the heading `key` that have one. A column with no heading is a remark."""
    rows = [[cell.strip() or None if isinstance(cell, str) else cell for cell in row] for row in cells]
    rows = [row for row in rows if any(cell is not None for cell in row)]
    start = next((n for n, row in enumerate(rows) if "key" in [str(cell).lower() for cell in row]), None)
    if start is None:
        if rows:
            raise InputError(f"the sheet {sheet} has no column headed key. Add the heading.")
        return []
    headings = {n: str(cell) for n, cell in enumerate(rows[start]) if cell is not None}
    headings |= {n: own.lower() for n, own in headings.items() if own.lower() in _FIELDS}
    names = list(headings.values())
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(f"the sheet {sheet} has two columns headed {listing(twice)}. Rename one.")
    records = [{heading: row[n] for n, heading in headings.items()} for row in rows[start + 1 :]]
    return [record for record in records if record["key"] is not None and str(record["key"]).lower() != "key"]


def _columns(records: Records, key: str = "key") -> dict[str, Records]:
    """The filled cells of each column of figures."""
    names = [name for name in (records[0] if records else ()) if name not in _FIELDS]
    return {name: [{key: row["key"], "value": row[name]} for row in records if row[name] is not None] for name in names}
