"""Pictures of a series: cost by hour, duration curves and dispatch."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from exoopt.core.errors import InputError
from exoopt.core.result import Result
from exoopt.report.figures import largest, over_time, steps_of, time_of
from exoopt.report.pictures.bars import COLOURS, top
from exoopt.report.pictures.canvas import BLUE, INK, Picture, canvas, chart, legend, one_of, picture
from exoopt.report.wording import caption, words

_MOST_STEPS = 800
"""More than these would be narrower than a pixel."""
_LEAST_DAYS = 14


def _times(result: Result) -> np.ndarray:
    """The edges of the steps, as matplotlib counts time, on the series' own clock."""
    timeline = steps_of(result).timeline
    starts = dates.date2num(timeline.stamps.tz_localize(None).to_numpy())
    return np.append(starts, starts[-1] + timeline.step_hours / 24)


def _show_time(axis: Axis, result: Result) -> None:
    locator = dates.AutoDateLocator(tz="UTC")
    formatter = dates.ConciseDateFormatter(locator, tz="UTC", show_offset=steps_of(result).timeline.dated)
    if not steps_of(result).timeline.dated:
        formatter.zero_formats[1] = "%b"
    axis.set(major_locator=locator, major_formatter=formatter, label_text="Time")


@picture("a series with a heat cost", lambda result: over_time(result, "summary", "heat_cost"))
def heat_cost_by_hour(result: Result, building: str | None = None) -> Picture:
    """The cost of heat at every step: a line, or for a long series a carpet of days and hours.

    With `building`, it is that building's.
    """
    steps, title = steps_of(result), "Heat cost by hour"
    cost = over_time(result, "summary", "heat_cost")[""]
    if building is not None:
        costs = over_time(result, "buildings", "heat_cost")
        cost, title = costs[one_of("building", building, costs)], f"{title} of {building}"
    label, times = caption("Heat cost", steps.units["summary"]["heat_cost"]), _times(result)
    drawn, axes = chart(title, 3.8)
    _show_time(axes.xaxis, result)
    a_day = 24 / steps.timeline.step_hours
    if a_day < 4 or abs(a_day - round(a_day)) > 1e-9 or len(cost) < _LEAST_DAYS * a_day:
        axes.stairs(cost, times, baseline=None, color=BLUE, linewidth=1.5)
        axes.set_ylabel(label)
        axes.set_ylim(bottom=min(0.0, np.nanmin(cost)), top=1.08 * max(np.nanmax(cost), 0.0) or None)
        axes.margins(x=0)
        return drawn
    before, a_day = int(times[0] % 1 * a_day + 1e-6), round(a_day)
    carpet = np.pad(cost, (before, -(before + len(cost)) % a_day), constant_values=np.nan).reshape(-1, a_day).T
    low, high = np.nanpercentile(cost, [1, 99])  # An hour with hardly any load would take up the whole scale.
    first = np.floor(times[0])
    extent = (first, first + carpet.shape[1], 0, 24)
    image = axes.imshow(carpet, "viridis", aspect="auto", origin="lower", extent=extent, vmin=low, vmax=high)
    image.set_interpolation("nearest")
    axes.set(ylabel="Time of day [h]", yticks=range(0, 25, 6))
    axes.grid(False)
    drawn.colorbar(image, label=label, extend="both", pad=0.015)
    return drawn


def _supplies(result: Result) -> dict[str, tuple[dict[str, np.ndarray], np.ndarray | None]]:
    """For each kind of energy: what each unit makes of it, a grid's base load first, and the demand."""
    if made := over_time(result, "producers", "heat"):
        made = dict(sorted(made.items(), key=lambda unit: -np.nanmean(unit[1]) / (np.nanmax(unit[1]) + 1e-9)))
        exports = {f"{name} (export)": x for name, x in over_time(result, "buildings", "exported").items()}
        exports |= over_time(result, "storages", "discharged")
        return {"heat": (made | exports, over_time(result, "summary", "heat_delivered").get(""))}
    supplies: dict[str, tuple[dict[str, np.ndarray], np.ndarray | None]] = {}
    demands = over_time(result, "supplies", "energy")
    for name, output in over_time(result, "dispatch", "output").items():
        kind = str(result.tables["dispatch"][name].get("makes", "output"))
        supplies.setdefault(kind, ({}, demands.get(kind)))[0][name] = output
    if "electricity" in supplies and (bought := over_time(result, "summary", "electricity_bought")):
        supplies["electricity"][0]["bought"] = bought[""]
    if "heat" in supplies and "heat" in demands:  # No unit's output: it comes straight from the engine.
        supplies["heat"][0]["recovered heat"] = np.maximum(demands["heat"] - sum(supplies["heat"][0].values()), 0.0)
    return supplies


def _power_unit(result: Result) -> str:
    units = steps_of(result).units
    return units["producers"]["heat"] if "producers" in units else units["dispatch"]["output"]


@picture("a series", lambda result: result.steps and (result.steps.status != "failed").any())
def duration(result: Result, table: str | None = None, column: str | None = None) -> Picture:
    """Duration curves: for how many hours each load is exceeded.

    `table` and `column` choose any other figure of the steps, as in `duration("pipes", "velocity")`.
    """
    steps, supplies = steps_of(result), _supplies(result)
    demands: dict[str, np.ndarray] = {}
    if table is None and column is None and supplies:
        curves = {name: x for made, _ in supplies.values() for name, x in made.items()}
        demands = {f"{words(kind)} delivered": x for kind, (_, x) in supplies.items() if x is not None}
        label = caption("Load", _power_unit(result))
    else:
        table = one_of("table", table or "summary", steps.values)
        columns = [name for name in steps.units[table] if over_time(result, table, name)]
        column = one_of("column", column or next(iter(columns), ""), columns)
        curves = {row or words(column): x for row, x in over_time(result, table, column).items()}
        label = caption(words(column), steps.units[table][column])
    sizes = {name: float(np.nansum(np.abs(x))) for name, x in curves.items()}
    names, which = top({name: size for name, size in sizes.items() if size > 1e-6} or sizes, len(COLOURS))
    drawn, axes = chart(f"Duration curves{which}")

    def curve(values: np.ndarray, **style: Any) -> Any:
        falling = np.sort(values[np.isfinite(values)])[::-1]
        hours = steps.timeline.step_hours * np.arange(len(falling) + 1)
        kind = "steps-post" if len(falling) < _MOST_STEPS else "default"
        return axes.plot(hours, np.append(falling, falling[-1]), drawstyle=kind, **style)[0]

    dashes = zip(demands.items(), ("-", "--", ":"), strict=False)
    entries = {name: curve(x, color=INK, linewidth=1.2, linestyle=dash, zorder=3) for (name, x), dash in dashes}
    colours = zip((name for name in curves if name in names), COLOURS, strict=False)
    entries |= {name: curve(curves[name], color=colour, linewidth=1.8) for name, colour in colours}
    axes.set(xlabel="Time for which it is exceeded [h]", ylabel=label)
    axes.margins(x=0)
    legend(drawn, entries)
    return drawn


@picture("a series with producers", _supplies)
def dispatch(result: Result, start: Any = None, end: Any = None) -> Picture:
    """Which unit covers the load when.

    `start` and `end` are times, such as "2025-01-13". A long span is shown in daily means.
    """
    timeline, supplies = steps_of(result).timeline, _supplies(result)
    first, last = (
        default if time is None else int(timeline.stamps.searchsorted(time_of(result, name, time)))
        for name, time, default in (("start", start, 0), ("end", end, len(timeline)))
    )
    if first >= last:
        raise InputError(
            f"there is no step from {start or 'the start'} to {end or 'the end'}. "
            f"Choose times from {timeline.stamps[0]:%Y-%m-%d %H:%M} to {timeline.stamps[-1]:%Y-%m-%d %H:%M}."
        )
    times = _times(result)[first : last + 1]
    daily = last - first > _MOST_STEPS and times[-1] - times[0] >= _LEAST_DAYS and timeline.step_hours < 24
    groups = np.floor(times[:-1] + 1e-9) if daily else times[:-1]
    edges = np.append(times[np.unique(groups, return_index=True)[1]], times[-1])

    def shown(values: np.ndarray) -> np.ndarray:
        return np.asarray(pd.Series(values[first:last]).groupby(groups).mean())

    drawn = canvas("Dispatch" + ", in daily means" * daily, 2.4 + 1.7 * len(supplies))
    panels = drawn.subplots(len(supplies), sharex=True, squeeze=False)[:, 0]
    entries: dict[str, Any] = {}
    line = {}
    for axes, (kind, (made, demand)) in zip(panels, supplies.items(), strict=True):
        parts = {name: shown(x) for name, x in largest(made, len(COLOURS)).items()}
        entries |= _pile(axes, edges, parts, len(entries))
        if demand is not None:
            line["Delivered"] = axes.stairs(shown(demand), edges, baseline=None, color=INK, linewidth=0.8)
        axes.set_ylabel(caption(words(kind), _power_unit(result)))
        axes.set_ylim(bottom=0)
        axes.margins(x=0)
    _show_time(panels[-1].xaxis, result)
    legend(drawn, entries | line)
    return drawn


@picture("a series with a store", lambda result: over_time(result, "storages", "level"))
def storage(result: Result, start: Any = None, days: float = 14) -> Picture:
    """What each store holds, below the price of electricity and the marginal cost of heat."""
    steps = steps_of(result)
    first = 0 if start is None else int(steps.timeline.stamps.searchsorted(time_of(result, "start", start)))
    last = min(first + max(round(24 * days / steps.timeline.step_hours), 1), len(steps.timeline))
    if first >= last:
        raise InputError(f"there is no step from {start} on. Choose an earlier start.")
    units = over_time(result, "producers", "electricity_value") | over_time(result, "producers", "electricity_price")
    prices = {f"Electricity of {name}": x for name, x in list(units.items())[:2]}
    for name in ("marginal_heat_cost", "heat_cost"):
        prices |= {words(name): x for x in over_time(result, "summary", name).values()}
    panels = {
        caption("Price", steps.units["summary"].get("heat_cost")): prices,
        caption("Level", steps.units["storages"]["level"]): over_time(result, "storages", "level"),
    }
    drawn, entries = canvas("Stores and prices", 5), dict[str, Any]()
    for axes, (label, curves) in zip(drawn.subplots(2, sharex=True), panels.items(), strict=True):
        for name, values in list(curves.items())[:4]:
            colour = COLOURS[len(entries) % len(COLOURS)]
            entries[name] = axes.stairs(
                values[first:last], _times(result)[first : last + 1], baseline=None, color=colour
            )
        axes.set_ylabel(label)
        axes.margins(x=0)
    _show_time(axes.xaxis, result)
    legend(drawn, entries)
    return drawn


def _pile(axes: Axes, edges: np.ndarray, parts: Mapping[str, np.ndarray], colours_used: int) -> dict[str, Any]:
    below, entries = np.zeros(len(edges) - 1), {}
    for number, (name, values) in enumerate(parts.items(), start=colours_used):
        above = below + np.nan_to_num(values)
        entries[name] = axes.stairs(above, edges, baseline=below, fill=True, color=COLOURS[number % len(COLOURS)])
        below = above
    return entries
