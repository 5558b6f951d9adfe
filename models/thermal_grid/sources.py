"""Whose heat each building got: the supply water is followed back to where it was fed in."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from exoopt import Result
from exoopt.models.thermal_grid.network import Network

_NODES_AT_A_TIME = 50_000


def add_heat_sources(result: Result, network: Network) -> None:
    """Adds the table `heat_sources`: a row to a building, and a column to each producer and prosumer."""
    number = {name: index for index, name in enumerate(network.nodes)}
    pipes = [*network.case.pipes.values(), *network.case.stations.values()]
    ends = np.array([[number[pipe.start], number[pipe.end]] for pipe in pipes], dtype=int).reshape(-1, 2)
    sources = {name: number[node.title] for name, _, _, node in network.sources()}
    at_buildings = [number[building.node.title] for building in network.buildings.values()]

    columns = [
        ("pipes", "supply_flow", list(network.pipes)),
        ("stations", "zone_flow", list(network.stations)),
        ("producers", "flow", list(network.producers)),
        ("buildings", "export_flow", list(network.prosumers)),
        ("storages", "flow", list(network.tanks)),
        ("buildings", "heat", list(network.buildings)),
    ]
    got = np.zeros((len(at_buildings), len(sources)))
    hours = result.steps.timeline.hours if result.steps else np.ones(1)
    size = max(_NODES_AT_A_TIME // len(number), 1)
    for first in range(0, len(hours), 20 * size):
        steps = range(len(hours))[first : first + 20 * size]
        piped, passed, produced, exported, released, heat = (_values(result, *own, steps) for own in columns)
        flows, fed, heat = (
            np.hstack([piped, passed]),
            np.hstack([produced, exported, released]),
            heat * hours[steps, None],
        )
        for own in (slice(start, start + size) for start in range(0, len(steps), size)):
            mix = _mix(len(number), ends, flows[own], list(sources.values()), fed[own])
            got += np.einsum("tb,tbs->bs", heat[own], mix[:, at_buildings])

    result.units["heat_sources"] = dict.fromkeys(sources, "")
    result.tables["heat_sources"] = {
        name: {
            source: part / row.sum() if row.sum() > 1e-6 else None
            for source, part in zip(sources, row.tolist(), strict=True)
        }
        for name, row in zip(network.buildings, got, strict=True)
    }


def _values(result: Result, table: str, column: str, rows: list[str], steps: range) -> np.ndarray:
    """A step to a row, with zeros where a step failed."""
    if result.steps and rows:
        return np.nan_to_num(result.steps.select(table, [(row, column) for row in rows], steps))
    return np.nan_to_num(np.array([[result.tables[table][row][column] for row in rows]] * len(steps), dtype=float))


def _mix(nodes: int, ends: np.ndarray, flows: np.ndarray, feed_nodes: list[int], fed: np.ndarray) -> np.ndarray:
    """By step, node and source, the part of the node's water that the source fed in."""
    steps, offset = len(flows), nodes * np.arange(len(flows))[:, None]
    upstream, downstream = ((np.where(flows >= 0, *pair.T) + offset).ravel() for pair in (ends, ends[:, ::-1]))
    arriving = sparse.csc_array((np.abs(flows).ravel(), (downstream, upstream)), shape=(steps * nodes,) * 2)
    feeding = np.zeros((steps * nodes, len(feed_nodes)))
    feeding[offset + feed_nodes, np.arange(len(feed_nodes))] = np.maximum(fed, 0.0)
    through = arriving.sum(axis=1) + feeding.sum(axis=1) + 1e-12
    return splu(sparse.diags_array(through, format="csc") - arriving).solve(feeding).reshape(steps, nodes, -1)
