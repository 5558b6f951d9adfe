"""The map of a grid."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any
from weakref import WeakKeyDictionary

import networkx as nx
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from exoopt.core.result import Result
from exoopt.report.figures import Moment, column, unit
from exoopt.report.pictures.canvas import BACKING, GREY, INK, Picture, chart, legend, one_of, picture, plain_numbers
from exoopt.report.pictures.placing import places
from exoopt.report.wording import amount, caption, short, words

_SHORT_FOR = {"temperature": "supply_temperature", "pressure": "supply_pressure"}
_COLOURED = {
    **dict.fromkeys(("supply_temperature", "return_temperature", "supply_pressure", "return_pressure"), "nodes"),
    "heat_cost": "buildings",
    **dict.fromkeys(("velocity", "pressure_gradient", "diameter"), "pipes"),
}
_MOST_NAMED = 30
_MOST_VALUES = 12
_TRICKLE = 1e-4
"""Of the largest flow. Less has no direction worth showing."""
_PIECES = 8
"""Of a pipe, along which its colour changes."""
_ARROW = Path([(1, 0), (-0.8, 0.75), (-0.35, 0), (-0.8, -0.75), (1, 0)], closed=True)

_placed: WeakKeyDictionary[Result, dict[str, np.ndarray]] = WeakKeyDictionary()
"""A report has several maps, and placing a town's nodes takes seconds."""


def is_grid(result: Result) -> bool:
    return bool(column(result, "pipes", "supply_flow") and column(result, "nodes", "supply_temperature"))


def pipe_ends(result: Result) -> dict[str, tuple[str, str]]:
    return {name: (str(row["from"]), str(row["to"])) for name, row in result.tables["pipes"].items()}


def pipe_graph(result: Result) -> nx.Graph:
    graph, lengths = nx.Graph(), column(result, "pipes", "length")
    graph.add_nodes_from(result.tables["nodes"])
    graph.add_edges_from((*ends, {"length": lengths[name]}) for name, ends in pipe_ends(result).items())
    return graph


def main_node(moment: Moment) -> str:
    """That of the producer that makes the most heat."""
    heat = moment.column("producers", "heat")
    producers = moment.result.tables["producers"]
    return str(producers[max(producers, key=lambda name: heat.get(name, 0.0))]["node"])


def node_places(result: Result) -> tuple[dict[str, np.ndarray], bool]:
    """Where each node is drawn, and whether that follows coordinates."""
    x, y = column(result, "nodes", "x"), column(result, "nodes", "y")
    known = {node: (x[node], y[node]) for node in x if node in y}
    known = known if len(set(known.values())) > 1 else {}
    if result not in _placed:
        _placed[result] = places(pipe_graph(result), known, main_node(Moment(result)))
    return _placed[result], bool(known)


@picture("a grid with pipes", is_grid)
def network(result: Result, colour: str = "temperature", step: Any = None) -> Picture:
    """The map, with the direction and size of the supply flow.

    `colour` is temperature, pressure, heat_cost, return_temperature, return_pressure, velocity, pressure_gradient or
    diameter. Of a series it shows `step`, a time or a number from 1: by default the peak load, though heat costs are
    then those of the whole series.
    """
    colour = one_of("colour", colour, [*_SHORT_FOR, *_COLOURED])
    colour = _SHORT_FOR.get(colour, colour)
    moment, table = Moment.of_grid(result, step), _COLOURED[colour]
    coloured = Moment(result) if table == "buildings" and step is None else moment
    values, own_unit = coloured.column(table, colour), coloured.unit(table, colour)
    xy, are_known = node_places(result)

    width, height = np.ptp(list(xy.values()), axis=0)
    title = words(colour) + coloured.when + ", with the flows at the peak" * (coloured != moment)
    drawn, axes = chart(
        title, float(np.clip(1.6 + 6 * height / (width or 1), 3.6, 5.4 if len(xy) <= _MOST_VALUES else 7))
    )
    scale = _scale(_in_use(moment, values) if table == "nodes" else values, colour)
    chosen = {name: values if name == table else {} for name in ("nodes", "pipes", "buildings")}
    entries = _draw_sites(axes, moment, xy, scale, chosen["nodes"], chosen["buildings"], own_unit)
    entries |= _draw_pipes(axes, moment, xy, scale, chosen["nodes"], chosen["pipes"], colour == "supply_temperature")
    low, high = np.min(list(xy.values()), axis=0), np.max(list(xy.values()), axis=0)
    spare = max(width / 1.6, height) * (np.array([0.25, 0.13]) if len(xy) <= _MOST_NAMED else 0.05)
    axes.update_datalim([low - spare, high + spare])
    axes.margins(0)
    axes.set_aspect("equal", adjustable="datalim")
    if are_known:
        axes.set(xlabel=caption("x", unit(result, "nodes", "x")), ylabel=caption("y", unit(result, "nodes", "y")))
    else:
        axes.set_axis_off()
        axes.text(1, 0, "Laid out automatically", transform=axes.transAxes, ha="right", color=GREY, size=8)
    beyond = "min" if min(values.values(), default=np.inf) < scale.get_clim()[0] else "neither"
    label = caption(words(colour), own_unit)
    drawn.colorbar(scale, ax=axes, label=label, shrink=0.8, aspect=28, extend=beyond, format=plain_numbers())
    legend(drawn, entries)
    return drawn


def _in_use(moment: Moment, values: dict[str, float]) -> dict[str, float]:
    """At the nodes that water flows through. A dead end, as cold as the soil, would take up the whole scale."""
    flows, ends = moment.column("pipes", "supply_flow"), pipe_ends(moment.result)
    least = _TRICKLE * max(map(abs, flows.values()))
    return {node: values[node] for name, flow in flows.items() if abs(flow) > least for node in ends[name]} or values


def _scale(values: dict[str, float], colour: str) -> ScalarMappable:
    low, high = min(values.values(), default=0.0), max(values.values(), default=1.0)
    colours, narrowest = ("plasma", 0.1) if "temperature" in colour else ("viridis", 0.03 * abs(high) + 1e-6)
    spare = max(narrowest - (high - low), 0.0) / 2  # So that a trifle does not look like a difference.
    without_the_palest = ListedColormap(colormaps[colours](np.linspace(0.0, 0.9, 256)))
    return ScalarMappable(Normalize(low - spare, high + spare), without_the_palest.with_extremes(bad="#B8C0C8"))


def _draw_pipes(
    axes: Axes,
    moment: Moment,
    xy: dict[str, np.ndarray],
    scale: ScalarMappable,
    at_nodes: dict[str, float],
    at_pipes: dict[str, float],
    only_falls: bool,
) -> dict[str, Any]:
    ends, flows = pipe_ends(moment.result), moment.column("pipes", "supply_flow")
    most = max(map(abs, flows.values())) or 1.0
    is_small = len(ends) <= 2 * _MOST_NAMED
    along = np.linspace(0, 1, (_PIECES if is_small else 2) + 1)
    lines, shades, widths, arrows = [], [], [], []
    between: dict[frozenset[str], int] = defaultdict(int)
    for name, (start, end) in ends.items():
        span, flow = xy[end] - xy[start], flows.get(name, 0.0)
        twin = between[frozenset((start, end))] = between[frozenset((start, end))] + 1
        bow = 0.5 * (twin // 2) * (-1) ** twin * (1 if start < end else -1)  # Parallel pipes bend apart.
        points = xy[start] + np.outer(along, span) + np.outer(bow * along * (1 - along), [-span[1], span[0]])
        first, last = (at_nodes.get(node, at_pipes.get(name, np.nan)) for node in (start, end))
        if only_falls and (last - first) * flow > 0:  # It is warmer at the far node only once it has mixed there.
            first = last = min(first, last)
        lines += list(np.stack([points[:-1], points[1:]], axis=1))
        shades += list(first + (last - first) * (along[:-1] + along[1:]) / 2)
        width = (1.6 if is_small else 0.9) + (6 if is_small else 4) * np.sqrt(abs(flow) / most)
        widths += [width] * (len(along) - 1)
        if abs(flow) > _TRICKLE * most + 1e-6 and span.any():
            arrows.append((np.hypot(*span), points[len(points) // 2], span * np.sign(flow), width))
    axes.add_collection(LineCollection(lines, colors=scale.to_rgba(np.array(shades)), lw=widths, capstyle="round"))
    apart = 0.0 if len(ends) <= _MOST_NAMED else 0.04 * np.ptp(list(xy.values()), axis=0).max()
    spaced: list[Any] = []
    for _, middle, *rest in sorted(arrows, key=lambda arrow: -arrow[0] * arrow[3]):
        if all(math.dist(middle, other) >= apart for other, *_ in spaced):
            spaced.append((middle, *rest))
    if spaced:
        middles, spans, sizes = (np.array(own) for own in zip(*spaced, strict=True))
        heads = axes.scatter(
            middles[:, 0], middles[:, 1], (1.4 * sizes + (8 if is_small else 6)) ** 2, "white", ec=INK, lw=0.8, zorder=3
        )
        turns = [Affine2D().scale(0.5).rotate(np.arctan2(dy, dx)) for dx, dy in spans]
        heads.set_paths([_ARROW.transformed(turn) for turn in turns])
    widest = amount(max(map(abs, flows.values())), moment.unit("pipes", "supply_flow"))
    return {
        f"Supply flow, up to {widest}": Line2D(
            [], [], color=GREY, lw=3, marker=MarkerStyle(_ARROW), mfc="white", mec=INK, ms=10
        )
    }


def _draw_sites(
    axes: Axes,
    moment: Moment,
    xy: dict[str, np.ndarray],
    scale: ScalarMappable,
    at_nodes: dict[str, float],
    at_buildings: dict[str, float],
    own_unit: str,
) -> dict[str, Any]:
    tables, is_small = moment.result.tables, len(xy) <= _MOST_NAMED
    buildings, exporting = tables.get("buildings", {}), column(moment.result, "buildings", "export_flow")
    kinds = {
        "Building": ("o", {name: row for name, row in buildings.items() if name not in exporting}),
        "Prosumer": ("D", {name: buildings[name] for name in exporting}),
        "Producer": ("s", tables["producers"]),
    }
    entries: dict[str, Any] = {}
    names: dict[str, list[str]] = defaultdict(list)
    for kind, (marker, rows) in kinds.items():
        if not rows:
            continue
        nodes = {name: str(row["node"]) for name, row in rows.items()}
        values = {name: at_nodes.get(node, at_buildings.get(name, np.nan)) for name, node in nodes.items()}
        faces = scale.to_rgba(np.array(list(values.values())))
        faces[np.isnan(list(values.values()))] = 1.0
        is_plant = kind == "Producer"
        size = (260 if is_small else 130) if is_plant else 150 if is_small else max(2500 / len(xy), 22)
        points = np.array([xy[node] for node in nodes.values()])
        outline = 1.2 if is_small or is_plant else 0.4
        axes.scatter(
            points[:, 0], points[:, 1], size, faces, marker=marker, ec=INK, lw=outline, zorder=4 if is_plant else 5
        )
        entries[kind] = Line2D([], [], marker=marker, ls="", mfc="white", mec=INK, ms=8)
        for name, node in nodes.items() if is_small or (is_plant and len(rows) <= _MOST_NAMED) else ():
            cost = (
                ""
                if is_plant or name not in at_buildings or len(xy) > _MOST_VALUES
                else f": {amount(at_buildings[name], own_unit)}"
            )
            names[node].append(short(name, 22) + cost)
    graph = pipe_graph(moment.result)
    for node, own in names.items():
        lines = own if len(own) <= 4 else [*own[:3], f"and {len(own) - 3} more"]
        lines = [*lines, amount(at_nodes[node], own_unit)] if node in at_nodes and len(xy) <= _MOST_VALUES else lines
        _label(axes, "\n".join(lines), xy[node], [xy[other] for other in graph[node]])
    return entries


def _label(axes: Axes, text: str, place: np.ndarray, neighbours: list[np.ndarray]) -> None:
    """In the widest gap between the pipes that meet there."""
    angles = np.sort([np.arctan2(*(other - place)[::-1]) for other in neighbours] or [0.0])
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    angle = angles[gaps.argmax()] + gaps.max() / 2
    dx, dy = np.cos(angle), np.sin(angle)
    across = "left" if dx > 0.4 else "right" if dx < -0.4 else "center"
    up = "bottom" if dy > 0.4 else "top" if dy < -0.4 else "center"
    offset = (13 * dx, 13 * dy)
    axes.annotate(text, tuple(place), offset, textcoords="offset points", ha=across, va=up, bbox=BACKING, zorder=6)
