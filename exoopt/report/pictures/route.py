"""Pressure and temperature along the way to one building."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np

from exoopt.core.result import Result
from exoopt.report.figures import Moment, column, unit
from exoopt.report.pictures.canvas import BLUE, RED, Picture, canvas, legend, one_of, picture
from exoopt.report.pictures.network import is_grid, main_node, pipe_ends, pipe_graph
from exoopt.report.wording import caption, short, words

_MOST_NAMED = 12


@picture("a grid with pipes", is_grid)
def route(result: Result, to: str | None = None, step: Any = None) -> Picture:
    """Pressure and temperature of supply and return, from the main producer to a building.

    `to` is a building or a node: by default the building with the least differential pressure. `step` is as for
    `network`.
    """
    moment, graph = Moment.of_grid(result, step), pipe_graph(result)
    start = main_node(moment)
    reached = nx.single_source_dijkstra_path_length(graph, start, weight="length")
    nodes = {node: node for node in reached}
    buildings = {name: str(row["node"]) for name, row in result.tables.get("buildings", {}).items()}
    nodes |= {name: node for name, node in buildings.items() if node in reached}
    if to is None:
        left = moment.column("buildings", "differential_pressure")
        away = [name for name in left if nodes.get(name, start) != start] or list(reached)
        to = min(away, key=lambda name: (round(left.get(name, 0.0), 6), -reached[nodes[name]]))
    path, distance = _path(moment, graph, start, nodes[one_of("to", to, nodes)])

    drawn = canvas(f"The route to {short(to)}{moment.when}", 5.2)
    panels = drawn.subplots(2, sharex=True)
    is_short, entries = len(path) <= _MOST_NAMED, {}
    for axes, quantity in zip(panels, ("pressure", "temperature"), strict=True):
        for side, line, colour, dash in (("supply", "Supply", RED, "-"), ("return", "Return", BLUE, "--")):
            values = moment.column("nodes", f"{side}_{quantity}")
            along = [values.get(node, np.nan) for node in path]
            (entries[line],) = axes.plot(distance, along, dash, color=colour, marker="o" * is_short, linewidth=2)
        axes.set_ylabel(caption(words(quantity), moment.unit("nodes", f"supply_{quantity}")))
        axes.margins(x=0.02, y=0.12)
    panels[1].set_xlabel(caption("Distance along the pipes", unit(result, "pipes", "length")))
    named, gap = [0], distance[-1] / _MOST_NAMED
    for number in range(1, len(path)):
        if distance[number] - distance[named[-1]] > gap and (is_short or number == len(path) - 1):
            named.append(number)
    panels[0].secondary_xaxis("top").set_xticks(distance[named], [short(path[n], 12) for n in named], size=8.5)
    legend(drawn, entries)
    return drawn


def _path(moment: Moment, graph: nx.Graph, start: str, end: str) -> tuple[list[str], np.ndarray]:
    """The way that the supply water takes, or the shortest where it takes none, and the distance to each node."""
    flows, lengths = moment.column("pipes", "supply_flow"), column(moment.result, "pipes", "length")
    downstream = nx.DiGraph()
    downstream.add_nodes_from(graph)
    for name, ends in pipe_ends(moment.result).items():
        downstream.add_edge(*(ends if flows.get(name, 0.0) >= 0 else ends[::-1]), length=lengths[name])
    ways = downstream if nx.has_path(downstream, start, end) else graph
    path = nx.shortest_path(ways, start, end, weight="length")
    return path, np.cumsum([0.0, *(ways.edges[pair]["length"] for pair in pairwise(path))])
