"""The made-up year in cases/ring_year.csv. To renew it: python -m exoopt.models.thermal_grid.made_up_year FILE

Outdoor temperature is a seasonal and a daily wave with seeded weather on top. A building's demand is space heating
in proportion to the last hours' shortfall below 17 degC, plus hot water, times its opening hours and 4 % of noise.
The demands are then scaled to a joint peak of 6.1 MW. From November to April, the heat pumps of two offices run in
the daytime on working days and round the clock at weekends.
"""

from __future__ import annotations

import sys

import numpy as np
import pandas as pd

SEED, PEAK = 2022, 6100.0
# The relative size, the part of it that is hot water, and the part of the demand that stays out of hours.
_BUILDINGS = {
    "b1": (1396, 0.16, 0.8),  # the hospital
    "b2": (628, 0.02, 0.05),
    "b3": (1005, 0.02, 0.05),
    "b4": (419, 0.02, 0.05),
    "b5": (2471, 0.12, 0.6),  # the hotel
}
_OFFICES = "b2", "b3", "b4"
_HEAT_PUMPS = {"b2": 820, "b4": 551}


def made_up_year() -> pd.DataFrame:
    random = np.random.RandomState(SEED)  # Unlike a Generator's, its stream is the same in every NumPy.
    time = pd.date_range("2025-01-01", periods=8760, freq="h", name="time")
    day, hour, weekend = np.arange(8760) / 24, time.hour.to_numpy(), time.day_of_week.to_numpy() >= 5
    weather = 3 * np.interp(day, np.arange(0, 370, 3), random.normal(size=124))
    outdoor = 15 - 8 * np.cos(2 * np.pi * (day - 20) / 365) - 3.5 * np.cos(2 * np.pi * (hour - 3) / 24) + weather
    chill = np.maximum(17 - pd.Series(outdoor).ewm(halflife=3).mean().to_numpy(), 0)

    demands = {}
    for name, (size, hot_water, closed) in _BUILDINGS.items():
        is_open = (hour >= 7) & (hour < 19) & ~weekend if name in _OFFICES else (hour >= 6) & (hour < 23)
        shape = (hot_water + (1 - hot_water) * chill / chill.max()) * np.where(is_open, 1, closed)
        demands[name] = size * shape * random.normal(1, 0.04, 8760)
    scale = PEAK / sum(demands.values()).max()  # type: ignore[union-attr]

    running = ~np.isin(time.month, range(5, 11)) & (weekend | ((hour >= 7) & (hour < 19)))
    columns = {"outdoor [degC]": outdoor.round(1) + 0.0}
    columns |= {f"{name} [kW]": (scale * demand).round().astype(int) for name, demand in demands.items()}
    columns |= {f"{name}_heat_pump [kW]": running * capacity for name, capacity in _HEAT_PUMPS.items()}
    return pd.DataFrame(columns, index=time)


if __name__ == "__main__":
    made_up_year().to_csv(sys.argv[1], date_format="%Y-%m-%d %H:%M", lineterminator="\n")
