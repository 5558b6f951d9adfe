"""What every solved state must pass before it is returned."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core import Constraint, value

from exoopt.core import units
from exoopt.core.errors import listing
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.outputs import BALANCE_TOLERANCE, Balance, Check
from exoopt.core.quantity import label
from exoopt.core.smoothing import Expr
from exoopt.solve.batch import BatchFunction
from exoopt.solve.stages import bounds, nominal
from exoopt.solve.system import Solution, System, holding


def declared_checks(sheet: Flowsheet) -> list[Check]:
    """The components' own checks, the plant's balances, and any inequality that was added with plain Pyomo."""
    balances = [_balance_check(sheet, name, balance) for name, balance in sheet.balances.items()]
    inequalities = [c for c in sheet.component_data_objects(Constraint, active=True) if not c.equality]
    return [*sheet.checks, *balances, *(check for c in inequalities for check in _constraint_checks(c))]


def _balance_check(sheet: Flowsheet, name: str, balance: Balance) -> Check:
    def explain() -> str:
        entering, leaving = (sheet.text(side, balance.kind) for side in (balance.entering, balance.leaving))
        return f"{entering} enters and {leaving} leaves. Check any equation that was added or deactivated."

    allowed = BALANCE_TOLERANCE * (abs(balance.entering) + 1)
    return Check("a balance does not close", name, allowed - abs(balance.entering - balance.leaving), explain)


def _constraint_checks(constraint: Any) -> Iterator[Check]:
    def explain() -> str:
        return f"its value is {value(constraint.body):.6g}. Relax it, or change the inputs."

    for sign, bound in ((1, constraint.lower), (-1, constraint.upper)):
        if bound is not None:
            margin: Expr = sign * (constraint.body - bound) + BALANCE_TOLERANCE * (abs(bound) + 1)
            yield Check("a constraint is violated", label(constraint), margin, explain)


class Inspection:
    """Finds the steps that fail a check or leave a variable's bounds, and says why."""

    def __init__(self, system: System, checks: list[Check], margins: BatchFunction | None = None) -> None:
        self.system = system
        leaves = [x for x in system.slots.leaves if x.is_variable_type() and x.bounds != (None, None)]
        self.checks = checks + [check for leaf in leaves for check in self._bound_checks(leaf)]
        self.margins = margins or system.function(check.margin for check in self.checks)

    def _bound_checks(self, variable: Any) -> Iterator[Check]:
        sheet, kind = self.system.model, getattr(variable, "kind", units.NUMBER)
        for sign, side, (bound,) in zip((1, -1), ("below", "above"), bounds([variable]), strict=True):
            if np.isfinite(bound):

                def explain(side: str = side, bound: float = bound) -> str:
                    return (
                        f"it is {sheet.text(variable, kind)}, {side} its bound of {sheet.text(float(bound), kind)}. "
                        "Change the specifications that lead to it."
                    )

                margin = sign * (variable - float(bound)) + 1e-7 * nominal(variable)
                yield Check("a quantity is out of range", label(variable), margin, explain)

    def __call__(self, solution: Solution) -> tuple[np.ndarray, list[str], list[str]]:
        """Which steps are impossible, the messages that say why, and the warnings."""
        margins = solution.evaluate(self.margins)
        failing = ~(margins >= 0) & solution.converged[:, None]
        by_topic = defaultdict(list)
        for number in np.flatnonzero(failing.any(axis=0)).tolist():
            by_topic[self.checks[number].topic, self.checks[number].fatal].append(number)
        impossible = np.zeros(len(margins), dtype=bool)
        messages: dict[bool, list[str]] = {True: [], False: []}
        for (_, fatal), numbers in by_topic.items():
            impossible |= fatal & failing[:, numbers].any(axis=1)
            own = np.where(failing[:, numbers], np.nan_to_num(margins[:, numbers], nan=-np.inf), np.inf)
            messages[fatal].append(self._message(solution, [self.checks[n] for n in numbers], own))
        return impossible, messages[True], messages[False]

    def _message(self, solution: Solution, checks: list[Check], margins: np.ndarray) -> str:
        step, number = map(int, np.unravel_index(margins.argmin(), margins.shape))
        worst, timeline = checks[number], self.system.model.timeline
        with holding(self.system.slots.leaves, solution.state([step])[0]):
            explanation = worst.explain()
        others = list(dict.fromkeys(check.place for check in checks if check.place != worst.place))
        where = f"{worst.topic} at {worst.place}" + f" (and at {listing(others, 5)})" * bool(others)
        is_steady_warning = not worst.fatal and (margins == margins[0]).all()
        if timeline is None or len(timeline) != len(margins) or is_steady_warning:
            return f"{where}: {explanation}"
        steps = np.flatnonzero((margins < 0).any(axis=1))
        when = f"in {len(steps)} of {len(margins)} steps, first in {timeline.name(int(steps[0]))}"
        return f"{where}, {when}. At its worst, in {timeline.name(step)}: {explanation}"
