"""Compiled functions and linear solves that work on many steps at once."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from exoopt.solve.symbols import Translator


class BatchFunction:
    """A CasADi function of the slots `columns`. Arrays hold a step to a row."""

    def __init__(self, translator: Translator, outputs: Sequence[ca.SX]) -> None:
        self.columns = np.array(list(translator.symbols), dtype=int)
        self.symbols = ca.vertcat(ca.SX(0, 1), *translator.symbols.values())
        self._compile(outputs, cse=True)

    def _compile(self, outputs: Sequence[ca.SX], *, cse: bool) -> None:
        result = ca.densify(ca.vertcat(ca.SX(0, 1), *outputs))
        self.width = result.numel()
        self._mapped = {1: ca.Function("f", [self.symbols], [result], {"cse": cse})}

    def outputs(self) -> ca.SX:
        """As expressions in `symbols`."""
        return self._mapped[1](self.symbols)

    def sibling(self, outputs: Sequence[ca.SX]) -> BatchFunction:
        """Another function of the same `symbols`, to be called too seldom to repay a search for common parts."""
        other = copy(self)
        other._compile(outputs, cse=False)
        return other

    def of_state(self, state: np.ndarray) -> np.ndarray:
        return self(state.take(self.columns, axis=1))

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        inputs = np.ascontiguousarray(inputs)
        outputs = np.empty((len(inputs), self.width))
        done = 0
        while done < len(inputs) and self.width:
            size = 1 << (len(inputs) - done).bit_length() - 1  # Powers of two, so that few maps serve.
            if size not in self._mapped:
                self._mapped[size] = self._mapped[1].map(size)
            buffer, evaluate = self._mapped[size].buffer()
            if inputs.size:
                buffer.set_arg(0, inputs[done : done + size].data)
            buffer.set_res(0, outputs[done : done + size].data)
            evaluate()
            done += size
        return outputs


class BatchSolver:
    """Solves many linear systems of one sparsity pattern as a single block-diagonal system."""

    _LARGEST_DENSE = 24

    def __init__(self, rows: np.ndarray, columns: np.ndarray, size: int) -> None:
        self.rows, self.columns, self.size = rows, columns, size
        if size <= self._LARGEST_DENSE:
            return
        # The fill-reducing order depends on the pattern alone, so it is found once.
        pattern = sparse.csc_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
        self._place = splu(pattern + 2 * size * sparse.eye_array(size, format="csc")).perm_c
        self._original = np.argsort(self._place)
        self._entries = np.lexsort((self._place[rows], self._place[columns]))
        self._indices = self._place[rows][self._entries].astype(np.int32)
        self._starts = np.searchsorted(self._place[columns][self._entries], np.arange(size)).astype(np.int32)

    def __call__(self, entries: np.ndarray, right: np.ndarray) -> np.ndarray:
        """`right` may have a third axis, for many right sides. A singular system gives NaN, and spares the others."""
        try:
            return (self._dense if self.size <= self._LARGEST_DENSE else self._sparse)(entries, right)
        except (RuntimeError, np.linalg.LinAlgError):
            if not (half := len(right) // 2):
                return np.full_like(right, np.nan)
            return np.vstack([self(entries[:half], right[:half]), self(entries[half:], right[half:])])

    def _dense(self, entries: np.ndarray, right: np.ndarray) -> np.ndarray:
        matrices = np.zeros((len(right), self.size, self.size))
        matrices[:, self.rows, self.columns] = entries
        return np.linalg.solve(matrices, right.reshape(len(right), self.size, -1)).reshape(right.shape)

    def _sparse(self, entries: np.ndarray, right: np.ndarray) -> np.ndarray:
        step = np.arange(len(right), dtype=np.int32)[:, None]
        indices = (self._indices + step * self.size).ravel()
        starts = np.append(self._starts + step * len(self._indices), np.int32(entries.size))
        matrix = sparse.csc_array((entries.take(self._entries, axis=1).ravel(), indices, starts))
        matrix.has_canonical_format = True
        factors = splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0.1, relax=1, panel_size=1)
        solution = factors.solve(right.take(self._original, axis=1).reshape(-1, *right.shape[2:]))
        return solution.reshape(right.shape).take(self._place, axis=1)
