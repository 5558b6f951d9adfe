"""What each building of a grid pays."""

from __future__ import annotations

import numpy as np

from exoopt.core.result import Result
from exoopt.report.figures import column, is_number, largest, unit
from exoopt.report.pictures.bars import COLOURS, MOST_BARS, bar_chart, stacked, top
from exoopt.report.pictures.canvas import BLUE, GREEN, INK, Picture, chart, legend, picture
from exoopt.report.wording import amount, caption


def costs_differ(result: Result) -> bool:
    """Whether some building's heat costs 5 % more than another's."""
    costs = column(result, "buildings", "heat_cost").values()
    return bool(costs) and max(costs) > 1.05 * min(costs)


@picture("a grid that delivers heat", lambda result: column(result, "buildings", "heat_cost"))
def heat_cost_by_building(result: Result) -> Picture:
    """What each building pays for a unit of heat."""
    costs, price = column(result, "buildings", "heat_cost"), unit(result, "buildings", "heat_cost")
    title, label = "Heat cost by building", caption("Heat cost", price)
    if len(costs) <= MOST_BARS:
        drawn, axes = bar_chart(title, list(costs), label)
        stacked(drawn, axes, list(costs), {"cost": costs})
        mark = axes.axvline
    else:
        drawn, axes = chart(f"{title}: all {len(costs)}, from the cheapest to the dearest")
        heat, rows = column(result, "buildings", "heat"), sorted(costs, key=costs.__getitem__)
        axes.stairs(
            [costs[row] for row in rows], np.cumsum([0, *(heat[row] for row in rows)]), baseline=None, color=BLUE, lw=2
        )
        axes.set(xlabel=caption("Heat delivered, cumulative", unit(result, "buildings", "heat")), ylabel=label)
        axes.margins(x=0)
        mark = axes.axhline  # type: ignore[assignment]
    if isinstance(mean := result.summary.get("heat_cost"), float):
        legend(drawn, {f"Mean: {amount(mean, price)}": mark(mean, color=INK, linestyle="--", linewidth=1)})
    return drawn


@picture("a grid with costs", lambda result: any(column(result, "settlement", "bill").values()))
def bills(result: Result) -> Picture:
    """Who pays, and who is paid."""
    paid, earned = (
        {party: x for party, x in column(result, "settlement", name).items() if abs(x) > 1e-6}
        for name in ("bill", "revenue")
    )
    rows, which = top({party: max(abs(paid.get(party, 0)), abs(earned.get(party, 0))) for party in paid | earned})
    rows.sort(key=lambda party: party not in paid)
    label = caption("Amount", unit(result, "settlement", "bill"))
    drawn, axes = bar_chart(f"Bills and revenues{which}", rows, label, each=0.36)
    entries = {}
    for name, amounts, colour, side in (("Pays", paid, BLUE, -1), ("Is paid", earned, GREEN, 1)):
        own = {number: party for number, party in enumerate(rows) if party in amounts}
        both = np.array([party in paid and party in earned for party in own.values()])
        widths = [amounts[party] for party in own.values()]
        if own:  # A bar stands at its label, unless it has to share the place.
            entries[name] = axes.barh(np.array(list(own)) + 0.18 * side * both, widths, 0.7 - 0.35 * both, color=colour)
    legend(drawn, entries)
    return drawn


def _spans_months(result: Result) -> bool:
    rows = result.tables.get("settlement_by_month", {}).values()
    return len({row["month"] for row in rows if row.get("bill")}) > 1


@picture("a grid with a series of several months", _spans_months)
def bills_by_month(result: Result) -> Picture:
    """Each month's bills, building by building."""
    rows = [row for row in result.tables["settlement_by_month"].values() if is_number(row.get("bill"))]
    months = {month: number for number, month in enumerate(dict.fromkeys(str(row["month"]) for row in rows))}
    parties: dict[str, np.ndarray] = {}
    for row in rows:
        parties.setdefault(str(row["party"]), np.zeros(len(months)))[months[str(row["month"])]] = row["bill"]
    drawn, axes = chart("Bills by month")
    above, below, entries = np.zeros(len(months)), np.zeros(len(months)), {}
    for (party, values), colour in zip(largest(parties, len(COLOURS)).items(), COLOURS, strict=False):
        entries[party] = axes.bar(range(len(months)), values, 0.72, np.where(values < 0, below, above), color=colour)
        above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)
    every = -(-len(months) // 12)
    axes.set_xticks(range(0, len(months), every), list(months)[::every], size=8.5)
    axes.set(xlabel="Month", ylabel=caption("Bills", unit(result, "settlement_by_month", "bill")))
    axes.set_ylim(top=1.05 * above.max() or None)
    axes.grid(False, axis="x")
    legend(drawn, entries)
    return drawn
