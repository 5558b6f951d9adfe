"""Where the nodes of a network go on a map, if the case does not say."""

from __future__ import annotations

from collections.abc import Mapping

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

_MOST_RELAXED = 1200
"""The nodes up to which every pair's distance is fitted. The work grows as their square."""
_ROUNDS = 150


def places(graph: nx.Graph, known: Mapping[str, tuple[float, float]], root: str) -> dict[str, np.ndarray]:
    """Places whose distances are close to those along the pipes, which have a `length`. Known places stay."""
    if all(node in known for node in graph):
        return {node: np.array(known[node]) for node in graph}
    graph = _drawable(graph, root)
    nodes = list(graph)
    xy = _fanned_out(graph, root)
    if 2 < len(nodes) <= _MOST_RELAXED:
        apart = shortest_path(nx.to_scipy_sparse_array(graph, weight="length"), directed=False)
        xy = _relaxed(xy, apart)
    xy -= xy.mean(axis=0)
    xy = xy @ np.linalg.svd(xy.T @ xy)[0]  # Its long side along the page,
    xy *= np.where(xy[nodes.index(root)] > 0, -1, 1)  # and the plant on the left.
    if len(set(known.values())) > 1:
        xy = _pinned(graph, xy, known)
    return dict(zip(nodes, xy, strict=True))


def _drawable(graph: nx.Graph, root: str) -> nx.Graph:
    """In one piece, and with no pipe so short or so long that it hides the others."""
    typical = float(np.median([x for *_, x in graph.edges(data="length") if x > 0] or [1.0]))
    graph = nx.Graph(graph)
    for *_, pipe in graph.edges(data=True):
        pipe["length"] = float(np.clip(pipe["length"], 0.6 * typical, 3 * typical))
    for piece in list(nx.connected_components(graph)):
        if root not in piece:
            graph.add_edge(root, min(piece), length=3 * typical)
    return graph


def _fanned_out(graph: nx.Graph, root: str) -> np.ndarray:
    """Each branch gets an angle in proportion to its ends, so that no two branches of a tree cross."""
    parents, distance = nx.dijkstra_predecessor_and_distance(graph, root, weight="length")
    outwards = sorted(graph, key=distance.__getitem__)[1:]
    ends = dict.fromkeys(graph, 0)
    for node in reversed(outwards):
        ends[node] = ends[node] or 1
        ends[parents[node][0]] += ends[node]
    each = 1.7 * np.pi / max(ends[root], 1)  # Short of a full turn, or a ring would start as a straight line.
    xy, free = {root: np.zeros(2)}, {root: 0.0}
    for node in outwards:
        parent = parents[node][0]
        free[node] = free[parent]
        free[parent] += each * ends[node]
        angle = (free[node] + free[parent]) / 2
        xy[node] = xy[parent] + (distance[node] - distance[parent]) * np.array([np.cos(angle), np.sin(angle)])
    return np.array([xy[node] for node in graph])


def _relaxed(xy: np.ndarray, apart: np.ndarray) -> np.ndarray:
    """Stress majorisation, with near pairs counting most."""
    inverse = np.divide(1.0, apart, out=np.zeros_like(apart), where=apart > 0)
    weights = inverse**2
    solve = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + weights.mean())
    xy = xy + np.random.default_rng(0).normal(0, 0.02 / inverse.max(), xy.shape)
    for _ in range(_ROUNDS):
        pull = inverse / np.maximum(cdist(xy, xy), 1e-9)
        xy = solve @ (pull.sum(axis=1)[:, None] * xy - pull @ xy)
    return xy


def _pinned(graph: nx.Graph, xy: np.ndarray, known: Mapping[str, tuple[float, float]]) -> np.ndarray:
    """Turns and scales the layout onto the known places. What is left over, each node takes from the nearest one."""
    number = {node: index for index, node in enumerate(graph)}
    pins = [number[node] for node in known]
    wanted = np.array([complex(*place) for place in known.values()])
    fits = []
    for own in (xy @ [1, 1j], xy @ [1, -1j]):
        terms = np.column_stack([own, np.ones(len(own))])
        fits.append(terms @ np.linalg.lstsq(terms[pins], wanted)[0])
    fitted = min(fits, key=lambda fit: np.abs(fit[pins] - wanted).sum())
    nearest = nx.voronoi_cells(graph, set(known), weight="length")
    for pin, miss in zip(known, wanted - fitted[pins], strict=True):
        fitted[[number[node] for node in nearest[pin]]] += miss
    return np.column_stack([fitted.real, fitted.imag])
