"""A grid as a drawing that a page can pan, zoom and colour."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from exoopt.core.result import Result
from exoopt.report.figures import column, unit
from exoopt.report.pictures.network import is_grid, node_places, pipe_ends
from exoopt.report.wording import amount, figure, words

_SIDE, _SHADES = 1000.0, 7
_SKETCH = "The nodes have no coordinates, so this is a sketch."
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


class _Colouring(NamedTuple):
    table: str
    shades: dict[str, str]
    legend: list[str]


def grid_map(result: Result) -> Map | None:
    if not is_grid(result):
        return None
    xy, are_known = node_places(result)
    low, size = np.min(list(xy.values()), axis=0), np.ptp(list(xy.values()), axis=0)
    scale, colourings = _SIDE / (size.max() or 1.0), _colourings(result)

    def path(points: list) -> str:
        own = (np.array(points, dtype=float) - low) * scale
        return "M" + "L".join(f"{east:.2f} {size[1] * scale - north:.2f}" for east, north in own.tolist())

    shapes = []
    for table, number, name, nodes, width in _features(result):
        course = result.geometry.pipes.get(name) if result.geometry and table == "pipes" else None
        drawn = path(course or [xy[node] for node in nodes]) + "h0.001" * (table != "pipes")
        rows = {"nodes": nodes[-1], table: name}
        shades = "".join(own.shades.get(rows.get(own.table, ""), "x") for own in colourings.values())
        text = _text(result, table, name)
        shapes.append(Shape(table, drawn, width, shades, text, number if table == "buildings" else None))
    note = f"The map is {amount(size[0], 'm')} across." if are_known else _SKETCH
    box = f"-30 -30 {size[0] * scale + 60:.0f} {size[1] * scale + 60:.0f}"
    return Map(box, shapes, {name: own.legend for name, own in colourings.items()}, note)


def _colourings(result: Result) -> dict[str, _Colouring]:
    """After sizing, the one by diameter comes first. Dead ends, as cold as the soil, do not stretch a scale."""
    found, used = {}, {row["node"] for table in ("buildings", "producers") for row in result.tables[table].values()}
    for table, name in sorted(_COLOURS, key=lambda own: "design" not in result.tables or own[1] != "diameter"):
        if values := column(result, table, name):
            counted = [x for row, x in values.items() if table != "nodes" or row in used] or list(values.values())
            least, most = np.percentile(counted, [3 if table == "nodes" else 0, 100])
            span = max(most - least, 1e-3 * abs(most), 1e-9)
            shades = {
                row: str(int(min(max(_SHADES * (x - least) / span, 0), _SHADES - 1))) for row, x in values.items()
            }
            legend = [amount(own, unit(result, table, name)) for own in (least, least + span)]
            found[words(name)] = _Colouring(table, shades, legend)
    return found


def _features(result: Result) -> Iterator[tuple[str, int, str, tuple[str, ...], float]]:
    """Each one's table, number, name, nodes and width."""
    ends, bores = pipe_ends(result), column(result, "pipes", "diameter")
    widest, is_small = max(bores.values()), len(ends) < 300
    for number, (name, nodes) in enumerate(ends.items()):
        yield "pipes", number, name, nodes, (1.5 + 5 * bores[name] / widest) * (1 if is_small else 0.6)
    for table, width in (("buildings", 12 if is_small else 7 if len(ends) < 3000 else 3), ("producers", 18)):
        for number, (name, row) in enumerate(result.tables[table].items()):
            yield table, number, name, (str(row["node"]),), width


def _text(result: Result, table: str, name: str) -> str:
    cells = {key: own for key in _TOLD[table] if isinstance(own := result.tables[table][name].get(key), float)}
    return "\n".join(
        [figure(name), *(f"{words(key)}: {amount(x, unit(result, table, key))}" for key, x in cells.items())]
    )
