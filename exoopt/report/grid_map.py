"""A grid as a drawing that a page can pan, zoom and colour, and each building's statement."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from exoopt.core.result import Result
from exoopt.report.figures import column, unit
from exoopt.report.pictures.network import is_grid, node_places, pipe_ends
from exoopt.report.wording import amount, figure, words

_SIDE, _SHADES = 1000.0, 7
_COLOURS = (
    ("nodes", "supply_temperature"),
    ("pipes", "diameter"),
    ("pipes", "pressure_gradient"),
    ("pipes", "velocity"),
    ("nodes", "supply_pressure"),
    ("nodes", "return_temperature"),
    ("buildings", "heat_cost"),
    ("buildings", "differential_pressure"),
)
_TOLD = {
    "pipes": ("length", "diameter", "supply_flow", "velocity", "pressure_gradient", "heat_loss"),
    "buildings": ("heat", "heat_cost", "bill", "supply_temperature", "differential_pressure"),
    "producers": ("heat", "heat_cost"),
}


class Shape(NamedTuple):
    kind: str
    path: str
    width: float
    shades: str
    """A digit to each colouring, or x where it has no value."""
    text: str
    statement: int | None = None


class Map(NamedTuple):
    box: str
    shapes: list[Shape]
    legends: dict[str, list[str]]
    note: str


class Statement(NamedTuple):
    name: str
    lines: list[tuple[str, str]]


def grid_map(result: Result) -> Map | None:
    if not is_grid(result):
        return None
    (xy, are_known), ends = node_places(result), pipe_ends(result)
    low, size = np.min(list(xy.values()), axis=0), np.ptp(list(xy.values()), axis=0)
    scale, courses = _SIDE / (size.max() or 1.0), result.geometry.pipes if result.geometry else {}

    def path(points: list) -> str:
        own = (np.array(points, dtype=float) - low) * scale
        return "M" + "L".join(f"{east:.2f} {size[1] * scale - north:.2f}" for east, north in own.tolist())

    shades, legends = [], {}
    for table, name in sorted(_COLOURS, key=lambda own: "design" not in result.tables or own[1] != "diameter"):
        if values := column(result, table, name):
            least, most = np.percentile(list(values.values()), [3 if table == "nodes" else 0, 100])
            span = max(most - least, 1e-3 * abs(most), 1e-9)
            shades.append(
                (
                    table,
                    {
                        row: str(int(min(max(_SHADES * (own - least) / span, 0), _SHADES - 1)))
                        for row, own in values.items()
                    },
                )
            )
            legends[words(name)] = [amount(own, unit(result, table, name)) for own in (least, least + span)]
    bores, shapes = column(result, "pipes", "diameter"), []
    widest, is_small = max(bores.values()), len(ends) < 300
    for table, told in _TOLD.items():
        for number, (name, row) in enumerate(result.tables[table].items()):
            node = ends[name][1] if table == "pipes" else str(row["node"])
            digits = "".join(
                by.get(node if key == "nodes" else name, "x") if key in ("nodes", table) else "x" for key, by in shades
            )
            cells = (
                f"{words(key)}: {amount(cell, unit(result, table, key))}"
                for key in told
                if isinstance(cell := row.get(key), float)
            )
            text = "\n".join([figure(name), *cells])
            if table == "pipes":
                width = (1.5 + 5 * bores[name] / widest) * (1 if is_small else 0.6)
                shapes.append(
                    Shape(table, path(courses.get(name) or [xy[end] for end in ends[name]]), width, digits, text)
                )
            else:
                width = 18 if table == "producers" else 12 if is_small else 7 if len(ends) < 3000 else 3
                shapes.append(
                    Shape(
                        table,
                        path([xy[node]]) + "h0.001",
                        width,
                        digits,
                        text,
                        number if table == "buildings" else None,
                    )
                )
    note = (
        f"The map is {amount(size[0], 'm')} across."
        if are_known
        else "The nodes have no coordinates, so this is a sketch."
    )
    return Map(f"-30 -30 {size[0] * scale + 60:.0f} {size[1] * scale + 60:.0f}", shapes, legends, note)


def statements(result: Result) -> list[Statement]:
    found = []
    for name, parts in result.tables.get("bill_parts", {}).items():
        row, names = result.tables["buildings"][name], {"flat_bill": "The bill at one price for all"}
        cells = [("buildings", key, row.get(key)) for key in ("heat", "return_temperature", "heat_cost", "co2")]
        cells += [("bill_parts", key, own) for key, own in parts.items()]
        lines = [
            (names.get(key) or words(key), amount(x, unit(result, table, key)))
            for table, key, x in cells
            if isinstance(x, float)
        ]
        found.append(Statement(figure(name), lines))
    return found
