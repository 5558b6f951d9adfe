"""A solved plant's cash flow year by year, and its total revenue requirement after Bejan, Tsatsaronis and Moran."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from exoopt.casefile.appraisal_sections import Economics
from exoopt.core import units
from exoopt.core.errors import InputError, suggest
from exoopt.core.quantity import Quantity
from exoopt.core.result import Result
from exoopt.costing.economics import capital_recovery_factor
from exoopt.design.reporting import note
from exoopt.solve.solution import Solution

if TYPE_CHECKING:
    from exoopt.plant import Plant

_MOST_YEARS = 200


def appraise(plant: Plant, result: Result, solution: Solution, terms: Economics) -> None:
    finance, assets = plant.finance, plant.assets()
    lives = [own if isinstance(own := vars(asset).get("years"), Quantity) else finance.years for asset in assets]
    figures = [finance.interest, finance.years, finance.salvage, finance.maintenance_factor, finance.hours]
    figures += [finance.yearly(assets), *(asset.investment for asset in assets), *lives]
    values = solution.evaluate(plant.compile().system.function(figures)).max(axis=0)
    (interest, span, salvage, maintenance, hours, annuities), owned = values[:6], values[6:].reshape(2, -1)
    if not all(1 <= own <= _MOST_YEARS and own == round(own) for own in (span, *owned[1])):
        raise InputError(
            f"economics needs lives of 1 to {_MOST_YEARS} whole years. Correct finance.years, or any years."
        )
    to_a_year = hours / (plant.timeline.hours.sum() if plant.timeline else 1.0)
    years = np.arange(int(span) + 1)

    def rising(first: float, rate: float) -> np.ndarray:
        return first * (1 + rate) ** years * (years > 0)

    sold = {name: _energy(result, name) * to_a_year for name in terms.prices}
    invested, written_off = _capital(owned, years, salvage, terms.maintenance_escalation)
    flows = {
        "sales": rising(sum(price * sold[name] for name, price in terms.prices.items()), terms.sales_escalation),
        "purchases": rising(float(result.summary["cost_in"] or 0) * to_a_year - annuities, terms.escalation),
        "maintenance": rising(annuities * (1 - 1 / maintenance), terms.maintenance_escalation),
        "investment": invested,
        "depreciation": written_off,
    }
    expenses = flows["purchases"] + flows["maintenance"]
    flows["tax"] = terms.tax * (flows["sales"] - expenses - written_off)
    flows["cash_flow"] = cash = flows["sales"] - expenses - flows["tax"] - invested
    flows["present_value"] = cash * (discount := (1 + interest) ** -years.astype(float))
    owed = np.append(0, np.cumsum(invested - written_off)[:-1])
    flows["revenue_requirement"] = required = expenses + written_off + interest * owed / (1 - terms.tax)

    result.tables["cash_flow"] = {str(year): {key: float(own[year]) for key, own in flows.items()} for year in years}
    result.units["cash_flow"] = dict.fromkeys(flows, plant.currency)
    levelling = discount * capital_recovery_factor(float(interest), float(span))
    note(result, "revenue_requirement", levelised := float(required @ levelling), plant.currency)
    for name in ("purchases", "maintenance"):
        note(result, f"levelised_{name}", float(flows[name] @ levelling), plant.currency)
    note(result, "carrying_charges", float((required - expenses) @ levelling), plant.currency)
    if energy := sum(sold.values()):
        note(result, "levelised_cost", units.PRICE.shown(levelised / energy), units.PRICE.label(plant.currency))
        note(result, "net_present_value", float(cash @ discount), plant.currency)
        note(result, "payback", _payback(cash), "years")
        note(result, "internal_rate_of_return", _rate_of_return(cash))


def _energy(result: Result, name: str) -> float:
    """In kWh, of an hour or of the series."""
    known = {key: (own, result.units["summary"].get(key)) for key, own in result.summary.items()}
    for table, rows in result.tables.items() if name not in known else ():
        for row, cells in rows.items():
            known |= {f"{table}.{row}.{key}": (own, result.units[table].get(key)) for key, own in cells.items()}
    rates = {
        key: 1e3 * x if unit == "MWh" else x
        for key, (x, unit) in known.items()
        if unit in ("kW", "MWh") and isinstance(x, float)
    }
    if name not in rates:
        raise InputError(f"economics.prices.{name} names no result that is heat or power. {suggest(name, rates)}")
    return rates[name]


def _capital(owned: np.ndarray, years: np.ndarray, salvage: float, escalation: float) -> tuple[np.ndarray, np.ndarray]:
    """What is invested and written off in each year. What wears out is replaced, and in the end sold at book value."""
    invested, written_off, last = np.zeros(len(years)), np.zeros(len(years)), int(years[-1])
    for life in np.unique(owned[1]).astype(int).tolist():
        for bought in range(0, last, life):
            price, end = owned[0, owned[1] == life].sum() * (1 + escalation) ** bought, min(bought + life, last)
            written_off[bought + 1 : end + 1] += (yearly := price * (1 - salvage) / life)
            invested[bought] += price
            invested[end] -= price - yearly * (end - bought)
    return invested, written_off


def _payback(cash: np.ndarray) -> float | None:
    """When the sum of the cash flow is no longer negative, and stays so."""
    short = np.flatnonzero((sums := np.cumsum(cash)) < 0)
    if not len(short):
        return 0.0
    return None if short[-1] == len(cash) - 1 else float(short[-1] - sums[short[-1]] / cash[short[-1] + 1])


def _rate_of_return(cash: np.ndarray) -> float | None:
    """None where there is none, or more than one."""
    roots = [own.real for own in np.roots(cash) if abs(own.imag) < 1e-9 and own.real > 0]
    return float(roots[0] - 1) if len(roots) == 1 else None
