"""How results answer a small change of each input."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from exoopt.core import units
from exoopt.core.errors import InputError, listing, suggest
from exoopt.core.footprint import remembering_files
from exoopt.core.result import Result, Rows, Value
from exoopt.design.objective import Totals
from exoopt.design.specification import Goal
from exoopt.plant import Plant
from exoopt.solve.output_tables import NEGLIGIBLE
from exoopt.solve.solution import Progress
from exoopt.studies.constant_keys import constant_keys, is_as_built
from exoopt.studies.derivatives import Derivatives, from_differences, from_the_jacobian
from exoopt.studies.points import kept_figures
from exoopt.studies.study import CaseLike, Study, Where, source_of
from exoopt.studies.varied_keys import Input, every_input, shown

_USUAL = ("heat_cost", "annual_cost", "cost_in")


@remembering_files
def sensitivity(
    case: CaseLike | Plant,
    results: str | Sequence[str] = (),
    overrides: Mapping[str, Any] | None = None,
    *,
    solver: str = "builtin",
    executor: Where = None,
    progress: Progress | None = None,
) -> Result:
    """Solves a case or a plant, and adds the derivatives of a result by every input as the table `sensitivity`.

    Each further result gets a table `sensitivity_NAME`. `executor` serves any inputs that need differences.
    """
    plant = case if isinstance(case, Plant) and not overrides else source_of(case, overrides).build()
    system = plant.compile().system
    names = _names(plant, [results] if isinstance(results, str) else results)
    goals = _goals(plant, names)
    inputs = every_input(plant)
    leaves = dict(plant.case.leaves()) if plant.case else {}
    movable = {key: own for key, own in inputs.items() if own.origin in leaves and own.value}
    exact: Derivatives = {name: {} for name in names}
    figures: dict[str, float] = {}
    if goals and type(plant).solve is Plant.solve:  # Any other solve, such as a dispatch, does more than the equations.
        totals = Totals(system, list(goals.values()))
        if plant.is_chronological:
            raise InputError(
                f"{plant.name} has stores, inertia or a planned operation, through which no derivatives are taken. "
                "Use a sweep."
            )
        result, solution = plant.solve_equations(solver, progress)
        figures, found = from_the_jacobian(system, solution, totals, _in_the_equations(plant, inputs, movable))
        exact |= found
    else:
        result = plant.solve(solver=solver, progress=progress)
    reported, labels = kept_figures(result, names)
    labels |= {name: goal.kind.label(plant.currency) for name, goal in goals.items()}
    figures = {name: _number(name, reported | figures) for name in names}

    estimates: Derivatives = {name: {} for name in names}
    left = {key: own for key, own in movable.items() if any(key not in known for known in exact.values())}
    if left and plant.source and is_as_built(plant):
        with Study(plant.source, names, solver, executor) as study:
            estimates = from_differences(study, figures, left, progress)
        result.warnings += study.warnings
    for name in names:
        rows = _rows(name, figures[name], labels.get(name, ""), inputs, exact[name], estimates[name], plant.currency)
        table = "sensitivity" if name == names[0] else f"sensitivity_{name}"
        result.tables[table], result.units[table] = rows, {}
        if missing := [key for key in movable if rows[key]["derivative"] is None]:
            result.warnings.append(
                f"no derivative of {name} was found by {listing(missing)}. Compare their values with a sweep."
            )
    return result


def _names(plant: Plant, names: Sequence[str]) -> list[str]:
    design = plant.case.design if plant.case else None
    objective = (design.minimise or design.maximise) if design else None
    usual = objective or next((name for name in _USUAL if name in plant.summary), "")
    if not names and not usual:
        raise InputError(f"name the result whose sensitivity is wanted. {suggest('', plant.summary)}")
    return list(dict.fromkeys(objective if objective and name == "objective" else name for name in names or [usual]))


def _goals(plant: Plant, names: Sequence[str]) -> dict[str, Goal]:
    """The results that the equations give. A model may add others once it is solved; if it does not, they are slips."""
    goals = {}
    for name in names:
        if "*" in name:
            raise InputError(f"sensitivity: {name} stands for many results. Name each one.")
        try:
            goals[name] = Goal.read(plant, "sensitivity", name)
        except InputError:
            if type(plant).completed is Plant.completed or name.split(".")[0] in plant.tables:
                raise
    return goals


def _in_the_equations(plant: Plant, inputs: Mapping[str, Input], movable: Mapping[str, Input]) -> dict[str, Input]:
    """The inputs that act through their variables alone, if they act at all."""
    settled = constant_keys(plant.source, movable) if plant.source else set()
    return {key: own for key, own in inputs.items() if (own.variables or key in movable) and key not in settled}


def _number(name: str, figures: Mapping[str, Value]) -> float:
    if name not in figures:
        raise InputError(f"sensitivity: there is no result {name}. {suggest(name, figures)}")
    if not isinstance(figure := figures[name], float) or not math.isfinite(figure):
        raise InputError(f"sensitivity: {name} has no value here that changes smoothly. Name another result.")
    return figure


def _rows(
    name: str,
    figure: float,
    unit: str,
    inputs: Mapping[str, Input],
    exact: Mapping[str, float],
    estimates: Mapping[str, float],
    currency: str,
) -> Rows:
    """The weightiest input comes first. Elasticities count temperatures from absolute zero."""
    size = figure + units.ZERO_CELSIUS * (unit == units.TEMPERATURE.unit)
    rows: Rows = {}
    for key, own in inputs.items():
        slope, kind = exact.get(key, estimates.get(key, math.nan)), own.given.kind
        is_known, own_unit = math.isfinite(slope), kind.label(currency)
        if own.origin or (is_known and slope and own.value):
            rows[key] = {
                "value": shown(kind, own.value),
                "unit": own_unit,
                "derivative": slope / kind.scale + 0.0 if is_known else None,
                "derivative_unit": " per ".join([unit or "1", own_unit] if own_unit else [unit]).replace("degC", "K"),
                "elasticity": slope * own.value / size + 0.0 if is_known and abs(size) > NEGLIGIBLE else None,
                "method": None if not is_known else "exact" if key in exact else "differences",
                "result": name,
            }
    return dict(sorted(rows.items(), key=lambda row: -abs(float(row[1]["elasticity"] or 0))))
