"""Pictures of fluid plants: the cycle, its exchangers, and the choice of refrigerant."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.core.result import Result
from exoopt.fluids.real import RealFluid
from exoopt.report.figures import column, unit
from exoopt.report.pictures.bars import name_rows, side_by_side
from exoopt.report.pictures.canvas import (
    BACKING,
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    SKY,
    Picture,
    canvas,
    chart,
    legend,
    one_of,
    picture,
)
from exoopt.report.wording import amount, caption, figure, short


def _working_fluids(result: Result) -> list[str]:
    """The fluids that can boil, first the one whose pressure changes most."""
    pressure, states = column(result, "states", "pressure"), result.tables.get("states", {})
    boiling = {states[name]["fluid"] for name in column(result, "states", "quality")}
    spans = {str(x): [p for name, p in pressure.items() if states[name]["fluid"] == x] for x in boiling}
    return sorted((x for x in spans if min(spans[x]) > 0), key=lambda x: (min(spans[x]) / max(spans[x]), x))


def has_a_cycle(result: Result) -> bool:
    """Whether a fluid that can boil is also compressed or expanded."""
    states, fluids = result.tables.get("states", {}), _working_fluids(result)[:1]
    own = [p for name, p in column(result, "states", "pressure").items() if states[name]["fluid"] in fluids]
    return bool(own) and max(own) > 1.1 * min(own)


@picture("a fluid that can boil", _working_fluids)
def log_ph(result: Result, fluid: str | None = None) -> Picture:
    """The states of a fluid on its log p-h diagram, with straight lines between them.

    `fluid` is by default the one whose pressure changes most.
    """
    fluid = one_of("fluid", fluid or _working_fluids(result)[0], _working_fluids(result))
    h, p, temperature = (column(result, "states", name) for name in ("enthalpy", "pressure", "temperature"))
    states = [name for name in p if result.tables["states"][name]["fluid"] == fluid]
    drawn, axes = chart(f"log p-h diagram of {fluid}" + ", in means over all steps" * bool(result.steps), 5.2)
    entries: dict[str, Any] = {}
    if (dome := _dome(fluid, *min((p[name], h[name], temperature[name]) for name in states))) is not None:
        (entries["Saturation"],) = axes.plot(*dome, color=GREY, linewidth=1.3)
        axes.fill(*dome, color=SKY, alpha=0.1, linewidth=0)
    for path in result.tables.get("fluid_paths", {}).values():
        start, end = str(path["from"]), str(path["to"])
        if start in states and end in states:
            (entries["Change of state"],) = axes.plot([h[start], h[end]], [p[start], p[end]], color=BLUE, linewidth=2.2)
            before, middle = (
                (h[start] + x * (h[end] - h[start]), p[start] * (p[end] / p[start]) ** x) for x in (0.5, 0.51)
            )
            if abs(h[end] - h[start]) > 0.1 * np.ptp([h[x] for x in states]) or abs(np.log(p[end] / p[start])) > 0.1:
                arrow = {"arrowstyle": "-|>", "color": BLUE, "mutation_scale": 18, "shrinkA": 0, "shrinkB": 0}
                axes.annotate("", middle, before, arrowprops=arrow)
    centre = np.mean([h[name] for name in states]), np.mean([np.log(p[name]) for name in states])
    written: list[tuple[float, float]] = []
    for name in states:
        axes.plot(h[name], p[name], "o", color=INK, markersize=5)
        side, up = (1 if h[name] >= centre[0] else -1), (1 if np.log(p[name]) >= centre[1] else -1)
        near = sum(
            abs(h[name] - x) < 0.3 * np.ptp([h[s] for s in states]) and abs(np.log(p[name] / y)) < 0.1
            for x, y in written
        )
        written.append((h[name], p[name]))
        text = f"{short(name, 32)}, {amount(temperature[name], unit(result, 'states', 'temperature'))}"
        style: dict[str, Any] = {"ha": "left" if side > 0 else "right", "va": "center", "size": 8, "bbox": BACKING}
        axes.annotate(
            text, (h[name], p[name]), (-20 * side, up * (12 + 12 * near)), textcoords="offset points", **style
        )
    axes.set_yscale("log")
    axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.set_xlabel(caption("Specific enthalpy", unit(result, "states", "enthalpy")))
    axes.set_ylabel(caption("Pressure", unit(result, "states", "pressure")))
    axes.margins(x=0.16, y=0.06)
    legend(drawn, entries)
    return drawn


def _dome(name: str, pressure: float, enthalpy: float, temperature: float) -> tuple[np.ndarray, np.ndarray] | None:
    """Up the bubble line and down the dew line. There is none unless the lowest state is one of CoolProp's fluid."""
    try:
        fluid = RealFluid(name)
    except InputError:
        return None
    lowest = pressure / units.PRESSURE.scale
    if not abs(units.TEMPERATURE.shown(fluid.temperature(lowest, enthalpy)) - temperature) < 5:
        return None
    critical = 0.999 * fluid.critical_pressure
    lowest = min(lowest / 2.5, critical / 4)
    rising = critical * (lowest / critical) ** np.linspace(1, 0, 60) ** 2
    points = [(fluid.saturated(float(p), x).h, p) for x, own in ((0.0, rising), (1.0, rising[::-1])) for p in own]
    h, p = np.array(points, dtype=float).T
    return units.SPECIFIC_ENERGY.shown(h), units.PRESSURE.shown(p)


@picture("a heat exchanger at one operating point", lambda result: column(result, "exchanger_profiles", "duty"))
def temperature_duty(result: Result, exchanger: str | None = None) -> Picture:
    """Both streams' temperatures against the heat passed, with the pinch, in each heat exchanger or in one."""
    points = defaultdict(list)
    for row in result.tables["exchanger_profiles"].values():
        points[str(row["exchanger"])].append([row["duty"], row["hot_temperature"], row["cold_temperature"]])
    names = list(points) if exchanger is None else [one_of("exchanger", exchanger, points)]
    across = min(len(names), 3 if len(names) != 4 else 2)
    down = -(-len(names) // across)
    drawn, entries = canvas("Temperature against duty", 1.0 + 3.0 * down), {}
    for number, name in enumerate(names, start=1):
        axes = drawn.add_subplot(down, across, number)
        duty, hot, cold = np.array(points[name], dtype=float).T
        (entries["Hot stream"],) = axes.plot(duty, hot, color=RED, linewidth=2)
        (entries["Cold stream"],) = axes.plot(duty, cold, "--", color=BLUE, linewidth=2)
        axes.fill_between(duty, cold, hot, color=GREY, alpha=0.12, linewidth=0)
        at = int(np.nanargmin(hot - cold))
        (entries["Pinch"],) = axes.plot([duty[at]] * 2, [cold[at], hot[at]], "o-", color=INK, markersize=3.5)
        axes.set_title(f"{short(name, 22)}: pinch {amount(column(result, 'exchangers', 'pinch')[name], 'K')}")
        axes.set_xlabel(caption("Heat passed", unit(result, "exchanger_profiles", "duty")))
        axes.set_ylabel(caption("Temperature", unit(result, "exchanger_profiles", "hot_temperature")))
        axes.locator_params(axis="x", nbins=5)
    legend(drawn, entries)
    return drawn


@picture("a heat pump with a `screening` of fluids", lambda result: column(result, "fluids", "cop"))
def cop_by_fluid(result: Result) -> Picture:
    """The COP of each refrigerant on the same duty, and the heat that each m³ of its compressor gives."""
    fluids = result.tables["fluids"]
    rows = list(fluids)
    drawn = canvas("COP by fluid", 1.6 + 0.3 * len(rows))
    panels = drawn.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    entries: dict[str, Any] = {}
    for axes, name, label in zip(panels, ("cop", "volumetric_capacity"), ("COP", "Volumetric capacity"), strict=True):
        values = column(result, "fluids", name)
        for text, colour, remarked in (("Within the limits", BLUE, False), ("With remarks", ORANGE, True)):
            own = {row: x for row, x in values.items() if bool(fluids[row].get("remarks")) == remarked}
            entries |= side_by_side(axes, rows, {text: own}, [colour])
        name_rows(axes, rows)
        axes.set_xlabel(caption(label, unit(result, "fluids", name) or "-"))
    ratings = [
        f"{short(x)} ({figure(row.get('safety_class'))[:3].strip()}, GWP {_gwp(row.get('gwp'))})"
        for x, row in fluids.items()
    ]
    panels[0].set_yticks(range(len(rows)), ratings)
    for number, row in enumerate(fluids.values()):
        if row.get("cop") is None:
            panels[0].text(
                0, number, f" {short(row.get('remarks') or 'not solved', 60)}", va="center", size=8.5, color=GREY
            )
    legend(drawn, entries)
    return drawn


def _gwp(value: Any) -> str:
    return "unknown" if value is None else f"{value:g}"
