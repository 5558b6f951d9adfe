"""The plant's one system of equations, as a function from a design to its cost, margins and their derivatives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from exoopt.core.inputs import GivenSeries
from exoopt.core.outputs import Check
from exoopt.core.series import Series
from exoopt.core.units import POWER
from exoopt.design.objective import Condition, MarginScale, Terms
from exoopt.design.representative_steps import Sample, Sampler
from exoopt.design.space import Space
from exoopt.solve.compile.functions import BatchFunction
from exoopt.solve.continuation import with_fallbacks, without_last_resorts
from exoopt.solve.simulation import Simulation
from exoopt.solve.solution import Progress, Solution
from exoopt.solve.system import holding
from exoopt.solve.tangents import Tangents

GAP, SWITCH = -1, -2
"""In place of a condition's number: how far a value is above the `least`, and a switch from turning off."""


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
    scenarios: list[Point] = field(default_factory=list, repr=False)
    """The same design in each."""

    @cached_property
    def violation(self) -> float:
        return max(-float(self.margins.min(initial=0.0)), 0.0)

    @property
    def sign(self) -> float:
        """What turns the objective into its `cost`."""
        return float(np.copysign(1, self.cost * self.totals[0]))

    @property
    def rank(self) -> tuple[bool, float]:
        """Less is better."""
        return (True, self.violation) if self.broken.any() else (False, self.cost)


class Problem:
    """The plant's checks are conditions too. There are thousands, so a kind of them is differentiated only once a
    trial has failed it. So are the conditions of its `scenarios`, which are problems with the same axes."""

    def __init__(self, simulation: Simulation, terms: Terms, scenarios: Mapping[str, Problem] | None = None) -> None:
        self.simulation, self.terms, self.scenarios = simulation, terms, dict(scenarios or {})
        self.sheet, self.system = simulation.sheet, simulation.system
        self.space = Space(list(terms.specification.choices.values()))
        self._inspect = simulation.inspect
        self._fatal = np.flatnonzero([check.fatal for check in self._inspect.checks])
        checks = [Condition.of_check(self.system, self._inspect.checks[number]) for number in self._fatal]
        self.conditions = terms.conditions + checks
        self.own_conditions = len(self.conditions)
        self._firsts = np.cumsum([self.own_conditions, *(own.own_conditions for own in self.scenarios.values())])
        self.conditions += [replace(x, scenario=name) for name, own in self.scenarios.items() for x in own.conditions]
        self._samplers = [Sampler(own, most=8) for own in self.scenarios.values()]
        self._latest: list[Point | None] = [None] * len(self.scenarios)
        self.gauge = MarginScale(self.conditions)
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

    def hold_states(self, solution: Solution) -> None:
        """From now on each step starts from the states that it has in this solution, and so stands alone."""
        befores = [own.before for own in self.sheet.states]
        for before, values in zip(befores, solution.evaluate(self.system.function(befores)).T, strict=True):
            self._series.append((before, GivenSeries(Series(values, "the states"), before.kind)))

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
        if (others := self._in_scenarios(place, is_final=sample is self.whole)) is None:
            self.failures += 1
            return None
        figures, count = np.full((len(solution), len(self.conditions)), np.nan), len(self.terms.overall)
        figures[0, :count] = totals[1:]

        def fill(steps: np.ndarray) -> None:
            figures[steps, count : self.own_conditions] = self.step_figures(solution.state(steps))

        solution.each_chunk(fill)
        for own, first, last in zip(others, self._firsts, self._firsts[1:], strict=False):
            figures[:, first:last] = np.take_along_axis(own.figures, own.margins.argmin(axis=0)[None], 0)
        margins = self.gauge.margins(figures)
        if sample.reserves is not None:
            sample.reserves[self.own_conditions :] = 0.0
            margins -= sample.reserves * (margins != 0)  # A check that does not apply in a step is zero there.
        broken = margins.min(axis=0) < -self.gauge.tolerance
        cost = self.terms.specification.sign * float(totals[0])
        return Point(
            place, sample, solution, totals, (by_value, by_divisor), cost, figures, margins, broken, scenarios=others
        )

    def _in_scenarios(self, place: np.ndarray, *, is_final: bool) -> list[Point] | None:
        """On the steps that stand for each, which the worst join whenever all the steps are solved."""
        points = []
        for number, (own, sampler) in enumerate(zip(self.scenarios.values(), self._samplers, strict=True)):
            if is_final and sampler.sample() is not own.whole:
                if (whole := own.at(place, own.whole)) is None:
                    return None
                sampler.add_worst(whole, whole.broken, most=40)
            sample = sampler.sample()
            if (point := own.at(place, sample, self._latest[number]) or own.at(place, sample)) is None:
                return None
            points.append(point)
        self._latest = list(points)
        return points

    def step_figures(self, states: np.ndarray) -> np.ndarray:
        """Of the plant's own conditions that hold in each step."""
        return np.hstack([self.terms.function.of_state(states), self._inspect.of_state(states)[:, self._fatal]])

    def each_at(self, near: Point, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For one operating point, and a place to a row: the cost and every condition's margin, or else infinities.

        Each design is a step of one series.
        """
        costs, figures = np.full(len(places), np.inf), np.zeros((len(places), len(self.conditions)))
        everyone, is_solved = [self, *self.scenarios.values()], np.ones(len(places), dtype=bool)
        for own, point, last in zip(everyone, [near, *near.scenarios], self._firsts, strict=True):
            found = own._totals_and_figures(point, places)
            figures[:, last - own.own_conditions : last], is_solved = found[:, 1:], is_solved & ~np.isnan(found[:, 0])
            costs = self.terms.specification.sign * found[:, 0] if own is self else costs
        return np.where(is_solved, costs, np.inf), np.where(is_solved[:, None], self.gauge.margins(figures), -np.inf)

    def _totals_and_figures(self, near: Point, places: np.ndarray) -> np.ndarray:
        space, axes = self.space, np.flatnonzero((places != near.place).any(axis=0)).tolist()
        found = np.full((len(places), 1 + self.own_conditions), np.nan)
        if not axes:
            return found
        values = space.along(axes, places[:, axes]).T
        series = [(x, own) for axis, own in zip(axes, values, strict=True) for x in space.choices[axis].quantities]
        state = near.solution.state([0])[0]
        with holding(self.system.graph.leaves[: len(state)], state):
            solution = self.system.solve(series, np.ones(len(places)), warm=True, method=without_last_resorts)

        def judge(steps: np.ndarray) -> None:
            totals = np.divide(*np.hsplit(self.terms.totals.function.of_state(states := solution.state(steps)), 2))
            found[steps] = np.hstack([totals[:, : len(self.terms.overall) + 1], self.step_figures(states)])

        solution.each_chunk(judge)
        return found

    def text(self, point: Point) -> str:
        """For a report of progress."""
        goal, broken = self.terms.specification.objective, np.count_nonzero(point.broken)
        return f"{goal.name} {self.sheet.text(float(point.totals[0]), goal.kind)}" + f", {broken} limits broken" * bool(
            broken
        )

    def complaint(self, point: Point, number: int) -> str:
        """How a condition is broken."""
        if name := self.conditions[number].scenario:
            place = list(self.scenarios).index(name)
            words = self.scenarios[name].complaint(point.scenarios[place], number - self._firsts[place])
            return f"In the scenario {name}, {words}"
        step = int(point.margins[:, number].argmin())
        return self.terms.error_message(self.conditions[number], point.solution, step, point.figures[step, number])

    def watch(self, point: Point) -> bool:
        """Adds the kinds of check that a point fails to all later models. Returns whether any is new."""
        elsewhere = [own.watch(other) for own, other in zip(self.scenarios.values(), point.scenarios, strict=True)]
        new = point.broken[: self.own_conditions].copy()
        new[: len(self.terms.overall)] = False
        for numbers, _ in self._watched:
            new[numbers] = False
        if not new.any():
            return any(elsewhere)
        sources = (own.source for own in self.conditions[: self.own_conditions])
        topics = [source.topic if isinstance(source, Check) else None for source in sources]
        failed = {topics[number] for number in np.flatnonzero(new)}
        numbers = np.array([n for n in range(len(self.terms.conditions), len(topics)) if topics[n] in failed])
        self._watched.append((numbers, self.system.function(self.conditions[n].expression for n in numbers)))
        return True

    def total_slopes(self, point: Point) -> np.ndarray:
        """By total and axis."""
        return self._derivatives(point, [])[0][:, : len(self.space)]

    def model(self, point: Point) -> Model:
        """Rows keep their order from point to point, and those of newly watched checks come last."""
        watched = sum(len(own._watched) for own in (self, *self.scenarios.values()))
        if point.model is None or point.watched != watched:
            point.watched = watched
            functions = [self._gaps, self.system.stay_on, *(own for _, own in self._watched)]
            totals, gaps, switches, *stepwise = self._derivatives(point, functions)
            slopes, steps, count = self.gauge.slopes(point.figures), len(point.figures), len(self.terms.overall)
            rows = [totals[1:] * slopes[0, :count, None], self._rows(gaps), self._rows(switches / POWER.nominal)]
            conditions = [np.arange(count), np.full(len(rows[1]), GAP), np.full(len(rows[2]), SWITCH)]
            for (numbers, _), own in zip(self._watched, stepwise, strict=True):
                rows.append(self._rows(own * slopes[:, numbers, None]))
                conditions.append(np.tile(numbers, steps))
            gradient, axes = self.terms.specification.sign * totals[0], len(self.space)
            for scenario, other, first in zip(self.scenarios.values(), point.scenarios, self._firsts, strict=False):
                model = scenario.model(other)
                rows.append(np.pad(model.rows[model.conditions >= 0, :axes], ((0, 0), (0, len(gradient) - axes))))
                conditions.append(model.conditions[model.conditions >= 0] + first)
            point.model = Model(gradient, np.vstack(rows), self.row_margins(point), np.concatenate(conditions))
        return point.model

    def idle_axes(self, point: Point) -> list[int]:
        """Those on which neither the cost nor any condition depends there."""
        model, axes = self.model(point), len(self.space)
        return np.flatnonzero((model.gradient[:axes] == 0) & ~model.rows[:, :axes].any(axis=0)).tolist()

    def row_margins(self, point: Point) -> np.ndarray:
        """In the order of a model's rows."""
        edges = point.solution.evaluate(self._gaps), point.solution.evaluate(self.system.stay_on) / POWER.nominal
        overall, *stepwise = self._watched_margins(point)
        pairs = zip(self.scenarios.values(), point.scenarios, strict=True)
        elsewhere = (margins for own, other in pairs for margins in own._watched_margins(other))
        return np.concatenate([overall, *map(np.ravel, edges), *stepwise, *elsewhere])

    def _watched_margins(self, point: Point) -> list[np.ndarray]:
        stepwise = (point.margins[:, numbers].ravel() for numbers, _ in self._watched)
        return [point.margins[0, : len(self.terms.overall)], *stepwise]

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
