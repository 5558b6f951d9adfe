"""A plant's `[design]`, put to the dispatch and to the search for sizes, and their answers put into words."""

from __future__ import annotations

import math
from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from exoopt import InputError, Result, SolveError, units
from exoopt.design import Axis, Ceiling, DesignSpecification, Dispatch, Goal, Optimum, Shortfall, Sizing, Tally
from exoopt.modelling import Progress, Value, holding, listing
from exoopt.models.trigeneration.outputs import NEW_UNITS

if TYPE_CHECKING:
    from exoopt.models.trigeneration.plant import Trigeneration

_SIZE_KEYS = {unit: f"{unit}.capacity" for unit in NEW_UNITS}
_LINEAR = "annual_cost, operating_cost, investment, primary_energy, fuel or co2"


class Study:
    def __init__(self, plant: Trigeneration, spec: DesignSpecification) -> None:
        self.plant, self.spec = plant, spec
        self.dispatch = Dispatch(plant, plant.controls)
        self.objective = self._tally("design.minimise", spec.objective)
        if self.objective.is_peak:
            raise InputError(f"design.minimise ({spec.objective.name}) is a peak. Limit it, and minimise {_LINEAR}.")
        self.goal = self.objective if self.objective.is_controlled else self.tally("annual_cost")
        """What the dispatch minimises."""
        self.ceilings = {
            words: Ceiling(Tally(self.dispatch, words, excess), 0.0) for words, excess in plant.size_rules.items()
        }
        for limit in spec.limits:
            tally = self._tally("design.limits", limit)
            for sign, words, bound in ((1, "at most", limit.upper), (-1, "at least", limit.lower)):
                if bound is not None:
                    rule = f"{limit.name} must be {words} {plant.text(bound, limit.kind)}"
                    self.ceilings[rule] = Ceiling(tally, bound, sign)

    def tally(self, name: str) -> Tally:
        return Tally(self.dispatch, name, self.plant.summary[name])

    def _tally(self, key: str, goal: Goal) -> Tally:
        try:
            return Tally(self.dispatch, goal.name, goal.reading)
        except InputError:
            raise InputError(
                f"{key}: {goal.name} is not linear in the dispatch, so no optimum could be proven. "
                f"Use a total such as {_LINEAR}."
            ) from None

    def controls(self) -> np.ndarray:
        """The best dispatch of the plant as it stands."""
        try:
            return self.dispatch.plan(self.goal).controls
        except Shortfall as fault:
            raise self._infeasible(f"{self.plant.name} {self._unmet(fault)}") from None

    @cached_property
    def _axes(self) -> dict[str, Axis]:
        """Every new unit has an axis that starts at zero, so that one search also serves the plants without it."""
        axes = {key: Axis(choice.quantity, choice.values()) for key, choice in self.spec.choices.items()}
        for unit, key in _SIZE_KEYS.items():
            size = self.plant.parts[unit].capacity
            axes[key] = Axis(size, np.union1d([0.0], axes[key].values if key in axes else [size.value]))
        return axes

    @cached_property
    def sizing(self) -> Sizing:
        return Sizing(self.dispatch, self._axes, self.goal, self.objective, list(self.ceilings.values()))

    def optimum(self, without: Collection[str] = (), progress: Progress | None = None) -> Optimum:
        """The best design that has none of the units `without`. Of equally good ones, the cheapest to buy."""
        spans = {}
        for unit, key in _SIZE_KEYS.items():
            values, choice = self._axes[key].values, self.spec.choices.get(key)
            least = choice.lower if choice else values[-1]
            spans[key] = range(1) if unit in without else range(int(least > 0), len(values))
        best = self.sizing.optimum(spans, progress)
        if best.sizes is None or self.spec.objective.name in ("annual_cost", "investment"):
            return best
        as_good = [*self.ceilings.values(), Ceiling(self.objective, best.value)]
        cheapest = Sizing(self.dispatch, self._axes, self.goal, self.tally("investment"), as_good).optimum(spans)
        return Optimum(cheapest.sizes or best.sizes, best.value, best.bound)

    def judged(self, result: Result, controls: np.ndarray) -> Result:
        """Adds the objective, whether the design is feasible, and the table of what may vary."""
        broken = [rule for rule, ceiling in self.ceilings.items() if not ceiling.holds(controls)]
        result.warnings += [f"this design is not feasible: {rule}." for rule in broken]
        self._add(result, "objective", self.objective(controls), self.spec.objective.kind)
        self._add(result, "feasible", result.ok and not broken)
        if self.spec.choices:
            result.tables["design"] = {key: own.row(self.plant.currency) for key, own in self.spec.choices.items()}
            result.units["design"] = {}
        return result

    def describe_search(self, result: Result, optimum: Optimum) -> None:
        kind, proven = self.spec.objective.kind, math.isclose(optimum.bound, optimum.value, rel_tol=1e-9)
        self._add(result, "bound", optimum.bound if math.isfinite(optimum.bound) else None, kind)
        self._add(result, "optimum", "global" if proven else "not proven")
        self._add(result, "dispatches", self.sizing.dispatches)
        if not proven:
            result.warnings.append(
                "the limits had to be tried on too many designs one by one, so a better design may exist, though "
                f"none below {self.plant.text(optimum.bound, kind)}. Take larger steps or narrower ranges."
            )
        for key, choice in self.spec.choices.items():
            value, end = self.plant.text(choice.quantity), result.tables["design"][key]["at_bound"]
            if end == "lower" and key in _SIZE_KEYS.values() and not choice.lower:
                result.warnings.append(f"{key} is at its lower bound ({value}): the best plant does without it.")
            elif end:
                result.warnings.append(
                    f"{key} is at its {end} bound ({value}). A wider range may hold a better design."
                )
            if choice.step is None and len(values := choice.values()) > 1:
                step = (
                    f"{(values[1] - values[0]) * choice.quantity.kind.scale:g} {result.tables['design'][key]['unit']}"
                )
                result.warnings.append(f"design.vary.{key} has no step, so steps of {step.strip()} were searched.")

    def no_design(self, optimum: Optimum) -> SolveError:
        """Why the search found nothing."""
        largest = {key: axis.values[-1] for key, axis in self._axes.items() if key in _SIZE_KEYS.values()}
        with self.sizing.trying(largest):
            try:
                self.dispatch.plan(self.goal)
            except Shortfall as fault:
                return self._infeasible(f"even at its largest sizes, {self.plant.name} {self._unmet(fault)}")
        verdict = "meets" if optimum.bound == math.inf else "was found, before the search gave up, that meets"
        return self._infeasible(
            f"no design of {self.plant.name} within design.vary {verdict} the demand and all of these: "
            f"{'; '.join(self.ceilings)}. Widen the ranges, or relax the limits."
        )

    def _unmet(self, fault: Shortfall) -> str:
        plant, timeline = self.plant, self.plant.timeline
        series = plant.series()
        with holding([own for own, _ in series], [given.values[fault.worst] for _, given in series]):
            heat, cooling, power = (
                plant.text(own.demand.rate) for own in (plant.heating, plant.cooling, plant.electricity)
            )
        limits = []
        for name in fault.limits:
            unit = name.removesuffix(".capacity_limit")
            if unit in plant.parts:
                limits.append(f"{unit}.capacity ({plant.text(plant.parts[unit].capacity)})")
            elif name != "electric_chiller.waste_limit":
                limits.append(name.replace("island_limit", "island"))
        when, then = "", "It needs"
        if timeline is not None:
            when = f" in {len(fault.steps)} of {len(timeline)} steps, first in {timeline.name(int(fault.steps[0]))}"
            then = f"At its worst, in {timeline.name(fault.worst)}, it needs"
        return (
            f"cannot meet the demand{when}. {then} {heat} of heat, {cooling} of cooling and {power} of electricity, "
            f"and is held back by {listing(limits) or 'the flows that were fixed'}. "
            "Raise a capacity, or lower the demand."
        )

    def _infeasible(self, message: str) -> SolveError:
        result = Result(self.plant.name, "infeasible", [message], units={"summary": {}})
        self._add(result, "objective", None, self.spec.objective.kind)
        self._add(result, "feasible", False)
        return SolveError(message, result)

    def _add(self, result: Result, name: str, value: Value, kind: units.Kind = units.NUMBER) -> None:
        result.summary[name] = kind.shown(value) if isinstance(value, float) else value
        result.units["summary"][name] = kind.label(self.plant.currency)
