"""An optimum in figures and words: the tables `design` and `limits`, the saving, and how far it is confirmed."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from exoopt.core import units
from exoopt.core.errors import listing
from exoopt.core.result import Result, Value
from exoopt.design.descent import Descent
from exoopt.design.problem import Point, Problem
from exoopt.design.reporting import note, per
from exoopt.design.scenarios import AS_GIVEN
from exoopt.design.specification import Goal

if TYPE_CHECKING:
    from exoopt.design.pipes.sizing import Sized

_ACTIVE = 1e-4
_MOST_COMPLAINTS = 4


@dataclass
class Answer:
    point: Point
    """The design, solved on every step as `solve` would."""
    method: str
    optimum: str
    descent: Descent | None = None
    """The search that led to it, on the steps that stand for the series."""
    stationarity: float | None = None
    before: tuple[float, bool] | None = None
    """The objective of the design that the plant had, and whether that was feasible."""
    unrounded: tuple[float, Descent | None] | None = None
    """The objective and the search, before any key was moved to its steps."""
    bound: float | None = None
    by_rule: float | None = None
    """The objective with the smallest pipes that keep the limits."""
    set_by: dict[int, str] = field(default_factory=dict)

    @classmethod
    def of_sizes(cls, sized: Sized, *, sign: int, is_whole: bool) -> Answer:
        """Unless the sizes are the `whole` design, nothing is known of its other keys."""
        objective, has_gap = float(sized.point.totals[0]), is_whole and sized.gap is not None
        optimum = "local" if sized.is_confirmed and is_whole else "within gap" if has_gap else "not confirmed"
        answer = cls(sized.point, "HiGHS", optimum, set_by=sized.set_by)
        if has_gap:
            answer.bound = objective - sign * (sized.gap or 0.0)
            answer.unrounded = objective - sign * (sized.rounding or 0.0), None
        return answer

    def after(self, searched: Answer | None) -> Answer:
        """What the search has made of these sizes."""
        if searched is None:
            return self
        if self.point.rank < searched.point.rank:
            if searched.unrounded is not None and self.point.sign * searched.unrounded[0] <= self.point.cost:
                self.unrounded = searched.unrounded  # It has the shadow prices.
            return self
        if (searched.point.place == self.point.place).all():
            searched.bound, searched.set_by = self.bound, self.set_by
        elif self.bound is not None and searched.unrounded is not None:
            sign = searched.point.sign
            searched.bound = sign * min(sign * self.bound, sign * searched.unrounded[0], searched.point.cost)
        return searched


def add_design(result: Result, problem: Problem, typed: dict[str, set[float]]) -> None:
    result.tables["design"], result.units["design"] = {}, {}
    for key, choice in problem.terms.specification.choices.items():
        before = float(choice.kind.shown(*typed[key])) if len(typed[key]) == 1 else None
        result.tables["design"][key] = {"value": None, "before": before} | choice.row(problem.sheet.currency)


def add_answer(result: Result, problem: Problem, answer: Answer) -> None:
    _add_history(result, problem, answer)
    names = list(result.summary)
    result.summary = dict.fromkeys(names[names.index("objective") :]) | result.summary  # The answer comes first.
    unrounded = answer.unrounded[1] if answer.unrounded else None
    if answer.descent is not None or unrounded is not None:
        _add_prices(result, problem, answer.descent, unrounded)
    for row in result.tables.get("limits", {}).values():
        row.setdefault("shadow_price", None)
    set_by = answer.set_by or (_scenarios_that_bind(answer.descent) if answer.descent and problem.scenarios else {})
    for axis, row in enumerate(result.tables["design"].values() if set_by else ()):
        row["set_by"] = set_by.get(axis)
    result.warnings += _remarks(result, problem, answer)


def _add_history(result: Result, problem: Problem, answer: Answer) -> None:
    specification, currency = problem.terms.specification, problem.sheet.currency
    kind, objective = specification.objective.kind, float(answer.point.totals[0])
    before, was_feasible = answer.before or (np.nan, False)
    given = before
    if answer.by_rule is not None:
        before, was_feasible = answer.by_rule, True
    saving, difference = specification.sign * (before - objective), per(kind, units.NUMBER, currency)
    note(result, "objective_before", float(kind.shown(before)), kind.label(currency))
    note(result, "feasible_before", was_feasible)
    note(result, "saving", saving * kind.scale, difference)
    note(result, "relative_saving", saving / abs(before) if before and not kind.offset else None)
    if answer.by_rule is not None:
        note(result, "saving_against", "the smallest sizes within the limits")
        if answer.before:
            note(result, "objective_as_given", float(kind.shown(given)), kind.label(currency))
    if answer.unrounded is not None:
        note(result, "objective_unrounded", float(kind.shown(answer.unrounded[0])), kind.label(currency))
        note(result, "rounding_cost", specification.sign * (objective - answer.unrounded[0]) * kind.scale, difference)
    if answer.bound is not None:
        note(result, "bound", float(kind.shown(answer.bound)), kind.label(currency))
        note(result, "gap", abs(objective - answer.bound) / (abs(objective) or 1.0))
    note(result, "optimum", answer.optimum)
    note(result, "stationarity", answer.stationarity)
    note(result, "method", answer.method)
    if problem.sheet.timeline and answer.descent:
        note(result, "steps_searched", len(answer.descent.point.sample.steps))


def _scenarios_that_bind(descent: Descent) -> dict[int, str]:
    """By axis, the scenario whose conditions pull at it most."""
    problem, move = descent.problem, descent.move(1.0)
    model, names = problem.model(descent.point), [AS_GIVEN, *problem.scenarios]
    pulls = np.zeros((len(names), len(problem.space)))
    for row in np.flatnonzero((move.multipliers > 0) & (model.conditions >= 0)) if move else ():
        scenario = problem.conditions[model.conditions[row]].scenario or AS_GIVEN
        pulls[names.index(scenario)] += (
            np.abs(move.multipliers[row] * model.rows[row, : len(problem.space)]) if move else 0
        )
    return {axis: names[own.argmax()] if own.any() else "cost" for axis, own in enumerate(pulls.T)}


def _multipliers(descent: Descent, within: float) -> dict[int, float]:
    """By condition, what the cost would fall for each unit of margin. Only rows `within` of binding count."""
    model, move = descent.problem.model(descent.point), descent.move(1.0 if within < 1 else 1e-3)
    totals: dict[int, float] = defaultdict(float)
    if move is not None:
        for row in np.flatnonzero((move.multipliers > 0) & (model.margins < within) & (model.conditions >= 0)):
            totals[int(model.conditions[row])] += float(move.multipliers[row])
    return totals


def _add_prices(result: Result, problem: Problem, descent: Descent | None, unrounded: Descent | None) -> None:
    """A limit's shadow price is how much the objective improves for each unit by which it is relaxed."""
    currency, objective = problem.sheet.currency, problem.terms.specification.objective.kind
    limits, multipliers = result.tables.get("limits", {}), _multipliers(descent, _ACTIVE) if descent else {}
    prices = {"shadow_price": multipliers} if descent else {}
    if unrounded is not None:
        prices["shadow_price_unrounded"] = _multipliers(unrounded, _ACTIVE)
    for number, condition in enumerate(problem.conditions):
        goal, multiplier = condition.source, multipliers.get(number, 0.0)
        if isinstance(goal, Goal):
            row = limits.setdefault(goal.name, {"binding": False})
            factor = objective.scale / goal.kind.scale / math.hypot(condition.bound, condition.scale)
            row["binding"] = row["binding"] or multiplier > 0
            for column, own in prices.items():
                row[column] = float(row.get(column) or 0.0) + factor * own.get(number, 0.0)
            row["shadow_price_unit"] = per(objective, goal.kind, currency)
        elif descent and multiplier > 1e-9 * descent.scale:
            cells: dict[str, Value] = {"value": None, "met": True, "binding": True, "shadow_price": None}
            limits = {condition.name: cells} | limits
    if limits:
        columns = dict.fromkeys(("value", "lower", "upper", "unit", "met", "binding", "shadow_price"))
        result.tables["limits"], result.units["limits"] = {name: columns | row for name, row in limits.items()}, {}


def _remarks(result: Result, problem: Problem, answer: Answer) -> list[str]:
    idle, groups = problem.idle_axes(answer.descent.point) if answer.descent else [], defaultdict(list)
    for axis, (key, choice) in enumerate(problem.terms.specification.choices.items()):
        end = result.tables["design"][key]["at_bound"]
        if end == "lower" and choice.kind is units.POWER and not choice.lower:
            groups["at zero: the best plant does without it."].append(key)
        elif choice.lower < choice.upper and axis in idle:
            groups["of no effect on the objective or the limits, near this design."].append(key)
        elif end and not choice.is_at_end_of_catalogue(str(end)):
            groups[f"at the {end} bound. A wider range may hold a better design."].append(key)
    remarks = [f"{listing(keys, 4)} {'are' if keys[1:] else 'is'} {words}" for words, keys in groups.items()]
    if answer.optimum.startswith("not "):
        remarks.append("this design is not shown to be an optimum. Optimise again from it: a better one may lie near.")
    return remarks


def conflict(result: Result, problem: Problem, answer: Answer) -> str:
    """Names the conditions of which none can be met better without breaking another further."""
    point, least = answer.point, answer.point.margins.min(axis=0)
    weights = _multipliers(answer.descent, 1.0) if answer.descent else dict.fromkeys(np.flatnonzero(point.broken), 1.0)
    worst = [number for number, weight in weights.items() if weight > 1e-3 * max(weights.values())]
    numbers = sorted((number for number in worst if point.broken[number]), key=least.__getitem__)
    numbers = numbers or [int(least.argmin())]
    complaints = [problem.complaint(point, int(number)) for number in numbers[:_MOST_COMPLAINTS]]
    if rest := numbers[_MOST_COMPLAINTS:]:
        complaints.append(f"So for {listing(problem.conditions[number].name for number in rest)}.")
    names = {problem.conditions[number].name for number in numbers}
    for name, row in result.tables.get("limits", {}).items():
        row["in_conflict"] = name in names
    bounded = [f"{key} ({row['at_bound']})" for key, row in result.tables["design"].items() if row["at_bound"]]
    return (
        f"no design of {problem.sheet.name} was found that meets "
        + ("these limits together, which are in conflict." if numbers[1:] else "this limit.")
        + f" In the nearest design: {' '.join(complaints)}"
        + f" At a bound: {listing(bounded, 5)}." * bool(bounded)
        + " Relax a limit, or widen the ranges of design.vary."
        + " Without steps or catalogue sizes, the limits can be met." * bool(answer.unrounded)
    )
