"""Newton's method on many steps at once. No step sees another's values, so none depends on another's failure."""

from __future__ import annotations

import numpy as np

from exoopt.solve.stages import Implicit

TOLERANCE = 1e-8
"""A step has converged once a full Newton update changes no unknown by more than this part of its size."""
_ROUNDING, _NOISIEST = 1e-14, 1e-4
"""It also has if every residual is within this part of its equation's terms, and no update is above that."""
_SETBACKS, _NEARLY = 5, 0.02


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


def newton(
    stage: Implicit,
    points: np.ndarray,
    iterations: int,
    *,
    damped: bool = False,
    tolerance: float = TOLERANCE,
    patient: bool = True,
) -> np.ndarray:
    """Improves `points` in place, and returns which have converged.

    An update is halved until the equations can be evaluated or, if `damped`, until their residuals shrink.
    Unless `patient`, a step is given up once its update has failed to shrink a few times.
    """
    converged = np.zeros(len(points), dtype=bool)
    active, current = np.arange(len(points)), points
    residuals, entries = stage.linearise(current)
    last, setbacks = np.full(len(points), np.inf), np.zeros(len(points))
    careful_above, previous = last.copy(), last.copy()
    for _ in range(iterations):
        update = _update(stage, residuals, entries)
        size = np.abs(update / stage.scale(current)).max(axis=1)
        trial = stage.moved(current, update)
        done = size <= tolerance
        if (lingers := (size > previous[active] / 4) & (size <= _NOISIEST) & ~done).any():
            # A value that the equations hardly set, as the pressure behind a shut valve, moves with their rounding.
            least = _ROUNDING * stage.row_scale(current[lingers], entries[lingers])
            done[lingers] = (np.abs(residuals[lingers]) <= least).all(axis=1)
        previous[active] = size
        if stage.is_linear:
            done |= (trial[:, : stage.size] == current[:, : stage.size] + update).all(axis=1) & np.isfinite(size)
        going = np.isfinite(size) & ~done
        if not patient:
            # Across a bend it would jump to and fro for ever, so it takes half steps until it is well past.
            stalls = size >= last[active]
            setbacks[active] += stalls
            careful_above[active[stalls]] = np.minimum(careful_above[active[stalls]], size[stalls] / 8)
            going &= setbacks[active] < np.where(size < _NEARLY, _SETBACKS, 2)
            if (careful := going & (size > careful_above[active]) & (size < _NEARLY)).any():
                update[careful] /= 2
                trial[careful] = stage.moved(current[careful], update[careful])
            last[active] = size * np.where(careful, 1.0, 0.9)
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


def advance(stage: Implicit, points: np.ndarray, inertia: float = 0.0) -> np.ndarray:
    """The points after one plain update, in which each settling variable moves 1 / (1 + inertia) of the way."""
    residuals, entries = stage.linearise(points)
    if inertia:
        entries[:, stage.settling] *= 1 + inertia
    return stage.moved(points, np.nan_to_num(_update(stage, residuals, entries)))
