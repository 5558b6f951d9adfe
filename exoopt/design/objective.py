"""A design's objective and limits, read from a solution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from exoopt.core import units
from exoopt.core.copying import NotCopied
from exoopt.core.outputs import Check
from exoopt.core.quantity import nominal
from exoopt.core.smoothing import Expr, where
from exoopt.design.specification import DesignSpecification, Goal
from exoopt.solve.output_tables import NEGLIGIBLE
from exoopt.solve.solution import Solution
from exoopt.solve.system import System, holding

LIMIT_TOLERANCE = 1e-6
"""A limit is met if it is missed by less than about this part of itself."""

_STATES = {
    units.TEMPERATURE,
    units.TEMPERATURE_DIFFERENCE,
    units.PRESSURE,
    units.PRESSURE_DIFFERENCE,
    units.PRESSURE_GRADIENT,
    units.MASS_FLOW,
    units.VOLUME_FLOW,
    units.VELOCITY,
}


@dataclass(frozen=True, eq=False)
class Condition:
    """One side of a limit, or a check: `sign * (figure - bound)` must not be negative."""

    source: Goal | Check
    sign: int
    bound: float
    scale: float
    """Margins are in proportion below this size of figure, and logarithmic above it."""
    scenario: str | None = None

    @classmethod
    def of_limit(cls, goal: Goal) -> Condition:
        sign, bound = (1, goal.lower) if goal.upper is None else (-1, goal.upper)
        assert bound is not None
        return cls(goal, sign, bound, abs(bound) / 10 or goal.kind.nominal)

    @classmethod
    def of_check(cls, system: System, check: Check) -> Condition:
        leaves = (system.graph.leaves[slot] for slot in system.graph.held_by(system.graph.node(check.margin)))
        return cls(check, 1, 0.0, min(max(map(nominal, leaves), default=1.0), units.POWER.nominal))

    @property
    def name(self) -> str:
        own = self.source.name if isinstance(self.source, Goal) else f"{self.source.place}: {self.source.topic}"
        return f"{own} in {self.scenario}" if self.scenario else own

    @property
    def kind(self) -> units.Kind | None:
        return self.source.kind if isinstance(self.source, Goal) else None

    @property
    def at_each_step(self) -> bool:
        """Temperatures, pressures and flows are limited in every step, and anything else as it is reported."""
        if isinstance(self.source, Check):
            return True
        reading = self.source.reading
        if reading.over in ("max", "min"):
            return (reading.over == "max") == (self.sign < 0)
        return reading.over is None and reading.kind in _STATES

    @property
    def expression(self) -> Expr:
        if isinstance(self.source, Check):
            return self.source.margin
        value, per = self.source.reading.value, self.source.reading.per
        return value if per is None else where(abs(per) >= NEGLIGIBLE, value / (per + 1e-300), math.nan)


class MarginScale:
    """Turns the figures of some conditions into margins of one size, in which power laws are straight."""

    def __init__(self, conditions: Sequence[Condition]) -> None:
        self.sign, self.bound, self.scale = np.array([(c.sign, c.bound, c.scale) for c in conditions]).reshape(-1, 3).T
        self._zero = np.arcsinh(self.bound / self.scale)
        self.is_limit = np.array([isinstance(own.source, Goal) for own in conditions], dtype=bool)
        self.tolerance = LIMIT_TOLERANCE * self.is_limit

    def margins(self, figures: np.ndarray) -> np.ndarray:
        """A limit on something undefined, such as an absent unit's COP, holds. A check of it fails."""
        margins = self.sign * (np.arcsinh(figures / self.scale) - self._zero)
        return np.where(np.isnan(margins), np.where(self.is_limit, np.inf, -1e3), margins)

    def slopes(self, figures: np.ndarray) -> np.ndarray:
        return np.nan_to_num(self.sign / np.hypot(figures, self.scale))


class Totals:
    """Results that are one figure for all the steps. Each is a ratio of two weighted sums."""

    def __init__(self, system: System, goals: Sequence[Goal]) -> None:
        self.goals = goals
        outputs = [goal.reading for goal in goals]
        pers = (1.0 if own.per is None else own.per for own in outputs)
        self.function = system.function([*(own.value for own in outputs), *pers])
        self._adds_up = np.array([goal.kind is not goal.reading.kind for goal in goals])

    def __call__(self, solution: Solution) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The figures; and by step, their derivatives by the function's values and by its divisors."""
        values, pers = np.hsplit(solution.evaluate(self.function), 2)
        weights = np.repeat(solution.weights[:, None] / solution.weights.sum(), len(self.goals), axis=1)
        with np.errstate(all="ignore"):
            for number, goal in enumerate(self.goals):
                if goal.reading.over in ("max", "min"):
                    own = values[:, number] / pers[:, number] * (1 if goal.reading.over == "max" else -1)
                    own[np.abs(pers[:, number]) <= NEGLIGIBLE] = -np.inf
                    weights[:, number] = np.arange(len(own)) == own.argmax()
            value, per = (weights * values).sum(axis=0), (weights * pers).sum(axis=0)
            factor = np.where(self._adds_up, solution.weights.sum(), 1.0) / np.where(abs(per) > NEGLIGIBLE, per, np.nan)
            return factor * value, factor * weights, -factor * weights * value / per


class Terms(NotCopied):
    """The objective and the conditions of a specification. `checks` are those that a solved state need not pass."""

    def __init__(self, system: System, specification: DesignSpecification, checks: Sequence[Check]) -> None:
        self.system, self.specification = system, specification
        limits = [Condition.of_limit(goal) for goal in specification.limits]
        self.overall = [own for own in limits if not own.at_each_step]
        self.stepwise = [own for own in limits if own.at_each_step] + [Condition.of_check(system, c) for c in checks]
        self.conditions = self.overall + self.stepwise
        self.totals = Totals(
            system, [specification.objective, *(c.source for c in self.overall if isinstance(c.source, Goal))]
        )
        self.function = system.function(own.expression for own in self.stepwise)

    def with_specification(self, specification: DesignSpecification) -> Terms:
        """For one with the same objective and limits."""
        terms = object.__new__(Terms)
        vars(terms).update(vars(self), specification=specification)
        return terms

    def figures(self, totals: np.ndarray, solution: Solution) -> np.ndarray:
        """By step and condition. A figure of all the steps stands in the first."""
        overall = np.full((len(solution), len(self.overall)), np.nan)
        overall[0] = totals[1:]
        return np.hstack([overall, solution.evaluate(self.function)])

    def rule(self, condition: Condition) -> str:
        """The limit in words."""
        goal = condition.source
        assert isinstance(goal, Goal)
        bound = self.system.sheet.text(condition.bound, goal.kind)
        return f"{goal.name} must be at {'least' if condition.sign > 0 else 'most'} {bound}"

    def error_message(self, condition: Condition, solution: Solution, step: int, figure: float) -> str:
        """How a condition is broken."""
        sheet, source = self.system.sheet, condition.source
        is_timed = sheet.timeline and condition.at_each_step and len(sheet.timeline) == len(solution)
        when = f" in {sheet.timeline.name(step)}" if is_timed and sheet.timeline else ""
        if isinstance(source, Goal):
            return f"{self.rule(condition)}, and is {sheet.text(figure, source.kind)}{when}."
        with holding(self.system.graph.leaves[: len(solution.constants)], solution.state([step])[0]):
            return f"{source.topic} at {source.place}{when}: {source.explain()}"
