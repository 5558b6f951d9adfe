"""How costs are formed, how the methods differ, and what has gone wrong in a plant."""

from __future__ import annotations

import numpy as np

from exoopt.core.result import Result
from exoopt.report.figures import column, largest, unit
from exoopt.report.pictures.bars import COLOURS, bar_chart, side_by_side, stacked, top
from exoopt.report.pictures.canvas import BLUE, GREY, ORANGE, PINK, RED, Picture, legend, one_of, picture
from exoopt.report.wording import caption, words

_COMPARED = ("unit_cost", "cost", "unit_exergy_cost", "unit_co2")


@picture("components with costs", lambda result: any(column(result, "components", "unit_cost").values()))
def cost_formation(result: Result) -> Picture:
    """Each component's unit cost: that of its fuel, plus what destruction, capital and waste add."""
    fuel, product, fuel_cost, capital, cost, price = (
        column(result, "components", name)
        for name in ("fuel", "product", "fuel_cost", "capital_cost", "product_cost", "unit_cost")
    )
    chosen, which = top({name: cost[name] for name in price if price[name] and cost.get(name)})
    rows = [name for name in price if name in chosen]
    parts: dict[str, dict[str, float]] = {
        "Fuel": {},
        "Exergy destruction": {},
        "Capital": {},
        "Waste and other charges": {},
    }
    for name in rows:
        useful = fuel_cost[name] * product[name] / fuel[name] if fuel[name] else 0.0
        rates = (useful, fuel_cost[name] - useful, capital[name], cost[name] - fuel_cost[name] - capital[name])
        for part, rate in zip(parts.values(), rates, strict=True):
            part[name] = price[name] * rate / cost[name]
    label = caption("Unit cost of the product's exergy", unit(result, "components", "unit_cost"))
    drawn, axes = bar_chart(f"Cost formation{which}", rows, label)
    stacked(drawn, axes, rows, parts, (BLUE, RED, ORANGE, PINK))
    return drawn


@picture("the table breakdown, from `cost` with exergy_cost", lambda result: result.tables.get("breakdown"))
def exergy_cost_formation(result: Result) -> Picture:
    """Each flow's unit exergy cost: its own exergy, plus what each component destroyed to make it."""
    own, *causes, total = next(iter(result.tables["breakdown"].values()))
    exergy, costs = (column(result, "breakdown", name) for name in (own, total))
    least = 1e-6 * max(exergy.values())
    made = [name for name in exergy if result.tables["flows"].get(name, {}).get("kind") in ("internal", "product")]
    chosen, which = top({name: costs[name] for name in made if exergy[name] > least})
    rows = [name for name in made if name in chosen]
    table = result.tables["breakdown"]
    added = {name: np.array([float(table[row][name] or 0) / exergy[row] for row in rows]) for name in causes}
    parts = {"The flow's own exergy": np.ones(len(rows))} | largest(added, len(COLOURS) - 1)
    label = (
        f"Unit exergy cost [{unit(result, 'breakdown', total)} of resources for each {unit(result, 'breakdown', own)}]"
    )
    drawn, axes = bar_chart(f"Exergy cost formation{which}", rows, label)
    by_row = {name: dict(zip(rows, part, strict=True)) for name, part in parts.items()}
    stacked(drawn, axes, rows, by_row, (GREY, *COLOURS))
    return drawn


@picture(
    "components with a fuel and a product", lambda result: any(column(result, "components", "destruction").values())
)
def destruction(result: Result) -> Picture:
    """The exergy that each component destroys."""
    destroyed = {name: x for name, x in column(result, "components", "destruction").items() if abs(x) > 1e-6}
    rows, which = top(destroyed)
    label = caption("Exergy destroyed", unit(result, "components", "destruction"))
    drawn, axes = bar_chart(f"Exergy destruction{which}", rows, label)
    stacked(drawn, axes, rows, {"destroyed": destroyed}, [RED])
    return drawn


@picture("costs by MOPSA", lambda result: any(column(result, "carriers", "unit_cost").values()))
def carriers(result: Result) -> Picture:
    """The one unit cost that MOPSA gives to each kind of exergy."""
    costs, label = column(result, "carriers", "unit_cost"), caption("Unit cost", unit(result, "carriers", "unit_cost"))
    drawn, axes = bar_chart("Unit costs of the exergy carriers", list(costs), label)
    stacked(drawn, axes, list(costs), {"cost": costs})
    return drawn


def _compared(result: Result) -> list[str]:
    return [name for name in _COMPARED if name in result.tables] if "methods" in result.tables else []


@picture('the result of `cost` with the method "all"', _compared)
def methods(result: Result, of: str | None = None) -> Picture:
    """What each final product costs by each method.

    `of` is unit_cost, cost, unit_exergy_cost or unit_co2.
    """
    table = one_of("of", of or _compared(result)[0], _compared(result))
    names = list(result.units[table])
    parts = {words(method): column(result, table, method) for method in names}
    chosen, which = top({row: x for part in parts.values() for row, x in part.items()}, 10)
    rows = [row for row in result.tables[table] if row in chosen]
    label = caption(words(table), unit(result, table, names[0]))
    drawn, axes = bar_chart(f"The costing methods side by side{which}", rows, label, each=0.2 + 0.2 * len(parts))
    legend(drawn, side_by_side(axes, rows, parts))
    return drawn


@picture("the result of `diagnose`", lambda result: column(result, "malfunctions", "fuel_impact"))
def malfunctions(result: Result) -> Picture:
    """The extra fuel that each component causes."""
    impact = column(result, "malfunctions", "fuel_impact")
    rows, which = top(impact)
    rows.sort(key=lambda name: -impact[name])
    parts = {
        "In the component itself": column(result, "malfunctions", "malfunction"),
        "Caused in others": column(result, "malfunctions", "dysfunction_caused"),
        "Through waste": column(result, "malfunctions", "waste_cost"),
    }
    label = caption("Extra fuel", unit(result, "malfunctions", "fuel_impact"))
    drawn, axes = bar_chart(f"Malfunctions against {result.summary.get('reference')}{which}", rows, label)
    stacked(drawn, axes, rows, parts, (RED, BLUE, PINK))
    return drawn
