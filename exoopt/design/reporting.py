"""A design's objective, limits and history, as parts of a result."""

from __future__ import annotations

import math

import numpy as np

from exoopt.core import units
from exoopt.core.errors import listing
from exoopt.core.result import Result, Rows, Value
from exoopt.design.objective import MarginScale, Terms
from exoopt.design.specification import Goal
from exoopt.solve.solution import Solution

_BINDS = 1e-5
_MOST_COMPLAINTS = 5


def note(result: Result, name: str, value: Value, unit: str = "") -> None:
    result.summary[name] = None if isinstance(value, float) and not math.isfinite(value) else value
    result.units.setdefault("summary", {})[name] = unit


def judge(result: Result, terms: Terms, solution: Solution) -> None:
    """Adds `objective`, `feasible` and the table `limits`, and warns of each condition that is broken."""
    currency, kind = terms.system.sheet.currency, terms.specification.objective.kind
    totals = terms.totals(solution)[0]
    figures, gauge = terms.figures(totals, solution), MarginScale(terms.conditions)
    margins = gauge.margins(figures)
    steps, least = margins.argmin(axis=0), margins.min(axis=0)
    broken = least < -gauge.tolerance
    note(result, "objective", float(kind.shown(totals[0])), kind.label(currency))
    note(result, "feasible", result.ok and not broken.any())
    if solution.failures:
        return

    rows: Rows = {}
    complaints: list[int] = []
    for number in np.argsort(-least, kind="stable").tolist():  # Of a result's two limits, the nearer comes last.
        condition, figure = terms.conditions[number], float(figures[steps[number], number])
        if isinstance(goal := condition.source, Goal):
            row = rows.setdefault(goal.name, dict.fromkeys(("value", "lower", "upper", "unit", "met", "binding")))
            row |= {
                "value": float(goal.kind.shown(figure)) if math.isfinite(figure) else None,
                "lower" if condition.sign > 0 else "upper": goal.kind.shown(condition.bound),
                "unit": goal.kind.label(currency),
                "met": not broken[number],
                "binding": bool(abs(least[number]) < _BINDS),
            }
        if broken[number] and not getattr(goal, "binding", False):  # The plant has warned of that itself.
            complaints.insert(0, number)
    for number in complaints[:_MOST_COMPLAINTS]:
        step = int(steps[number])
        words = terms.error_message(terms.conditions[number], solution, step, figures[step, number])
        result.warnings.append(f"this design is not feasible: {words}")
    if rest := complaints[_MOST_COMPLAINTS:]:
        result.warnings.append(f"it also breaks {listing((terms.conditions[number].name for number in rest), 5)}.")
    if rows:
        order = sorted(
            dict.fromkeys(goal.name for goal in terms.specification.limits), key=lambda own: _urgency(rows[own])
        )
        result.tables["limits"], result.units["limits"] = {name: rows[name] for name in order}, {}


def _urgency(row: dict[str, Value]) -> tuple[bool, bool]:
    return bool(row["met"]), not row["binding"]


def per(kind: units.Kind, other: units.Kind, currency: str) -> str:
    """The unit of a change in one kind for each unit of another."""
    first, second = (own.label(currency).replace("degC", "K") for own in (kind, other))
    return f"{first} per {second}".strip() if second else first
