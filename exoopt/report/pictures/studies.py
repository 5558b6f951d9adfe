"""Pictures of studies: sweeps, trade-offs and Monte Carlo samples."""

from __future__ import annotations

from collections import defaultdict
from itertools import takewhile
from typing import Any

import numpy as np
from matplotlib import colormaps

from exoopt.core.result import Result
from exoopt.report.glossary import KEY_FIGURES
from exoopt.report.pictures.canvas import BACKING, BLUE, INK, PALETTE, RED, SKY, Picture, chart, legend, one_of, picture
from exoopt.report.pictures.figures import column, is_number, unit
from exoopt.report.wording import amount, caption, figure, heading, short

_BEST: dict[str, Any] = {"marker": "*", "markersize": 17, "color": RED, "mec": "white", "linestyle": "", "zorder": 5}
_MOST_LINES = 12
_MOST_MARKED = 40


def _keys(result: Result, table: str) -> list[str]:
    """What was varied: the columns before the status."""
    return list(takewhile(lambda name: name != "status", next(iter(result.tables[table].values()))))


def _solved(result: Result, table: str, name: str) -> dict[str, float]:
    """Infeasible points may carry figures too, which are no result."""
    rows = result.tables.get(table, {})
    return {row: x for row, x in column(result, table, name).items() if rows[row].get("status") == "solved"}


def _has_points(result: Result, table: str) -> bool:
    return any(row.get("status") == "solved" for row in result.tables.get(table, {}).values())


def _outcome(result: Result, table: str, of: str | None) -> str:
    """The figure to show: by default the objective, or else the first key figure that changes."""
    keys = _keys(result, table)
    names = [name for name in result.units[table] if name not in keys and _solved(result, table, name)]
    if of is not None:
        return one_of("of", of, names)
    ranked = [name for name in KEY_FIGURES if name in names] + names
    spans = {name: list(_solved(result, table, name).values()) for name in ranked}
    return next((x for x in ranked if np.ptp(spans[x]) > 1e-9 * max(map(abs, spans[x]))), ranked[0])


def _label(result: Result, table: str, name: str) -> str:
    meant = result.inputs.get("design.minimise", name) if name == "objective" else name
    return caption(short(heading(meant), 60), unit(result, table, name))


@picture("the result of `sweep`", lambda result: _has_points(result, "sweep"))
def sweep(result: Result, of: str | None = None, along: str | None = None) -> Picture:
    """A figure at every point of a sweep, with the best point marked.

    `of` is a column of the table, by default the objective. `along` is the key on the horizontal axis; the other keys
    get a line to each of their values. With no `[design]` to say what is best, the lowest of a cost is marked.
    """
    rows, keys, of = result.tables["sweep"], _keys(result, "sweep"), _outcome(result, "sweep", of)
    along = one_of("along", along or max(keys, key=lambda key: len({row[key] for row in rows.values()})), keys)
    y, x = _solved(result, "sweep", of), column(result, "sweep", along)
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


@picture("the result of `trade_off`", lambda result: _has_points(result, "trade_off"))
def trade_off(result: Result) -> Picture:
    """The best designs between two objectives. The numbers are the rows of the table."""
    first, second = (str(result.summary[name]) for name in ("minimise", "against"))
    y, x = (_solved(result, "trade_off", name) for name in (first, second))
    drawn, axes = chart("Trade-off", 4.6)
    axes.plot([x[point] for point in y], list(y.values()), "o-", color=BLUE, linewidth=2)
    for point in list(y)[:: -(-len(y) // _MOST_MARKED)]:
        axes.annotate(point, (x[point], y[point]), (6, 6), textcoords="offset points")
    axes.set(xlabel=_label(result, "trade_off", second), ylabel=_label(result, "trade_off", first))
    axes.margins(0.08)
    return drawn


@picture("the result of `monte_carlo`", lambda result: _has_points(result, "samples"))
def samples(result: Result, of: str | None = None) -> Picture:
    """How a figure is spread over the random draws.

    `of` is a column of the table `samples`.
    """
    of = _outcome(result, "samples", of)
    values, own_unit = np.array(list(_solved(result, "samples", of).values())), unit(result, "samples", of)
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
