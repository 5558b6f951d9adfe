"""Bores for the pipes that have none because they are to be sized: enough to solve the grid with."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from fnmatch import fnmatchcase

import numpy as np

from exoopt import InputError
from exoopt.models.thermal_grid.case import BuildingRow, Case, PipeRow
from exoopt.models.thermal_grid.catalogue import Catalogue
from exoopt.models.thermal_grid.inputs import nominal_return, supply_temperature, yearly_demand
from exoopt.models.thermal_grid.topology import downstream

_GRADIENT, _FRICTION, _DENSITY, _HEAT_CAPACITY = 100.0, 0.025, 975.0, 4.19  # Pa/m; Darcy's; kg/m^3; kJ/(kg K)
_PEAK_HOURS = 2000.0


def first_sizes(
    case: Case,
    pipes: Mapping[str, PipeRow],
    buildings: Mapping[str, BuildingRow],
    zone_of: Mapping[str, str | None],
    catalogue: Catalogue,
) -> dict[str, float]:
    """Each carries the peaks of the buildings whose shortest way to the plant leads through it."""
    unsized = [name for name, row in pipes.items() if row.diameter is None and row.dn is None]
    if not unsized:
        return {}
    varied = case.design.vary if case.design else {}
    for name in unsized:
        keys = pipes[name].key("diameter"), "defaults.pipe.diameter"
        if pipes[name].existing or not any(
            key == pattern or fnmatchcase(key, pattern) for key in keys for pattern in varied
        ):
            raise InputError(f"{keys[0]} is missing. Add it, or dn; or let design.vary size it.")
    drawn: dict[str, float] = defaultdict(float)
    for row in buildings.values():
        drawn[row.node] += _peak_flow(case, row, zone_of[row.node])
    for unit in list(case.producers.values())[1:]:
        drawn[unit.node] += min(unit.capacity or 0.0, 1e5) / (30 * _HEAT_CAPACITY)
    carried = downstream(case, pipes, drawn)
    bores = np.array(list(catalogue.names))
    flows = np.array([carried[name] for name in unsized])
    needed = (8 * _FRICTION * flows**2 / (np.pi**2 * _DENSITY * _GRADIENT)) ** 0.2
    return dict(zip(unsized, bores[np.searchsorted(bores[:-1], needed)].tolist(), strict=True))


def _peak_flow(case: Case, row: BuildingRow, zone: str | None) -> float:
    if row.flow is not None:
        return float(np.max(row.flow.values))
    hours = _PEAK_HOURS if case.timeline else case.finance.full_load_hours
    heat = row.demand.values if row.demand is not None else (yearly_demand(row) or 0.0) / hours
    cooling = supply_temperature(case, zone).values - nominal_return(case, row, zone)
    return float(np.max(heat / cooling)) / _HEAT_CAPACITY
