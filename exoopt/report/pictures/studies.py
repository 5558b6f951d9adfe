"""Pictures of studies: sweeps, trade-offs and Monte Carlo samples."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib import colormaps

from exoopt.core.result import Result
from exoopt.report.figures import column, is_number, unit
from exoopt.report.pictures.bars import MOST_BARS, bar_chart, side_by_side, top
from exoopt.report.pictures.canvas import (
    BACKING,
    BLUE,
    INK,
    ORANGE,
    PALE,
    PALETTE,
    RED,
    SKY,
    Picture,
    canvas,
    chart,
    legend,
    one_of,
    picture,
)
from exoopt.report.study_table import meaning, outcomes, solved, varied
from exoopt.report.wording import amount, caption, figure, short

_BEST: dict[str, Any] = {"marker": "*", "markersize": 17, "color": RED, "mec": "white", "linestyle": "", "zorder": 5}
_MOST_LINES = 12
_MOST_MARKED = 40


def _outcome(result: Result, table: str, of: str | None) -> str:
    names = outcomes(result, table)
    return names[0] if of is None else one_of("of", of, names)


def _label(result: Result, table: str, name: str) -> str:
    return caption(short(meaning(result, name), 60), unit(result, table, name))


@picture("the result of `sweep`", lambda result: outcomes(result, "sweep"))
def sweep(result: Result, of: str | None = None, along: str | None = None) -> Picture:
    """A figure at every point of a sweep, with the best point marked.

    `of` is a column of the table, by default the objective. `along` is the key on the horizontal axis; the other keys
    get a line to each of their values. With no `[design]` to say what is best, the lowest of a cost is marked.
    """
    rows, keys, of = result.tables["sweep"], varied(result, "sweep"), _outcome(result, "sweep", of)
    along = one_of("along", along or max(keys, key=lambda key: len({row[key] for row in rows.values()})), keys)
    y, x = solved(result, "sweep", of), column(result, "sweep", along)
    drawn, axes = chart("Sweep", 4.6)
    if is_named := not x:
        names = list(dict.fromkeys(row[along] for row in rows.values()))
        x = {name: float(names.index(row[along])) for name, row in rows.items()}
        axes.set_xticks(range(len(names)), [short(name, 20) for name in names], rotation=30 * (len(names) > 7))

    def setting(point: str, key: str) -> str:
        value: Any = rows[point][key]
        return amount(value, unit(result, "sweep", key)) if is_number(value) else figure(value)

    others = [key for key in keys if key != along]
    lines = defaultdict(list)
    for point in x:
        lines[tuple(rows[point][key] for key in others)].append(point)
    colours = PALETTE if len(lines) < len(PALETTE) else colormaps["viridis"](np.linspace(0, 0.9, len(lines)))
    entries: dict[str, Any] = {}
    for number, (points, colour) in enumerate(zip(lines.values(), colours, strict=False)):
        points.sort(key=x.__getitem__)
        style = "o" if is_named else "o-" if len(points) <= _MOST_MARKED else ".-"
        (line,) = axes.plot([x[own] for own in points], [y.get(own, np.nan) for own in points], style, color=colour)
        if others and (number % -(-len(lines) // _MOST_LINES) == 0):
            entries[", ".join(setting(points[0], key) for key in others)] = line
    if beyond := [point for point in y if rows[point].get("feasible") is False]:
        places = [x[point] for point in beyond], [y[point] for point in beyond]
        (entries["Beyond a limit"],) = axes.plot(*places, "o", color="white", mec=INK)
    if missing := sorted({x[point] for point in x if rows[point]["status"] != "solved"}):
        edge = axes.get_xaxis_transform()
        (entries["Not solved"],) = axes.plot(missing, [0.02] * len(missing), "x", color=INK, transform=edge)
        axes.update_datalim([(place, next(iter(y.values()))) for place in missing])
    best, text = result.summary.get("best"), "Optimum"
    if "best" not in result.summary and of.endswith(("cost", "cost_in", "bills", "co2")):
        best, text = min(y, key=y.__getitem__), "Lowest"
    if isinstance(best, str) and best in y:
        where = ", ".join(setting(best, key) for key in keys)
        (entries[text],) = axes.plot(x[best], y[best], **_BEST)
        side = "right" if x[best] > np.mean(axes.get_xlim()) else "left"
        note = f"{amount(y[best], unit(result, 'sweep', of))} at {short(where, 50)}"
        axes.annotate(note, (x[best], y[best]), (0, -19), textcoords="offset points", ha=side, bbox=BACKING)
    axes.margins(y=0.14)
    axes.set(xlabel=caption(short(along, 80), unit(result, "sweep", along)), ylabel=_label(result, "sweep", of))
    if others:
        axes.set_title(short(f"A line to each {' and '.join(others)}", 100))
    legend(drawn, entries)
    return drawn


@picture("the result of `trade_off`", lambda result: outcomes(result, "trade_off"))
def trade_off(result: Result) -> Picture:
    """The best designs between two objectives. The numbers are the rows of the table."""
    first, second = (str(result.summary[name]) for name in ("minimise", "against"))
    y, x = (solved(result, "trade_off", name) for name in (first, second))
    drawn, axes = chart("Trade-off", 4.6)
    axes.plot([x[point] for point in y], list(y.values()), "o-", color=BLUE, linewidth=2)
    for point in list(y)[:: -(-len(y) // _MOST_MARKED)]:
        axes.annotate(point, (x[point], y[point]), (6, 6), textcoords="offset points")
    axes.set(xlabel=_label(result, "trade_off", second), ylabel=_label(result, "trade_off", first))
    axes.margins(0.08)
    return drawn


@picture("the result of `monte_carlo`", lambda result: outcomes(result, "samples"))
def samples(result: Result, of: str | None = None) -> Picture:
    """How a figure is spread over the random draws.

    `of` is a column of the table `samples`.
    """
    of = _outcome(result, "samples", of)
    values, own_unit = np.array(list(solved(result, "samples", of).values())), unit(result, "samples", of)
    drawn, axes = chart(f"The spread over {len(values)} samples")
    is_constant = np.ptp(values) <= 1e-9 * np.abs(values).max()
    bins = values[0] + np.array([-0.01, 0.01]) * (abs(values[0]) or 1) if is_constant else "sqrt"
    axes.hist(values, bins, color=SKY, edgecolor="white")
    low, median, high = np.percentile(values, [5, 50, 95])
    entries = {f"Median: {amount(median, own_unit)}": axes.axvline(median, color=INK)}
    for end in (low, high):
        entries[f"90 %: {amount(low, '')} to {amount(high, own_unit)}"] = axes.axvline(end, color=INK, linestyle=":")
    axes.set(xlabel=_label(result, "samples", of), ylabel="Number of samples")
    axes.locator_params(axis="y", integer=True)
    legend(drawn, entries)
    return drawn


@picture("the result of `sensitivity`", lambda result: any(column(result, "sensitivity", "elasticity").values()))
def sensitivity(result: Result, of: str | None = None) -> Picture:
    """The inputs that matter most: by how many per cent the result changes when each rises by one per cent.

    `of` is one of the results that were asked for, by default the first.
    """
    own = {name: rows for name, rows in result.tables.items() if name.startswith("sensitivity") and rows}
    tables = {str(next(iter(rows.values()))["result"]): name for name, rows in own.items()}
    of = one_of("of", of or next(iter(tables)), tables)
    changes = {key: x for key, x in column(result, tables[of], "elasticity").items() if abs(x) > 1e-9}
    rows, which = top(changes, 15)
    drawn, axes = bar_chart(f"Sensitivity of {short(of, 40)}{which}", rows, "Change for 1 % more of the input [%]")
    entries: dict[str, Any] = {}
    for text, colour, sign in (("Raises it", ORANGE, 1), ("Lowers it", BLUE, -1)):
        entries |= side_by_side(axes, rows, {text: {key: x for key, x in changes.items() if sign * x > 0}}, [colour])
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.use_sticky_edges = False
    if any(result.tables[tables[of]][key].get("unit") == "degC" for key in rows):
        axes.set_title("Temperatures count from absolute zero, so 1 % is about 3 K")
    legend(drawn, entries)
    return drawn


def _ranges(result: Result) -> dict[str, tuple[float, float, float]]:
    """Each varied key's lower bound, value and upper bound."""
    lower, value, upper = (column(result, "design", name) for name in ("lower", "value", "upper"))
    return {
        key: (lower[key], x, upper[key]) for key, x in value.items() if lower.get(key, np.inf) < upper.get(key, -np.inf)
    }


@picture("a `[design]` with keys that vary", _ranges)
def design(result: Result) -> Picture:
    """Where each varied key lies between its bounds. One that is on a bound might do better beyond it."""
    ranges = _ranges(result)
    rows = list(ranges)[:MOST_BARS]
    which = f" (the first {len(rows)} of {len(ranges)})" * (len(rows) < len(ranges))
    drawn, axes = bar_chart(f"The design{which}", rows, "Place between the bounds [%]", each=0.42)
    for number, key in enumerate(rows):
        (lower, value, upper), own_unit = ranges[key], str(result.tables["design"][key].get("unit") or "")
        place = 100 * (value - lower) / (upper - lower)
        axes.plot([0, 100], [number] * 2, color=PALE, linewidth=6, solid_capstyle="round")
        axes.plot(place, number, "o", color=RED if result.tables["design"][key].get("at_bound") else BLUE, ms=9)
        for x, shown, offset, side in (
            (0, lower, (-9, -3), "right"),
            (100, upper, (9, -3), "left"),
            (place, value, (0, 7), "center"),
        ):
            text = amount(shown, own_unit)
            axes.annotate(text, (x, number), offset, textcoords="offset points", ha=side, size=8.5)
    axes.set(xlim=(-18, 118), xticks=range(0, 101, 25))
    axes.spines["left"].set_visible(False)
    return drawn


@picture("a case with measurements", lambda result: column(result, "deviations", "computed"))
def deviations(result: Result) -> Picture:
    """Each computed value against its measurement. On the line they agree."""
    rows, computed = result.tables["deviations"], column(result, "deviations", "computed")
    units = list(dict.fromkeys(str(rows[name]["unit"]) for name in computed))[:3]
    drawn = canvas("Computed against measured", 4.2)
    for axes, own in zip(drawn.subplots(1, len(units), squeeze=False)[0], units, strict=True):
        x, y = np.array([(rows[name]["measured"], x) for name, x in computed.items() if rows[name]["unit"] == own]).T
        axes.axline((x[0], x[0]), slope=1, color=INK, linewidth=0.8)
        axes.scatter(x, y, 16, BLUE)
        axes.set(xlabel=caption("Measured", own), ylabel=caption("Computed", own))
    return drawn
