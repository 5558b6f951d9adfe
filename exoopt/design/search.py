"""The best design that several starts lead to, confirmed on every step of a series."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from exoopt.design.descent import ROUGHLY, TOLERANCE, Descent
from exoopt.design.design_tables import Answer
from exoopt.design.jumps import across_jumps
from exoopt.design.optimality import STATIONARY, better_neighbour, can_be_confirmed, stationarity
from exoopt.design.problem import Point, Problem
from exoopt.design.representative_steps import Sample, Sampler
from exoopt.design.rounding import Rounding
from exoopt.design.smooth_start import SmoothStart

log = logging.getLogger("exoopt")

_MANY = 20
_MOST_ROUNDS, _MOST_CHECKS = 10, 5
_MOST_NUMBERS = 6e7
"""The derivatives over a whole series are taken if they need no more numbers than this."""
_SAME_BASIN = 0.06
"""A search that comes this near a better optimum, on the mean of the axes, is taken to lead there."""
_WORTH_A_ROUND = 2e-7
"""The least part of the objective for which every step is solved once more."""


@dataclass(frozen=True, eq=False)
class Found:
    point: Point
    """The design, solved on every step as `solve` would."""
    descent: Descent
    """The search that led to it, on the steps that stand for the series."""


class Search:
    def __init__(self, problem: Problem, starts: int | None, solver: str, tick: Callable[[], None]) -> None:
        self.problem, self.space = problem, problem.space
        self.starts = starts or (2 if len(self.space) > _MANY else 4)
        self._tolerance = ROUGHLY / 10 if len(self.space) > _MANY else TOLERANCE
        self._safety = 2e-4 * (len(self.space) > _MANY)
        """A margin that spares a large problem the last solves of all its steps."""
        self._at_risk = problem.gauge.is_limit.copy()
        self.sampler = Sampler(problem)
        self._tick, self._smooth, self._by_ipopt = tick, SmoothStart(problem, solver), False
        self.before: tuple[float, bool] | None = None
        """The objective of the design that the plant has, and whether that is feasible."""
        self.unrounded: tuple[float, Descent] | None = None
        """The objective and the search, before any key was moved to its steps."""

    def answer(self) -> Answer | None:
        """None if no design could be solved. It is called `local` only after a check that is no part of the search."""
        if (found := self._run()) is None:
            return None
        optimum, residual = "not confirmed", None
        for _ in range(0 if found.point.broken.any() else _MOST_CHECKS):
            here = found.descent.point
            residual, way = stationarity(self.problem, here)
            doubt = way if residual > STATIONARY else None
            if (better := better_neighbour(self.problem, here, doubt)) is None:
                optimum = "local" if can_be_confirmed(self.problem, doubt) else optimum
                break
            ends = [
                np.where(np.isin(np.arange(len(self.space)), list(self.space.ladders)), better.place, end)
                for end in (0.0, self.space.ends)
            ]
            again = self._confirm(Descent(self.problem, better, ends[0], ends[1], tolerance=self._tolerance).run())
            if again is None or not again.point.rank < found.point.rank:
                optimum = "local" if here.sample is not self.problem.whole and again else optimum  # The sample misled.
                break
            found = again
        residual = None if len(self.space.ladders) == len(self.space) else residual
        method = "IPOPT" if self._by_ipopt else "search"
        return Answer(found.point, method, optimum, found.descent, residual, self.before, self.unrounded)

    def _run(self) -> Found | None:
        own = self.space.present_place()
        incumbent = self._judge_the_present(own)
        for _ in range(3):
            if (best := self._explore(own)) is None:
                return None
            if (found := self._confirm(_with_idle_keys_at(own, across_jumps(best)))) is not None:
                break
        if found is not None and self.space.ladders and not found.point.broken.any():
            self.unrounded = float(found.point.totals[0]), found.descent
            descent, found = found.descent, None  # A long series' solution is large.
            for _ in range(2):
                if found is None and (rounded := Rounding(descent).run()) is not None:
                    found = self._confirm(rounded, unrounded=descent)
        if incumbent is not None and (found is None or incumbent < found.point.rank):
            present = self._start(own, self.sampler.sample())
            found = (self._kept(present) if present else None) or found
        return found

    def _judge_the_present(self, place: np.ndarray) -> tuple[bool, float] | None:
        """Returns its rank, if it is itself a feasible design of the specification."""
        problem, values = self.problem, self.space.present_values()
        solution = problem.solve(values, problem.whole)
        self._tick()
        if (point := problem.point(place, problem.whole, solution)) is None:
            return None
        self.before = float(point.totals[0]), not point.broken.any()
        self.sampler.add_worst(point, point.broken | problem.gauge.is_limit)
        on_steps = all(place[axis] in ladder for axis, ladder in self.space.ladders.items())
        is_within = np.allclose(self.space.spread(self.space.values(place)), values, rtol=1e-12, atol=0)
        return point.rank if on_steps and is_within and self.before[1] else None

    def _start(self, place: np.ndarray, sample: Sample, near: Point | None = None) -> Descent | None:
        point = self.problem.at(place, sample, near)
        return Descent(self.problem, point, 0 * self.space.ends, self.space.ends) if point else None

    def _explore(self, own: np.ndarray) -> Descent | None:
        """Descends from the plant's own design and from others. One that cannot be solved is drawn towards one that
        can."""
        sample, ends = self.sampler.sample(), list[Descent]()

        def is_known(point: Point) -> bool:
            apart = (np.abs(point.place - end.point.place) for end in ends if end.point.rank <= point.rank)
            return any(distance.mean() < _SAME_BASIN and distance.max() < 3 * _SAME_BASIN for distance in apart)

        for place in [own, *islice(self.space.scattered(), 10 * self.starts + 20)]:
            near = ends[0].point if ends else None
            start = self._start(place, sample, near)
            if start is None and near is not None:
                start = self._start((place + near.place) / 2, sample, near)
            if start is not None:
                if (end := self._smooth.from_point(start.point)) is not None:
                    start, self._by_ipopt = replace(start, point=end), True
                log.info("searching from start %d: %s", len(ends) + 1, self.problem.text(start.point))
                ends.append(replace(start, tolerance=ROUGHLY).run(is_known))
                ends.sort(key=lambda end: end.point.rank)
                self._tick()
            if len(ends) >= self.starts * (2 if ends and ends[0].point.broken.any() else 1):
                break
        return replace(ends[0], tolerance=self._tolerance).run() if ends else None

    def _kept(self, descent: Descent) -> Found | None:
        """As it stands, solved as `solve` would."""
        point = self.problem.at(descent.point.place, self.problem.whole)
        return Found(point, descent) if point else None

    def _confirm_cold(self, descent: Descent) -> Found | None:
        """If `solve` reaches another state than the search did, the search goes on with the states of `solve`."""
        found, (is_broken, figure) = self._kept(descent), descent.point.rank
        if found is not None and found.point.rank <= (is_broken, figure + 1e-7 * abs(figure)):
            return found
        was_warm, self.problem.starts_warm = self.problem.starts_warm, False
        if found is None:
            return None
        descent = replace(descent, point=found.point).run()
        return None if was_warm and descent.point.broken.any() > is_broken else Found(descent.point, descent)

    def _confirm(self, descent: Descent, unrounded: Descent | None = None) -> Found | None:
        """Solves every step. Those that break a condition join the sample, and the totals of the sample are
        corrected to those of the series, in value and in slope, until the design stays where it is."""
        problem = self.problem
        if descent.point.sample is problem.whole:
            return self._confirm_cold(descent)
        best, anchor, reach, ends = None, descent, 1.0, (descent.lower, descent.upper)
        worth = max(_WORTH_A_ROUND, 100 * self._tolerance)
        for round_ in range(_MOST_ROUNDS):
            place = descent.point.place
            solution = problem.solve(self.space.spread(self.space.values(place)), problem.whole)
            self._tick()
            if (whole := problem.point(place, problem.whole, solution)) is None:
                self.sampler.add(solution.failures)
                return best
            problem.starts_warm &= round_ < _MOST_ROUNDS // 2
            grown = self.sampler.add_worst(whole, whole.broken)
            is_better = best is None or whole.rank < best.point.rank
            if is_better or whole.broken.any():
                if (here := self._corrected(whole, caution=max(2.0 ** (round_ - 2) - 1, 0))) is None:
                    return Found(whole, descent) if is_better else best
                anchor = replace(descent, point=here, lower=ends[0], upper=ends[1])
                best = Found(whole, anchor) if is_better else best
            else:  # The sample misled. A parabola through what it promised and what came says how far to trust it.
                promised, lost = anchor.point.cost - descent.point.cost, whole.cost - anchor.point.cost
                part = min(promised / (promised + lost) / 2, 0.5) if lost > 0 else 0.0
                if promised * part / 2 < worth * anchor.scale:
                    break
                reach = part * np.abs(place - anchor.point.place).max()
            here, box = anchor.point, np.clip([anchor.point.place - reach, anchor.point.place + reach], *ends)
            descent = replace(anchor, lower=box[0], upper=box[1], tolerance=max(worth / 10, self._tolerance)).run()
            if unrounded is not None and descent.point.broken.any():
                descent = Rounding(replace(unrounded, point=here).run()).run() or descent
                ends = descent.lower, descent.upper
            if whole.broken.any():
                if not grown and descent.point.violation > 0.99 * here.violation:
                    break
            elif descent.point.broken.any() or here.cost - descent.point.cost < worth * descent.scale:
                break
            del whole, solution
        return best

    def _corrected(self, whole: Point, caution: float) -> Point | None:
        """The same design on the sample. `caution` overstates by how much conditions are missed."""
        problem, sample = self.problem, self.sampler.sample()
        if sample is problem.whole:
            return whole
        if (plain := problem.at(whole.place, sample)) is None:
            return None
        shift, tilt = np.nan_to_num(whole.totals - plain.totals), np.zeros((len(whole.totals), len(self.space)))
        if problem.tangents.size * len(whole.margins) <= _MOST_NUMBERS:
            tilt = problem.total_slopes(whole) - problem.total_slopes(plain)
        for number, condition in enumerate(problem.terms.overall):
            if whole.broken[number]:
                shift[number + 1] += caution * (whole.totals[number + 1] - condition.bound)
        self._at_risk |= whole.broken
        self._at_risk[: len(problem.terms.overall)] = False
        least, own = (np.where(point.margins == 0, np.inf, point.margins).min(axis=0) for point in (whole, plain))
        with np.errstate(invalid="ignore"):
            reserves = np.nan_to_num(own - least + caution * np.maximum(-least, 0), posinf=0.0) + self._safety
        corrected = replace(sample, correction=(shift - tilt @ whole.place, tilt), reserves=reserves * self._at_risk)
        return problem.point(whole.place, corrected, plain.solution)


def _with_idle_keys_at(own: np.ndarray, best: Descent) -> Descent:
    """Keys that have no effect go back to the plant's values, from wherever another start had put them."""
    idle = [axis for axis in best.problem.idle_axes(best.point) if own[axis] != best.point.place[axis]]
    other = best.pinned({axis: own[axis] for axis in idle}) if idle else None
    is_as_good = other and other.point.rank <= (best.point.rank[0], best.point.rank[1] + TOLERANCE * best.scale)
    return replace(best, point=other.point) if other and is_as_good else best
