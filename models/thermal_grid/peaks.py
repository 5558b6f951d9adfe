"""From the buildings' peak loads to what sizing needs: how far they coincide, and a year of a few loads."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import numpy as np

from exoopt import InputError, units
from exoopt.modelling import Series, Timeline
from exoopt.models.thermal_grid.case import Case, PipeRow
from exoopt.models.thermal_grid.topology import downstream
from exoopt.schema import GivenSeries

_WINTER = 0.449677646267461, 0.551234688, 53.84382392, 1.762743268
_MOST_FITTED = 200
_BASE_LOAD = 0.08


def simultaneity(buildings: float) -> float:
    """By Winter, Haslauer and Obernberger (Euroheat & Power, 2001). It stays level beyond the 200 that they fitted."""
    a, b, c, d = _WINTER
    return min(a + b / (1 + (min(buildings, _MOST_FITTED) / c) ** d), 1.0)


def simultaneities(case: Case, pipes: Mapping[str, PipeRow]) -> dict[str, float]:
    if not case.grid.simultaneity or not pipes:
        return {}
    if case.timeline:
        raise InputError("grid.simultaneity is for peak loads, and a series has its own coincidence. Remove one.")
    counts = Counter(row.node for row in case.buildings.values())
    return {name: simultaneity(count) for name, count in downstream(case, pipes, counts).items()}


def load_points(case: Case) -> tuple[Timeline, GivenSeries]:
    """The peak for one hour, then Gauss's points on Sochinsky's duration curve, scaled to the full-load hours."""
    count, mean = case.grid.load_points or 2, case.finance.full_load_hours / units.HOURS_PER_YEAR
    if case.timeline:
        raise InputError(
            "grid.load_points makes a year of the peak loads, and this case has its own series. Remove one."
        )
    if "full_load_hours" not in case.finance.model_fields_set or not 0.01 < mean < 0.99:
        raise InputError("grid.load_points needs finance.full_load_hours, from 100 to 8600. Give them.")
    roots, weights = np.polynomial.legendre.leggauss(count - 1)
    root_times, base = (roots + 1) / 2, min(_BASE_LOAD, mean / 3)  # The curve is steep near the peak.
    shares = weights * root_times / (weights @ root_times)
    hours = np.concatenate([[1.0], (units.HOURS_PER_YEAR - 1) * shares])
    loads = 1 - (1 - base) * root_times ** (2 * (mean - base) / (1 - mean))
    loads = np.concatenate([[1.0], loads * (case.finance.full_load_hours - 1) / (hours[1:] @ loads)])
    return Timeline.of_load_points(hours), GivenSeries(Series(loads, "the load points"), units.FRACTION)
