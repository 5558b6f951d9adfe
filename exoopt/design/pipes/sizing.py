"""Chooses sizes for the flows of a solved grid, solves the grid with them, and repeats until they stay."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from exoopt.components.grid import Pipe
from exoopt.design.pipes.combinations import Combinations
from exoopt.design.pipes.hydraulics import Hydraulics
from exoopt.design.pipes.neighbours import Neighbours
from exoopt.design.pipes.prices import Prices, prices
from exoopt.design.pipes.program import Chosen, SizeProgram, Step, local_margins
from exoopt.design.pipes.trees import Trees
from exoopt.design.problem import Point, Problem
from exoopt.design.representative_steps import Sample, Sampler
from exoopt.design.scenarios import AS_GIVEN
from exoopt.design.specification import Choice

log = logging.getLogger("exoopt")

_MOST_ROUNDS, _MOST_STEPS_ADDED = 20, 150
_PIPES_TIMES_STEPS = 4000
_PIPES_TIMES_TREES, _MOST_TREES = 2000, 4
_ALL_CANDIDATES, _WINDOW = 2000, 4
"""With more pipes than the first, only so many sizes above each one's smallest are open to it."""
_REPAIRS_BY_THE_TREE = 6
"""After so many, a pipe that closes a loop and is still beyond its limits is widened after all."""
_REPAIRS_REACH = 0.1
_PARTS_OF_THE_COST = 1e-6


def is_a_bore(choice: Choice) -> bool:
    pipe = choice.quantity.parent_block()
    return len(choice.quantities) == 1 and isinstance(pipe, Pipe) and pipe.diameter is choice.quantity


@dataclass
class Sized:
    point: Point
    """Solved on every step."""
    gap: float | None = None
    """How much less any sizes could cost, at the flows and prices of this design."""
    rounding: float | None = None
    is_confirmed: bool = False
    set_by: dict[int, str] = field(default_factory=dict)
    """By axis, the scenario that forbids a smaller size, or else what stands against it."""


class PipeSizing:
    """Moves the `axes` of a problem, which are bores. Any others stay."""

    def __init__(self, problem: Problem, axes: Sequence[int], tick: Callable[[], None]) -> None:
        self.problem, self.axes, self._tick, space = problem, list(axes), tick, problem.space
        self.grids = {AS_GIVEN: Hydraulics(problem, axes)} | {
            n: Hydraulics(x, axes) for n, x in problem.scenarios.items()
        }
        self.is_stepped = np.array([axis in space.ladders for axis in axes])
        self._rungs = [space.ladders.get(axis) for axis in axes]
        self._count = min(max(9 if own is None else len(own) for own in self._rungs), 30)
        self.sampler = Sampler(problem, most=int(np.clip(40_000 / len(axes), 6, 24)))
        self._free_rounds = int(np.clip(15_000 / len(axes), 1, 9))
        self._prices: tuple[Prices, list[tuple[float, Prices]]] | None = None
        self._pumping_steps = int(np.clip(_PIPES_TIMES_STEPS / len(axes), 1, 6))

    @property
    def has_loops(self) -> bool:
        return bool(self.grids[AS_GIVEN].in_loop.any())

    def heed(self, point: Point) -> None:
        """Takes in the steps in which a design that was solved on all of them comes nearest to its limits."""
        self.sampler.add_worst(point, point.broken | self.problem.gauge.is_limit, most=_MOST_STEPS_ADDED)

    def by_rule(self, start: Point) -> Point | None:
        """The smallest sizes within the limits."""
        return self._settled(start, by_cost=False)

    def by_cost(self, start: Point, *, confirm: bool = True) -> Sized | None:
        point = self._best_of_a_mesh(start) if confirm and self.has_loops else self._settled(start, by_cost=True)
        if point is None or point.broken.any() or not confirm:
            return None if point is None else Sized(point)
        neighbours = Neighbours(self.problem, self.axes, self._tick)
        for _ in range(max(_PIPES_TIMES_STEPS // 2 // len(self.axes), 4)):
            here = self._on_sample(point) or point
            places, allowed = self._candidates(here.place, 0.01)
            margins, names = self._local_margins(self._steps(here, places), places.shape)
            neighbours.look(here, places, allowed, margins, names, self.grids[AS_GIVEN].in_loop)
            if (better := neighbours.better(point)) is None:
                break
            point = better
        sized = Sized(point, is_confirmed=neighbours.is_confirmed, set_by=neighbours.set_by)
        if self.is_stepped.all() and (chosen := self._choose(self._on_sample(point) or point, 0.0, by_cost=True)):
            sized.gap, sized.rounding = (max(-own, 0.0) for own in (chosen[1].bound, chosen[1].relaxed))
        return sized

    def _best_of_a_mesh(self, start: Point) -> Point | None:
        """Sizes that follow the flows keep the tree that they start with, so this starts with several."""
        in_loop = np.array(self.axes)[self.grids[AS_GIVEN].in_loop & self.is_stepped].tolist()
        combinations = Combinations(self.problem, in_loop, self._tick)
        count, found = min(max(_PIPES_TIMES_TREES // len(self.axes) // len(self.grids), 1), _MOST_TREES), []
        for place in self._trees(start, count):
            if (opened := self.problem.at(place, self.sampler.sample())) is not None:
                found += [self._settled(opened, by_cost=True), combinations.improved(opened)]
        if count > 1 or all(own is None or own.broken.any() or not own.rank < start.rank for own in found):
            found.append(self._settled(start, by_cost=True))
        whole = {own.place.tobytes(): own for own in found if own and own.sample is self.problem.whole}
        likeliest = sorted(whole.values(), key=lambda own: own.rank)[:3]
        best = min(map(combinations.improved, likeliest), key=lambda own: own.rank, default=None)
        return best and (self.problem.at(best.place, best.sample) or best)  # From the guesses, as `solve` would.

    def _trees(self, start: Point, count: int) -> Iterator[np.ndarray]:
        """Places at which the mesh is nearly a tree, the likeliest first."""
        if (point := self._on_sample(start)) is None:
            return
        grid, states = self.grids[AS_GIVEN], point.solution.state(np.arange(len(point.solution)))
        weights, (places, _) = _weights(grid, states, point.sample, 1), self._candidates(point.place, 1.0)
        places = np.where(self.is_stepped, places, np.linspace(0, self.problem.space.ends[self.axes], len(places)))
        bores = self.problem.space.along(self.axes, places)
        trees = Trees(grid, states[weights.argmax()], weights.max(), bores, prices(grid, point)[0])
        for sizes in islice(trees.good_ones(), min(count, trees.loops)):
            place = point.place.copy()
            place[self.axes] = places[sizes, np.arange(len(sizes))]
            yield place

    def _on_sample(self, point: Point) -> Point | None:
        sample = self.sampler.sample()
        return point if point.sample is sample else self.problem.at(point.place, sample)

    def _settled(self, start: Point, *, by_cost: bool) -> Point | None:
        """On the steps that stand for the series, to which any that break a condition are added."""
        whole = None
        for attempt in range(5):
            if (here := self._on_sample(whole or start)) is None:
                return whole
            found = self._rounds(here, by_cost=by_cost, may_shrink=attempt < 2)
            if found.sample is self.problem.whole:
                return self.problem.at(found.place, found.sample) or found
            if (whole := self.problem.at(found.place, self.problem.whole)) is None:
                return None
            if not whole.broken.any() or (
                not self.sampler.add_worst(whole, whole.broken, most=_MOST_STEPS_ADDED) and found.broken.any()
            ):
                break
        return whole

    def _rounds(self, here: Point, *, by_cost: bool, may_shrink: bool) -> Point:
        def rank(point: Point) -> tuple[bool, float]:
            size = self.grids[AS_GIVEN].lengths @ self.problem.space.values(point.place)[self.axes]
            return point.rank if by_cost or point.broken.any() else (False, float(size))

        best, seen, repairs = here, {here.place.tobytes()}, 0 if may_shrink else 1
        self._prices = None
        for number in range(_MOST_ROUNDS):
            reach = _REPAIRS_REACH if repairs and here.broken.any() else 0.35**number if may_shrink else 0.01
            chosen = self._choose(here, reach, by_cost=by_cost, repairs=repairs)
            self._tick()
            if chosen is None or (following := self._towards(here, chosen[0])) is None:
                break
            is_level = abs(following.cost - here.cost) <= _PARTS_OF_THE_COST * abs(here.cost) and number > 2
            here, best = following, min(best, following, key=rank)
            log.info("sizing %d pipes: round %d, %s", len(self.axes), number + 1, self.problem.text(here))
            has_returned = here.place.tobytes() in seen if self.is_stepped.all() else is_level
            seen.add(here.place.tobytes())
            if has_returned or repairs or number >= self._free_rounds:
                if not here.broken.any() or (has_returned and repairs > _REPAIRS_BY_THE_TREE):
                    break
                repairs += 1
        return best

    def _towards(self, here: Point, places: np.ndarray) -> Point | None:
        """If the grid has no solution with the new sizes, those that would shrink stay."""
        place = here.place.copy()
        for own in (places, np.maximum(places, here.place[self.axes])):
            place[self.axes] = own
            if (place == here.place).all():
                return here
            point = self.problem.at(place.copy(), here.sample, here) or self.problem.at(place.copy(), here.sample)
            if point is not None:
                return point
        return None

    def _candidates(self, place: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """By candidate and pipe, rising places, and which of them are real. Without steps they lie within `reach`."""
        own = place[self.axes]
        spread = np.concatenate([np.linspace(-1, 1, 9), np.ones(max(self._count - 9, 0))])[: self._count, None]
        places = np.clip(own + reach * spread, 0, self.problem.space.ends[self.axes])
        for pipe, rungs in enumerate(self._rungs):
            if rungs is not None:
                first = int(
                    np.clip(np.abs(rungs - own[pipe]).argmin() - self._count // 2, 0, max(len(rungs) - self._count, 0))
                )
                places[:, pipe] = rungs[np.minimum(first + np.arange(self._count), len(rungs) - 1)]
        return places, np.diff(places, axis=0, prepend=-1) > 0

    def _steps(self, point: Point, places: np.ndarray) -> list[tuple[str, Step, bool]]:
        """Each with its scenario, and whether the program follows its pressures."""
        bores, steps = self.problem.space.along(self.axes, places), []
        for (name, grid), own in zip(self.grids.items(), [point, *point.scenarios], strict=True):
            states, sample = own.solution.state(np.arange(len(own.solution))), own.sample
            weights = _weights(grid, states, sample, self._pumping_steps) * (name == AS_GIVEN)
            is_followed = _followed(grid, own, states) | (weights > 0)
            tightest = np.unique(own.margins[:, grid.stepwise[grid.local]].argmin(axis=0))
            for number in np.union1d(np.flatnonzero(is_followed), tightest).tolist():
                steps.append(
                    (name, Step(grid, grid.trial(states[number], bores), weights[number]), bool(is_followed[number]))
                )
        return sorted(
            steps, key=lambda own: (own[0] != AS_GIVEN, not own[2], -own[1].trial.state[own[1].grid.lifts].max())
        )

    def _local_margins(
        self, steps: list[tuple[str, Step, bool]], shape: tuple[int, int]
    ) -> tuple[np.ndarray, np.ndarray]:
        """By candidate and pipe: the least over all steps, and the scenario that has it."""
        margins = local_margins([step for _, step, _ in steps], shape)
        return margins.min(axis=0), np.array([name for name, _, _ in steps])[margins.argmin(axis=0)]

    def _choose(
        self, point: Point, reach: float, *, by_cost: bool, repairs: int = 0
    ) -> tuple[np.ndarray, Chosen] | None:
        """During `repairs` no pipe shrinks, and each try keeps further off the limits, as the flows go on shifting."""
        in_loop = self.grids[AS_GIVEN].in_loop
        reserve = np.where(self.is_stepped, 0.02 * in_loop, 3e-5 + 3e-3 * in_loop) * max(repairs - 1, 0)
        reserve += 2e-4 * (~self.is_stepped & (self.problem.sheet.timeline is not None))
        places, allowed = self._candidates(point.place, reach)
        steps = self._steps(point, places)
        if not self.is_stepped.all():
            places = np.where(
                self.is_stepped, places, _from_the_edge(places, self._local_margins(steps, places.shape)[0] - reserve)
            )
            steps, allowed = self._steps(point, places), np.diff(places, axis=0, prepend=-1) > 0
        margins, own = self._local_margins(steps, places.shape)[0], point.place[self.axes]
        if 0 < repairs < _REPAIRS_BY_THE_TREE:
            chords: Any = steps[0][1].grid.chords(steps[0][1].trial)[0] if len(self.grids) == 1 else []
            margins[:, chords] = np.where(places[:, chords] >= own[chords] - 1e-12, np.inf, margins[:, chords])
        allowed = self._open(allowed, margins - reserve, places - own, not repairs)
        if (
            self._prices is None
            or self._prices[1]
            or len(self.axes) <= _ALL_CANDIDATES
            or point.broken[self.grids[AS_GIVEN].priced].any()
        ):
            self._prices = prices(self.grids[AS_GIVEN], point)
        main, (cost, conditions) = steps[0][1], self._prices
        if by_cost:
            program = SizeProgram(allowed, cost.of(main.trial), _PARTS_OF_THE_COST * (abs(point.cost) or 1.0))
        else:
            bores, lengths = self.problem.space.along(self.axes, np.vstack([places, own])), main.grid.lengths + 0.01
            program = SizeProgram(allowed, lengths * (bores[:-1] - bores[-1]), _PARTS_OF_THE_COST * lengths @ bores[-1])
        for _, step, is_followed in steps:
            if is_followed:
                program.add_step(step, min(0.02 * repairs, 0.2))
        if by_cost:
            program.charge_pumping(cost)
        for margin, row in conditions:
            program.add_condition(margin, row, main)
        if (chosen := program.solve(whole=bool(self.is_stepped.all()), flows_shift=self.has_loops)) is None:
            return None
        largest = np.where(chosen.shares > 1e-6, places, 0).max(axis=0)
        return np.where(self.is_stepped, largest, (chosen.shares * places).sum(axis=0)), chosen

    def _open(self, real: np.ndarray, margins: np.ndarray, changes: np.ndarray, may_shrink: bool) -> np.ndarray:
        """The candidates that keep a pipe's own limits, or else the one that comes nearest."""
        real = real & ((changes >= -1e-12) | may_shrink)
        allowed = real & (margins >= np.where(self.is_stepped, -1e-6, -1e-4))
        nearest = len(real) - 1 - np.where(real, margins, -np.inf)[::-1].argmax(axis=0)
        allowed[nearest, np.arange(real.shape[1])] |= ~allowed.any(axis=0)
        if len(self.axes) > _ALL_CANDIDATES:
            larger = np.cumsum(changes > 1e-12, axis=0)
            allowed &= (np.cumsum(allowed, axis=0) <= _WINDOW) | (larger <= 1) | ~self.is_stepped
        return allowed


def _from_the_edge(places: np.ndarray, margins: np.ndarray) -> np.ndarray:
    """Moves the candidates that are too small up to where the pipe's own limits are just kept."""
    first, pipes = (margins >= 0).argmax(axis=0), np.arange(places.shape[1])
    (low, high), (below, above) = ((own[first - 1, pipes], own[first, pipes]) for own in (places, margins))
    with np.errstate(all="ignore"):
        edge = np.where(first > 0, low + (high - low) * np.clip((2e-6 - below) / (above - below), 0, 1), 0.0)
    return np.maximum(places, np.nan_to_num(edge))


def _weights(grid: Hydraulics, states: np.ndarray, sample: Sample, count: int) -> np.ndarray:
    """A few steps, each with the weight that gives the pumping of those whose flow is nearest to its own."""
    flows, weights = np.maximum(states[:, grid.feed_flows], 0).sum(axis=1) + 1e-9, np.zeros(len(states))
    work = sample.hours / sample.hours.sum() * flows**3  # Friction rises with the square of the flow.
    order = np.argsort(-flows)
    groups = np.minimum((np.cumsum(work[order]) - work[order]) / work.sum() * count, count - 1).astype(int)
    for group in np.unique(groups):
        members = order[groups == group]
        chosen = members[work[members].argmax()]
        weights[chosen] = work[members].sum() / flows[chosen] ** 3
    return weights


def _followed(grid: Hydraulics, point: Point, states: np.ndarray) -> np.ndarray:
    """The step with the most flow, and those in which a pressure is nearest to a bound, the most shared first."""
    hydraulic = grid.stepwise[np.union1d(grid.at_nodes.row, grid.at_lifts.row)]
    margins = np.where(point.margins[:, hydraulic] == 0, np.inf, point.margins[:, hydraulic])
    steps, counts = np.unique(margins.argmin(axis=0)[margins.min(axis=0) < 0.1], return_counts=True)
    peak = np.maximum(states[:, grid.feed_flows], 0).sum(axis=1).argmax()
    most = max(_PIPES_TIMES_STEPS // len(grid.pipes), 2)
    return np.isin(np.arange(len(states)), [peak, *steps[np.argsort(-counts)][:most]])
