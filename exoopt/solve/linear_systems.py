"""Solves many linear systems of one sparsity pattern."""

from __future__ import annotations

import threading
from collections.abc import Callable
from copy import copy

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

_LARGEST_DENSE = 24
_MOST_ORDERS = 2
_BACKWARD_ERROR = 1e-9


class BatchSolver:
    """Factorises them as one block-diagonal matrix, or with the pivots of some that it was given before.

    It keeps pivots only if given the `nominal` sizes of the unknowns, by which it verifies each solution.
    """

    def __init__(self, rows: np.ndarray, columns: np.ndarray, size: int, nominal: np.ndarray | None = None) -> None:
        self.rows, self.columns, self.size, self._nominal = rows, columns, size, nominal
        self._orders: list[Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]] = []
        self._owner = threading.get_ident()
        if size <= _LARGEST_DENSE:
            return
        # The fill-reducing order depends on the pattern alone, so it is found once.
        pattern = sparse.csc_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
        self._place = splu(pattern + 2 * size * sparse.eye_array(size, format="csc")).perm_c
        self._original = np.argsort(self._place)
        self._entries = np.lexsort((self._place[rows], self._place[columns]))
        self._indices = self._place[rows][self._entries].astype(np.int32)
        self._starts = np.searchsorted(self._place[columns][self._entries], np.arange(size)).astype(np.int32)
        self._one_block = self._blocks(1)  # SciPy takes as long to check a small matrix as to factorise it.

    def __call__(self, entries: np.ndarray, right: np.ndarray) -> np.ndarray:
        """`right` may have a third axis, for many right sides. A singular system gives NaN, and spares the others."""
        if self._nominal is None or self.size <= _LARGEST_DENSE or right.ndim > 2:
            return self._pivoting(entries, right)
        return self._in_order(0, entries, right)

    def _in_order(self, number: int, entries: np.ndarray, right: np.ndarray) -> np.ndarray:
        """With that order of pivots, and with the later ones where it is poor."""
        # Other threads find no new order, or the last digits would depend on their timing.
        if number == len(self._orders) < _MOST_ORDERS and threading.get_ident() == self._owner:
            self._keep_pivots(entries[:1])
        if number == len(self._orders):
            return self._pivoting(entries, right)
        solutions, errors = self._orders[number](entries, right)
        if (poor := ~(errors <= _BACKWARD_ERROR)).any():
            solutions[poor] = self._in_order(number + 1, entries[poor], right[poor])
        return solutions

    def _keep_pivots(self, entries: np.ndarray) -> None:
        from exoopt.solve.refactorisation import Refactorisation

        assert self._nominal is not None
        # Scaled, a pivot that is large in this step is likely to be so in the others.
        scaled = entries * self._nominal[self.columns]
        scaled /= np.bincount(self.rows, np.abs(scaled[0]), self.size)[self.rows] + 1e-300
        try:
            factors = self._factors(scaled)
        except RuntimeError:
            return
        places = factors.perm_r[self._place], factors.perm_c[self._place]
        self._orders.append(Refactorisation(self.rows, self.columns, *places, self._nominal))

    def _pivoting(self, entries: np.ndarray, right: np.ndarray) -> np.ndarray:
        try:
            return (self._dense if self.size <= _LARGEST_DENSE else self._sparse)(entries, right)
        except (RuntimeError, np.linalg.LinAlgError):
            if not (half := len(right) // 2):
                return np.full_like(right, np.nan)
            return np.vstack([self._pivoting(entries[part], right[part]) for part in (slice(half), slice(half, None))])

    def _dense(self, entries: np.ndarray, right: np.ndarray) -> np.ndarray:
        matrices = np.zeros((len(right), self.size, self.size))
        matrices[:, self.rows, self.columns] = entries
        return np.linalg.solve(matrices, right.reshape(len(right), self.size, -1)).reshape(right.shape)

    def _blocks(self, count: int) -> sparse.csc_array:
        """The pattern of so many systems along a diagonal."""
        step = np.arange(count, dtype=np.int32)[:, None]
        indices = (self._indices + step * self.size).ravel()
        starts = np.append(self._starts + step * len(self._indices), np.int32(len(indices)))
        matrix = sparse.csc_array((np.empty(len(indices)), indices, starts))
        matrix.has_canonical_format = True
        return matrix

    def _factors(self, entries: np.ndarray) -> SuperLU:
        matrix = copy(self._one_block) if len(entries) == 1 else self._blocks(len(entries))
        matrix.data = entries.take(self._entries, axis=1).ravel()
        return splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0.1, relax=1, panel_size=1)

    def _sparse(self, entries: np.ndarray, right: np.ndarray) -> np.ndarray:
        solution = self._factors(entries).solve(right.take(self._original, axis=1).reshape(-1, *right.shape[2:]))
        return solution.reshape(right.shape).take(self._place, axis=1)
