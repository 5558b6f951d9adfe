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


def _update(stage: Implicit, residuals: np.ndarray, entries: np.ndarray, usable: np.ndarray) -> np.ndarray:
    if usable.all():
        return -stage.solve_linear(entries, residuals)
    update = np.full(residuals.shape, np.nan)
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
    iteration, active = _Iteration(stage, points, damped, tolerance, patient), np.arange(len(points))
    for number in range(iterations):
        going = [iteration.update(active[own], has_moved=number > 0) for own in stage.batches(len(active))]
        active = going[0] if len(going) == 1 else np.concatenate([active[:0], *going])
        if not len(active):
            return iteration.converged
    for own in stage.batches(len(active)):
        iteration.linearised(active[own], has_moved=True)
    return iteration.converged


class _Iteration:
    """What Newton's method remembers of each step from one update to the next."""

    def __init__(self, stage: Implicit, points: np.ndarray, damped: bool, tolerance: float, patient: bool) -> None:
        self.stage, self.points, self.damped, self.tolerance, self.patient = stage, points, damped, tolerance, patient
        self.converged, self.setbacks = np.zeros(len(points), dtype=bool), np.zeros(len(points))
        self.size, self.to_beat, self.careful_above, self.norm = np.full((4, len(points)), np.inf)
        self.origin, self.change, self.weights = np.empty((3, len(points), stage.size))

    def linearised(self, steps: np.ndarray, *, has_moved: bool) -> tuple[np.ndarray, ...]:
        """The points, once back from too long an update; their residuals and entries; and which are finite."""
        stage, points = self.stage, self.points[steps]
        residuals, entries = stage.linearise(points)
        finite = _finite(residuals, entries)
        may_overshoot = has_moved and (self.damped or not finite.all())
        for _ in range(10 * may_overshoot):
            worse = ~finite
            if self.damped:
                worse |= np.linalg.norm(residuals * self.weights[steps], axis=1) > self.norm[steps]
            if not len(back := steps[worse]):
                break
            self.change[back] /= 2
            points[worse, : stage.size] = stage.moved(self.origin[back], self.change[back])
            self.points[back] = points[worse]
            residuals[worse], entries[worse] = stage.linearise(points[worse])
            finite = _finite(residuals, entries)
        return points, residuals, entries, finite

    def update(self, steps: np.ndarray, *, has_moved: bool) -> np.ndarray:
        """Returns the steps that go on."""
        stage, (points, residuals, entries, finite) = self.stage, self.linearised(steps, has_moved=has_moved)
        origin, change = points[:, : stage.size], _update(stage, residuals, entries, finite)
        size = np.abs(change / stage.scale(points)).max(axis=1)
        trial, done = stage.moved(origin, change), size <= self.tolerance
        if has_moved and (lingers := (size > self.size[steps] / 4) & (size <= _NOISIEST) & ~done).any():
            # A value that the equations hardly set, as the pressure behind a shut valve, moves with their rounding.
            least = _ROUNDING * stage.row_scale(points[lingers], entries[lingers])
            done[lingers] = (np.abs(residuals[lingers]) <= least).all(axis=1)
        if stage.is_linear:
            done |= (trial == origin + change).all(axis=1) & np.isfinite(size)
        if done.all():
            self.points[steps, : stage.size], self.converged[steps] = trial, True
            return steps[:0]
        going = np.isfinite(size) & ~done
        if not self.patient and (careful := self._after_setbacks(steps, size, going)).any():
            change[careful] /= 2
            trial[careful] = stage.moved(origin[careful], change[careful])
        if not (moves := going | done).all():
            trial[~moves] = origin[~moves]
        self.points[steps, : stage.size], self.converged[steps] = trial, done
        if going.any():
            self.origin[steps], self.change[steps], self.size[steps] = origin, change, size
            if self.damped:
                weights = self.weights[steps] = 1 / stage.row_scale(points, entries)
                self.norm[steps] = np.linalg.norm(residuals * weights, axis=1)
        return steps[going]

    def _after_setbacks(self, steps: np.ndarray, size: np.ndarray, going: np.ndarray) -> np.ndarray:
        """Takes from `going` the steps to give up, and returns those that are to take half an update.

        Across a bend a step would jump to and fro for ever, so it takes half updates until it is well past.
        """
        stalls = size >= self.to_beat[steps]
        self.setbacks[steps] += stalls
        self.careful_above[steps[stalls]] = np.minimum(self.careful_above[steps[stalls]], size[stalls] / 8)
        going &= self.setbacks[steps] < np.where(size < _NEARLY, _SETBACKS, 2)
        careful = going & (size > self.careful_above[steps]) & (size < _NEARLY)
        self.to_beat[steps] = size * np.where(careful, 1.0, 0.9)
        return careful


def advance(stage: Implicit, points: np.ndarray, inertia: float = 0.0) -> np.ndarray:
    """The points after one plain update, in which each settling variable moves 1 / (1 + inertia) of the way."""
    change = np.empty((len(points), stage.size))
    for steps in stage.batches(len(points)):
        residuals, entries = stage.linearise(points[steps])
        if inertia:
            entries[:, stage.settling] *= 1 + inertia
        change[steps] = _update(stage, residuals, entries, _finite(residuals, entries))
    if not np.isfinite(change).all():
        change = np.nan_to_num(change)
    return stage.moved(points, change)
