"""Published results of the four costing methods, each from a table of exergies."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import exoopt
from exoopt.modelling import Figure, annuity_factor

_PER_GJ = 1 / 3.6

_TGAS = {
    "combustor": (7050.2, 21616.0, 7670.8, 1423.8, 0, 7050.2, 6895.0, 6247.0, 1423.8),
    "compressor": (1095.5, 1172.7, 416.2, 77.2, 0, 382.5, 374.1, 338.9, 77.2),
    "turbine": (821.8, 879.8, 312.2, 57.9, 0, 821.8, 803.7, 254.3, 57.9),
    "boiler": (0, 0, 0, 0, 0, 0, 0, 2868.0, 0),
    "waste": (1165.7, 3574.2, 1268.3, 235.4, 0, 1165.7, 1140.1, 1032.9, 235.4),
    "exergy_cost": (19645.2, 60232.7, 21374.5, 3967.4, 36620, 19645.2, 19213.0, 17407.0, 3967.4),
}

_CGAM_FLOWS = {  # Cost; exergy for power (MW); cost for power; cost for heat.
    "E2": (1894.2, 27.538, 2145.0, 0),
    "E3": (2692.1, 36.924, 2754.5, 197.2),
    "E4": (4128.2, 75.719, 3690.6, 697.2),
    "E5": (1578.1, 13.047, 635.9, 697.2),
    "E6": (885.1, 1.946, 94.9, 536.6),
    "E7": (112.8, 1.946, 94.9, 22.4),
    "E9": (918.9, 0, 0, 660.8),
    "E10": (1398.3, 55.402, 911.5, 486.9),
    "E11": (1475.8, 29.662, 1726.7, 0),
    "E12": (1492.7, 30.000, 1746.4, 0),
}
_CGAM_PRODUCTS = {  # USD/GJ, USD/h and k*.
    "speco": {"E12": (14.55, 1572, 1.780), "E9": (20.76, 950, 2.479)},
    "splitting": {"E12": (17.05, 1841, 1.847), "E9": (14.89, 683, 2.321)},
}

_GAS_TURBINE = {
    "compressor": {"power": -17732.47, "thermal": 4217.91, "mechanical": 15071.0, "lost_work": -927.63},
    "combustor": {"fuel": -15861.96, "thermal": 28238.85, "mechanical": 341.28, "lost_work": -12681.19},
    "turbine": {"power": 38419.49, "thermal": -21068.79, "mechanical": -16066.19, "lost_work": -787.79},
    "fuel_preheater": {"thermal": 154.92, "lost_work": -27.52},
    "steam_injector": {"power": -1208.41, "thermal": 569.65, "mechanical": 954.76, "lost_work": -64.44},
    "boundary": {"thermal": -12112.54, "mechanical": -300.85, "lost_work": 14488.57},
}
_GAS_TURBINE_CAPITAL = {
    "compressor": 628.712,
    "combustor": 36.88,
    "turbine": 496.716,
    "fuel_preheater": 127.303,
    "steam_injector": 251.427,
}
_OTEC = {
    "evaporator": {"thermal": 27.502, "mechanical": -0.026, "lost_work": 0.967, "heat": -0.491, "warm_water": -27.285},
    "turbine": {"thermal": -3.101, "mechanical": -0.613, "lost_work": 0.183, "heat": 0.046, "power": 4.126},
    "condenser": {"thermal": -23.569, "mechanical": -0.004, "lost_work": 0.288, "heat": 0.084, "cold_water": 23.867},
    "receiver": {"thermal": 0.021, "mechanical": 0.012, "lost_work": -0.645, "heat": 0.784},
    "pump": {"thermal": 0.079, "mechanical": 0.678, "lost_work": 0.093, "heat": -0.008, "power": -0.624},
    "pipes": {"thermal": -0.932, "mechanical": -0.048, "lost_work": 1.121, "heat": 0.056},
    "boundary": {"lost_work": -2.006, "heat": -1.412, "warm_water": 27.285, "cold_water": -23.867},
}
_OTEC_UNIT_COSTS = {"thermal": 0.132, "mechanical": 0.75, "cold_water": 0.139, "power": 0.205, "lost_work": 0.055}
_OTEC_PRINCIPAL_COSTS = {"evaporator": 0.122, "receiver": -0.008, "pipes": 0.044}
_AIR_CONDITIONER = {
    "compressor": {"thermal": 0.03506, "mechanical": 3.73914, "power": -3.852, "lost_work": 0.1696},
    "condenser": {"thermal": -1.74352, "mechanical": -0.01473, "lost_work": 1.83175},
    "valve": {"thermal": 3.56302, "mechanical": -3.59513, "lost_work": 0.06881},
    "evaporator": {"thermal": -1.85456, "mechanical": -0.12928, "cooling": 4.1642, "lost_work": -2.07016},
}
_AIR_CONDITIONER_UNIT_COSTS = {"thermal": 0.1948, "mechanical": 0.1636, "lost_work": 0.0187, "cooling": 0.0344}
_AIR_CONDITIONER_CAPITAL = {  # Investment and Z.
    "compressor": (5000, 0.0918),
    "condenser": (4000, 0.0735),
    "valve": (2000, 0.0367),
    "evaporator": (6000, 0.1102),
}


def figures() -> Iterator[Figure]:
    for area in (_tgas, _cgam, _gas_turbine, _otec, _air_conditioner):
        yield from area()


def _figures(case: str, method: str | None = None) -> dict[str, Any]:
    result = exoopt.cost(case, method=method)
    return {"summary": result.summary, **result.tables}


def _tgas() -> Iterator[Figure]:
    rows = _figures("tgas")["breakdown"]
    for column, published in _TGAS.items():
        for (flow, row), own in zip(rows.items(), published, strict=True):
            yield Figure("tgas, breakdown", f"{flow} {column}", own, row[column], "kW", absolute=0.05)


def _cgam() -> Iterator[Figure]:
    found = {method: _figures("cgam_table", method) for method in _CGAM_PRODUCTS}
    speco, split, table = found["speco"], found["splitting"], "cgam_table, flows"
    for flow, (cost, exergy, power, heat) in _CGAM_FLOWS.items():
        yield Figure(table, f"{flow} cost", cost, speco["flows"][flow]["cost"], "USD/h", absolute=0.2)
        yield Figure(table, f"{flow} for power", exergy, split["split_exergy"][flow]["E12"] / 1e3, "MW", absolute=0.001)
        for name, product, own in (("power", "E12", power), ("heat", "E9", heat)):
            computed = split["split_cost"][flow][product]
            yield Figure(table, f"{flow} cost for {name}", own, computed, "USD/h", absolute=0.2)
    table = "cgam_table, final products"
    yield Figure(table, "combustor's share for power", 0.652, split["shares"]["combustor"]["E12"], absolute=0.0005)
    for method, products in _CGAM_PRODUCTS.items():
        for product, (unit_cost, cost, unit_exergy_cost) in products.items():
            row, name = found[method]["products"][product], f"{method}, {'power' if product == 'E12' else 'heat'}"
            misprint = "950 USD/h is a misprint: the published 20.76 USD/GJ gives 952.7." * (cost == 950)
            yield Figure(table, f"{name} unit cost", unit_cost, row["unit_cost"] * _PER_GJ, "USD/GJ", absolute=0.01)
            yield Figure(table, f"{name} cost", cost, row["cost"], "USD/h", absolute=0.5, differs_because=misprint)
            yield Figure(table, f"{name} k*", unit_exergy_cost, row["unit_exergy_cost"], absolute=0.0005)


def _cost_flows(
    table: str, found: dict[str, Any], cells: dict[str, dict[str, float]], within: float, fitted: tuple[str, ...] = ()
) -> Iterator[Figure]:
    for row, carriers in cells.items():
        for carrier, own in carriers.items():
            computed, calibrated = found["cost_flows"][row][carrier], carrier in fitted
            yield Figure(table, f"{row} {carrier}", own, computed, "USD/h", absolute=within, calibrated=calibrated)


def _unit_costs(table: str, rows: dict[str, Any], published: dict[str, float], within: float) -> Iterator[Figure]:
    for name, own in published.items():
        computed, calibrated = rows[name]["unit_cost"] / 1e3, "otec" in table and name == "mechanical"
        yield Figure(table, f"{name} unit cost", own, computed, "USD/kWh", absolute=within, calibrated=calibrated)


def _total(found: dict[str, Any], carrier: str) -> float:
    return float(sum(row[carrier] or 0.0 for row in found["exergy_flows"].values()))


def _closed_form(found: dict[str, Any], resource: str, product: str) -> float:
    """The resource's price over the efficiency, times one plus the ratio of capital to fuel cost; in USD/MWh."""
    price, used = found["carriers"][resource]["unit_cost"], -_total(found, resource)
    return float(price * used / _total(found, product) * (1 + 1e3 * found["summary"]["capital_cost"] / (price * used)))


def _gas_turbine() -> Iterator[Figure]:
    found, table = _figures("mopsa_gas_turbine"), "mopsa_gas_turbine, Tables 3 and 4"
    yield from _cost_flows(table, found, _GAS_TURBINE, 0.5)
    for name, own in _GAS_TURBINE_CAPITAL.items():
        computed = found["components"][name]["capital_cost"]
        yield Figure(table, f"{name} Z", own, computed, "USD/h", absolute=0.001, calibrated=True)
    solved, closed = found["products"]["power"]["unit_cost"], _closed_form(found, "fuel", "power")
    yield Figure(table, "power unit cost", 17.97, solved * _PER_GJ, "USD/GJ", absolute=0.005)
    yield Figure(table, "the same by Eq. 26", 17.97, closed * _PER_GJ, "USD/GJ", absolute=0.005)


def _otec() -> Iterator[Figure]:
    found, table = _figures("mopsa_otec"), "mopsa_otec, Table 6"
    yield from _cost_flows(table, found, _OTEC, 0.0015, fitted=("thermal", "mechanical"))
    yield from _unit_costs(table, found["carriers"], _OTEC_UNIT_COSTS, 0.0005)
    yield from _unit_costs(table, found["principal_products"], _OTEC_PRINCIPAL_COSTS, 0.0005)
    closed = found["carriers"]["lost_work"]["unit_cost"] / 1e3 + found["summary"]["capital_cost"] / _total(
        found, "power"
    )
    yield Figure(table, "power unit cost by Eq. 44", 0.205, closed, "USD/kWh", absolute=0.0005)


def _air_conditioner() -> Iterator[Figure]:
    found, table = _figures("mopsa_air_conditioner"), "mopsa_air_conditioner, Tables 8 and 9"
    yield from _cost_flows(table, found, _AIR_CONDITIONER, 0.00001)
    yield from _unit_costs(table, found["carriers"], _AIR_CONDITIONER_UNIT_COSTS, 0.00005)
    closed = _closed_form(found, "power", "cooling") / 1e3
    yield Figure(table, "cooling unit cost by Eq. 60", 0.0344, closed, "USD/kWh", absolute=0.00005)
    for name, (investment, own) in _AIR_CONDITIONER_CAPITAL.items():
        levelised = investment * annuity_factor(0.05, 20, salvage=0.05, maintenance_factor=1.05) / 4500
        yield Figure(table, f"{name} Z", own, levelised, "USD/h", absolute=0.0001)
