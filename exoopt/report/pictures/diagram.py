"""What the Sankey diagram and the productive structure share: their nodes, and a sheet measured in inches."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from matplotlib.axes import Axes

from exoopt.core.result import Result
from exoopt.report.pictures.canvas import WIDTH, NothingToDraw, Picture, canvas
from exoopt.report.wording import short

_MOST_COMPONENTS = 16
_MOST_OF_A_KIND = 5
_MOST_ENDS = 3
"""Of one component's resources, products or wastes."""


class Node(NamedTuple):
    kind: str
    """component, resource, product or waste, or what a picture adds."""
    name: str
    at: str = ""
    """The component that any other kind belongs to."""


Links = dict[tuple[Node, Node], float]


def simplified(result: Result, links: Mapping[tuple[Node, Node], float]) -> Links:
    """Few enough links to read: many buildings become one node, and so do the smallest components of a large plant."""
    through: dict[str, float] = defaultdict(float)
    for link, size in links.items():
        for end in link:
            through[end.name] += abs(size) if end.kind == "component" else 0.0
    components = [name for name in result.tables["components"] if through.get(name)]
    buildings = result.tables.get("buildings", {})
    group: dict[str, str] = {}
    for plural, members in (
        ("buildings", [name for name in components if name in buildings]),
        ("prosumers", [x for x in components if x.endswith("_heat_pump") and x[: -len("_heat_pump")] in buildings]),
    ):
        group |= dict.fromkeys(members, f"{len(members)} {plural}") if len(members) > _MOST_OF_A_KIND else {}
    single = sorted((name for name in components if name not in group), key=lambda name: -through[name])
    if len(single) > _MOST_COMPONENTS:
        rest = single[_MOST_COMPONENTS - 1 :]
        group |= dict.fromkeys(rest, f"{len(rest)} others")

    ends: dict[tuple[str, str], set[Node]] = defaultdict(set)
    for node in {end for link in links for end in link if end.kind != "component"}:
        ends[node.kind, group.get(node.at, node.at)].add(node)

    def merged(node: Node) -> Node:
        if node.kind == "component":
            return node._replace(name=group.get(node.name, node.name))
        at = group.get(node.at, node.at)
        alike = ends[node.kind, at]
        is_many = len(alike) > _MOST_ENDS and node.name
        return Node(node.kind, f"{len(alike)} {node.kind}s" if is_many else node.name, at)

    total: Links = defaultdict(float)
    for (start, end), size in links.items():
        if (link := (merged(start), merged(end)))[0] != link[1]:
            total[link] += size
    return total


def without_traces(links: Links, what: str) -> Links:
    """A link far thinner than a hair would only add a label."""
    least = max(1e-4 * max(links.values(), default=0.0), 1e-6)
    if kept := {link: size for link, size in links.items() if size > least}:
        return kept
    raise NothingToDraw(f"there is no {what} to draw, as every flow's is zero.")


def name_lines(node: Node, width: int) -> list[str]:
    """Its name, broken after a dot, space or underscore."""
    lines = [""]
    for piece in re.findall(r"[^._ ]+[._ ]?|[._ ]", short(node.name, 2 * width)):
        if lines[-1] and len(lines[-1] + piece) > width:
            lines.append("")
        lines[-1] += piece
    return [short(line, width + 2) for line in lines if line]


def pitch(columns: int) -> float:
    """From one column to the next, in inches."""
    return max(min((WIDTH - 1.2) / max(columns - 1, 1), 2.6), 1.15)


def sheet(title: str, columns: int, top: float, bottom: float, gap: float) -> tuple[Picture, Axes]:
    """Axes whose unit is an inch, with the first column at 0 and heights counted downwards."""
    span = (columns - 1) * gap
    width, above, below = max(span + 1.4, WIDTH), 0.45, 0.45
    drawn = canvas(title, bottom - top + above + below, width)
    axes = drawn.add_axes(
        (0, 0, 1, 1), xlim=((span - width) / 2, (span + width) / 2), ylim=(bottom + below, top - above)
    )
    axes.set_axis_off()
    axes.set_in_layout(False)
    drawn.add_subplot().set_axis_off()  # The layout places the title and the legend only around a subplot.
    return drawn, axes
