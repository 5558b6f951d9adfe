"""The templates, which escape every value, and how results and plants look in Jupyter."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2

from exoopt.core.component import Component
from exoopt.core.errors import listing
from exoopt.core.quantity import label
from exoopt.core.result import FOR_PICTURES, Result, Rows
from exoopt.report import contents
from exoopt.report.wording import figure, verdict

if TYPE_CHECKING:
    from exoopt.plant import Plant

_MOST_ROWS = 12


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("exoopt.report")
    return jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )


def filled(template: str, **values: Any) -> str:
    return _templates().get_template(f"{template}.jinja").render(**values)


def result_html(result: Result) -> str:
    names = [name for name in result.tables if name not in FOR_PICTURES]
    return filled(
        "cell",
        title=f"{figure(result.name)}: {verdict(result)}",
        warnings=result.warnings,
        key_figures=contents.key_figures(result),
        tables=contents.answers(result, _MOST_ROWS),
        hint=f"Tables, each an attribute: {', '.join(names)}. Pictures: see .plot." if names else "",
    )


def plant_html(plant: Plant) -> str:
    """Without solving or compiling it."""
    kinds: dict[str, list[str]] = {}
    for block in plant.block_data_objects():
        if isinstance(block, Component):
            kinds.setdefault(type(block).__name__, []).append(label(block))
    rows: Rows = {kind: {"count": len(names), "names": listing(names)} for kind, names in kinds.items()}
    parts = Result(plant.name, tables={"parts": rows})
    timeline = plant.timeline
    steps = str(timeline) if timeline else "one operating point"
    return filled(
        "cell",
        title=f"{figure(plant.name)}: a plant for {steps}",
        warnings=[],
        key_figures=[],
        tables=contents.tables(parts, len(rows)),
        hint="Next: .check(), .solve() or .optimise().",
    )
