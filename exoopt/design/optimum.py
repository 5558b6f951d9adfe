"""Runs the search for a specification, and puts its answer into a result."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from exoopt.core import units
from exoopt.core.errors import SolveError, listing
from exoopt.core.result import Result, Value
from exoopt.design.descent import Descent
from exoopt.design.objective import Terms
from exoopt.design.problem import Problem
from exoopt.design.reporting import note, per
from exoopt.design.search import Found, Search
from exoopt.design.specification import Goal
from exoopt.solve.simulation import Simulation
from exoopt.solve.solution import Progress, Solution
from exoopt.solve.system import assign

_ACTIVE = 1e-4
_MOST_COMPLAINTS = 4
_OBJECTIVE = {1: "design.minimise", -1: "design.maximise"}


def optimise(
    simulation: Simulation,
    terms: Terms,
    report: Callable[[Solution], Result],
    starts: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Leaves the best design in the plant. If there is none, it leaves the plant as it was and raises SolveError.

    `report` turns a solution into the plant's result.
    """
    problem = Problem(simulation, terms)
    search, space = Search(problem, starts, progress), problem.space
    before = [quantity.value for quantity in space.quantities]
    typed = {key: {own.value for own in choice.quantities} for key, choice in terms.specification.choices.items()}
    if (found := search.run()) is None:
        raise _unsolvable(problem, report)
    assign(space.quantities, space.spread(space.values(found.point.place)).tolist())
    is_feasible = not found.point.broken.any()
    try:
        result = report(found.point.solution)
    except SolveError as error:
        if is_feasible or error.result is None:
            assign(space.quantities, before)
            raise
        result = error.result
    _add_design(result, problem, typed)
    result.inputs = {key: text for key, text in result.inputs.items() if key not in _OBJECTIVE.values()}
    result.inputs[_OBJECTIVE[terms.specification.sign]] = terms.specification.objective.name
    if not is_feasible:
        message = _conflict(result, problem, found)
        if search.unrounded is not None:
            message += " Without steps or catalogue sizes, the limits can be met."
        assign(space.quantities, before)
        result.status, result.warnings = "infeasible", [message]
        raise SolveError(message, result)
    _add_history(result, search, found)
    names = list(result.summary)
    result.summary = dict.fromkeys(names[names.index("objective") :]) | result.summary  # The answer comes first.
    _add_prices(result, search, found)
    result.warnings += _remarks(result, problem, found)
    return result


def _unsolvable(problem: Problem, report: Callable[[Solution], Result]) -> SolveError:
    sheet, objective = problem.sheet, problem.terms.specification.objective
    values = np.array([quantity.value for quantity in problem.space.quantities])
    reason = f"{objective.name} is undefined, as a ratio is when its divisor is zero. Choose another objective."
    try:
        report(problem.solve(values, problem.whole))
    except SolveError as error:
        reason = f"{error} Give the case a design that solves, within the ranges of design.vary."
    message = (
        f"none of the {problem.trials} designs of {sheet.name} that were tried could be solved for {objective.name}. "
        f"As it stands, {reason}"
    )
    result = Result(sheet.name, "failed", [message])
    note(result, "objective", None, objective.kind.label(sheet.currency))
    note(result, "feasible", False)
    return SolveError(message, result)


def _add_design(result: Result, problem: Problem, typed: dict[str, set[float]]) -> None:
    result.tables["design"], result.units["design"] = {}, {}
    for key, choice in problem.terms.specification.choices.items():
        before = float(choice.kind.shown(*typed[key])) if len(typed[key]) == 1 else None
        result.tables["design"][key] = {"value": None, "before": before} | choice.row(problem.sheet.currency)


def _add_history(result: Result, search: Search, found: Found) -> None:
    specification, currency = search.problem.terms.specification, search.problem.sheet.currency
    kind, objective = specification.objective.kind, float(found.point.totals[0])
    before, was_feasible = search.before or (np.nan, False)
    saving, difference = specification.sign * (before - objective), per(kind, units.NUMBER, currency)
    note(result, "objective_before", float(kind.shown(before)), kind.label(currency))
    note(result, "feasible_before", was_feasible)
    note(result, "saving", saving * kind.scale, difference)
    note(result, "relative_saving", saving / abs(before) if before and not kind.offset else None)
    if search.unrounded is not None:
        note(result, "objective_unrounded", float(kind.shown(search.unrounded[0])), kind.label(currency))
        note(result, "rounding_cost", specification.sign * (objective - search.unrounded[0]) * kind.scale, difference)
    note(result, "optimum", "local" if found.descent.converged else "not converged")
    if search.problem.sheet.timeline:
        note(result, "steps_searched", len(found.descent.point.sample.steps))


def _multipliers(descent: Descent, within: float) -> dict[int, float]:
    """By condition, what the cost would fall for each unit of margin. Only rows `within` of binding count."""
    model, move = descent.problem.model(descent.point), descent.move(1.0 if within < 1 else 1e-3)
    totals: dict[int, float] = defaultdict(float)
    if move is not None:
        for row in np.flatnonzero((move.multipliers > 0) & (model.margins < within) & (model.conditions >= 0)):
            totals[int(model.conditions[row])] += float(move.multipliers[row])
    return totals


def _add_prices(result: Result, search: Search, found: Found) -> None:
    """A limit's shadow price is how much the objective improves for each unit by which it is relaxed."""
    problem = search.problem
    currency, objective = problem.sheet.currency, problem.terms.specification.objective.kind
    limits, multipliers = result.tables.get("limits", {}), _multipliers(found.descent, _ACTIVE)
    prices = {"shadow_price": multipliers}
    if search.unrounded is not None:
        prices["shadow_price_unrounded"] = _multipliers(search.unrounded[1], _ACTIVE)
    for number, condition in enumerate(problem.conditions):
        goal, multiplier = condition.source, multipliers.get(number, 0.0)
        if isinstance(goal, Goal):
            row = limits[goal.name]
            factor = objective.scale / goal.kind.scale / math.hypot(condition.bound, condition.scale)
            row["binding"] = row["binding"] or multiplier > 0
            for column, own in prices.items():
                row[column] = float(row.get(column) or 0.0) + factor * own.get(number, 0.0)
            row["shadow_price_unit"] = per(objective, goal.kind, currency)
        elif multiplier > 1e-9 * found.descent.scale:
            cells: dict[str, Value] = {"value": None, "met": True, "binding": True, "shadow_price": None}
            limits = {condition.name: cells} | limits
    if limits:
        columns = dict.fromkeys(("value", "lower", "upper", "unit", "met", "binding", "shadow_price"))
        result.tables["limits"], result.units["limits"] = {name: columns | row for name, row in limits.items()}, {}


def _remarks(result: Result, problem: Problem, found: Found) -> list[str]:
    idle, groups = problem.idle_axes(found.descent.point), defaultdict(list)
    for axis, (key, choice) in enumerate(problem.terms.specification.choices.items()):
        end = result.tables["design"][key]["at_bound"]
        if end == "lower" and choice.kind is units.POWER and not choice.lower:
            groups["at zero: the best plant does without it."].append(key)
        elif choice.lower < choice.upper and axis in idle:
            groups["of no effect on the objective or the limits, near this design."].append(key)
        elif end:
            groups[f"at the {end} bound. A wider range may hold a better design."].append(key)
    remarks = [f"{listing(keys, 4)} {'are' if keys[1:] else 'is'} {words}" for words, keys in groups.items()]
    if not found.descent.converged:
        remarks.append("the search ran out of moves. Optimise again from this design: a better one may lie near.")
    return remarks


def _conflict(result: Result, problem: Problem, found: Found) -> str:
    """Names the conditions of which none can be met better without breaking another further."""
    point, terms = found.point, problem.terms
    least, weights = point.margins.min(axis=0), _multipliers(found.descent, 1.0)
    worst = [number for number, weight in weights.items() if weight > 1e-3 * max(weights.values())]
    numbers = sorted((number for number in worst if point.broken[number]), key=least.__getitem__)
    numbers = numbers or [int(least.argmin())]
    complaints = []
    for number in numbers[:_MOST_COMPLAINTS]:
        step = int(point.margins[:, number].argmin())
        complaints.append(
            terms.error_message(problem.conditions[number], point.solution, step, point.figures[step, number])
        )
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
    )
