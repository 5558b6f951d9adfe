"""Lets the settling variables drift as they would in the real plant, past the folds that stop Newton's method."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np

from exoopt.solve.newton import advance, newton
from exoopt.solve.stages import Implicit

TOWN = 3_000
"""With more unknowns than this there are so many loops that one is often at a fold."""
ROUNDS = 6
"""Those that one inertia is usually tried for."""
_CREEP = 1e-4


def drift(stage: Implicit, inertias: Sequence[float], points: np.ndarray) -> np.ndarray:
    """Pseudo-transient updates: a round with each of the `inertias`, and after each a try of Newton's method."""
    drifting, converged = points.copy(), np.zeros(len(points), dtype=bool)
    for inertia in inertias:
        if not len(left := np.flatnonzero(~converged)):
            break
        latest = deque([drifting[left]], maxlen=3)
        for _ in range(int(8 * max(inertia, 1) ** 0.5)):
            latest.append(advance(stage, latest[-1], inertia))
        drifting[left], trial = latest[-1], latest[-1].copy()
        converged[left] = newton(stage, trial, 10)
        points[left] = trial
        if stage.size > TOWN and len(creeping := left[~converged[left] & _creeps(stage, *latest)]):
            drifting[creeping] = _through_bottleneck(stage, drifting[creeping])
    return converged


def _change(stage: Implicit, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    return (after - before)[:, : stage.size] / stage.scale(before)


def _creeps(stage: Implicit, first: np.ndarray, second: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Whether three points in a row hardly move, and yet do not slow down."""
    before, size = (np.abs(_change(stage, *pair)).max(axis=1) for pair in ((first, second), (second, last)))
    return (size > 0.98 * before) & (size < _CREEP)


def _through_bottleneck(stage: Implicit, points: np.ndarray) -> np.ndarray:
    """Where a fold has just taken a solution away, drifting knows the way but takes thousands of updates.

    Newton's updates are long enough there, but go to and fro. So each is turned the way that the points drift.
    """
    for _ in range(12):
        relaxed = advance(stage, points, 1.0)
        points = advance(stage, relaxed, 1.0)
        way, update = _change(stage, relaxed, points), _change(stage, points, advance(stage, points))
        part = np.sign((way * update).sum(axis=1)) * _CREEP / np.maximum(np.abs(update).max(axis=1), _CREEP)
        points = stage.moved(points, part[:, None] * update * stage.scale(points))
    return points
