"""Arranges a directed graph in columns from left to right, for the Sankey diagram and the productive structure."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import isotonic_regression

Link = tuple[Any, Any]
_SWEEPS = 12


class Waypoint(NamedTuple):
    """Where a link crosses a column."""

    link: Link
    column: int


@dataclass
class Arrangement:
    column: dict[Any, int]
    middle: dict[Any, float]
    """How far down each node and waypoint is."""
    routes: dict[Link, list[Any]]
    """Each link's ends, with its waypoints between. One that runs backwards turns within the columns of its ends."""


def arranged(links: Mapping[Link, float], room: Callable[[Any], float]) -> Arrangement:
    """`links` have weights, and `room` gives the height that a node or waypoint needs."""
    column = _columns(links)
    routes = {}
    for link in links:
        first, last = (column[end] for end in link)
        crossed = range(first + 1, last) if first < last else range(first, last - 1, -1)
        routes[link] = [link[0], *(Waypoint(link, number) for number in crossed), link[1]]
        column |= {point: point.column for point in routes[link][1:-1]}
    returning = [link for link in links if column[link[0]] >= column[link[1]]]
    pieces = [(*pair, links[link]) for link in links if link not in returning for pair in pairwise(routes[link])]
    neighbours: dict[Hashable, list[tuple[Any, float]]] = defaultdict(list)
    for one, other, weight in pieces:
        neighbours[one].append((other, weight))
        neighbours[other].append((one, weight))
    stacks = [[node for node in neighbours if column[node] == number] for number in range(max(column.values()) + 1)]
    middle: dict[Any, float] = {}

    def settle(stack: list[Any], side: int, reorder: bool) -> None:
        """Moves each node towards its neighbours on one side, or on both, as far as the others leave it room."""
        wanted = {}
        for node in stack:
            near = [
                (middle[x], w) for x, w in neighbours[node] if x in middle and side * (column[x] - column[node]) >= 0
            ]
            places, weights = zip(*near or [(middle.get(node, 0.0), 1.0)], strict=True)
            wanted[node] = float(np.average(places, weights=weights))
        if reorder:
            stack.sort(key=lambda node: round(wanted[node], 6))
        heights = np.array([room(node) for node in stack])
        packed = np.cumsum(heights) - heights / 2
        shifts = isotonic_regression(np.array([wanted[node] for node in stack]) - packed, weights=heights).x
        middle.update(zip(stack, shifts + packed, strict=True))

    tried = []
    for sweep in range(_SWEEPS):
        for stack in stacks[:: -1 if sweep % 2 else 1]:
            settle(stack, 1 if sweep % 2 else -1, reorder=True)
        tried.append((_crossings(pieces, column, middle), sweep, dict(middle)))
    middle.update(min(tried)[2])
    for stack in stacks * _SWEEPS:
        stack.sort(key=middle.__getitem__)
        settle(stack, 0, reorder=False)
    for link in sorted(returning, key=lambda own: len(routes[own])):  # These run level, beneath all that they pass.
        points = routes[link][1:-1]
        passed = [node for node in middle if column[link[1]] <= column[node] <= column[link[0]]]
        middle |= dict.fromkeys(points, max(middle[node] + room(node) / 2 for node in passed) + room(points[0]) / 2)
    return Arrangement(column, middle, routes)


def _columns(links: Mapping[Link, float]) -> dict[Any, int]:
    """A loop is cut where it closes, when the heaviest links are followed from the largest source."""
    graph = nx.DiGraph(sorted(links, key=lambda link: -links[link]))
    origin = object()
    graph.add_edges_from((origin, node) for node in sorted(graph, key=lambda node: graph.in_degree(node) > 0))
    order = list(nx.dfs_postorder_nodes(graph, origin))[-2::-1]
    graph.remove_node(origin)
    column: dict[Any, int] = {}
    for node in order:
        column[node] = max((column[x] + 1 for x in graph.predecessors(node) if x in column), default=0)
    for node in reversed(order):  # A source moves up to where it is needed.
        before = [x for x in graph.predecessors(node) if column[x] < column[node]]
        after = [column[x] for x in graph.successors(node) if column[x] > column[node]]
        if after and not before:
            column[node] = min(after) - 1
    return {node: column[node] for node in dict.fromkeys(end for link in links for end in link)}


def _crossings(pieces: list[tuple[Any, Any, float]], column: Mapping[Any, int], middle: Mapping[Any, float]) -> float:
    gaps = defaultdict(list)
    for left, right, weight in pieces:
        gaps[column[left]].append((middle[left], middle[right], weight**0.5))
    return sum(
        a[2] * b[2] for gap in gaps.values() for a, b in combinations(gap, 2) if (a[0] - b[0]) * (a[1] - b[1]) < 0
    )


def bend(start: tuple[float, float], end: tuple[float, float]) -> np.ndarray:
    """The points of a curve that leaves and arrives level."""
    part = np.linspace(0, 1, 24)
    return np.column_stack([start[0] + (end[0] - start[0]) * part, start[1] + (end[1] - start[1]) * _eased(part)])


def turn(x: float, start: float, end: float, reach: float) -> np.ndarray:
    """The points of a U-turn from one height to another, which reaches out to the right, or if negative the left."""
    angle = np.linspace(0, np.pi, 40)
    across, down = np.sin(angle) ** 0.6, np.sign(np.cos(angle)) * np.abs(np.cos(angle)) ** 0.6
    return np.column_stack([x + reach * across, (start + end) / 2 + (start - end) / 2 * down])


def _eased(part: np.ndarray) -> np.ndarray:
    return part * part * (3 - 2 * part)
