"""What every solved state must pass before it is returned."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.core import Reals, floor, value

from exoopt.core.errors import listing
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.outputs import BALANCE_TOLERANCE, Balance, Check
from exoopt.core.quantity import Quantity, bounds, kind_of, label, nominal
from exoopt.core.smoothing import Expr, least
from exoopt.solve.compile.functions import BatchFunction
from exoopt.solve.model_contents import Contents
from exoopt.solve.solution import Solution
from exoopt.solve.system import System, holding

_OUT_OF_RANGE = "a quantity is out of range"


def declared_checks(sheet: Flowsheet, contents: Contents) -> list[Check]:
    """The components' own checks, the plant's balances, and any inequality that was added with plain Pyomo."""
    balances = [_balance_check(sheet, name, balance) for name, balance in sheet.balances.items()]
    return [*sheet.checks, *balances, *(check for own in contents.inequalities for check in _constraint_checks(own))]


def _balance_check(sheet: Flowsheet, name: str, balance: Balance) -> Check:
    def explain() -> str:
        entering, leaving = (sheet.text(side, balance.kind) for side in (balance.entering, balance.leaving))
        return f"{entering} enters and {leaving} leaves. Check any equation that was added or deactivated."

    allowed = BALANCE_TOLERANCE * (abs(balance.entering) + 1 + 1e-2 * abs(balance.held))
    return Check("a balance does not close", name, allowed - abs(balance.entering - balance.leaving), explain)


def _constraint_checks(constraint: Any) -> Iterator[Check]:
    def explain() -> str:
        return f"its value is {value(constraint.body):.6g}. Relax it, or change the inputs."

    for sign, bound in ((1, constraint.lower), (-1, constraint.upper)):
        if bound is not None:
            margin: Expr = sign * (constraint.body - bound) + BALANCE_TOLERANCE * (abs(bound) + 1)
            yield Check("a constraint is violated", label(constraint), margin, explain)


def _whole_number_check(variable: Any) -> Check:
    def explain() -> str:
        return (
            f"it is {variable.value:.6g}, and its domain is {variable.domain}. Change the specifications that lead "
            "to it, or its domain."
        )

    first, _, step = variable.domain.get_interval()
    steps = (variable - (first or 0)) / (step or 1)
    margin = 1e-6 - abs(steps - floor(steps + 0.5))
    if step is None:  # A set of values at uneven distances.
        margin = 1e-6 - least([abs(variable - member) for member in variable.domain])
    return Check("a quantity is not one of its allowed values", label(variable), margin, explain)


class Inspection:
    """Finds the steps that fail a check or leave a variable's bounds, and says why.

    As a function of a state it gives the margins: those of the declared checks, and then those of the bounds.
    """

    def __init__(self, system: System, declared: list[Check], function: BatchFunction) -> None:
        self.system, self._function, leaves = system, function, system.graph.leaves
        slots = [
            slot
            for slot, leaf in enumerate(leaves)
            if (type(leaf) is Quantity or leaf.is_variable_type())
            and not (leaf._lb is None and leaf._ub is None and leaf._domain is Reals)
        ]
        variables = [leaves[slot] for slot in slots]
        discrete = [
            _whole_number_check(own) for own in variables if own._domain is not Reals and not own.is_continuous()
        ]
        self._declared, self._discrete = declared + discrete, system.function(own.margin for own in discrete)
        limits = np.column_stack(bounds(variables))
        which, side = np.nonzero(np.isfinite(limits))
        self._slots, self._signs, self._limits = np.array(slots, dtype=int)[which], 1 - 2 * side, limits[which, side]
        self._slack = 1e-7 * np.array([nominal(own) for own in variables])[which]
        self.width = len(self._declared) + len(self._slots)

    def of_state(self, state: np.ndarray) -> np.ndarray:
        within = self._signs * (state.take(self._slots, axis=1) - self._limits) + self._slack
        return np.hstack([self._function.of_state(state), self._discrete.of_state(state), within])

    @cached_property
    def checks(self) -> list[Check]:
        return [self.check(number) for number in range(self.width)]

    def check(self, number: int) -> Check:
        if (own := number - len(self._declared)) < 0:
            return self._declared[number]
        variable, sign, bound = self.system.graph.leaves[self._slots[own]], int(self._signs[own]), self._limits[own]

        def explain() -> str:
            found, limit = (self.system.sheet.text(x, kind_of(variable)) for x in (variable, float(bound)))
            side = "below" if sign > 0 else "above"
            return f"it is {found}, {side} its bound of {limit}. Change the specifications that lead to it."

        return Check(
            _OUT_OF_RANGE, label(variable), sign * (variable - float(bound)) + float(self._slack[own]), explain
        )

    def __call__(self, solution: Solution) -> tuple[np.ndarray, list[str], list[str]]:
        """Which steps are impossible, the messages that say why, and the warnings."""
        findings = Findings(self, solution)
        for steps, margins in solution.chunks(lambda steps: (steps, self.of_state(solution.state(steps)))):
            findings.add(steps, margins)
        return findings.outcome()


class Findings:
    """The failed checks of a solution, gathered a chunk of steps at a time."""

    def __init__(self, inspection: Inspection, solution: Solution) -> None:
        self._inspection, self._solution = inspection, solution
        self._failed: dict[int, Check] = {}
        self._steps: dict[tuple[str, bool], np.ndarray] = defaultdict(lambda: np.zeros(len(solution), dtype=bool))
        self._lowest, self._highest = np.full(inspection.width, np.inf), np.full(inspection.width, -np.inf)
        self._worst_step = np.zeros(inspection.width, dtype=int)

    def add(self, steps: np.ndarray, margins: np.ndarray) -> None:
        numbers = np.flatnonzero(~(margins.min(axis=0, initial=0.0) >= 0))
        np.maximum(self._highest, margins.max(axis=0), out=self._highest)
        if not len(numbers):
            return
        own = np.nan_to_num(margins[:, numbers], nan=-np.inf)
        is_worse = own.min(axis=0) < self._lowest[numbers]
        self._lowest[numbers[is_worse]] = own.min(axis=0)[is_worse]
        self._worst_step[numbers[is_worse]] = steps[own.argmin(axis=0)[is_worse]]
        by_topic = defaultdict(list)
        for place, number in enumerate(numbers.tolist()):
            if number not in self._failed:
                self._failed[number] = self._inspection.check(number)
            by_topic[self._failed[number].topic, self._failed[number].fatal].append(place)
        for topic, places in by_topic.items():
            self._steps[topic][steps] = (own[:, places] < 0).any(axis=1)

    def outcome(self) -> tuple[np.ndarray, list[str], list[str]]:
        by_topic = defaultdict(list)
        for number, check in sorted(self._failed.items()):
            by_topic[check.topic, check.fatal].append(number)
        impossible = np.zeros(len(self._solution), dtype=bool)
        messages: dict[bool, list[str]] = {True: [], False: []}
        for (topic, fatal), numbers in by_topic.items():
            impossible |= fatal & self._steps[topic, fatal]
            messages[fatal].append(self._message(numbers, np.flatnonzero(self._steps[topic, fatal])))
        return impossible, messages[True], messages[False]

    def _message(self, numbers: list[int], steps: np.ndarray) -> str:
        number, system, count = numbers[self._lowest[numbers].argmin()], self._inspection.system, len(self._solution)
        worst, step, timeline = self._failed[number], int(self._worst_step[number]), system.sheet.timeline
        state = self._solution.state([step])[0]
        with holding(system.graph.leaves[: len(state)], state):
            explanation = worst.explain()
        others = list(dict.fromkeys(place for own in numbers if (place := self._failed[own].place) != worst.place))
        where = f"{worst.topic} at {worst.place}" + f" (and at {listing(others, 5)})" * bool(others)
        is_steady_warning = not worst.fatal and (self._lowest[numbers] == self._highest[numbers]).all()
        if timeline is None or len(timeline) != count or is_steady_warning:
            return f"{where}: {explanation}"
        when = f"in {len(steps)} of {count} steps, first in {timeline.name(int(steps[0]))}"
        return f"{where}, {when}. At its worst, in {timeline.name(step)}: {explanation}"
