"""Gaussian elimination with the pivots of an earlier matrix of the same pattern, on many steps side by side."""

from __future__ import annotations

import heapq
from typing import Any

import numpy as np
from llvmlite import ir
from numba import void
from numba.extending import intrinsic
from scipy import sparse

from exoopt.core.machine_code import aligned, compiled
from exoopt.solve.compile.functions import LANES

_NEGLIGIBLE = 1e-4
"""Of an unknown's nominal size. A solution is verified against its own size, or else this."""
_CACHE_LINE = 8
"""The numbers in one."""
_ROWS_AHEAD, _ENTRIES_AHEAD = 4, 12


class Refactorisation:
    """The pivots are on the diagonal once the rows and columns have gone to their places."""

    def __init__(
        self,
        rows: np.ndarray,
        columns: np.ndarray,
        row_places: np.ndarray,
        column_places: np.ndarray,
        nominal: np.ndarray,
    ) -> None:
        size = len(nominal)
        entries = sparse.csr_array(
            (np.arange(1, len(rows) + 1), (row_places[rows], column_places[columns])), (size, size)
        )
        self._matrix = tuple(own.astype(np.uint32) for own in (entries.indptr, entries.indices, entries.data - 1))
        self._factors = tuple(own.astype(np.uint32) for own in _fill_in(*self._matrix[:2]))
        self._order = np.argsort(row_places).astype(np.uint32), column_places.astype(np.uint32)
        self._floor = _NEGLIGIBLE * nominal[np.argsort(column_places)]

    def __call__(self, entries: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The solutions, and for each the largest of its rows' backward errors."""
        steps, size = right.shape
        lanes = 1 if steps < 3 else _CACHE_LINE if steps <= 2 * _CACHE_LINE else LANES
        padded = -(-steps // lanes) * lanes
        solutions, errors = np.empty((padded, size)), np.zeros(padded)
        work = tuple(aligned(lanes * own) for own in (size, size, len(self._factors[3])))
        given = _side_by_side(entries, padded), _side_by_side(right, padded)
        # As a tuple's length is part of its type, each number of lanes gets machine code of its own.
        _solve(self._matrix, self._factors, self._order, self._floor, *given, solutions, errors, work, (0,) * lanes)
        return solutions[:steps], errors[:steps]


def _side_by_side(values: np.ndarray, steps: int) -> np.ndarray:
    """Each column's steps in a run, as a tape gives them. The last is repeated to make so many `steps`."""
    if len(values) == steps:
        return values.ravel(order="F")
    padded = aligned(steps * values.shape[1]).reshape(-1, steps)
    padded[:, : len(values)], padded[:, len(values) :] = values.T, values[-1:].T
    return padded.ravel()


@compiled
def _fill_in(starts: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Where each row of L starts, and its columns. Then the same of U. Neither holds the diagonal."""
    size = len(starts) - 1
    lower_starts, upper_starts, seen_in = np.zeros(size + 1, np.int64), np.zeros(size + 1, np.int64), np.full(size, -1)
    lower: list[Any] = [0][:0]  # Empty, but of a type that Numba knows.
    upper: list[Any] = [0][:0]
    for row in range(size):
        left = [np.int64(columns[own]) for own in range(starts[row], starts[row + 1])]  # Sorted, and so a heap.
        for column in left:
            seen_in[column] = row
        while left:
            column = heapq.heappop(left)
            if column > row:
                upper.append(column)
            elif column < row:
                lower.append(column)
                for own in range(upper_starts[column], upper_starts[column + 1]):
                    if seen_in[upper[own]] != row:
                        seen_in[upper[own]] = row
                        heapq.heappush(left, upper[own])
        lower_starts[row + 1], upper_starts[row + 1] = len(lower), len(upper)
    return lower_starts, np.array(lower), upper_starts, np.array(upper)


def _subtract_product(_: Any, each_lane: Any, z: Any, k: Any, x: Any, i: Any, y: Any, j: Any) -> Any:
    """z[k] -= x[i] * y[j] in every lane. Numba makes no vector instructions of it, as the arrays might overlap."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), len(each_lane)).as_pointer()
        starts = (context.make_array(z)(context, builder, own).data for own in arguments[1::2])
        places = [
            builder.bitcast(builder.gep(own, [at]), vector) for own, at in zip(starts, arguments[2::2], strict=True)
        ]
        before, first, second = (builder.load(own, align=8) for own in places)
        builder.store(builder.fsub(before, builder.fmul(first, second)), places[0], align=8)

    return void(each_lane, z, k, x, i, y, j), generate


def _prefetch(_: Any, each_lane: Any, x: Any, i: Any) -> Any:
    """Asks for every lane of x[i] before it is needed. The processor cannot foresee the order of the pivots."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = builder.gep(context.make_array(x)(context, builder, arguments[1]).data, [arguments[2]])
        byte, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, number, number, number])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
        for lane in range(0, len(each_lane), _CACHE_LINE):
            address = builder.bitcast(builder.gep(start, [number(lane)]), byte)
            builder.call(hint, [address, number(0), number(3), number(1)])  # To read, and keep, as data.

    return void(each_lane, x, i), generate


subtract_product: Any = intrinsic(_subtract_product)
prefetch: Any = intrinsic(_prefetch)


@compiled
def _solve(
    matrix: tuple[np.ndarray, ...],
    factors: tuple[np.ndarray, ...],
    order: tuple[np.ndarray, ...],
    floor: np.ndarray,
    entries: np.ndarray,
    right: np.ndarray,
    solutions: np.ndarray,
    errors: np.ndarray,
    work: tuple[np.ndarray, ...],
    each_lane: tuple[int, ...],
) -> None:
    """`line` is the row that is being eliminated. `x` and the rows of U are kept over their pivots."""
    (starts, columns, sources), (lower_starts, lower, upper_starts, upper) = matrix, factors
    (line, x, u), lanes, steps, size = work, np.uint64(len(each_lane)), np.uint64(len(errors)), len(floor)
    (original_rows, column_places), a, b = order, np.empty(lanes), np.empty(lanes)
    line[:] = 0.0
    for first in range(np.uint64(0), steps, lanes):
        for row in range(size):
            at, side = np.uint64(row) * lanes, original_rows[row] * steps + first
            prefetch(each_lane, right, original_rows[min(row + _ROWS_AHEAD, size - 1)] * steps + first)
            for own in range(starts[row], starts[row + 1]):
                prefetch(each_lane, entries, sources[min(own + _ENTRIES_AHEAD, len(sources) - 1)] * steps + first)
                to, source = columns[own] * lanes, sources[own] * steps + first
                for s in range(lanes):
                    line[to + s] = entries[source + s]
            for s in range(lanes):
                b[s] = right[side + s]
            for own in range(lower_starts[row], lower_starts[row + 1]):
                column = lower[own] * lanes
                subtract_product(each_lane, b, 0, line, column, x, column)
                for other in range(upper_starts[lower[own]], upper_starts[lower[own] + 1]):
                    subtract_product(each_lane, line, upper[other] * lanes, line, column, u, np.uint64(other) * lanes)
                for s in range(lanes):
                    line[column + s] = 0.0
            for s in range(lanes):
                a[s], line[at + s] = 1 / line[at + s], 0.0
                x[at + s] = a[s] * b[s]
            for own in range(upper_starts[row], upper_starts[row + 1]):
                to, source = np.uint64(own) * lanes, upper[own] * lanes
                for s in range(lanes):
                    u[to + s], line[source + s] = a[s] * line[source + s], 0.0

        for row in range(size - 1, -1, -1):
            at = np.uint64(row) * lanes
            for own in range(upper_starts[row], upper_starts[row + 1]):
                subtract_product(each_lane, x, at, u, np.uint64(own) * lanes, x, upper[own] * lanes)
        for column in range(size):
            at = column_places[column] * lanes
            for s in range(lanes):
                solutions[first + s, column] = x[at + s]

        for row in range(size):
            side = original_rows[row] * steps + first
            for s in range(lanes):
                a[s], b[s] = 0.0, right[side + s]
            prefetch(each_lane, right, original_rows[min(row + _ROWS_AHEAD, size - 1)] * steps + first)
            for own in range(starts[row], starts[row + 1]):
                prefetch(each_lane, entries, sources[min(own + _ENTRIES_AHEAD, len(sources) - 1)] * steps + first)
                at, source, least = columns[own] * lanes, sources[own] * steps + first, floor[columns[own]]
                subtract_product(each_lane, b, 0, entries, source, x, at)
                for s in range(lanes):
                    a[s] += abs(entries[source + s]) * (abs(x[at + s]) + least)
            for s in range(lanes):
                errors[first + s] = np.maximum(errors[first + s], abs(b[s]) / a[s])
