"""A building's demand in each step, from its bills, its kind and the weather: demandlib's BDEW profiles."""

from __future__ import annotations

import warnings
from functools import cached_property

import numpy as np

from exoopt import InputError, units
from exoopt.modelling import Series, Timeline
from exoopt.models.thermal_grid.case import BuildingRow, Case
from exoopt.schema import GivenSeries

BDEW_TYPES = {
    "single_family": "EFH",
    "multi_family": "MFH",
    "office": "GKO",
    "school": "GKO",
    "hospital": "GKO",
    "retail": "GHA",
    "hotel": "GBH",
    "restaurant": "GGA",
    "workshop": "GMK",
    "bakery": "GBA",
    "laundry": "GWA",
    "greenhouse": "GGB",
    "commercial": "GHD",
}
_GERMAN_MEAN = 11  # The class of dwellings that stands for the whole stock.
_TABULATED = -19.9, 39.9  # degC


class Profiles:
    def __init__(self, case: Case, timeline: Timeline) -> None:
        self._case, self._timeline = case, timeline
        self._shapes: dict[str | None, np.ndarray] = {None: np.ones(len(timeline))}

    def of_a_year(self, row: BuildingRow) -> GivenSeries:
        """The part of a year's heat that is needed in an hour."""
        if abs((span := self._timeline.hours.sum()) - units.HOURS_PER_YEAR) > 48:
            raise InputError(
                f"{row.key('type')} spreads annual_demand by the weather of a whole year, but the series last "
                f"{span:g} h. Give a whole year, or monthly_demand for whole months."
            )
        shape = self._shape(row)
        return GivenSeries(Series(shape / (shape @ self._timeline.hours), f"the profile {row.type}"), units.NUMBER)

    def of_months(self, row: BuildingRow) -> GivenSeries:
        """Each month's heat, spread over its steps."""
        assert row.monthly_demand is not None
        shape, demand = self._shape(row), np.zeros(len(self._timeline))
        for month, hours in self._months.items():
            if hours.sum() < 27 * 24:
                raise InputError(
                    f"{row.key('monthly_demand')} needs whole months, and the series cover only {hours.sum():g} h of "
                    f"{month}. Start and end them with a month."
                )
            demand += row.monthly_demand[int(month[-2:]) - 1] * shape * hours / (shape @ hours) / self._timeline.hours
        return GivenSeries(Series(demand, row.key("monthly_demand")), units.POWER)

    @cached_property
    def _months(self) -> dict[str, np.ndarray]:
        return self._timeline.hours_by_month()

    def _shape(self, row: BuildingRow) -> np.ndarray:
        kind = row.type and BDEW_TYPES[row.type]
        if kind and kind not in self._shapes:
            if not isinstance(outdoor := self._case.ambient.outdoor, GivenSeries):
                raise InputError(f'{row.key("type")} needs the weather. Add ambient.outdoor = {{ file = "site.epw" }}.')
            self._shapes[kind] = _bdew(kind, outdoor.values - units.ZERO_CELSIUS, self._timeline)
        return self._shapes[kind]


def _bdew(kind: str, outdoor: np.ndarray, timeline: Timeline) -> np.ndarray:
    """It is worked out for whole days of hours, and averaged over the steps."""
    import pandas as pd
    from demandlib.bdew import HeatBuilding

    first = timeline.stamps[0]
    edges = (first - first.normalize()).total_seconds() / 3600 + np.concatenate([[0], np.cumsum(timeline.hours)])
    hours = np.arange(24 * np.ceil(edges[-1] / 24) + 1)
    stamps = pd.date_range(first.normalize(), periods=len(hours) - 1, freq="h")
    weather = np.interp(hours[:-1] + 0.5, edges[:-1] + timeline.hours / 2, outdoor).clip(*_TABULATED)
    with warnings.catch_warnings(action="ignore"):  # Of its own use of pandas.
        hourly = HeatBuilding(
            stamps,
            temperature=pd.Series(weather),
            shlp_type=kind,
            building_class=_GERMAN_MEAN * (kind in ("EFH", "MFH")),
            wind_class=0,
            annual_heat_demand=1.0,
        ).get_bdew_profile()
    return np.diff(np.interp(edges, hours, np.concatenate([[0], np.cumsum(hourly)]))) / timeline.hours
