"""Follows a solution by the length of its path as the homotopy parameter falls, and so round that path's folds.

The path's coordinates are the scaled unknowns and, last, the logarithm of the parameter.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from exoopt.solve.stages import Implicit

_STRIDES, _CORRECTIONS = 400, 7
_SHORTEST, _PAST_A_CORNER, _LONGEST = 1e-5, 1e-2, 1.5
_NUDGE = 1e-5


def _determinant_sign(stage: Implicit, point: np.ndarray) -> float:
    """Of the Jacobian, or NaN if that is singular."""
    shape = stage.size, stage.size
    try:
        factors = splu(sparse.csc_array((stage.linearise(point)[1][0], (stage.rows, stage.columns)), shape=shape))
    except RuntimeError:
        return np.nan
    permutation = sparse.csr_array((np.ones(stage.size), (factors.perm_r, factors.perm_c)), shape=shape)
    swaps = stage.size - connected_components(permutation)[0]
    return float((-1) ** swaps * np.sign(factors.U.diagonal()).prod())


class _Path:
    def __init__(self, stage: Implicit, start: np.ndarray) -> None:
        self.stage = stage
        # A root-mean-square change of 0.2 % counts as much as a factor e in the parameter, whatever the model's size.
        self.unit = 0.002 * stage.size**0.5 * stage.scale(start)[0]
        self._first_sign = _determinant_sign(stage, start)

    def tangent(self, point: np.ndarray) -> np.ndarray:
        """The way onward. The determinant changes its sign at each fold, however sharp."""
        _, along = self.directions(point)
        return -self._first_sign * _determinant_sign(self.stage, point) * along / np.linalg.norm(along)

    def directions(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Newton's update at a constant parameter, and the way along the path to a higher parameter."""
        both = np.vstack([point, point])
        both[1, self.stage.homotopy] *= 1 + _NUDGE
        (residuals, nudged), entries = self.stage.linearise(both)
        right = np.stack([residuals, (nudged - residuals) / _NUDGE], axis=1)
        if not np.isfinite(right.sum() + entries.sum()):
            return np.full(len(right) + 1, np.nan), np.full(len(right) + 1, np.nan)
        update, slope = -self.stage.solve_linear(entries[:1], right[None])[0].T / self.unit
        return np.append(update, 0.0), np.append(slope, 1.0)

    def moved(self, point: np.ndarray, change: np.ndarray) -> np.ndarray:
        moved = self.stage.moved(point, change[None, :-1] * self.unit)
        moved[:, self.stage.homotopy] *= np.exp(change[-1])
        return moved

    def stride(self, point: np.ndarray, tangent: np.ndarray, length: float) -> np.ndarray | None:
        """Goes along the tangent, then back to the path at right angles. None if the path is not near."""
        point = self.moved(point, length * tangent)
        for _ in range(_CORRECTIONS):
            update, along = self.directions(point)
            correction = update - along * (tangent @ update) / (tangent @ along)
            if not (size := np.linalg.norm(correction)) < length:
                break
            point = self.moved(point, correction)
            if size < 1e-3 * length + 1e-7:
                return point
        return None


def trace(stage: Implicit, point: np.ndarray, end: float) -> np.ndarray:
    """From one step's solution to that at a parameter below `end`, or as far as the path can be followed."""
    path, length = _Path(stage, point), 0.3
    for _ in range(_STRIDES):
        tangent = path.tangent(point)
        while (ahead := path.stride(point, tangent, length)) is None and length > _SHORTEST:
            length /= 3
        if ahead is None:  # A kink in the equations puts a corner in the path.
            length = _PAST_A_CORNER
            ahead = path.stride(point, path.tangent(path.moved(point, 0.1 * length * tangent)), length)
        if ahead is None:
            break
        point, length = ahead, min(2 * length, _LONGEST)
        if point[0, stage.homotopy[0]] < end:
            break
    return point
