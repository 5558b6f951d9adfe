"""A central heat pump's COP, tabulated from the model of its cycle."""

from __future__ import annotations

import numpy as np

from exoopt import units
from exoopt.modelling import Expr, interpolate
from exoopt.models.cycle import cop
from exoopt.models.thermal_grid.case import Case
from exoopt.models.thermal_grid.inputs import filled_buildings, nominal_return, supply_temperature
from exoopt.models.thermal_grid.topology import zones
from exoopt.models.thermal_grid.unit_case import HeatPumpUnit

_SPACING = 5.0  # K
_SUPPLIES = (units.ZERO_CELSIUS + np.arange(30, 181, _SPACING)).round(6)
_CANNOT_RUN = 1e6


def cycle_cop(terms: HeatPumpUnit, case: Case, source: Expr, supply: Expr) -> Expr:
    """The COP at any source and supply temperature, for water that comes back at the buildings' mean return.

    It is the inverse that is interpolated, since that is nearly linear in both. Where the cycle cannot run the COP
    comes out far below 1, and fails its check.
    """
    cycle = terms.cycle
    assert cycle is not None
    inlet = (terms.source_temperature or case.ambient.outdoor or case.ambient.dead_state).values
    zone_of = zones(case)
    outlet = supply_temperature(case, zone_of[terms.node], terms.supply_temperature).values
    rows = filled_buildings(case, zone_of).values()
    back = np.mean([np.mean(nominal_return(case, row, zone_of[row.node])) for row in rows])
    following = np.mean([row.temperature_drop is not None for row in rows])

    def at(sources: np.ndarray, supplies: np.ndarray, *, strict: bool) -> np.ndarray:
        returns = np.minimum(back + following * (supplies - np.mean(outlet)), supplies - 1)
        return cop(cycle, source=(sources, sources - terms.source_cooling), sink=(returns, supplies), strict=strict)

    at(np.array(np.min(inlet)), np.array(np.min(outlet)), strict=True)  # Says why, if it cannot run at all.
    sources, ends = _knots(inlet, 10), np.array([np.min(outlet), np.max(outlet)])
    supplies = np.union1d(_SUPPLIES[np.abs(_SUPPLIES - np.clip(_SUPPLIES, *ends)) < 45], ends.round(6))
    inverse = np.nan_to_num(1 / at(sources[:, None], supplies, strict=False), nan=_CANNOT_RUN)
    # The same knots for any supply temperature give a search and a later solve the same COP. The case's own is a
    # knot too only where the cycle cannot run at the next one.
    cannot = inverse == _CANNOT_RUN
    is_edge = (np.roll(cannot, 1, axis=1) | np.roll(cannot, -1, axis=1)) & ~cannot
    kept = np.isin(supplies, _SUPPLIES) | is_edge.any(axis=0) | (supplies < _SUPPLIES[0])
    lines = [interpolate(supply, supplies[kept].tolist(), row) for row in inverse[:, kept].tolist()]
    return 1 / interpolate(source, sources.tolist(), lines)


def _knots(values: float | np.ndarray, margin: float) -> np.ndarray:
    """The least and greatest value, points between them, and a margin for a design study to move in."""
    lowest, highest = np.min(values), np.max(values)
    within = np.linspace(lowest, highest, int(np.ceil((highest - lowest) / _SPACING)) + 1)
    beyond = np.arange(_SPACING, margin + 1, _SPACING)
    return np.concatenate([lowest - beyond[::-1], within, highest + beyond])
