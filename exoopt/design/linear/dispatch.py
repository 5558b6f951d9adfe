"""The best way to run a plant in each step, where its equations are linear in what the operator controls.

The linear program is read from the model: its rows are the bounds of the variables and the inequalities.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from exoopt.core.errors import InputError, listing
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.outputs import Output
from exoopt.core.quantity import Quantity
from exoopt.core.smoothing import Expr
from exoopt.design.linear.programs import PRIMAL_TOLERANCE, BasisSolver, NoOptimum, Programs, times
from exoopt.design.linear.reduction import Formula, Reduction, margins_of


@dataclass(frozen=True)
class Plan:
    """For each step: the controls, the value that they minimise, and its rise with the floor of each row."""

    controls: np.ndarray
    values: np.ndarray
    duals: np.ndarray


class Shortfall(Exception):
    """No dispatch keeps every limit. The values of `plan` say by how much each step falls short."""

    def __init__(self, plan: Plan, rows: Sequence[str | None]) -> None:
        super().__init__()
        self.plan = plan
        self.worst = int(plan.values.argmax())
        self.steps = np.flatnonzero(plan.values >= min(PRIMAL_TOLERANCE, plan.values[self.worst]))
        self.limits = [row for row, dual in zip(rows, plan.duals[self.worst], strict=True) if row and dual > 1e-9]
        """The inequalities that are in conflict in the worst step."""


class Tally:
    """A reading that is linear in the controls, summed up over the steps as the results will sum it up."""

    def __init__(self, dispatch: Dispatch, name: str, reading: Output) -> None:
        if reading.per is not None or reading.over == "min":
            raise InputError(f"{name} is not linear in the dispatch. Use a total, a mean or a peak.")
        self.slope, self.constant = dispatch.linear(name, [reading.value])
        self.is_peak = reading.over == "max"
        self.is_controlled = not self.slope.matrix.is_zero()
        timeline = dispatch.sheet.timeline
        hours = timeline.hours if timeline else np.ones(1)
        self._weights = hours if timeline and reading.is_total else hours / hours.sum()

    def at_steps(self, controls: np.ndarray) -> np.ndarray:
        return times(self.slope(), controls)[:, 0] + self.constant()[:, 0, 0]

    def weights(self, values: np.ndarray) -> np.ndarray:
        """What each step's value counts for."""
        return 1.0 * (np.arange(len(values)) == values.argmax()) if self.is_peak else self._weights

    def __call__(self, controls: np.ndarray) -> float:
        values = self.at_steps(controls)
        return float(self.weights(values) @ values)


class Dispatch:
    """The linear programs of a flowsheet, at the values that its inputs have whenever it is asked.

    `controls` are fixed quantities, never negative, that the operator sets anew in each step.
    """

    def __init__(self, sheet: Flowsheet, controls: Sequence[Quantity]) -> None:
        if not controls:
            raise InputError("every flow is fixed, so there is nothing to dispatch. Leave at least one alone.")
        self.sheet, self.controls = sheet, controls
        self.steps = len(sheet.timeline) if sheet.timeline else 1
        self.reduction = Reduction(sheet)
        self._symbols = ca.vertcat(*map(self.reduction.of, controls))
        rows: dict[str, tuple[str | None, Expr]] = {}
        for name, margin in (*((None, control) for control in controls), *margins_of(sheet, self.reduction)):
            translated = self.reduction.of(margin)
            rows.setdefault(name or str(translated.element_hash()), (name, margin))  # Connected ports repeat a bound.
        self._rows = [name for name, _ in rows.values()]
        self.matrix, self.slack = self.linear(listing(filter(None, self._rows)), [row for _, row in rows.values()])
        self._solvers: dict[Tally | None, BasisSolver] = defaultdict(BasisSolver)

    def linear(self, name: str, expressions: Sequence[Expr]) -> tuple[Formula, Formula]:
        """The coefficients of the controls in some expressions, and what is left without the controls."""
        translated = ca.vertcat(*map(self.reduction.of, expressions))
        slope = ca.jacobian(translated, self._symbols)
        if ca.depends_on(slope, self._symbols):
            raise InputError(f"{name} must be linear in the flows, or no linear program can dispatch the plant.")
        constant = ca.substitute(translated, self._symbols, ca.SX.zeros(self._symbols.shape))
        return Formula(self.reduction, slope), Formula(self.reduction, constant)

    def plan(self, goal: Tally) -> Plan:
        """The controls that make `goal` least in every step. Raises Shortfall where there are none."""
        slack = self.slack()[:, :, 0]
        programs = Programs(goal.slope()[:, 0], self.matrix(), np.broadcast_to(-slack, (self.steps, slack.shape[1])))
        if not np.isfinite(programs.cost.sum() + programs.matrix.sum() + slack.sum()):
            raise InputError("the equations of the dispatch have no finite value. Look for an efficiency or COP of 0.")
        try:
            optima = self._solvers[goal](programs)
        except NoOptimum as fault:
            if fault.unbounded:
                when = f" in {self.sheet.timeline.name(fault.step)}" if self.sheet.timeline else ""
                raise InputError(
                    f"the plant could gain without end{when}. Correct the prices, or give every unit a capacity."
                ) from None
            least = self._solvers[None](programs.relaxed())
            duals = np.delete(least.duals, len(self.controls), axis=1)
            raise Shortfall(Plan(least.x[:, :-1], least.x[:, -1], duals), self._rows) from None
        return Plan(optima.x, goal.at_steps(optima.x), optima.duals)
