"""What a saved result looks like, in a folder and in a workbook alike."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from exoopt.core.geometry import Geometry
from exoopt.core.result import Result, Steps, Value


def result_of(saved: Mapping[str, Any]) -> Result:
    """The inverse of `Result.to_dict`."""
    keys = ("name", "status", "warnings", "summary", "tables", "units", "inputs")
    geometry = Geometry(**saved["geometry"]) if "geometry" in saved else None
    return Result(**{key: saved[key] for key in keys}, geometry=geometry)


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


def step_headings(steps: Steps, table: str) -> list[str]:
    units = steps.units[table]
    return [heading(f"{row}.{column}" if row else column, units.get(column)) for row, column in steps.values[table]]


def steps_entry(steps: Steps, places: Mapping[str, str]) -> dict[str, Any]:
    """What is needed to read the steps again. `places` gives each table's file or sheet."""
    return {
        "step_hours": steps.timeline.step_hours,
        **({} if steps.timeline.lengths is None else {"lengths": steps.timeline.lengths.tolist()}),
        **({"ranked": True} if steps.timeline.is_ranked else {}),
        "dated": steps.timeline.dated,
        "timezone": steps.timeline.stamps.tz and str(steps.timeline.stamps.tz),
        "units": {table: steps.units[table] for table in places},
        "tables": {table: {"file": name, "columns": list(steps.values[table])} for table, name in places.items()},
    }
