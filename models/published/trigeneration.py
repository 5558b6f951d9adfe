"""L. Urbanucci, J. C. Bruno and D. Testi, "Thermodynamic and economic analysis of the integration of
high-temperature heat pumps in trigeneration systems": the screening, and the case study's investments and peaks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pyomo.core import value

import exoopt
from exoopt import units
from exoopt.fluids import RealFluid, State, water
from exoopt.modelling import Figure

_PEAK_HOUR = {"heat": "6859 kW", "electricity": "2291.2 kW"}
"""The hour of most heat. Its electricity, that for cooling included, is inferred from the published boiler peaks."""

_PLANTS = {
    # Engine, absorption chiller and heat pump in kW; yearly investment cost in kEUR; boiler peak in kW.
    "grid, heat pump": ((2800, 1900, 3900), 423, 1888),
    "grid, trigeneration": ((2800, 300, 0), 341, 4660),
    "grid, cogeneration": ((3000, 0, 0), 353, 4673),
    "island, heat pump": ((3400, 2600, 4100), 492, 2386),
    "island, trigeneration": ((3400, 2500, 0), 429, 4696),
    "island, cogeneration": ((4300, 0, 0), 481, 4738),
}
_MISPRINTED = dict.fromkeys(
    ("island, heat pump", "island, trigeneration"),
    "two island investments do not follow from the published sizes, but from sizes one step away.",
)
_UNPUBLISHED = "with a heat pump the boiler's peak depends on the hourly demand, which is not published."


def figures() -> Iterator[Figure]:
    yield from _water()
    yield from _screening()
    yield from _case_study()


def _water() -> Iterator[Figure]:
    """At 2 bar, which is inferred."""
    table, fluid, pressure = "trigeneration_screening, Table 5", RealFluid("Water"), 200.0
    for celsius, enthalpy, entropy in ((7, 29.6, 0.106), (12, 50.6, 0.181), (60, 251.3, 0.831), (90, 377.1, 1.193)):
        temperature = units.ZERO_CELSIUS + celsius
        state = State(pressure, fluid.enthalpy(pressure, temperature), temperature)
        yield Figure(table, f"enthalpy at {celsius} degC", enthalpy, value(state.h), "kJ/kg", absolute=0.05)
        yield Figure(
            table, f"entropy at {celsius} degC", entropy, value(fluid.entropy(state)), "kJ/(kg*K)", absolute=0.0005
        )


def _screening() -> Iterator[Figure]:
    result = exoopt.load("trigeneration_screening").solve()
    summary: dict[str, Any] = result.summary
    table = "trigeneration_screening, Table 5"
    for name, quality, colder, warmer, published in (
        ("chilled water", "cooling_quality", 7, 12, 0.78),
        ("hot water", "heat_quality", 60, 90, 19.81),
    ):
        heat = water.enthalpy(units.ZERO_CELSIUS + warmer) - water.enthalpy(units.ZERO_CELSIUS + colder)
        yield Figure(table, f"exergy gained by {name}", published, summary[quality] * heat, "kJ/kg", absolute=0.005)

    table = "trigeneration_screening, text"
    beats_all = result.configurations["beaten_above_cop"].max()
    investment, cop = result.break_even.loc["per_engine_electricity", ["investment", "cop"]]
    yield Figure(table, "COP above which no electricity is bought", 3.5, summary["self_sufficient_cop"], absolute=1e-9)
    yield Figure(table, "COP above which the exergy efficiency is the best", 3.8, beats_all, absolute=0.05)
    yield Figure(table, "cooling fraction of least cost", 1, summary["best_cooling_fraction"])
    yield Figure(table, "margin", 61, summary["margin"], "EUR/MWh", absolute=0.5)
    yield Figure(table, "break-even investment, per kW of the engine", 1800, investment, "EUR/kW", absolute=25)
    yield Figure(table, "break-even COP at 800 EUR per kW of the engine", 2.9, cop, absolute=0.05)
    weaker: Any = exoopt.load("trigeneration_screening", {"heat_pump.cop": 3.0}).solve().summary
    name = "greatest self-sufficient fraction, at an inferred COP of 3"
    yield Figure(table, name, 0.8, weaker["self_sufficient_fraction"], absolute=1e-9, calibrated=True)


def _case_study() -> Iterator[Figure]:
    plant = exoopt.load({"model": "trigeneration", "demand": _PEAK_HOUR})
    for name, (sizes, investment, peak) in _PLANTS.items():
        plant.fix("grid.island", int(name.startswith("island")))
        for unit, size in zip(("engine", "absorption_chiller", "heat_pump"), sizes, strict=True):
            plant.fix(f"{unit}.capacity", f"{size} kW")
        summary: dict[str, Any] = plant.solve().summary
        yield Figure(
            "trigeneration, yearly investment cost",
            name,
            investment,
            summary["capital_cost"] * 8.76,
            "kEUR",
            absolute=0.5,
            differs_because=_MISPRINTED.get(name, ""),
        )
        yield Figure(
            "trigeneration, boiler peak",
            name,
            peak,
            summary["boiler_peak"],
            "kW",
            absolute=1,
            calibrated=True,
            differs_because=_UNPUBLISHED if sizes[2] else "",
        )
