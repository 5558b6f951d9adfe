"""The plant's one system of equations, as a function from a design to its cost, margins and their derivatives."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from exoopt.core.outputs import Check
from exoopt.core.units import POWER
from exoopt.design.objective import Condition, Gauge, Terms
from exoopt.design.space import Space
from exoopt.solve.compile.functions import BatchFunction
from exoopt.solve.continuation import with_fallbacks, without_last_resorts
from exoopt.solve.simulation import Simulation
from exoopt.solve.solution import Progress, Solution
from exoopt.solve.system import holding
from exoopt.solve.tangents import Tangents

GAP, SWITCH = -1, -2
"""In place of a condition's number: how far a value is above the `least`, and a switch from turning off."""


@dataclass(eq=False)
class Sample:
    """The steps that stand for a series, and the hours that each stands for."""

    steps: np.ndarray
    hours: np.ndarray
    correction: tuple[np.ndarray, np.ndarray] | None = None
    """What the whole series adds to each total: so much at the cube's origin, and so much along each axis."""
    reserves: np.ndarray | None = None
    """By condition, how much less margin its worst step of the whole series has than that of the sample."""


@dataclass(frozen=True, eq=False)
class Model:
    """A point's linearisation. The columns are the axes, then the slack of each `least` in each step."""

    gradient: np.ndarray
    rows: np.ndarray
    margins: np.ndarray
    conditions: np.ndarray
    """The number of each row's condition."""


@dataclass(eq=False)
class Point:
    """A design that has been solved."""

    place: np.ndarray
    sample: Sample
    solution: Solution
    totals: np.ndarray
    """The objective, then the figures of the limits that hold over all the steps."""
    chain: tuple[np.ndarray, np.ndarray]
    cost: float
    """The objective, with the sign that makes less better."""
    figures: np.ndarray
    margins: np.ndarray
    """By step and condition."""
    broken: np.ndarray
    """Whether each condition is."""
    model: Model | None = field(default=None, repr=False)
    watched: int = 0
    """How many groups of conditions its model has."""

    @cached_property
    def violation(self) -> float:
        return max(-float(self.margins.min(initial=0.0)), 0.0)

    @property
    def rank(self) -> tuple[bool, float]:
        """Less is better."""
        return (True, self.violation) if self.broken.any() else (False, self.cost)


class Problem:
    """The plant's checks are conditions too. There are thousands, so a kind of them is differentiated only once a
    trial has failed it."""

    def __init__(self, simulation: Simulation, terms: Terms) -> None:
        self.terms, self.sheet, self.system = terms, simulation.sheet, simulation.system
        self.space = Space(list(terms.specification.choices.values()))
        self._inspect = simulation.inspect
        self._fatal = np.flatnonzero([check.fatal for check in self._inspect.checks])
        checks = [Condition.of_check(self.system, self._inspect.checks[number]) for number in self._fatal]
        self.conditions = terms.conditions + checks
        self.gauge = Gauge(self.conditions)
        self._watched = [(np.arange(len(terms.overall), len(terms.conditions)), terms.function)]
        ties = self.sheet.ties
        self._switches = self.system.function(switch for switch, _ in self.sheet.switches)
        self._gaps = self.system.function(gap for _, gaps in ties for gap in gaps)
        directions = [own.quantities for own in self.space.choices] + [[slack] for slack, _ in ties]
        self.tangents = Tangents(self.system, directions)
        self._series = self.sheet.series()
        timeline = self.sheet.timeline
        steps = len(timeline) if timeline else 1
        self.whole = Sample(np.arange(steps), np.full(steps, 1.0) if timeline is None else timeline.hours)
        self.trials = self.failures = 0
        self.starts_warm = True
        """Whether a trial starts from a solution nearby. Of several, it may then reach another than `solve`."""

    def solve(
        self, values: np.ndarray, sample: Sample, near: Point | None = None, progress: Progress | None = None
    ) -> Solution:
        """With a value for each of the space's quantities. Without a point `near`, this is what `solve` does."""
        self.trials += 1
        is_usable = self.starts_warm and near is not None and np.array_equal(near.sample.steps, sample.steps)
        warm = near.solution if near is not None and is_usable else False
        varying = [(quantity, given.values[sample.steps]) for quantity, given in self._series]
        with holding(self.space.quantities, values):
            method = without_last_resorts if warm else with_fallbacks
            return self.system.solve(varying, sample.hours, warm=warm, method=method, progress=progress)

    def at(self, place: np.ndarray, sample: Sample, near: Point | None = None) -> Point | None:
        """None where the equations have no solution, or the objective no value."""
        return self.point(place, sample, self.solve(self.space.spread(self.space.values(place)), sample, near))

    def point(self, place: np.ndarray, sample: Sample, solution: Solution) -> Point | None:
        if solution.failures:
            self.failures += 1
            return None
        totals, by_value, by_divisor = self.terms.totals(solution)
        if not np.isfinite(totals[0]):
            return None
        if sample.correction:
            totals = totals + sample.correction[0] + sample.correction[1] @ place
        checks = solution.evaluate(self._inspect)[:, self._fatal]
        figures = np.hstack([self.terms.figures(totals, solution), checks])
        margins = self.gauge.margins(figures)
        if sample.reserves is not None:
            margins -= sample.reserves * (margins != 0)  # A check that does not apply in a step is zero there.
        broken = margins.min(axis=0) < -self.gauge.tolerance
        cost = self.terms.specification.sign * float(totals[0])
        return Point(place, sample, solution, totals, (by_value, by_divisor), cost, figures, margins, broken)

    def watch(self, point: Point) -> bool:
        """Adds the kinds of check that a point fails to all later models. Returns whether any is new."""
        new = point.broken.copy()
        new[: len(self.terms.overall)] = False
        for numbers, _ in self._watched:
            new[numbers] = False
        if not new.any():
            return False
        topics = [own.source.topic if isinstance(own.source, Check) else None for own in self.conditions]
        failed = {topics[number] for number in np.flatnonzero(new)}
        numbers = np.array([n for n in range(len(self.terms.conditions), len(topics)) if topics[n] in failed])
        self._watched.append((numbers, self.system.function(self.conditions[n].expression for n in numbers)))
        return True

    def total_slopes(self, point: Point) -> np.ndarray:
        """By total and axis."""
        return self._derivatives(point, [])[0][:, : len(self.space)]

    def model(self, point: Point) -> Model:
        """Rows keep their order from point to point, and those of newly watched checks come last."""
        if point.model is None or point.watched != len(self._watched):
            point.watched = len(self._watched)
            functions = [self._gaps, self.system.stay_on, *(own for _, own in self._watched)]
            totals, gaps, switches, *stepwise = self._derivatives(point, functions)
            slopes, steps, count = self.gauge.slopes(point.figures), len(point.figures), len(self.terms.overall)
            rows = [totals[1:] * slopes[0, :count, None], self._rows(gaps), self._rows(switches / POWER.nominal)]
            conditions = [np.arange(count), np.full(len(rows[1]), GAP), np.full(len(rows[2]), SWITCH)]
            for (numbers, _), own in zip(self._watched, stepwise, strict=True):
                rows.append(self._rows(own * slopes[:, numbers, None]))
                conditions.append(np.tile(numbers, steps))
            gradient = self.terms.specification.sign * totals[0]
            point.model = Model(gradient, np.vstack(rows), self.row_margins(point), np.concatenate(conditions))
        return point.model

    def idle_axes(self, point: Point) -> list[int]:
        """Those on which neither the cost nor any condition depends there."""
        model, axes = self.model(point), len(self.space)
        return np.flatnonzero((model.gradient[:axes] == 0) & ~model.rows[:, :axes].any(axis=0)).tolist()

    def row_margins(self, point: Point) -> np.ndarray:
        """In the order of a model's rows."""
        edges = point.solution.evaluate(self._gaps), point.solution.evaluate(self.system.stay_on) / POWER.nominal
        stepwise = (point.margins[:, numbers].ravel() for numbers, _ in self._watched)
        return np.concatenate([point.margins[0, : len(self.terms.overall)], *map(np.ravel, edges), *stepwise])

    def switched_on(self, point: Point) -> np.ndarray:
        """By step and switch."""
        return point.solution.evaluate(self._switches) == 1

    def _derivatives(self, point: Point, functions: list[BatchFunction]) -> list[np.ndarray]:
        """Those of the totals, with a model's columns; then the functions', by step, output and direction."""
        axes, slopes = len(self.space), self.space.slopes(point.place)
        parts, *others = self.tangents(point.solution, [self.terms.totals.function, *functions])
        for own in (parts, *others):
            own[..., :axes] *= slopes
        by_value, by_divisor = (np.nan_to_num(own)[..., None] for own in point.chain)
        values, divisors = np.split(parts, 2, axis=1)
        each = by_value * values + by_divisor * divisors
        tilt = point.sample.correction[1] if point.sample.correction else 0.0
        slacks = each[..., axes:].swapaxes(0, 1).reshape(len(point.totals), -1)
        return [np.hstack([each[..., :axes].sum(axis=0) + tilt, slacks]), *others]

    def _rows(self, derivatives: np.ndarray) -> np.ndarray:
        """A step's rows depend on its own slacks alone."""
        (steps, outputs, directions), axes = derivatives.shape, len(self.space)
        slacks = np.eye(steps)[:, None, :, None] * derivatives[:, :, None, axes:]
        rows = np.concatenate([derivatives[..., :axes], slacks.reshape(steps, outputs, steps * (directions - axes))], 2)
        return rows.reshape(steps * outputs, rows.shape[2])
