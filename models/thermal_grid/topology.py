"""Which nodes belong together: the zones that stations separate, and the parts that valves can cut off."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from exoopt import InputError, units
from exoopt.modelling import Expr, Subsystem, listing, maximum, suggest
from exoopt.models.thermal_grid.case import Case, PipeRow

Link = tuple[str, str]


def _neighbours(links: Iterable[Link]) -> dict[str, list[str]]:
    neighbours = defaultdict(list)
    for start, end in links:
        neighbours[start].append(end)
        neighbours[end].append(start)
    return neighbours


def _spread(start: str, neighbours: Mapping[str, list[str]]) -> dict[str, None]:
    """The nodes that are reached, the nearest first."""
    reached, order = {start: None}, [start]
    for node in order:
        for other in neighbours.get(node, ()):
            if other not in reached:
                reached[other] = None
                order.append(other)
    return reached


def reached_without(case: Case, pipe: str, start: str) -> dict[str, None]:
    return _spread(start, _neighbours((row.start, row.end) for name, row in case.pipes.items() if name != pipe))


def _at_nodes(case: Case) -> list[Any]:
    return [*case.producers.values(), *case.buildings.values(), *case.storages.values()]


def dead_ends(case: Case) -> list[str]:
    """The nodes on branches that lead to nothing, so that their water stands."""
    used = {row.node for row in _at_nodes(case)}
    used |= {node for row in case.stations.values() for node in (row.start, row.end)}
    neighbours = _neighbours((row.start, row.end) for row in case.pipes.values())
    dead = [node for node, others in neighbours.items() if len(others) == 1 and node not in used]
    for node in dead:
        for other in neighbours[node]:
            neighbours[other].remove(node)
            if len(neighbours[other]) == 1 and other not in used:
                dead.append(other)
    return dead


def plant_node(case: Case) -> str:
    return next(iter(case.producers.values())).node


def zones(case: Case) -> dict[str, str | None]:
    """For each node, the plant's first, the station that feeds it. The plant's own zone has None."""
    plant, links = plant_node(case), [(pipe.start, pipe.end) for pipe in case.pipes.values()]
    stations = [node for station in case.stations.values() for node in (station.start, station.end)]
    nodes = dict.fromkeys([*(node for link in links for node in link), *stations]) or {plant: None}
    _require_known_nodes(case, nodes)
    neighbours = _neighbours(links)
    zone_of: dict[str, str | None] = dict.fromkeys(_spread(plant, neighbours))
    waiting = dict(case.stations)
    while name := next((own for own, row in waiting.items() if row.start in zone_of), None):
        if (station := waiting.pop(name)).end in zone_of:
            raise InputError(
                f"{station.key('end')} ({station.end}) is already fed by the plant or by another station. A station "
                "separates two zones: remove the pipes that join its two sides."
            )
        zone_of |= dict.fromkeys(_spread(station.end, neighbours), name)
    if cut_off := [node for node in nodes if node not in zone_of]:
        raise _cut_off(case, cut_off, list(zone_of))
    _require_a_ring(case, plant)
    return {node: zone_of[node] for node in (plant, *nodes)}


def _require_known_nodes(case: Case, nodes: Mapping[str, None]) -> None:
    for pipe in case.pipes.values():
        if pipe.start == pipe.end:
            raise InputError(f"{pipe.key('end')} ({pipe.end}) is the node that the pipe comes from. Name another.")
    placed = [(row.key("node"), row.node) for row in _at_nodes(case) if row.node not in nodes]
    for key, node in placed + [(f"nodes.{name}", name) for name in case.nodes if name not in nodes]:
        raise InputError(f"{key} ({node}) is a node that no pipe reaches. Add a pipe to it. {suggest(node, nodes)}")


def _require_a_ring(case: Case, plant: str) -> None:
    if ring := case.grid.recirculation:
        pipe = case.pipes.get(ring.pipe)
        ends = (pipe.start, pipe.end) if pipe else ()
        if plant not in ends or not reached_without(case, ring.pipe, plant).keys() >= set(ends):
            raise InputError(
                f"grid.recirculation.pipe ({ring.pipe}) does not close a ring at the plant. Name a pipe that does."
            )


def _cut_off(case: Case, cut_off: list[str], reached: list[str]) -> InputError:
    keys = {row.start: row.key("") for rows in (case.stations, case.pipes) for row in list(rows.values())[::-1]}
    first = next(keys[node] for node in cut_off if node in keys)
    words = f"{first} is cut off: no pipe joins the nodes {listing(cut_off)} to the plant at {reached[0]}. "
    places = {name: (row.x, row.y) for name, row in case.nodes.items() if row.x is not None and row.y is not None}
    ours, theirs = ([node for node in own if node in places] for own in (cut_off, reached))
    if not (ours and theirs):
        return InputError(f"{words}Add one, or correct a node's name.")
    from scipy.spatial import KDTree

    gaps, _ = KDTree([places[node] for node in theirs]).query([places[node] for node in ours])
    near, lost = ours[int(np.argmin(gaps))], set(cut_off)
    where = case.map.position(*places[near]) if case.map else "{:.1f}, {:.1f}".format(*places[near])
    buildings = [name for name, row in case.buildings.items() if row.node in lost]
    return InputError(
        words
        + f"So are the buildings {listing(buildings, 5)}. " * bool(buildings)
        + f"The part comes within {gaps.min():.1f} m of a joined node, at {near} ({where}). "
        + ("Draw the missing pipe, or raise pipes.tolerance." if case.map else "Add a pipe, or correct a node's name.")
    )


def downstream(case: Case, pipes: Mapping[str, PipeRow], amounts: Mapping[str, float]) -> dict[str, float]:
    """By pipe, the sum of the amounts at the nodes whose shortest way to the plant leads through its far end."""
    import networkx as nx

    graph = nx.Graph()
    graph.add_weighted_edges_from((row.start, row.end, (row.length or 0.0) + 1e-3) for row in pipes.values())
    graph.add_weighted_edges_from((row.start, row.end, 1.0) for row in case.stations.values())
    before, distance = nx.dijkstra_predecessor_and_distance(graph, plant_node(case))
    sums = defaultdict(float, amounts)
    for node in sorted(distance, key=distance.__getitem__, reverse=True)[:-1]:
        sums[before[node][0]] += sums[node]
    return {name: sums[max(row.start, row.end, key=distance.__getitem__)] for name, row in pipes.items()}


def live_nodes(
    block: Subsystem, case: Case, nodes: Iterable[str], pipes: Mapping[str, PipeRow], valves: Mapping[str, Expr]
) -> dict[str, Expr]:
    """For each node that valves can cut off: 1 while an open way leads to it from the plant, and else 0."""
    if not valves:
        return {}
    fixed = [(row.start, row.end) for name, row in pipes.items() if name not in valves]
    neighbours, part_of = _neighbours(fixed + [(x.start, x.end) for x in case.stations.values()]), dict[str, str]()
    for node in nodes:
        if node not in part_of:
            part_of |= dict.fromkeys(_spread(node, neighbours), node)
    gates = [(part_of[pipes[name].start], part_of[pipes[name].end], own) for name, own in valves.items()]
    gates = [gate for gate in gates if gate[0] != gate[1]]
    plant, *others = _spread(plant_node(case), _neighbours((start, end) for start, end, _ in gates))
    ways = defaultdict(list)
    for start, end, is_open in gates:
        ways[start].append((end, is_open))
        ways[end].append((start, is_open))
    # One sweep outwards settles a tree. Each loop of valves may turn a way round once more.
    loops = min(len(gates) - len(others), len(others))
    live: dict[str, Expr] = {plant: 1.0}
    for sweep in range(2 * loops + 1):
        for number, part in list(enumerate(others))[:: -1 if sweep % 2 else 1]:
            reached: Expr = 0.0
            for other, is_open in ways[part]:
                reached = maximum(reached, live[other] * is_open) if other in live else reached
            live[part] = block.derived(f"live_{sweep}_{number}", units.FRACTION, reached)
    return {node: live[part] for node, part in part_of.items() if part != plant}
