"""Why each bill is what it is, and what a CHP unit's heat would cost by other rules."""

from __future__ import annotations

from typing import Any

from exoopt import Result
from exoopt.models.thermal_grid.case import Case
from exoopt.models.thermal_grid.unit_case import ChpUnit

_PARTS = "production", "heat_losses", "pumping", "pipes", "substation"


def _figure(result: Result, table: str, row: str, column: str) -> float:
    return float(result.tables.get(table, {}).get(row, {}).get(column) or 0.0)


def add_bill_parts(result: Result, *, is_traced: bool) -> None:
    """A substation's capital is the building's own, and in a pool so is its share of the pipes. The rest of a bill is
    divided in the proportions of the whole grid. Traced, production is what its heat costs at the plants."""
    names = list(result.tables["buildings"])
    bill, heat = ({name: _figure(result, "buildings", name, key) for name in names} for key in ("bill", "heat"))
    own = {name: _figure(result, "bill_parts", name, "substation") for name in names}
    pipes = {name: max(_figure(result, "components", name, "capital_cost") - own[name], 0.0) for name in names}
    rest = {name: bill[name] - own[name] - pipes[name] for name in names}
    shared = {
        "pumping": sum(_figure(result, "components", "pump", key) for key in ("fuel_cost", "capital_cost")),
        "pipes": _figure(result, "components", "network", "capital_cost") * is_traced,
    }
    made, delivered = sum(rest.values()) - sum(shared.values()), sum(heat.values())
    shared["heat_losses"] = made * min(float(result.summary["heat_loss_share"] or 0), 1.0)
    production, carrying = made - shared["heat_losses"], sum(shared.values())
    flat, whole = sum(bill.values()) / (delivered or 1.0), sum(rest.values()) or 1.0
    rows: dict[str, Any] = {}
    for name in names:
        produced = production * rest[name] / whole
        if is_traced and carrying:
            produced = min(production * heat[name] / (delivered or 1.0), rest[name])
        parts = {key: (rest[name] - produced) * part / (carrying or 1.0) for key, part in shared.items()}
        parts |= {"production": produced, "pipes": parts["pipes"] + pipes[name], "substation": own[name]}
        rows[name] = {key: parts[key] for key in _PARTS} | {"bill": bill[name], "flat_bill": flat * heat[name]}
    result.tables["bill_parts"] = rows
    result.units["bill_parts"] = dict.fromkeys((*_PARTS, "bill", "flat_bill"), result.units["buildings"]["bill"])


def add_chp_rules(result: Result, case: Case) -> None:
    """Each rule gives the heat a share of the unit's fuel and capital. No bill follows from them."""
    rows: dict[str, Any] = {}
    for name, unit in case.producers.items():
        heat, power = (_figure(result, "producers", name, key) for key in ("heat", "electricity_made"))
        if not isinstance(unit, ChpUnit) or min(heat, power) <= 1e-6:
            continue
        cost = sum(_figure(result, "components", name, key) for key in ("fuel_cost", "capital_cost"))
        co2, in_mwh = _figure(result, "flows", f"{name}.fuel", "co2"), heat if case.timeline else heat / 1e3
        weights = {
            "exergy": _figure(result, "components", name, "product") - power,
            "energy": heat,
            "power loss": unit.power_loss * heat,
            "alternative generation": heat * unit.reference_power_efficiency / unit.reference_heat_efficiency,
        }
        for rule, weight in weights.items():
            share = weight / (weight + power)
            figures = {"heat_share": share, "heat_cost": share * cost / in_mwh, "heat_co2": share * co2 / in_mwh}
            rows[f"{name} by {rule}"] = figures
    if rows:
        result.tables["chp_rules"] = rows
        result.units["chp_rules"] = {"heat_share": "", "heat_cost": f"{case.currency}/MWh", "heat_co2": "kg/MWh"}
