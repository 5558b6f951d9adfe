"""Gaussian elimination with given pivots, written to a tape so that it serves every step of a series."""

from __future__ import annotations

import heapq

import numpy as np
from scipy import sparse

from exoopt.solve.compile.tape import ADD, CONST, DIV, FABS, INPUT, MUL, OUTPUT, SUB, Tape, compiled, write

_NEGLIGIBLE = 1e-4
"""Of an unknown's nominal size. A solution is verified against its own size, or else this."""


def elimination(
    rows: np.ndarray, columns: np.ndarray, row_places: np.ndarray, column_places: np.ndarray, nominal: np.ndarray
) -> Tape:
    """From a matrix's entries and then the right side, to the solution and then the sum of its backward errors.

    The pivots are on the diagonal once the rows and columns have gone to their places.
    """
    size, count = len(nominal), len(rows)
    places = np.append(row_places[rows], row_places), np.append(column_places[columns], np.full(size, size))
    inputs = sparse.csr_array((np.arange(1, count + size + 1), places), (size, size + 1))
    matrix = inputs.indptr.astype(int), inputs.indices.astype(int), inputs.data - 1
    length, room = -1, 20 * count
    while length < 0:
        room *= 4  # What is never written takes no memory.
        code = np.empty((room, 4), np.int32)
        length = _eliminate(matrix, np.argsort(column_places), code, np.empty((room, 2), np.int32))
    return Tape(code[:length], np.append(nominal * _NEGLIGIBLE, 0.0), size + 1)


@compiled
def _eliminate(
    matrix: tuple[np.ndarray, np.ndarray, np.ndarray], unknown_at: np.ndarray, code: np.ndarray, upper: np.ndarray
) -> int:
    """`upper` takes the rows of U over their pivots: a column, and the instruction that gives it."""
    starts, columns, inputs = matrix
    size, zero = len(unknown_at), 0
    at = write(code, 0, CONST, size, 0)
    value, ends = np.full(size + 1, zero), np.zeros(size + 1, np.int64)
    for row in range(size):
        left = [columns[own] for own in range(starts[row], starts[row + 1])]  # Sorted, and so a heap.
        for own in range(starts[row], starts[row + 1]):
            value[columns[own]], at = at, write(code, at, INPUT, inputs[own], 0)
        pivot, ends[row + 1] = zero, ends[row]
        while left:
            column = heapq.heappop(left)
            entry, value[column] = value[column], zero
            if at + 4 * size + 16 * len(columns) >= len(code):
                return -1
            if column < row:
                for own in range(ends[column], ends[column + 1]):
                    other = np.int64(upper[own, 0])
                    if value[other] == zero:
                        heapq.heappush(left, other)
                    at = write(code, at, MUL, entry, upper[own, 1])
                    value[other], at = at, write(code, at, SUB, value[other], at - 1)
            elif column == row:
                pivot = entry
            else:
                upper[ends[row + 1], 0], upper[ends[row + 1], 1] = column, at
                at = write(code, at, DIV, entry, pivot)
                ends[row + 1] += 1
    if at + 2 * ends[size] + 4 * size + 16 * len(columns) >= len(code):
        return -1

    magnitude = np.full(size, zero)
    for row in range(size - 1, -1, -1):
        value[row] = upper[ends[row + 1] - 1, 1]  # The right side is the last column.
        for own in range(ends[row], ends[row + 1] - 1):
            at = write(code, at, MUL, upper[own, 1], value[upper[own, 0]])
            value[row], at = at, write(code, at, SUB, value[row], at - 1)
        at = write(code, at, OUTPUT, value[row], unknown_at[row])
        at = write(code, at, CONST, unknown_at[row], 0)
        at = write(code, at, FABS, value[row], value[row])
        magnitude[row], at = at, write(code, at, ADD, at - 1, at - 2)

    error = zero
    for row in range(size):
        rest, scale, at = at, zero, write(code, at, INPUT, inputs[starts[row + 1] - 1], 0)
        for own in range(starts[row], starts[row + 1] - 1):
            entry, at = at, write(code, at, INPUT, inputs[own], 0)
            at = write(code, at, MUL, entry, value[columns[own]])
            rest, at = at, write(code, at, SUB, rest, at - 1)
            at = write(code, at, FABS, entry, entry)
            at = write(code, at, MUL, at - 1, magnitude[columns[own]])
            scale, at = at, write(code, at, ADD, scale, at - 1)
        at = write(code, at, FABS, rest, rest)
        at = write(code, at, DIV, at - 1, scale)
        error, at = at, write(code, at, ADD, error, at - 1)
    return write(code, at, OUTPUT, error, size)
