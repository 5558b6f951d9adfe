"""The weather files of EnergyPlus (EPW) and PVGIS, and the German test reference years."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import replace

from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.io.tabular.cells import Cell, as_cell, as_text, read_cell
from exoopt.io.tabular.columns import Columns, packed
from exoopt.io.tabular.headings import Heading, folded
from exoopt.io.tabular.sheets import Sheet, cell_at, sheet_of

USUAL_COLUMNS = {units.TEMPERATURE: ("dry_bulb", "T2m", "t"), units.IRRADIANCE: ("global_horizontal", "G(i)", "G(h)")}

# Name, field from 1, unit, and the value from which the field counts as missing.
_EPW_FIELDS = (
    ("dry_bulb", 7, "degC", 99.9),
    ("dew_point", 8, "degC", 99.9),
    ("relative_humidity", 9, "%", 999),
    ("pressure", 10, "Pa", 999_999),
    ("global_horizontal", 14, "W/m^2", 9999),
    ("direct_normal", 15, "W/m^2", 9999),
    ("diffuse_horizontal", 16, "W/m^2", 9999),
    ("wind_speed", 22, "m/s", 999),
)
_REFERENCE_YEAR = re.compile(rb"^[ A-Za-z]*\bMM +DD +HH\b[ A-Za-z]*(?=\r?$)", re.MULTILINE)
_REFERENCE_YEAR_UNITS = {"t": "degC", "p": "hPa", "WG": "m/s", "RF": "%"} | dict.fromkeys("BDAE", "W/m^2")
_PVGIS_UNITS = {"t2m": "degC", "rh": "%", "ws10m": "m/s", "sp": "Pa", "p": "W", "gi": "W/m^2", "gh": "W/m^2"}


def epw_columns(sheet: Sheet) -> Columns | None:
    """None where the sheet is no EPW file."""
    keywords = [as_text(cell_at(row, 0)).upper() for row in sheet.rows[:20]]
    if "LOCATION" not in keywords or "DATA PERIODS" not in keywords:
        return None
    first = keywords.index("DATA PERIODS") + 1
    per_hour = as_text(cell_at(sheet.rows[first - 1], 2))
    if not (rows := sheet.rows[first:]) or not per_hour.isdecimal() or not 0 < int(per_hour) <= 60:
        raise InputError(f"{sheet.name} has no weather below a valid DATA PERIODS line. Download it again.")
    columns: list[list[Cell]] = [[_epw_start(row, number, int(per_hour)) for number, row in enumerate(rows)]]
    headings = [Heading("time", "time")]
    for name, field, unit, missing in _EPW_FIELDS:
        columns.append([_marked(cell_at(row, field - 1), missing) for row in rows])
        headings.append(Heading(name, name, unit))
    example: list[Cell] = ["Jan 1 00:00", *[0.0] * len(_EPW_FIELDS)]
    return Columns(sheet.name, headings, sheet.numbers[first:], example, packed(columns), ",", weather=True)


def _epw_start(row: Sequence[Cell], number: int, per_hour: int) -> str:
    """The year is left out, since each month may have its own. Hours count from 1."""
    month, day, hour = (as_text(cell_at(row, field)) for field in (1, 2, 3))
    start = int(hour) - 1 if hour.isdecimal() else hour
    return f"{day}.{month}. {start}:{number % per_hour * 60 // per_hour:02}"


def _marked(cell: Cell, missing: float) -> Cell:
    if as_text(cell).startswith("99") and min(read_cell(cell)[0].values(), default=0) >= missing:
        return f"missing ({as_text(cell)})"
    return cell


def with_pvgis_units(table: Columns) -> Columns:
    """PVGIS explains its columns only in a footer."""
    names = [folded(heading.text) for heading in table.headings]
    if "t2m" not in names or not re.fullmatch(r"\d{8}:\d{4}", as_text(table.example[0])):
        return table
    headings = [
        Heading(heading.text, heading.text, _PVGIS_UNITS.get(name, ""))
        for name, heading in zip(names, table.headings, strict=True)
    ]
    headings[0] = Heading("time(UTC)", "time")  # Only its typical years say so.
    return replace(table, headings=headings, weather=True)


def reference_year_columns(data: bytes, name: str) -> Columns | None:
    """None where the file is no test reference year of the Deutscher Wetterdienst."""
    if not (header := _REFERENCE_YEAR.search(data[:10_000])):
        return None
    names, first = header[0].decode().split(), data.count(b"\n", 0, header.end()) + 1
    lines = enumerate(data[header.end() :].decode("latin-1").split("\n"), first)
    rows = {number: cells for number, line in lines if (cells := line.split()) and not cells[0].startswith("*")}
    for number, cells in rows.items():
        if len(cells) != len(names):
            raise InputError(f"{name}, row {number}: it has {len(cells)} values for {len(names)} headings. Correct it.")
    if not rows:
        return None
    headings = [Heading(own, own, _REFERENCE_YEAR_UNITS.get(own, "")) for own in names]
    columns = packed(list(zip(*rows.values(), strict=True)))
    return Columns(name, headings, list(rows), next(iter(rows.values())), columns, ",", weather="t" in names)


def pvgis_json_sheet(text: str, name: str) -> Sheet:
    try:
        outputs = json.loads(text)["outputs"]
        hours = outputs.get("hourly") or outputs["tmy_hourly"]
        rows = [list(hours[0]), *([as_cell(hour.get(key)) for key in hours[0]] for hour in hours)]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{name} is JSON, but not hourly data from PVGIS. Save the series as CSV or xlsx.") from None
    return sheet_of(name, enumerate(rows))
