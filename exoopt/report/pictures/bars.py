"""Horizontal bars, which leave room for names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from exoopt.report.pictures.canvas import GREY, PALETTE, NothingToDraw, Picture, chart, legend
from exoopt.report.wording import amount, short

MOST_BARS = 20
COLOURS = (*PALETTE, GREY)
Parts = Mapping[str, Mapping[str, float]]
"""By part, the value in each row."""


def bar_chart(title: str, rows: Sequence[str], label: str, each: float = 0.3) -> tuple[Picture, Axes]:
    """Empty axes with a line, `each` inches high, to each row."""
    if not rows:
        raise NothingToDraw(f"there is nothing to draw for '{title}', as all its figures are zero or undefined.")
    drawn, axes = chart(title, 1.5 + each * max(len(rows), 2))
    name_rows(axes, rows)
    axes.set_xlabel(label)
    return drawn, axes


def name_rows(axes: Axes, rows: Sequence[str]) -> None:
    axes.set_yticks(range(len(rows)), [short(row, 40) for row in rows])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    axes.margins(x=0.12)


def stacked(drawn: Picture, axes: Axes, rows: Sequence[str], parts: Parts, colours: Iterable[str] = COLOURS) -> None:
    """Negative parts go to the left of zero. Each bar ends in its total."""
    right, left = np.zeros(len(rows)), np.zeros(len(rows))
    table = {name: np.array([part.get(row, 0.0) for row in rows]) for name, part in parts.items()}
    least = 1e-6 * max(np.abs(values).max() for values in table.values())
    entries = {}
    for (name, values), colour in zip(table.items(), colours, strict=False):
        if np.abs(values).max() > least:
            start = np.where(values < 0, left, right)
            entries[name] = axes.barh(range(len(rows)), values, 0.68, start, color=colour)
            for bar in entries[name]:
                bar.sticky_edges.x[:] = [0.0] if values.min() >= -least and left.min() >= -least else []
            right, left = right + np.maximum(values, 0), left + np.minimum(values, 0)
    for number, (end, total) in enumerate(zip(right, right + left, strict=True)):
        _write(axes, total if abs(total) > least else 0.0, end, number)
    if len(parts) > 1:
        legend(drawn, entries)


def side_by_side(axes: Axes, rows: Sequence[str], parts: Parts, colours: Iterable[str] = COLOURS) -> dict[str, Any]:
    """Returns what a legend needs."""
    height, entries = 0.8 / len(parts), {}
    for place, ((name, part), colour) in enumerate(zip(parts.items(), colours, strict=False)):
        at = {number - 0.4 + (place + 0.5) * height: part[row] for number, row in enumerate(rows) if row in part}
        if at:
            entries[name] = axes.barh(list(at), list(at.values()), 0.9 * height, color=colour)
        for y, value in at.items():
            _write(axes, value, max(value, 0.0), y)
    return entries


def top(sizes: Mapping[str, float], most: int = MOST_BARS) -> tuple[list[str], str]:
    """The rows to show, largest first, and what a title must add if they are not all."""
    rows = sorted(sizes, key=lambda row: -abs(sizes[row]))
    return rows[:most], f" (the largest {most} of {len(rows)})" if len(rows) > most else ""


def _write(axes: Axes, value: float, x: float, y: float) -> None:
    axes.annotate(amount(value, ""), (x, y), (4, 0), textcoords="offset points", va="center", size=8.5)
