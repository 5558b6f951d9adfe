"""Diagrams of boxes and arrows: the productive structure, and the flowsheet."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch, Patch
from matplotlib.path import Path
from scipy import sparse
from scipy.sparse.linalg import spsolve

from exoopt.core.result import Result
from exoopt.report.figures import column, unit
from exoopt.report.pictures.canvas import BLUE, GREEN, GREY, INK, NothingToDraw, Picture, legend, picture
from exoopt.report.pictures.columns import Waypoint, arranged, bend, turn
from exoopt.report.pictures.diagram import Links, Node, name_lines, pitch, sheet, simplified, without_traces
from exoopt.report.wording import amount

_KINDS = {
    "resource": ("Resource", BLUE, "#DCECF6"),
    "component": ("Component", INK, "#FFFFFF"),
    "product": ("Product", GREEN, "#D9F1EA"),
    "waste": ("Waste", GREY, "#EEF0F2"),
}
_LINE, _MOST_CONNECTIONS = 0.135, 80


def fuel_and_product(result: Result) -> Links:
    """How much of each resource, and of each component's product, ends as each fuel, final product or waste.

    Exergy that only passes through a component stays the product of whoever made it.
    """
    flows, exergy = result.tables["flows"], column(result, "flows", "exergy")
    number, size = {name: index for index, name in enumerate(exergy)}, np.array(list(exergy.values()))
    passed = sparse.lil_array((len(size), len(size)))
    for name, part in column(result, "through_flows", "exergy").items():
        row = result.tables["through_flows"][name]
        if row["from"] in number and row["to"] in number:
            passed[number[str(row["to"])], number[str(row["from"])]] += part
    per_exergy = np.divide(1.0, size, out=np.zeros_like(size), where=np.abs(size) > 1e-9)
    onwards = passed.tocsc() @ sparse.diags_array(per_exergy)
    made = sparse.diags_array(size - passed.sum(axis=1), format="csc")
    origins = sparse.coo_array(spsolve(sparse.csc_array(sparse.eye_array(len(size)) * (1 + 1e-12) - onwards), made))
    used = 1 - onwards.sum(axis=0)

    def end(name: str, own: str, other: str) -> Node:
        row = flows[name]
        return Node(str(row["kind"]), name, str(row[other])) if row[own] is None else Node("component", str(row[own]))

    names = list(exergy)
    links: Links = defaultdict(float)
    for flow, origin, part in zip(*origins.reshape(len(size), -1).coords, origins.data, strict=True):
        links[end(names[origin], "from", "to"), end(names[flow], "to", "from")] += part * used[flow]
    return links


@picture("flows of exergy", lambda result: any(column(result, "flows", "exergy").values()))
def structure(result: Result) -> Picture:
    """The productive structure: whose product is whose fuel.

    A link of less than 1 % of both the product that it leaves and the fuel that it joins is left out.
    """
    links = without_traces(simplified(result, fuel_and_product(result)), "exergy")
    given, taken = defaultdict[Node, float](float), defaultdict[Node, float](float)
    for (start, end), size in links.items():
        given[start] += size
        taken[end] += size
    links = {link: size for link, size in links.items() if size >= 0.01 * min(given[link[0]], taken[link[1]])}
    own_unit = unit(result, "flows", "exergy")
    fuel, product = (column(result, "components", name) for name in ("fuel", "product"))

    def figures(node: Node) -> list[str]:
        if node.kind != "component":
            return [amount(given[node] + taken[node], own_unit)]
        if not product.get(node.name):  # A group of components, or one that only hands exergy on.
            return [f"in {amount(taken[node], own_unit)}", f"out {amount(given[node], own_unit)}"]
        return [f"F {amount(fuel[node.name], own_unit)}", f"P {amount(product[node.name], own_unit)}"]

    return _boxes("Productive structure: the exergy of each fuel (F) and product (P)", links, figures)


@picture("a plant with fluids", lambda result: result.tables.get("states") and result.tables.get("flows"))
def flowsheet(result: Result) -> Picture:
    """The components and their connections, with the state of each stream that leaves one."""
    links: Links = {}
    leaving: dict[str, list[str]] = defaultdict(list)
    temperatures, pressures = (column(result, "states", name) for name in ("temperature", "pressure"))
    for name, row in result.tables["flows"].items():
        start, end = (
            Node("component", str(row[own])) if row[own] else Node(str(row["kind"]), name) for own in ("from", "to")
        )
        if row["to"] or row["exergy"] or name in temperatures:  # Not a heater's cold, say, while it makes none.
            links[start, end] = 1.0
        if name in temperatures and name in pressures:
            leaving[start.name].append(f"{temperatures[name]:.0f} °C, {pressures[name]:.3g} bar")
    if len(links) > _MOST_CONNECTIONS:
        raise NothingToDraw(f"a flowsheet of more than {_MOST_CONNECTIONS} connections cannot be read.")
    links = {link: size for link, size in links.items() if link[0] != link[1]}
    return _boxes("Flowsheet", links, lambda node: list(dict.fromkeys(leaving[node.name])), widest=0.6)


def _boxes(title: str, links: Links, figures: Callable[[Node], list[str]], widest: float = 3.3) -> Picture:
    most = max(links.values())
    labels = {node: (name_lines(node, 12), figures(node)) for link in links for node in link}
    heights = {node: _LINE * (len(name) + len(own)) + 0.12 for node, (name, own) in labels.items()}

    def room(node: Any) -> float:
        return 0.16 if isinstance(node, Waypoint) else heights[node] + 0.22

    plan = arranged(links, room)
    columns = max(plan.column.values()) + 1
    gap = max(pitch(columns), 1.45)
    edges = [middle + side * room(node) / 2 for node, middle in plan.middle.items() for side in (-1, 1)]
    drawn, axes = sheet(title, columns, min(edges), max(edges), gap)
    half = 0.48
    for link, route in plan.routes.items():
        y = {node: plan.middle[node] for node in route}
        for node, other in ((route[0], route[1]), (route[-1], route[-2])):  # Arrows fan out towards their other ends.
            y[node] += 0.4 * heights[node] * np.tanh(plan.middle[other] - plan.middle[node])
        pieces = []
        for start, end in pairwise(route):
            x, to = (gap * plan.column[node] for node in (start, end))
            side = np.sign(to - x) or (1 if start == link[0] else -1)
            if x == to:
                pieces.append(turn(x + side * half, y[start], y[end], side * 0.2))
            else:
                pieces.append(bend((x + side * half, y[start]), (to - side * (half + 0.1), y[end])))
        pieces.append(np.array([[gap * plan.column[link[1]] - half + 0.01, y[link[1]]]]))
        width = 0.7 + widest * np.sqrt(links[link] / most)
        colour = next((_KINDS[node.kind][1] for node in link if node.kind != "component"), "#52606D")
        style: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 8 + width, "joinstyle": "miter"}
        axes.add_patch(FancyArrowPatch(path=Path(np.vstack(pieces)), color=colour, linewidth=width, **style))
    for node, (name, own) in labels.items():
        x, top = gap * plan.column[node], plan.middle[node] - heights[node] / 2
        _, edge, face = _KINDS[node.kind]
        box = FancyBboxPatch(
            (x - half, top), 2 * half, heights[node], "round,pad=0,rounding_size=0.06", ec=edge, fc=face
        )
        axes.add_patch(box)
        for line, text in enumerate([*name, *own]):
            weight = "bold" if line < len(name) else "normal"
            axes.text(x, top + 0.07 + _LINE * (line + 0.5), text, ha="center", va="center", size=7.5, weight=weight)
    kinds = {node.kind for node in labels}
    legend(drawn, {text: Patch(ec=edge, fc=face) for kind, (text, edge, face) in _KINDS.items() if kind in kinds})
    return drawn
