"""A central heat pump's COP, tabulated from the model of its cycle."""

from __future__ import annotations

import numpy as np

from exoopt.core.smoothing import Expr, interpolate
from exoopt.models.cycle import cop
from exoopt.models.thermal_grid.case import Case
from exoopt.models.thermal_grid.inputs import filled_buildings, nominal_return
from exoopt.models.thermal_grid.unit_case import HeatPumpUnit

_SPACING = 5.0  # K
_CANNOT_RUN = 1e6


def cycle_cop(terms: HeatPumpUnit, case: Case, source: Expr, supply: Expr) -> Expr:
    """The COP at any source and supply temperature, for water that is warmed by the buildings' mean cooling.

    It is the inverse that is interpolated, since that is nearly linear in both. Where the cycle cannot run the COP
    comes out far below 1, and fails its check.
    """
    cycle = terms.cycle
    assert cycle is not None
    inlet = (terms.source_temperature or case.ambient.outdoor or case.ambient.dead_state).values
    outlet = case.grid.supply_temperature.values
    warming = np.mean([np.mean(outlet - nominal_return(case, row)) for row in filled_buildings(case).values()])

    def at(sources: np.ndarray, supplies: np.ndarray, *, strict: bool) -> np.ndarray:
        sides = {"source": (sources, sources - terms.source_cooling), "sink": (supplies - warming, supplies)}
        return cop(cycle, **sides, strict=strict)

    at(np.array(np.min(inlet)), np.array(np.min(outlet)), strict=True)  # Says why, if it cannot run at all.
    sources, supplies = _knots(inlet, 10), _knots(outlet, 30)
    inverse = np.nan_to_num(1 / at(sources[:, None], supplies, strict=False), nan=_CANNOT_RUN)
    rows = [interpolate(supply, supplies.tolist(), row) for row in inverse.tolist()]
    return 1 / interpolate(source, sources.tolist(), rows)


def _knots(values: float | np.ndarray, margin: float) -> np.ndarray:
    """The least and greatest value, points between them, and a margin for a design study to move in."""
    lowest, highest = np.min(values), np.max(values)
    within = np.linspace(lowest, highest, int(np.ceil((highest - lowest) / _SPACING)) + 1)
    beyond = np.arange(_SPACING, margin + 1, _SPACING)
    return np.concatenate([lowest - beyond[::-1], within, highest + beyond])
