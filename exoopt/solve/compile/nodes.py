"""Operations and their arguments as arrays of integers, so that all later work on them is done in bulk."""

from __future__ import annotations

from array import array
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from exoopt.solve.compile import kernels
from exoopt.solve.compile.kernels import CONSTANT, KERNELS, LEAF, LONGEST_SUM, NOTHING, SUMS


def integers(values: Sequence[int] = ()) -> array[int]:
    """Without a sign, as Python fills those three times as fast."""
    return array("I", values)


def copied(values: array[int]) -> np.ndarray:
    return np.frombuffer(values, np.int32).copy()


class Nodes:
    """A node is a number, which is higher than those of its arguments.

    Variables and parameters are the leaves. A leaf's slot is its column in a state.
    """

    def __init__(self) -> None:
        self.kernels, self.arguments, self.ends = integers(), integers(), integers([0])
        """Each node's kernel; all their arguments, one after the other; and where those of each node end."""
        self.leaves: list[Any] = []
        self.leaf_nodes = integers()
        self.constant_at: dict[int, float] = {}
        self._constants: dict[float, int] = {}

    def __len__(self) -> int:
        return len(self.kernels)

    @property
    def calls_out(self) -> bool:
        """Whether any node is more than arithmetic, as a real fluid's property is."""
        return any(KERNELS[own].routine is None for own in set(self.kernels) - {LEAF, CONSTANT, NOTHING})

    def slot_at(self, node: int) -> int:
        """Of a node that is a leaf."""
        return bisect_left(self.leaf_nodes, node)

    def apply_apart(self, kernel: int, arguments: list[int]) -> int:
        """A formula's result would otherwise share arithmetic with the nodes just before it."""
        for _ in range(KERNELS[kernel].result):
            self.apply(NOTHING, [])
        return self.apply(kernel, arguments)

    def apply(self, kernel: int, arguments: list[int]) -> int:
        self.kernels.append(kernel)
        self.arguments.fromlist(arguments)
        self.ends.append(len(self.arguments))
        return len(self.ends) - 2

    def constant(self, value: float) -> int:
        if (node := self._constants.get(value)) is None:
            node = self._constants[value] = self.apply(CONSTANT, [])
            self.constant_at[node] = value
        return node

    def sum(self, terms: list[int]) -> int:
        if kernel := SUMS.get(len(terms)):
            return self.apply(kernel, terms)
        if len(terms) < 2:
            return terms[0] if terms else self.constant(0.0)
        return self._long_sum(terms)

    def _long_sum(self, terms: list[int]) -> int:
        return self.sum([self.sum(terms[first : first + LONGEST_SUM]) for first in range(0, len(terms), LONGEST_SUM)])

    def arguments_of(self, node: int) -> array[int]:
        return self.arguments[self.ends[node] : self.ends[node + 1]]

    def held_by(self, node: int) -> set[int]:
        """The slots in one expression."""
        seen, left = {node}, [node]
        while left:
            left += (new := set(self.arguments_of(left.pop())) - seen)
            seen |= new
        return {self.slot_at(own) for own in seen if self.kernels[own] == LEAF}

    def incidence(self, nodes: Sequence[int]) -> sparse.csr_array:
        """By node and slot: 1 where the leaf occurs once and under the four basic operations alone, else more."""
        ends, size, count = copied(self.ends), len(self), len(self.leaves)
        weights = np.array([1 if kernel.is_invertible else 2 for kernel in KERNELS], np.float32)[self.kernels]
        down = sparse.csr_array((weights.repeat(np.diff(ends)), copied(self.arguments), ends), (size, size))
        slot_of = np.full(size, -1, np.int32)
        slot_of[self.leaf_nodes] = np.arange(count)
        ones, rows = np.ones(len(nodes), np.float32), np.arange(len(nodes) + 1, dtype=np.int32)
        paths = sparse.csr_array((ones, np.array(nodes, dtype=np.int32), rows), (len(nodes), size))
        found: list[tuple[np.ndarray, ...]] = []
        while not found or paths.nnz:
            reached = paths.tocoo()
            is_leaf = (slots := slot_of[reached.col]) >= 0
            found.append((reached.data[is_leaf], reached.row[is_leaf], slots[is_leaf]))
            paths = paths @ down
            np.minimum(paths.data, 2, out=paths.data)
        ways, rows, slots = map(np.concatenate, zip(*found, strict=True))
        return sparse.csr_array((ways, (rows, slots)), (len(nodes), count))

    def isolated(self, residuals: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """`isolate` for many. Most have their leaf alone on one side."""
        arguments, first, leaves = copied(self.arguments), copied(self.ends)[residuals], copied(self.leaf_nodes)[slots]
        left, right = arguments[first], arguments[first + 1]
        values = left + right - leaves
        for place in np.flatnonzero((leaves != left) & (leaves != right)).tolist():
            values[place] = self.isolate(int(residuals[place]), int(slots[place]))
        return values

    def isolate(self, residual: int, slot: int) -> int:
        """Solves an equation for a leaf whose incidence in it is 1."""
        leaf, (left, right) = self.leaf_nodes[slot], self.arguments_of(residual)
        if leaf in (left, right):
            return left + right - leaf
        path = self._path(residual, leaf)
        value = right if path[1] == left else left
        for node, inner in pairwise(path[1:]):
            kernel, arguments = self.kernels[node], self.arguments_of(node)
            rest, is_first = [own for own in arguments if own != inner], inner == arguments[0]
            if kernel == kernels.NEGATE:
                value = self.apply(kernel, [value])
            elif kernel == kernels.MULTIPLY:
                value = self.apply(kernels.DIVIDE, [value, *rest])
            elif kernel == kernels.DIVIDE:
                value = self.apply(kernels.MULTIPLY if is_first else kernel, [*rest, value])
            else:
                value = self.apply(kernels.SUBTRACT, [value, self.sum(rest)])
        return value

    def _path(self, start: int, end: int) -> list[int]:
        before, reached = {start: start}, [start]
        for node in reached:
            for argument in self.arguments_of(node) if KERNELS[self.kernels[node]].is_invertible else ():
                if argument not in before:
                    before[argument] = node
                    reached.append(argument)
            if end in before:
                break
        path = [end]
        while path[-1] != start:
            path.append(before[path[-1]])
        return path[::-1]
