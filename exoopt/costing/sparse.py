"""Solves a method's rules where the exergies are plain numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from exoopt.core.errors import InputError
from exoopt.core.outputs import Check
from exoopt.core.purpose import Process
from exoopt.core.smoothing import Expr
from exoopt.costing.algebra import Rule, Unknown, Values
from exoopt.costing.structure import stranded_error

_NO_PATH = 1e-14
_LARGE, _WIDE, _MOST_SWEEPS = 3000, 300, 5000


class SparseAlgebra:
    """`scale` is the largest exergy, so that results do not depend on the unit."""

    def __init__(self, scale: float) -> None:
        self.tiny, self.negligible = 1e-30 * (scale or 1.0), 1e-12 * (scale or 1.0)

    def total(self, parts: Sequence[Expr]) -> Expr:
        return sum(parts)

    def solve(self, name: str, rules: Sequence[Rule], sources: Mapping[Any, Values]) -> dict[Any, Values]:
        number, passed = _matrix(rules)
        right = np.zeros((len(rules), len(sources)))
        for column, values in enumerate(sources.values()):
            right[[number[unknown] for unknown in values], column] = np.array(list(values.values()))
        own = np.array([rule.own for rule in rules], dtype=float)
        solution = _sweep(passed, right) if (own == 1).all() and _would_fill_in(passed) else None
        if solution is None:
            solution = _factorise(sparse.diags_array(own) - passed, right)
        if solution is None:
            raise InputError(
                f"the equations of {name.replace('_', ' ')} have no unique solution. "
                "Look for a loop of flows that no exergy leaves, or for a price or share that nothing determines."
            )
        return {key: dict(zip(number, x, strict=True)) for key, x in zip(sources, solution.T.tolist(), strict=True)}

    def enforce(self, check: Check) -> None:
        if not check.margin >= 0:
            raise InputError(f"{check.topic} at {check.place}: {check.explain()}")

    def require_a_way_out(self, rules: Sequence[Rule], exits: Values) -> None:
        number, passed = _matrix(rules)
        paths, outside = (abs(passed) > _NO_PATH).tocoo(), len(number)
        ends = np.array([number[unknown] for unknown, part in exits.items() if part > _NO_PATH], dtype=int)
        rows, columns = np.append(paths.row, np.full(len(ends), outside)), np.append(paths.col, ends)
        graph = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(outside + 1, outside + 1))
        reached = set(breadth_first_order(graph, outside, return_predecessors=False).tolist())
        if stranded := [own for own, row in number.items() if row not in reached and isinstance(own, Process)]:
            raise stranded_error(stranded)


def _matrix(rules: Sequence[Rule]) -> tuple[dict[Unknown, int], sparse.csr_array]:
    """The row of each unknown, and the factors of the terms."""
    number = {rule.unknown: row for row, rule in enumerate(rules)}
    rows = np.repeat(np.arange(len(rules)), [len(rule.terms) for rule in rules])
    columns = np.array([number[other] for rule in rules for _, other in rule.terms], dtype=int)
    factors = np.array([factor for rule in rules for factor, _ in rule.terms], dtype=float)
    return number, sparse.csr_array((factors, (rows, columns)), shape=(len(rules), len(rules)))


def _would_fill_in(passed: sparse.csr_array) -> bool:
    """Whether the plant is large and joined up so widely that no order of elimination keeps its factors sparse."""
    if passed.shape[0] < _LARGE:
        return False
    place = np.argsort(reverse_cuthill_mckee(passed))
    rows, columns = passed.tocoo().coords
    return bool(np.abs(place[rows] - place[columns]).mean() > _WIDE)


def _sweep(passed: sparse.csr_array, right: np.ndarray) -> np.ndarray | None:
    """Passes cost on until no digit changes, which is soon where paths are short. None if it is not."""
    solution = right
    for _ in range(_MOST_SWEEPS // 25):
        before = solution
        for _ in range(25):
            solution = right + passed @ solution
        if (np.abs(solution - before) <= 1e-13 * np.abs(solution)).all():
            return solution if np.isfinite(solution).all() else None
    return None


def _factorise(matrix: sparse.sparray, right: np.ndarray) -> np.ndarray | None:
    """None where the matrix is singular, to within rounding."""
    largest = abs(matrix).max(axis=1).toarray().ravel()
    if not (np.isfinite(largest) & (largest > 0)).all():
        return None
    matrix, right = sparse.csc_array(sparse.diags_array(1 / largest) @ matrix), right / largest[:, None]
    try:
        factors = splu(matrix)
    except RuntimeError:
        return None
    solution: np.ndarray = factors.solve(right)
    correction = factors.solve(right - matrix @ solution)  # Gives small costs their digits beside large ones.
    settled = np.abs(correction).max(axis=0, initial=0) <= 1e-6 * np.abs(solution).max(axis=0, initial=0)
    return solution + correction if settled.all() else None
