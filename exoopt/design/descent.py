"""From one design to the nearest local optimum: sequential quadratic programming in a trust region.

Every trial is a solved plant. One that cannot be solved, or that a kink or a switch makes worse than predicted,
only shortens the next move. General-purpose solvers stop there.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from exoopt.design.curvature import Curvature
from exoopt.design.moves import Move, best_move
from exoopt.design.problem import GAP, Point, Problem
from exoopt.design.restrictions import Restrictions

TOLERANCE = 1e-9
"""The search ends where it expects to save less than this part of the objective."""
ROUGHLY = 1e-5
"""The same, for comparing optima."""

_FIRST_RADIUS, _SUSPECT_RADIUS, _LEAST_RADIUS = 0.2, 3e-5, 1e-7
_STALL = 8
_FAR_OUT = 0.2
"""No saving makes up for a violation beyond this."""
_MOST_MOVES, _MOST_ROUGH_MOVES = 400, 60
_MOST_FAILURES = 25


@dataclass(eq=False)
class Descent:
    """`lower` and `upper` bound each axis. `point` is the design reached."""

    problem: Problem
    point: Point
    lower: np.ndarray
    upper: np.ndarray
    curvature: Curvature = field(default_factory=Curvature)
    tolerance: float = TOLERANCE
    converged: bool = False
    _radius: float = _FIRST_RADIUS
    _penalty: float = 0.0

    def __post_init__(self) -> None:
        self._best, self._restrictions, self._probes = self.point, Restrictions(self.problem, self.point), 0

    def run(self, is_known: Callable[[Point], bool] = lambda _: False) -> Descent:
        """Ends early at a point that `is_known` to lead to an optimum that has been found."""
        self._best, self._radius, self.converged = self.point, _FIRST_RADIUS, False
        self.problem.watch(self.point)
        if not (self.lower < self.upper).any():
            self.converged = True
            return self
        savings: list[float] = []
        self._restrictions, self._probes = Restrictions(self.problem, self.point), 3
        is_rough, failures = self.tolerance >= ROUGHLY, self.problem.failures
        for _ in range(_MOST_ROUGH_MOVES if is_rough else _MOST_MOVES):
            if is_known(self.point):
                return self
            if self.problem.failures > failures + _MOST_FAILURES / (5 if is_rough else 1):
                self.converged = self._radius < 1e-3  # At the edge of what can be solved.
                break
            saving = self._advance()
            savings.append(saving or 0.0)
            is_stalled = len(savings) >= _STALL and 0 < sum(savings[-_STALL:]) < self._negligible / 10
            if saving is None or is_stalled or self._radius < _LEAST_RADIUS:
                # What was learnt at a kink can make every move look useless, so it must hold from afresh too.
                if sum(savings) < self._negligible or (saving is None and self._is_stationary):
                    self.converged = True
                    break
                self.curvature, self._radius, savings = Curvature(), 0.01, []
                self._restrictions.closed[:], self._probes = False, 3
        self._restrictions.closed[:] = False
        self._step_inside()
        if self._is_worth_going_back():
            self.point = self._best
        return self

    def pinned(self, places: Mapping[int, float]) -> Descent | None:
        """Another, from this point with some axes moved to these places and held. None if that has no solution."""
        place, lower, upper = self.point.place.copy(), self.lower.copy(), self.upper.copy()
        for own in (place, lower, upper):
            own[list(places)] = list(places.values())
        if (point := self.problem.at(place, self.point.sample, self.point)) is None:
            return None
        return replace(self, point=point, lower=lower, upper=upper, curvature=Curvature())

    @property
    def scale(self) -> float:
        gradient = self.problem.model(self.point).gradient[: len(self.lower)]
        return max(abs(self.point.cost), 0.01 * float(np.abs(gradient[self.lower < self.upper]).sum())) or 1.0

    def move(self, radius: float, margins: np.ndarray | None = None, *, shortest: bool = False) -> Move | None:
        """The best one from the present point, by its own margins or by others; or the shortest that meets them."""
        model, place = self.problem.model(self.point), self.point.place
        curvature = self.curvature.matrix(model.gradient[: len(place)], radius, self.scale)
        if margins is not None:
            model = replace(model, margins=margins)
        if shortest:
            curvature = self.scale * np.eye(len(place))
            model = replace(model, gradient=np.concatenate([0 * place, model.gradient[len(place) :]]))
        box = np.clip([self.lower - place, self.upper - place], -radius, radius)
        box[self._restrictions.closed] = 0.0
        move = best_move(self._restrictions.applied(model, self.point, radius), curvature, box, self.scale)
        if (move is None or move.restores) and self._restrictions.guarded.any():
            self._restrictions.guarded[:] = False
            return self.move(radius, margins, shortest=shortest)
        return move

    @property
    def _negligible(self) -> float:
        """As a part of the objective, for a whole run of moves."""
        return self.tolerance ** (2 / 3)

    @property
    def _is_stationary(self) -> bool:
        """Whether no small move saves anything, even with the curvature and the restrictions forgotten."""
        move = replace(self, curvature=Curvature()).move(0.01)
        return move is not None and not move.restores and move.saving < self._negligible * self.scale

    def _is_worth_going_back(self) -> bool:
        """To the best trial, unless that wins only by using up the tolerance of a limit."""
        best, here = self._best, self.point
        if here.broken.any():
            return best.rank < here.rank
        return best.cost + self._penalty * best.violation < here.cost - 100 * TOLERANCE * self.scale

    def _advance(self) -> float | None:
        """Tries one move. Returns the part of the cost or the violation that it saved, or None at the end."""
        here, move = self.point, self.move(self._radius)
        if move is None:
            self._radius /= 4
            self.curvature = Curvature()
            return 0.0
        if not move.restores:
            needed = 1.5 * move.multipliers[self.problem.model(here).conditions >= 0].sum()
            needed = max(needed, -2 * move.saving / here.violation if here.violation > 1e-9 else 0.0, 0.02 * self.scale)
            self._penalty = max(needed, (needed + self._penalty) / 3)

        def merit(point: Point) -> float:
            if move.restores:
                return point.violation / max(here.violation, 1e-12) / 1e4
            astray = max(point.violation - max(here.violation, _FAR_OUT), 0.0)
            return (point.cost + self._penalty * point.violation) / scale + 10 * astray

        scale = self.scale
        expected = (move.saving + self._penalty * here.violation) / scale
        if move.restores:
            expected = (1 - move.violation / max(here.violation, 1e-12)) / 1e4
        if expected < (TOLERANCE if move.restores or here.violation > 1e-4 else self.tolerance):
            self._radius /= 10
            return 0.0 if self._restrictions.guarded.any() and self._radius > _SUSPECT_RADIUS else None
        trial, length = self._trial(move), np.abs(move.change).max()
        if trial is None:
            return self._retreat(move, 3)
        if self.problem.watch(trial):
            return 0.0
        ratio = (merit(here) - merit(trial)) / expected
        if ratio < 1e-4 and not move.restores and self._restrictions.guard(here, trial):
            return 0.0
        if ratio < 0.25 and (corrected := self._corrected(move, trial)) and merit(corrected) < merit(trial):
            trial, ratio = corrected, (merit(here) - merit(corrected)) / expected
        if ratio > 5 and not move.restores and trial.violation > here.violation and self._is_impossible(trial):
            return self._retreat(move, 3)  # Beyond a check, as past the pole of a price, a saving means nothing.
        if not move.restores and ratio > -3:
            self._learn(move, trial)
        if ratio < 1e-4:
            return self._retreat(move, 2.5 if ratio > -3 else 5)
        if ratio < 0.1:
            self._radius = length / 2
        elif ratio > 0.5 and length > 0.9 * self._radius:
            self._radius = min(2 * self._radius, 0.5)
        self.point = trial
        return ratio * expected

    def _retreat(self, move: Move, factor: float) -> float:
        """After a failed move. One too short to fail by curvature has met an obstacle."""
        self._radius = np.abs(move.change).max() / factor
        if self._radius < _SUSPECT_RADIUS and self._probes:
            self._probes -= 1
            if self._restrictions.close(self.point, move):
                self.curvature, self._radius = Curvature(), 0.01
        return 0.0

    def _trial(self, move: Move) -> Point | None:
        place = self.point.place + move.change
        for end in (self.lower, self.upper):
            place = np.where(np.abs(place - end) < 1e-11, end, place)
        trial = self.problem.at(np.clip(place, self.lower, self.upper), self.point.sample, self.point)
        if trial is not None and trial.rank < self._best.rank:
            self._best = trial
        return trial

    def _is_impossible(self, point: Point) -> bool:
        return bool(point.broken[len(self.problem.terms.conditions) :].any())

    def _corrected(self, move: Move, trial: Point) -> Point | None:
        """The move again, allowing for how the conditions curved along it."""
        model, axes = self.problem.model(self.point), len(move.change)
        if move.restores or not (trial.violation > 0 or (move.multipliers[model.conditions == GAP] > 0).any()):
            return None
        with np.errstate(invalid="ignore"):
            margins = self.problem.row_margins(trial) - model.rows[:, :axes] @ move.change
        again = self.move(self._radius, margins)
        if (
            again is None
            or again.restores
            or np.abs(again.change - move.change).max() < 1e-3 * np.abs(move.change).max()
        ):
            return None
        return self._trial(again)

    def _learn(self, move: Move, trial: Point) -> None:
        before, after = self.problem.model(self.point), self.problem.model(trial)
        rows, axes = np.flatnonzero(move.multipliers), len(move.change)
        change = after.gradient - before.gradient - move.multipliers[rows] @ (after.rows[rows] - before.rows[rows])
        if (moved := trial.place - self.point.place).any():
            self.curvature.pairs.append((moved, change[:axes] * (self.lower < self.upper)))

    def _step_inside(self) -> None:
        """Ends a hair within the conditions that bind, so that rounding cannot put the design outside them."""
        free, radius = np.flatnonzero(self.lower < self.upper), 0.01
        for distance in (2e-9, 2e-9, 2e-8, 2e-8, 2e-7, 2e-6):
            model = self.problem.model(self.point)
            is_condition = model.conditions >= 0
            inside = model.margins - distance * np.abs(model.rows[:, free]).sum(axis=1) * is_condition
            if (inside[is_condition] >= 0).all():
                return
            move = self.move(radius, inside, shortest=True)
            if move is None or move.violation > 1e-6:
                return
            if (trial := self._trial(move)) is not None and trial.violation <= self.point.violation:
                self.point = trial
            else:
                radius = np.abs(move.change).max() / 2
            if not self.point.violation:
                return
