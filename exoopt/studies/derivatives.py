"""Derivatives of results, in their shown units, by inputs in their internal ones."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from exoopt.core import units
from exoopt.core.inputs import GivenSeries
from exoopt.design.objective import Totals
from exoopt.solve.adjoints import Adjoints
from exoopt.solve.solution import Progress, Solution
from exoopt.solve.system import System
from exoopt.studies.study import Study
from exoopt.studies.varied_keys import Input, moved

Derivatives: TypeAlias = dict[str, dict[str, float]]
"""By result, then by input."""

_STEP = 1e-4
"""The part of its value by which a difference moves an input."""


def from_the_jacobian(
    system: System, solution: Solution, totals: Totals, inputs: Mapping[str, Input]
) -> tuple[dict[str, float], Derivatives]:
    """The results, and their derivatives. A series grows in proportion, unless it is a temperature or averages zero."""
    goals = {goal.name: goal for goal in totals.goals}
    figures, by_values, by_divisors = totals(solution)
    seeds = np.hstack([own[:, :, None] * np.eye(len(goals)) for own in np.nan_to_num([by_values, by_divisors])])
    by_shift, by_factor = Adjoints(system, solution, totals.function, seeds).sums()
    derivatives: Derivatives = {name: {} for name in goals}
    for key, own in inputs.items():
        slots = [system.graph.slot(variable) for variable in own.variables if variable in system.graph]
        slots = [slot for slot in slots if slot < len(by_shift)]  # Those that came after the solve play no part in it.
        grows = isinstance(own.given, GivenSeries) and own.given.kind != units.TEMPERATURE and own.value
        slopes = by_factor[slots].sum(axis=0) / own.value if grows else by_shift[slots].sum(axis=0)
        for (name, goal), slope in zip(goals.items(), slopes.tolist(), strict=True):
            derivatives[name][key] = slope * goal.kind.scale
    return {
        name: float(goal.kind.shown(x)) for (name, goal), x in zip(goals.items(), figures, strict=True)
    }, derivatives


def from_differences(
    study: Study, figures: Mapping[str, float], inputs: Mapping[str, Input], progress: Progress | None
) -> Derivatives:
    """Central differences, or one-sided ones where the other side cannot be solved."""
    outcomes = study.solve([moved(inputs, {key: 1 + step}) for key in inputs for step in (-_STEP, _STEP)], progress)
    derivatives: Derivatives = {name: {} for name in figures}
    for (key, own), below, above in zip(inputs.items(), outcomes[::2], outcomes[1::2], strict=True):
        for name, figure in figures.items():
            sides = [(-_STEP, below.figures.get(name)), (0.0, figure), (_STEP, above.figures.get(name))]
            known = [(step, x) for step, x in sides if isinstance(x, int | float)]
            if len(known) > 1:
                (start, first), (end, last) = known[0], known[-1]
                derivatives[name][key] = (last - first) / ((end - start) * own.value)
    return derivatives
