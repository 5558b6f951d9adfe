"""The published figures of the CGAM plant and of the high-temperature heat pump."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import exoopt
from exoopt.modelling import Figure

# Urbanucci, Bruno and Testi, Tables 2 and 3. Each column has its unit, and one unit of its last printed digit.
_COLUMNS = {
    "COP": ("", 0.005),
    "volumetric capacity": ("MJ/m^3", 0.01),
    "condensing pressure": ("bar", 0.01),
    "evaporating pressure": ("bar", 0.015),
    "pressure ratio": ("", 0.015),
    "discharge temperature": ("degC", 0.1),
    "suction volume": ("m^3/s", 0.01),
    "mass flow": ("kg/s", 0.01),
    "evaporator UA": ("kW/K", 0.01),
    "condenser UA": ("kW/K", 0.01),
    "condenser effectiveness": ("%", 0.1),
}
_TABLES_2_AND_3 = {
    "R717": (3.91, 7.3, 47.89, 10.35, 4.63, 169.2, 0.11, 0.88, 100.36, 10.71, 27.5),
    "R718": (3.9, 0.06, 0.66, 0.03, 22.0, 410.2, 13.99, 0.34, 100.28, 2.99, 8.6),
    "R134a": (2.94, 2.96, 31.42, 6.85, 4.59, 100.4, 0.27, 9.0, 89.04, 45.12, 74.2),
    "R290": (2.82, 3.45, 35.84, 9.77, 3.67, 98.9, 0.23, 4.91, 87.11, 49.2, 77.2),
    "R600": (3.03, 1.29, 14.18, 2.51, 5.65, 96.3, 0.62, 3.93, 90.43, 58.55, 82.7),
    "R600a": (2.79, 1.58, 18.54, 3.61, 5.14, 96.3, 0.51, 4.75, 86.61, 58.3, 82.6),
    "R601": (3.13, 0.46, 5.67, 0.71, 7.99, 98.1, 1.73, 3.69, 91.75, 51.72, 78.8),
    "R601a": (2.99, 0.56, 7.05, 0.95, 7.42, 98.9, 1.42, 4.09, 89.83, 49.13, 77.1),
    "R245fa": (3.07, 0.94, 11.59, 1.54, 7.53, 96.1, 0.84, 7.44, 90.99, 59.21, 83.1),
    "R1234ze(E)": (2.72, 2.13, 25.91, 5.14, 5.04, 97.0, 0.38, 10.2, 85.25, 55.47, 81.1),
    "R1233zd(E)": (3.29, 0.87, 9.37, 1.35, 6.94, 95.2, 0.92, 6.87, 93.87, 64.05, 85.4),
    "R1234ze(Z)": (3.35, 1.15, 11.75, 1.84, 6.39, 99.1, 0.69, 6.32, 94.61, 48.55, 76.7),
}
_TABLE_4 = {
    "R134a": 3.4,
    "R290": 3.34,
    "R600": 3.59,
    "R600a": 3.5,
    "R601": 3.67,
    "R601a": 3.63,
    "R245fa": 3.59,
    "R1234ze(E)": 3.39,
    "R1233zd(E)": 3.66,
    "R1234ze(Z)": 3.66,
}
_NEWER_EQUATION = ("R601", "R1233zd(E)", "R1234ze(Z)")
"""These agree to 1 %, probably because CoolProp has newer equations of state for them than the paper had."""

# States 2, 5, 6 and 7 of the CGAM plant in degC: as published, and as TESPy finds them with CoolProp.
_CGAM_STATES = {
    "compressor.outlet": (330.6, 338.4),
    "turbine.outlet": (733.0, 738.2),
    "preheater.hot_outlet": (506.6, 521.7),
    "steam_generator.hot_outlet": (153.8, 157.3),
}
_CGAM_COSTS = {"speco": {"power": 14.55, "steam": 20.76}, "splitting": {"power": 17.05, "steam": 14.89}}
_OLDER_PROPERTIES = 0.02
"""The published exergies come from older gas polynomials, and differ from today's by up to this much."""


def figures() -> Iterator[Figure]:
    yield from _cgam()
    yield from _heat_pump()
    yield from _internal_exchanger()


def _cgam() -> Iterator[Figure]:
    plant = exoopt.load("cgam")
    result: Any = plant.solve()
    for name, published in (("air_flow", 91.276), ("fuel_flow", 1.642)):
        yield Figure("cgam, flows", name, published, result.summary[name], "kg/s", relative=0.006)
    for name, (published, peer) in _CGAM_STATES.items():
        computed = result.tables["states"][name]["temperature"]
        yield Figure("cgam, temperatures by TESPy", name, peer, computed, "degC", absolute=2)
        reason = "they were computed with older gas polynomials; TESPy differs from them as much."
        yield Figure("cgam, published temperatures", name, published, computed, "degC", differs_because=reason)
    for method, costs in _CGAM_COSTS.items():
        result = exoopt.cost(plant, method=method)
        for product, published in costs.items():
            computed = result.tables["products"][product]["unit_cost"] / 3.6
            yield Figure("cgam, costs", f"{product} by {method}", published, computed, "USD/GJ", _OLDER_PROPERTIES)
    share = result.tables["shares"]["combustor"]["power"]
    yield Figure("cgam, costs", "the combustor's share for power", 0.652, share, relative=_OLDER_PROPERTIES)


def _heat_pump() -> Iterator[Figure]:
    for fluid, row in _TABLES_2_AND_3.items():
        result: Any = exoopt.load("heat_pump", {"fluid": fluid}).solve()
        for (name, (unit, digit)), published, computed in zip(_COLUMNS.items(), row, _row(result), strict=True):
            allowed = max(digit, 0.01 * published * (fluid in _NEWER_EQUATION))
            is_misprint = (fluid, name) == ("R718", "pressure ratio")
            reason = "R718's pressure ratio is that of two rounded pressures, 0.66 over 0.03." * is_misprint
            table = "heat_pump, Tables 2 and 3"
            yield Figure(table, f"{fluid} {name}", published, computed, unit, absolute=allowed, differs_because=reason)
        if fluid == "R717":
            efficiency = 100 * result.summary["lorenz_efficiency"]
            yield Figure("heat_pump, Lorenz efficiency", fluid, 46, efficiency, "%", absolute=0.5)


def _row(result: Any) -> list[float]:
    """The paper sizes the condenser as if the refrigerant stayed at its discharge temperature. The model does not."""
    summary, states = result.summary, result.tables["states"]
    cold, hot = (states[name]["temperature"] for name in ("consumer.outlet", "condenser.cold_outlet"))
    effectiveness = (hot - cold) / (summary["discharge_temperature"] - cold)
    return [
        *(summary[name.lower().replace(" ", "_")] for name in list(_COLUMNS)[:8]),
        result.tables["exchangers"]["evaporator"]["ua"],
        -summary["heat"] / (hot - cold) * math.log(1 - effectiveness),
        100 * effectiveness,
    ]


def _internal_exchanger() -> Iterator[Figure]:
    reason = (
        "the paper does not give its rule for the internal exchanger. Here the suction gas is heated to 5 K below "
        "the condensate, and the condensing temperature then falls until the condenser's approach holds again."
    )
    for fluid, published in _TABLE_4.items():
        result: Any = exoopt.load("heat_pump", {"fluid": fluid, "internal_exchanger.approach": "5 K"}).solve()
        yield Figure("heat_pump, Table 4", f"{fluid} COP", published, result.summary["cop"], differs_because=reason)
