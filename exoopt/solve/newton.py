"""Newton's method on many steps at once, and the ladder of slower methods for the steps that it leaves.

No step sees another's values, so none depends on another's failure.
"""

from __future__ import annotations

import numpy as np

from exoopt.solve.ipopt import solve_stage
from exoopt.solve.stages import Implicit

TOLERANCE = 1e-8
"""A step has converged once a full Newton update changes no unknown by more than this part of its size."""

_HELD = 1e12


def _finite(residuals: np.ndarray, entries: np.ndarray) -> np.ndarray:
    return np.isfinite(residuals.sum(axis=1) + entries.sum(axis=1))


def _update(stage: Implicit, residuals: np.ndarray, entries: np.ndarray) -> np.ndarray:
    usable = _finite(residuals, entries)
    if usable.all():
        return -stage.solve_linear(entries, residuals)
    update = np.full_like(residuals, np.nan)
    if usable.any():
        update[usable] = -stage.solve_linear(entries[usable], residuals[usable])
    return update


def newton(stage: Implicit, points: np.ndarray, iterations: int, *, damped: bool = False) -> np.ndarray:
    """Improves `points` in place, and returns which have converged.

    An update is halved until the equations can be evaluated or, if `damped`, until their residuals shrink.
    """
    converged = np.zeros(len(points), dtype=bool)
    active, current = np.arange(len(points)), points
    residuals, entries = stage.linearise(current)
    for _ in range(iterations):
        update = _update(stage, residuals, entries)
        size = np.abs(update / stage.scale(current)).max(axis=1)
        trial = stage.moved(current, update)
        done = size <= TOLERANCE
        if stage.is_linear:
            done |= (trial[:, : stage.size] == current[:, : stage.size] + update).all(axis=1) & np.isfinite(size)
        going = np.isfinite(size) & ~done
        if not going.all():
            converged[active[done]] = True
            points[active[done]] = trial[done]
            if not going.any():
                break
            active, current, trial, update = active[going], current[going], trial[going], update[going]
            residuals, entries = (residuals[going], entries[going]) if damped else (residuals, entries)
        weights = 1 / stage.row_scale(current, entries) if damped else None
        before = None if weights is None else np.linalg.norm(residuals * weights, axis=1)
        residuals, entries = stage.linearise(trial)
        for _ in range(10):
            worse = ~_finite(residuals, entries)
            if weights is not None:
                worse |= np.linalg.norm(residuals * weights, axis=1) > before
            if not worse.any():
                break
            update[worse] /= 2
            trial[worse] = stage.moved(current[worse], update[worse])
            residuals[worse], entries[worse] = stage.linearise(trial[worse])
        points[active] = current = trial
    return converged


def settle(stage: Implicit, points: np.ndarray, iterations: int, inertia: float) -> np.ndarray:
    """Pseudo-transient steps: each settling variable moves 1 / (1 + inertia) of the way, the others all of it."""
    for _ in range(iterations if len(stage.settling) else 0):
        residuals, entries = stage.linearise(points)
        entries[:, stage.settling] *= 1 + inertia
        points = stage.moved(points, np.nan_to_num(_update(stage, residuals, entries)))
    return points


def first_points(stage: Implicit, guesses: np.ndarray) -> np.ndarray:
    """The guesses, with everything else brought in line with those of the settling variables."""
    return settle(stage, guesses, 2, _HELD)


def ladder(stage: Implicit, guesses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The solutions, and which of them converged. Only a converged Newton iteration counts as solved."""
    start = first_points(stage, guesses)
    points = start.copy()
    left = np.flatnonzero(~newton(stage, points, 20))

    def finish(trial: np.ndarray, iterations: int, *, damped: bool = False) -> np.ndarray:
        solved = newton(stage, trial, iterations, damped=damped)
        keep = solved | damped  # A damped iteration ends where the residuals tell most about the fault.
        points[left[keep]] = trial[keep]
        return left[~solved]

    for inertia in (1.0, 4.0, 16.0, 64.0) * bool(len(stage.settling)):
        drifting = start.copy()
        for _ in range(6):
            if len(left):
                drifting[left] = settle(stage, drifting[left], int(8 * inertia**0.5), inertia)
                left = finish(drifting[left], 10)
    if len(left):
        left = finish(start[left], 60, damped=True)
    if len(left) and not stage.is_linear:
        left = finish(np.array([solve_stage(stage, point) for point in start[left]]), 10)
    converged = np.ones(len(points), dtype=bool)
    converged[left] = False
    return points, converged
