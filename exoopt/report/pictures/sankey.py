"""Sankey diagrams of exergy and of cost."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.patches import Patch, Polygon, Rectangle

from exoopt.core.result import Result
from exoopt.report.figures import column, unit
from exoopt.report.pictures import canvas
from exoopt.report.pictures.canvas import BACKING, INK, Picture, legend, one_of, picture
from exoopt.report.pictures.columns import Arrangement, Link, Waypoint, arranged, bend, turn
from exoopt.report.pictures.diagram import Links, Node, name_lines, pitch, sheet, simplified, without_traces
from exoopt.report.wording import amount

_KINDS = {
    "resource": ("Resource", canvas.BLUE),
    "capital": ("Capital", canvas.ORANGE),
    "component": ("Between components", canvas.SKY),
    "product": ("Product", canvas.GREEN),
    "destroyed": ("Destroyed", canvas.RED),
    "waste": ("Waste", canvas.GREY),
    "charged": ("Waste and other charges", canvas.PINK),
}
_TALLEST, _BAR, _LINE, _GAP = 1.7, 0.05, 0.135, 0.14
"""In inches: the largest node, half a node's width, a line of text, and the space between nodes."""


def flow_links(result: Result, of: str) -> Links:
    """Every flow, and what closes each component's balance: its destruction, or its capital and waste charges."""
    links: Links = defaultdict(float)
    surplus: dict[str, float] = defaultdict(float)
    for name, size in column(result, "flows", of).items():
        row = result.tables["flows"][name]
        maker, user = (None if row[end] is None else str(row[end]) for end in ("from", "to"))
        outside = Node(str(row["kind"]) if maker else "resource", name, maker or user or "")
        start, end = (outside if own is None else Node("component", own) for own in (maker, user))
        links[start, end] += size
        surplus[user or ""] += size
        surplus[maker or ""] -= size
    capital = column(result, "components", "capital_cost") if of == "cost" else {}
    for name in result.tables["components"]:
        component, left = Node("component", name), surplus[name] + capital.get(name, 0.0)
        if of == "cost":
            links[Node("capital", "", name), component] = capital.get(name, 0.0)
            links[Node("charged", "", name), component] = -left
        else:
            links[component, Node("destroyed", "", name)] = left
    return links


def _net(links: Links) -> Links:
    """Water that goes out and comes back carries only the difference, and a negative flow runs the other way."""
    net = {(start, end): size - links.get((end, start), 0.0) for (start, end), size in links.items()}
    return {link if size > 0 else (link[1], link[0]): abs(size) for link, size in net.items()}


@picture("flows of exergy", lambda result: any(column(result, "flows", "exergy").values()))
def sankey(result: Result, of: str = "exergy") -> Picture:
    """Where the exergy goes, or the money.

    `of` is exergy or cost. Flows in both directions between two components are shown as their difference.
    """
    of = one_of("of", of, ("exergy", "cost"))
    links, own_unit = without_traces(_net(simplified(result, flow_links(result, of))), of), unit(result, "flows", of)
    sides: dict[Any, np.ndarray] = defaultdict(lambda: np.zeros(2))
    for (start, end), size in links.items():
        sides[start][1] += size
        sides[end][0] += size
    sizes = {node: float(own.max()) for node, own in sides.items()}
    scale = _TALLEST / max(sizes.values())
    labels = {node: [*name_lines(node, 16), amount(size, own_unit)] for node, size in sizes.items()}

    def room(node: Any) -> float:
        if isinstance(node, Waypoint):
            return scale * links[node.link] + _GAP
        return scale * sizes[node] + _LINE * len(labels[node]) + _GAP

    plan = arranged(links, room)
    columns = max(plan.column.values()) + 1
    edges = [middle + side * room(node) / 2 for node, middle in plan.middle.items() for side in (-1, 1)]
    drawn, axes = sheet(f"Flows of {of}", columns, min(edges), max(edges), pitch(columns))
    tops = {x: y - room(x) / 2 + _GAP / 2 + _LINE * len(labels.get(x, ())) for x, y in plan.middle.items()}
    kinds = {link: next((end.kind for end in link if end.kind != "component"), "component") for link in links}
    for link, outline in _ribbons(plan, tops, {link: scale * size for link, size in links.items()}, pitch(columns)):
        axes.add_patch(Polygon(outline, color=_KINDS[kinds[link]][1], alpha=0.55, linewidth=0.4))
    for node, size in sizes.items():
        x, is_component = plan.column[node] * pitch(columns), node.kind == "component"
        colour = INK if is_component else _KINDS[node.kind][1]
        axes.add_patch(Rectangle((x - _BAR, tops[node]), 2 * _BAR, scale * size, color=colour, linewidth=0.6))
        style: dict[str, Any] = {"size": 8, "weight": "bold" if is_component else "normal", "bbox": BACKING}
        axes.text(x, tops[node] - 0.03, "\n".join(labels[node]), ha="center", va="bottom", linespacing=1.1, **style)
    legend(drawn, {text: Patch(color=own, alpha=0.7) for kind, (text, own) in _KINDS.items() if kind in kinds.values()})
    return drawn


def _ribbons(
    plan: Arrangement, tops: dict[Any, float], widths: dict[Link, float], gap: float
) -> list[tuple[Link, np.ndarray]]:
    """Each link's outline. At a node the links lie in the order of where they lead, so that they do not cross there."""
    at: dict[tuple[Link, Any], float] = {}
    for own, next_to in ((0, 1), (-1, -2)):
        filled = dict(tops)

        def order(link: Link, own: int = own, next_to: int = next_to) -> tuple[bool, float]:
            node, other = plan.routes[link][own], plan.routes[link][next_to]
            turns = plan.column[node] == plan.column[other]
            return turns, -tops[other] if turns else tops[other]

        for link in sorted(widths, key=order):
            at[link, link[own]] = filled[link[own]]
            filled[link[own]] += widths[link]

    def edge(link: Link, is_upper: bool) -> np.ndarray:
        route, width, pieces = plan.routes[link], widths[link], []
        is_back = plan.column[link[0]] >= plan.column[link[1]]
        # After a turn, the upper edge is the lower one.
        y = {x: at.get((link, x), tops[x]) + width * (is_upper == (is_back and x not in link)) for x in route}
        for start, end in pairwise(route):
            x, to = (gap * plan.column[node] for node in (start, end))
            if x == to:
                side, reach = 1 if start == link[0] else -1, 0.06 + is_upper * min(width, 0.35 * gap)
                pieces.append(turn(x + side * _BAR, y[start], y[end], side * reach))
            else:
                side = 1 if to > x else -1
                pieces.append(bend((x + side * _BAR, y[start]), (to - side * _BAR, y[end])))
        return np.vstack(pieces)

    return [(link, np.vstack([edge(link, True), edge(link, False)[::-1]])) for link in widths]
