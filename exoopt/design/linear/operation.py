"""Leaves some of a plant's flows to a schedule, which is planned before each solve."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from exoopt.core import units
from exoopt.core.errors import SolveError
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.inputs import GivenSeries
from exoopt.core.quantity import Quantity
from exoopt.core.result import Result
from exoopt.core.series import Series
from exoopt.core.smoothing import Expr
from exoopt.design.linear.reduction import Reduction, margins_of
from exoopt.design.linear.schedule import Control, Plan, Row, Schedule
from exoopt.design.reporting import note
from exoopt.solve.simulation import Simulation


def follow(sheet: Flowsheet, quantity: Quantity, values: np.ndarray) -> None:
    """Sets a quantity to what a plan has for each step."""
    sheet.specify(quantity, GivenSeries(Series(values, "the dispatch"), quantity.kind) if sheet.timeline else values[0])


def carry_out(
    simulation: Simulation, schedule: Schedule, plan: Plan, targets: Mapping[int, Quantity] | None = None
) -> None:
    """Puts a plan into the model, or for a control that is no input into its target, by the control's id.

    Raises SolveError if the plan is none that can be followed.
    """
    sheet = simulation.sheet
    if fault := schedule.fault(plan, sheet.timeline.name if sheet.timeline else None):
        raise SolveError(message := f"{sheet.name} is not solved: {fault}", Result(sheet.name, "infeasible", [message]))
    for quantity, values in schedule.series(plan):
        follow(sheet, (targets or {}).get(id(quantity), quantity), values)
    if schedule.states:
        guess = simulation.recurrence.first_guess(len(plan.values))
        for state, values in zip(schedule.states[::-1], plan.values.T[::-1], strict=False):
            guess[:, [own.before is state.before for own in sheet.states].index(True)] = values


def note_bound(result: Result, name: str, plan: Plan, kind: units.Kind) -> None:
    """Of the figure that the plan minimised: how low any schedule could bring it, and how far this one is from that."""
    if isinstance(figure := result.summary.get(name), float):
        gap = (plan.cost - plan.bound) * kind.scale
        note(result, "dispatch_bound", figure - gap, result.units["summary"][name])
        note(result, "dispatch_gap", gap / (abs(figure) or 1.0))


def plan_whole_plant(simulation: Simulation, controls: Sequence[Any], cost: Expr) -> Plan:
    """For a plant whose equations all follow one after the other from its inputs and these controls."""
    sheet = simulation.sheet
    reduction = Reduction(sheet)
    rows = [Row(f"{name} is broken", margin) for name, margin in margins_of(sheet, reduction, name_bounds=True)]
    rows += [Row(name, margin) for name, margin in sheet.limits]
    limited = reduction.inputs_of(reduction.column([cost, *(row.margin for row in rows)]))
    states = [
        own for own in sheet.states if own.before in reduction.graph and reduction.graph.slot(own.before) in limited
    ]
    hours = sheet.timeline.hours if sheet.timeline else np.ones(1)
    schedule = Schedule(reduction, hours, [Control(own, own.ub) for own in controls], states, cost, rows)
    carry_out(simulation, schedule, plan := schedule.plan())
    return plan
