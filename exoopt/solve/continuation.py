"""Ever slower and surer methods, each for the steps that the one before has left."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from copy import copy
from functools import partial

import numpy as np

from exoopt.solve.arclength import trace
from exoopt.solve.ipopt import solve_stage
from exoopt.solve.newton import advance, newton
from exoopt.solve.pseudo_transient import ROUNDS, TOWN, drift
from exoopt.solve.stages import Implicit

Strategy = Callable[[np.ndarray], np.ndarray]
"""Improves starting points in place, and returns which have converged."""

_HELD = 1e12
_SMALLEST = 1e-7
_RESTARTS = 24
_NEAR = 1.0, 0.3, 0.1, 1.0, 0.3, 0.03, 4.0
"""The inertias for drifting from near a solution. A low one is quick, and a high one calms a loop that swings."""
_LARGEST_FOR_IPOPT = 3_000


def first_points(stage: Implicit, guesses: np.ndarray, homotopy: float = 1.0) -> np.ndarray:
    """The guesses, with everything else brought in line with those of the settling variables."""
    guesses[:, stage.homotopy] = homotopy
    for _ in range(2 * bool(len(stage.settling))):
        guesses = advance(stage, guesses, _HELD)
    guesses[:, stage.homotopy] = 0.0
    return guesses


def with_fallbacks(stage: Implicit, guesses: np.ndarray, *, last_resorts: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """The solutions, and which of them converged. Only a converged Newton iteration counts as solved."""
    start = first_points(stage, guesses)
    points, converged = start.copy(), np.zeros(len(start), dtype=bool)
    for strategy, tells_the_fault in _strategies(stage, last_resorts):
        left = np.flatnonzero(~converged)
        if not len(left):
            break
        trial = start[left]
        converged[left] = solved = strategy(trial)
        points[left[solved | tells_the_fault]] = trial[solved | tells_the_fault]
    if len(stage.homotopy) and len(left := np.flatnonzero(~converged)):
        # A homotopy is made for the usual specifications. With others, such as a fixed flow, it may lead astray.
        trial = first_points(stage, guesses[left], 0.0)
        converged[left] = solved = newton(stage, trial, 30)
        points[left[solved]] = trial[solved]
    return points, converged


def without_last_resorts(stage: Implicit, guesses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Without the last resorts, for a search that has other points to try."""
    return with_fallbacks(stage, guesses, last_resorts=False)


def restart(stage: Implicit, state: np.ndarray, points: np.ndarray, converged: np.ndarray) -> None:
    """Tries the steps that are left from other starting values, in place: a pinch's equation is flat in places.

    Last, it lifts the bounds. The checks reject a state beyond them, but can then say what is wrong with it.
    """
    for attempt in range(1, _RESTARTS + 1):
        if stage.other_guess is None or not len(left := np.flatnonzero(~converged)):
            break
        trial = points[left]
        trial[:, : stage.size] = stage.shifted_guess(state[left], attempt)
        converged[left] = solved = newton(stage, trial, 25, damped=attempt % 2 == 0)
        points[left[solved]] = trial[solved]
    if stage.is_hinted and len(left := np.flatnonzero(~converged)):
        unbounded, trial = copy(stage), points[left]
        unbounded.lower, unbounded.upper = np.full(stage.size, -np.inf), np.full(stage.size, np.inf)
        converged[left] = solved = newton(unbounded, trial, 25)
        points[left[solved]] = trial[solved]


def _strategies(stage: Implicit, last_resorts: bool) -> Iterator[tuple[Strategy, bool]]:
    """Each, and whether the residuals where it gives up say most about what is wrong."""
    yield partial(newton, stage, iterations=30, patient=not len(stage.homotopy)), False
    if len(stage.homotopy):
        yield from ((partial(own, stage), False) for own in (_slide, _follow))
    if len(stage.settling):  # Each from the start, as too low an inertia may have led astray.
        yield from ((partial(drift, stage, [inertia] * ROUNDS), False) for inertia in (1.0, 4.0, 16.0))
    if len(stage.homotopy):
        yield partial(_trace, stage), False
    if not last_resorts:
        return
    yield partial(newton, stage, iterations=60, damped=True), True
    if not stage.is_linear and stage.size <= _LARGEST_FOR_IPOPT:
        yield partial(_ipopt, stage), False


def _path_start(stage: Implicit, points: np.ndarray) -> np.ndarray:
    """Finds where the path of solutions begins."""
    points[:, stage.homotopy] = 1.0
    return newton(stage, points, 40, damped=True, tolerance=1e-4)


def _path_end(stage: Implicit, points: np.ndarray) -> np.ndarray:
    """Finds where it ends: at a solution of the true equations. In a town all may have converged but a loop or two."""
    points[:, stage.homotopy] = 0.0
    converged = newton(stage, points, 20, patient=False)
    if stage.size > TOWN and len(stage.settling) and len(left := np.flatnonzero(~converged)):
        converged[left] = drift(stage, _NEAR, trial := points[left])
        points[left] = trial
    return converged


def _slide(stage: Implicit, points: np.ndarray) -> np.ndarray:
    """Lowers the homotopy parameter from 1, with a single update at each value."""
    for level in 0.3 ** np.arange(7):
        points[:, stage.homotopy] = level
        points[:] = advance(stage, points)
    return _path_end(stage, points)


def _follow(stage: Implicit, points: np.ndarray) -> np.ndarray:
    """Lowers the homotopy parameter from one solution to the next, in strides that shrink where Newton fails."""
    on_path = _path_start(stage, points)
    level, stride = np.ones(len(points)), np.full(len(points), 0.7)
    for _ in range(100):
        steps = np.flatnonzero(on_path & (level > 0))
        if not len(steps):
            break
        trial, lower = points[steps], level[steps] * np.exp(-stride[steps])
        lower[lower < _SMALLEST] = 0.0
        trial[:, stage.homotopy] = lower[:, None]
        solved = newton(stage, trial, 8, tolerance=1e-4)
        if (stuck := ~solved & (stride[steps] < 0.1)).any():  # The path folds back, so jump to another branch.
            jumped = points[steps[stuck]]
            jumped[:, stage.homotopy] = lower[stuck, None]
            solved[stuck] = drift(stage, [2.0] * ROUNDS, jumped)
            trial[stuck] = jumped
        points[steps[solved]], level[steps[solved]] = trial[solved], lower[solved]
        stride[steps] *= np.where(solved, 1.5, np.where(stuck, 8.0, 0.4))
    return _path_end(stage, points)


def _trace(stage: Implicit, points: np.ndarray) -> np.ndarray:
    """Keeps to the path, a step at a time, where no other branch could be reached from a fold."""
    for step in np.flatnonzero(_path_start(stage, points)):
        points[step] = trace(stage, points[[step]], _SMALLEST)[0]
    return _path_end(stage, points)


def _ipopt(stage: Implicit, points: np.ndarray) -> np.ndarray:
    points[:] = [solve_stage(stage, point) for point in points]
    return newton(stage, points, 10)
