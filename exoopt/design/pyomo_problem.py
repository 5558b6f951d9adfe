"""Solves an optimisation that is stated in plain Pyomo, whose variables may be unbounded, indexed or whole."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyomo.core import Binary, Block, ConstraintList, Piecewise, SOSConstraint, Var

from exoopt.core.errors import InputError, SolveError, listing
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.outputs import Check
from exoopt.core.quantity import kind_of, label
from exoopt.core.result import Result, Rows
from exoopt.core.smoothing import Expr
from exoopt.design.nonlinear_program import NonlinearProgram, Outcome, is_plain
from exoopt.design.optimality import STATIONARY
from exoopt.design.reporting import note
from exoopt.design.specification import DesignSpecification
from exoopt.solve.model_contents import Contents
from exoopt.solve.system import assign, holding

_MOST_NEIGHBOURS = 100
Margins = dict[str, Expr]


@contextmanager
def ordered_sets_as_binaries(sheet: Flowsheet) -> Iterator[None]:
    """Within the block, each special ordered set, such as that of a `Piecewise`, is stated with binaries."""
    sets = list(sheet.component_data_objects(SOSConstraint, active=True))
    if not sets:
        yield
        return
    sheet.add_component("ordered_sets", block := Block(concrete=True))
    block.rules = ConstraintList()
    try:
        for number, own in enumerate(sets):
            members = [variable for variable, _ in sorted(own.get_items(), key=lambda item: item[1])]
            chosen = Var(range(max(len(members) - own.level + 1, 1)), within=Binary)
            block.add_component(f"chosen_{number}", chosen)
            block.rules.add(sum(chosen.values()) == 1)
            for place, member in enumerate(members):
                is_weight = isinstance(own.parent_block().parent_component(), Piecewise)
                if None in (ends := (member.lb, 1 if is_weight else member.ub)):
                    raise InputError(f"{label(member)} is in {label(own)}, and needs both bounds for that. Give them.")
                allowed = sum(x for first, x in chosen.items() if first <= place < first + own.level)
                block.rules.add(member >= ends[0] * allowed)
                block.rules.add(member <= ends[1] * allowed)
            own.deactivate()
        yield
    finally:
        sheet.del_component(block)
        for own in sets:
            own.activate()


class PyomoProblem:
    """`free` are its degrees of freedom, which are fixed for now. `checks` are those that its designs must pass."""

    def __init__(
        self, sheet: Flowsheet, specification: DesignSpecification, free: Sequence[Any], checks: Sequence[Check]
    ) -> None:
        self.sheet, self.specification, self._free = sheet, specification, free
        self._contents = Contents(sheet)
        self.margins = dict(self._margins(checks))
        choices = list(specification.choices.values())
        self._decisions = [choice.quantities for choice in choices] + [[variable] for variable in free]
        self.cost = specification.sign * _figure(specification.objective.reading)
        self.program = program = NonlinearProgram(sheet, self._decisions, self.cost, self.margins.values())
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        for axis, choice in enumerate(choices):
            self.lower[axis], self.upper[axis] = choice.lower, choice.upper
        for variable in program.variables:
            if not variable.is_continuous() and not variable.is_integer():
                raise InputError(f"{label(variable)} has the domain {variable.domain}. State it with whole numbers.")
        values = np.array([np.nan if own.value is None else own.value for own in program.variables], dtype=float)
        self.start = np.clip(np.nan_to_num(values, nan=1.0), self.lower, self.upper)

    def _margins(self, checks: Sequence[Check]) -> Iterator[tuple[str, Expr]]:
        for goal in self.specification.limits:
            figure = _figure(goal.reading)
            yield (
                (f"{goal.name}", figure - goal.lower) if goal.upper is None else (f"{goal.name} ", goal.upper - figure)
            )
        for own in self._contents.inequalities:
            if own.lower is not None:
                yield label(own), own.body - own.lower
            if own.upper is not None:
                yield f"{label(own)} ", own.upper - own.body
        yield from (
            (f"{check.place}: {check.topic}{' ' * number}", check.margin) for number, check in enumerate(checks)
        )

    def runs_away(self, outcome: Outcome) -> bool:
        """Whether the solver has given up far from the start, and still going downhill."""
        return outcome.stationarity > STATIONARY and np.abs(outcome.values).max() > 1e6 * (np.abs(self.start).max() + 1)

    def best(self, starts: int, solver: str, tick: Callable[[], None]) -> Outcome:
        """The best that the starts lead to. A point that is no minimum is left downhill."""
        start = self.start if solver == "builtin" else self._by_executable()
        outcomes, random = [self._from(start)], np.random.default_rng(0)
        for number in range(1, 0 if self.program.is_linear else 2 * starts):
            if number >= starts and min(outcomes, key=_merit).rank[0] is False:
                break
            tick()
            reach = np.where(np.isfinite(self.upper - self.lower), (self.upper - self.lower) / 4, np.abs(start) + 1)
            outcomes.append(
                self._from(np.clip(start + reach * random.uniform(-1, 1, len(start)), self.lower, self.upper))
            )
        best = outcomes[0]
        for other in outcomes[1:]:
            best = other if _is_better(other, best) else best
        for _ in range(5):
            if (neighbour := self._better_neighbour(best)) is None:
                break
            best = neighbour
        return best

    def _from(self, start: np.ndarray) -> Outcome:
        if not self.program.is_whole.any():
            return self.program.solve(start, self.lower, self.upper)
        found = self.program.solve(start, self.lower, self.upper, whole=True)
        return self._with_whole_numbers(np.nan_to_num(found.values))

    def _with_whole_numbers(self, values: np.ndarray) -> Outcome:
        is_whole = self.program.is_whole
        ends = (
            np.where(is_whole, np.clip(np.round(values), self.lower, self.upper), own)
            for own in (self.lower, self.upper)
        )
        return self.program.solve(values, *ends)

    def _better_neighbour(self, best: Outcome) -> Outcome | None:
        """Along a downward bend, or with a whole number changed by one."""
        way = self.program.way_down(best) if not best.rank[0] else None
        moves = [] if way is None else [0.1 * way, -0.1 * way]
        if not self.program.is_linear:
            units = np.eye(len(best.values))[self.program.is_whole][:_MOST_NEIGHBOURS]
            moves += [sign * unit for unit in units for sign in (1, -1)]
        others = (self._with_whole_numbers(np.clip(best.values + move, self.lower, self.upper)) for move in moves)
        return next((other for other in others if _is_better(other, best)), None)

    def _by_executable(self) -> np.ndarray:
        from exoopt.solve.executable import minimised

        if self.program.is_whole.any():
            raise InputError("--solver ipopt-executable takes no whole numbers. Leave out --solver.")
        ranges = list(zip(self._decisions, self.lower, self.upper, strict=False))
        with holding(self.program.variables, self.start):
            found = minimised(self._contents.equations, self.cost, self.margins.values(), ranges)
        return np.array([found.get(id(own), x) for own, x in zip(self.program.variables, self.start, strict=True)])

    @contextmanager
    def settled_at(self, outcome: Outcome) -> Iterator[None]:
        """Leaves the values in the model. Within the block, what is stated in plain Pyomo stays as it is found: at
        an optimum its equations need not determine anything."""
        assign(self.program.variables, outcome.values.tolist())
        for own, value in zip(self._decisions, outcome.values.tolist(), strict=False):
            assign(own, [value] * len(own))
        held, equations = self.program.plain_unknowns, self.program.their_equations
        for variable in held:
            variable.fixed = True
        for equation in equations:
            equation.deactivate()
        try:
            yield
        finally:
            for variable in held:
                variable.fixed = False
            for equation in equations:
                equation.activate()

    def failure(self, outcome: Outcome) -> SolveError:
        name = self.sheet.name
        if outcome.rank[0] and not self.runs_away(outcome):
            with holding(self.program.variables, outcome.values):
                missed = [
                    own.strip()
                    for own, x in zip(self.margins, self.program.margins_at(outcome), strict=True)
                    if not x >= -1e-7
                ]
            message = f"no point of {name} was found that meets its constraints. The nearest misses "
            message += f"{listing(missed) or 'an equation'}. Relax a constraint or a bound, or give starting values."
        else:
            message = f"the objective of {name} improves without end. Give its variables bounds, or add a constraint."
        result = Result(name, "infeasible" if outcome.rank[0] else "failed", [message])
        note(result, "objective", None)
        note(result, "feasible", False)
        return SolveError(message, result)

    def add_to(self, result: Result, outcome: Outcome) -> None:
        """The answer comes first in the summary."""
        rows: Rows = {}
        names = [*self.specification.choices, *map(label, self.program.variables[len(self.specification.choices) :])]
        for axis, (name, own) in enumerate(zip(names, self.program.variables, strict=True)):
            if (axis < len(self._decisions) or is_plain(own)) and not name.startswith("ordered_sets."):
                kind, ends = kind_of(own), {"lower": self.lower[axis], "upper": self.upper[axis]}
                near = [
                    end
                    for end, x in ends.items()
                    if abs(x - outcome.values[axis]) <= 1e-7 * (1 + abs(outcome.values[axis]))
                ]
                figures = {"value": outcome.values[axis], "before": self.start[axis], **ends}
                rows[name] = {key: float(kind.shown(x)) if np.isfinite(x) else None for key, x in figures.items()}
                rows[name] |= {"unit": kind.label(self.sheet.currency), "at_bound": near[0] if len(near) == 1 else None}
        result.tables["design"], result.units["design"] = rows, {}
        scale = self.specification.objective.kind.scale
        for name, price in zip(self.margins, outcome.prices.tolist(), strict=True):
            if price * scale > 1e-7 * max(abs(outcome.cost), 1.0):
                row = result.tables.setdefault("limits", {}).setdefault(name.strip(), {"value": None, "met": True})
                row |= {"binding": True, "shadow_price": price * scale}
                result.units["limits"] = {}
        is_minimum = outcome.stationarity <= STATIONARY and self._better_neighbour(outcome) is None
        note(result, "optimum", "local" if is_minimum else "not confirmed")
        note(result, "stationarity", outcome.stationarity)
        note(
            result,
            "method",
            "IPOPT" if not self.program.is_whole.any() else "HiGHS" if self.program.is_linear else "Bonmin",
        )
        if not is_minimum:
            result.warnings.append("this point is feasible, but not shown to be a minimum. Try other starting values.")


def _figure(reading: Any) -> Expr:
    return reading.value if reading.per is None else reading.value / reading.per


def _merit(outcome: Outcome) -> tuple[bool, float]:
    return outcome.rank


def _is_better(other: Outcome, best: Outcome) -> bool:
    """A stationary point gives way only to one that is clearly better."""
    if other.rank[0] or best.rank[0]:
        return other.rank < best.rank
    slack = 1e-7 * max(abs(best.cost), 1.0)
    is_surer = other.stationarity <= STATIONARY < best.stationarity
    return other.cost < best.cost + (slack if is_surer else -slack)
