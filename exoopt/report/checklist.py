"""What an engineer checks first in a grid."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from exoopt.core.result import Result
from exoopt.report.figures import column, unit
from exoopt.report.wording import amount, short


class Finding(NamedTuple):
    label: str
    text: str


_WORST = (
    ("Least pressure", "buildings", "differential_pressure", min),
    ("Coldest supply", "buildings", "supply_temperature", min),
    ("Dearest heat", "buildings", "heat_cost", max),
    ("Cheapest heat", "buildings", "heat_cost", min),
    ("Steepest friction", "pipes", "pressure_gradient", max),
    ("Fastest water", "pipes", "velocity", max),
)


def extremes(result: Result) -> Iterator[Finding]:
    """Among the buildings that take heat."""
    idle = {name for name, heat in column(result, "buildings", "heat").items() if heat <= 1e-9}
    for label, table, name, pick in _WORST:
        values = {row: x for row, x in column(result, table, name).items() if table != "buildings" or row not in idle}
        if values:
            row = pick(values, key=values.__getitem__)
            yield Finding(label, f"{amount(values[row], unit(result, table, name))} at {short(row)}")
    limits = result.tables.get("limits", {})
    if binding := [name for name, row in limits.items() if row.get("shadow_price") or row.get("binding")]:
        more = f" and {len(binding) - 2} more" * (len(binding) > 2)
        yield Finding("Limits that bind", ", ".join(short(name, 34) for name in binding[:2]) + more)


def checklist(result: Result) -> list[Finding]:
    figures = {name: float(x) for name, x in result.summary.items() if isinstance(x, int | float)}
    if "trench_length" not in figures:
        return []

    def shown(label: str, name: str) -> list[Finding]:
        return [Finding(label, amount(figures[name], unit(result, "summary", name)))] if name in figures else []

    found = shown("Trench length", "trench_length") + shown("Investment", "investment")
    if figures["trench_length"] and figures.get("net_cost") and "annual_cost" in figures:
        a_year = figures["annual_cost"] / figures["net_cost"] * figures.get("heat_delivered", 0)
        a_year /= 1e3 if unit(result, "summary", "heat_delivered") == "kW" else 1
        found.append(Finding("Linear heat density", amount(a_year / figures["trench_length"], "MWh/m a year")))
    if "heat_loss_share" in figures:
        found.append(Finding("Share of heat lost", amount(100 * figures["heat_loss_share"], "%")))
    if supply := column(result, "nodes", "supply_temperature"):
        found.append(Finding("Supply temperature", amount(max(supply.values()), "degC")))
    found += shown("Return temperature", "return_temperature") + shown("Pump's head", "differential_pressure")
    return [*found, *extremes(result)]
