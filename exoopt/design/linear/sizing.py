"""The best sizes on a grid of steps, each with its best dispatch, and the proof that no others are better.

A size that only moves the right-hand sides of the dispatch is *convex*: the duals of one dispatch then bound the
operating cost at all its other values from below, and its own cost is added exactly. Every value of any other size is
tried. Which is which is read from the equations.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from exoopt.core.errors import InputError, listing
from exoopt.design.linear.branching import Grid, Point, Separable, search
from exoopt.design.linear.dispatch import Dispatch, Plan, Shortfall, Tally
from exoopt.design.linear.reduction import Formula
from exoopt.solve.solution import Progress
from exoopt.solve.system import holding

MOST_GRIDS = 20_000


@dataclass(frozen=True)
class Axis:
    """A fixed quantity, and the rising values that it may take."""

    quantity: Any
    values: np.ndarray


@dataclass(frozen=True)
class Ceiling:
    """A tally that must not exceed `most`."""

    tally: Tally
    most: float
    sign: int = 1
    """With -1, the tally must not fall below `most`."""

    @property
    def allowed(self) -> float:
        return self.sign * self.most + 1e-9 * (abs(self.most) + 1)

    def holds(self, controls: np.ndarray) -> bool:
        return self.sign * self.tally(controls) <= self.allowed


@dataclass(frozen=True)
class Optimum:
    """The best sizes found, or None. No allowed sizes do better than `bound`."""

    sizes: dict[str, float] | None
    value: float
    bound: float


class Sizing:
    """Minimises `objective` under `ceilings`, with each design dispatched for `goal`.

    The objective is the goal, or else does not depend on the dispatch. Searches share what they learn.
    """

    def __init__(
        self, dispatch: Dispatch, axes: Mapping[str, Axis], goal: Tally, objective: Tally, ceilings: Sequence[Ceiling]
    ) -> None:
        self.dispatch, self.axes = dispatch, axes
        self.goal, self.objective, self.ceilings = goal, objective, ceilings
        self.dispatches = 0
        """How many times the whole series has been dispatched."""
        reduction = dispatch.reduction
        self._symbols = {key: reduction.of(axis.quantity) for key, axis in axes.items()}
        self._slots = {key: reduction.graph.slot(axis.quantity) for key, axis in axes.items()}
        self._convex: list[str] = []
        for key in sorted(axes, key=lambda key: -len(axes[key].values)):
            self._convex += [key] * self._is_convex(key)
        self._others = [key for key in axes if key not in self._convex]
        if (count := math.prod(len(axes[key].values) for key in self._others)) > MOST_GRIDS:
            raise InputError(
                f"design.vary has {count} values of {listing(self._others)}, each of which needs its own dispatch. "
                f"Take larger steps or a narrower range, for at most {MOST_GRIDS}."
            )
        convex = ca.vertcat(ca.SX(0, 1), *(self._symbols[key] for key in self._convex))
        self._relief = Formula(reduction, ca.jacobian(dispatch.slack.matrix, convex))
        self._grids: dict[Point, Grid] = {}

    def _is_convex(self, key: str) -> bool:
        """Whether it only shifts rows, in proportion, and adds its own term to each tally."""
        reduction, slot = self.dispatch.reduction, self._slots[key]
        tallies = [self.goal, self.objective, *(ceiling.tally for ceiling in self.ceilings)]
        if any(slot in formula.inputs for formula in (self.dispatch.matrix, *(tally.slope for tally in tallies))):
            return False
        moving = {*reduction.series, *(self._slots[other] for other in self._convex)}
        shift, own_terms = (
            reduction.inputs_of(ca.jacobian(matrix, self._symbols[key]))
            for matrix in (self.dispatch.slack.matrix, ca.vertcat(*(tally.constant.matrix for tally in tallies)))
        )
        return slot not in shift and not (shift | own_terms) & moving

    def optimum(self, spans: Mapping[str, range] | None = None, progress: Progress | None = None) -> Optimum:
        """The best design, with each key of `spans` kept to those places on its axis."""
        spans = {key: range(len(axis.values)) for key, axis in self.axes.items()} | dict(spans or {})
        outer = itertools.product(*(spans[key] for key in self._others))
        places = {self._grids.setdefault(own, Grid()): own for own in outer}
        best = search(
            places,
            [spans[key] for key in self._convex],
            lambda grid, point: self._probe(grid, self._sizes(places[grid], point)),
            progress and (lambda begun: progress(begun, len(places))),
        )
        sizes = None if best.grid is None else self._sizes(places[best.grid], best.point)
        return Optimum(sizes, best.value, best.bound)

    def trying(self, sizes: Mapping[str, float]) -> AbstractContextManager[None]:
        """Lends sizes to the model for the length of a `with` block."""
        return holding([self.axes[key].quantity for key in sizes], sizes.values())

    def _sizes(self, outer: Point, point: Point) -> dict[str, float]:
        places = dict(zip([*self._others, *self._convex], [*outer, *point], strict=True))
        return {key: float(axis.values[places[key]]) for key, axis in self.axes.items()}

    def _probe(self, grid: Grid, sizes: dict[str, float]) -> None:
        point = tuple(int(self.axes[key].values.searchsorted(sizes[key])) for key in self._convex)
        with self.trying(sizes):
            if not grid.probed:
                grid.walls += self._size_walls(point)
            grid.probed[point] = math.inf
            try:
                plan = self._plan(self.goal)
            except Shortfall as fault:
                worst = 1.0 * (np.arange(self.dispatch.steps) == fault.worst)
                grid.walls.append(Separable(fault.plan.values.max() - 1e-6, self._tangents(fault.plan, worst, point)))
                return
            grid.floors.append(self._floor(self.objective, point, plan))
            broken = [ceiling for ceiling in self.ceilings if not ceiling.holds(plan.controls)]
            grid.walls += self._dispatch_walls(broken, point)
            if not broken:
                grid.probed[point] = self.objective(plan.controls)

    def _plan(self, goal: Tally) -> Plan:
        self.dispatches += 1
        return self.dispatch.plan(goal)

    def _size_walls(self, point: Point) -> Iterator[Separable]:
        for ceiling in self.ceilings:
            if not ceiling.tally.is_controlled:
                exact = self._floor(ceiling.tally, point)
                parts = [ceiling.sign * part for part in exact.parts]
                yield Separable(ceiling.sign * exact.constant - ceiling.allowed, parts)

    def _dispatch_walls(self, broken: list[Ceiling], point: Point) -> Iterator[Separable]:
        """Rules out the sizes at which even a dispatch for the limit's own sake would break it."""
        for ceiling in broken:
            if ceiling.tally.is_controlled and ceiling.sign > 0:
                with suppress(Shortfall):
                    least = self._floor(ceiling.tally, point, self._plan(ceiling.tally))
                    if least.constant > ceiling.allowed:
                        yield Separable(least.constant - ceiling.allowed, least.parts)

    def _floor(self, tally: Tally, point: Point, plan: Plan | None = None) -> Separable:
        """What a tally is at least, at all convex sizes. `plan` makes it least at `point`, if it depends on one."""
        idle = np.zeros((self.dispatch.steps, len(self.dispatch.controls)))
        values = tally.at_steps(idle if plan is None else plan.controls)
        weights = tally.weights(values)
        terms = (tally.constant.along(self._slots[key], self.axes[key].values)[:, 0, 0] for key in self._convex)
        parts = [weights.sum() * (term - term[place]) for term, place in zip(terms, point, strict=True)]
        if plan is not None and tally.is_controlled:
            parts = [own + tangent for own, tangent in zip(parts, self._tangents(plan, weights, point), strict=True)]
        return Separable(float(weights @ values), parts)

    def _tangents(self, plan: Plan, weights: np.ndarray, point: Point) -> list[np.ndarray]:
        """The least change of the plan's value along each convex axis."""
        if not point:
            return []
        slopes = -(weights @ plan.duals) @ self._relief()[0]
        axes = [self.axes[key].values for key in self._convex]
        return [slope * (values - values[place]) for slope, values, place in zip(slopes, axes, point, strict=True)]
