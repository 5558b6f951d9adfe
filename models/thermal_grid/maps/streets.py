"""The shortest network along the streets that reaches every place."""

from __future__ import annotations

from collections.abc import Sequence

import networkx as nx
import numpy as np
import shapely
from networkx.algorithms.approximation import steiner_tree

from exoopt.models.thermal_grid.maps.lines import Line, Lines


def street_network(shapes: np.ndarray, plant: shapely.Geometry, tolerance: float) -> Lines:
    """Streets that cross do meet. Only those that can be reached from the plant are of use."""
    network = Lines.joined(shapely.get_parts(shapely.union_all(shapes)), tolerance)
    if network.lines:
        nearest, parts = network.lines[shapely.distance(network.shapes(), plant).argmin()], network.parts()
        network.lines = [line for line in network.lines if parts.connected(line.start, nearest.start)]
    return network


def lay_along(streets: Lines, nodes: Sequence[int]) -> list[Line]:
    """By Mehlhorn's Steiner tree. Each line leads away from the first node, and runs from one junction to the next."""
    graph = nx.Graph()
    for line in sorted(streets.lines, key=lambda own: -own.length):
        graph.add_edge(line.start, line.end, weight=line.length, line=line)
    terminals = set(nodes)
    tree = steiner_tree(graph, list(dict.fromkeys(nodes)), method="mehlhorn") if len(terminals) > 1 else nx.Graph()
    arriving: dict[int, Line] = {}
    for start, end in nx.dfs_edges(tree, nodes[0]) if tree else ():
        line = graph.edges[start, end]["line"]
        line = line if line.start == start else line.reversed()
        if tree.degree[start] == 2 and start not in terminals and line.serves is None is arriving[start].serves:
            before = arriving.pop(start)
            line = before._replace(end=end, course=np.vstack([before.course, line.course[1:]]))
        arriving[end] = line
    return list(arriving.values())
