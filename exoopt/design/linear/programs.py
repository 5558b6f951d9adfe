"""Thousands of small linear programs that share a few optimal bases.

HiGHS solves one step. The constraints that bind there, its basis, are then tried on all the other steps at once.
They are accepted wherever they are primal and dual feasible, which proves them optimal there too.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from exoopt.core.errors import SolveError

Basis: TypeAlias = tuple[int, ...]

PRIMAL_TOLERANCE = 1e-8
_DUAL_TOLERANCE = 1e-10


class NoOptimum(Exception):
    """The program of `step` is unbounded, or else infeasible."""

    def __init__(self, step: int, *, unbounded: bool) -> None:
        super().__init__(step)
        self.step, self.unbounded = step, unbounded


@dataclass(frozen=True)
class Programs:
    """For each step: minimise `cost @ x`, such that `matrix @ x >= floor`. The first rows say that `x >= 0`.

    The first axis of each array is the step. In `cost` and `matrix` it has length 1 where all steps agree.
    """

    cost: np.ndarray
    matrix: np.ndarray
    floor: np.ndarray

    def relaxed(self) -> Programs:
        """The programs that minimise one more variable: the amount by which every other row may fall short."""
        size = self.cost.shape[1]
        matrix = np.insert(np.insert(self.matrix, size, 0.0, axis=1), size, 0.0, axis=2)
        matrix[:, size:, size] = 1.0
        return Programs(np.eye(size + 1)[-1:], matrix, np.insert(self.floor, size, 0.0, axis=1))


@dataclass(frozen=True)
class Optima:
    """The solution of each step, and by how much its cost rises with the floor of each row."""

    x: np.ndarray
    duals: np.ndarray


def _at(array: np.ndarray, steps: Any) -> np.ndarray:
    return array if len(array) == 1 else array[steps]


def times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each step's matrix times its vector."""
    return vectors @ matrices[0].T if len(matrices) == 1 else (matrices @ vectors[..., None])[..., 0]


class BasisSolver:
    """Solves one set of programs after another, and tries each step first with the basis that it last had."""

    def __init__(self) -> None:
        self._served: dict[Basis, np.ndarray] = {}

    def __call__(self, programs: Programs) -> Optima:
        count, size = len(programs.floor), programs.cost.shape[1]
        optima = Optima(np.empty((count, size)), np.zeros(programs.floor.shape))
        bases: dict[Basis, int] = {}
        basis_of = np.full(count, -1)

        def attempt(basis: Basis, steps: np.ndarray, proven: int = 0) -> np.ndarray:
            optimal = _try_basis(programs, list(basis), steps, optima, proven)
            basis_of[steps[optimal]] = bases.setdefault(basis, len(bases))
            return steps[~optimal]

        for basis, steps in self._served.items():
            attempt(basis, steps)
        left = np.flatnonzero(basis_of < 0)
        untried = sorted(self._served, key=lambda basis: len(self._served[basis]))
        while len(left):
            left = attempt(untried.pop(), left) if untried else attempt(self._basis(programs, left[0]), left, proven=1)
        served = {basis: np.flatnonzero(basis_of == number) for basis, number in bases.items()}
        self._served = {basis: steps for basis, steps in served.items() if len(steps)}
        return optima

    @cached_property
    def _highs(self) -> Any:
        import highspy

        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")  # It could not tell unbounded from infeasible.
        highs.setOptionValue("primal_feasibility_tolerance", PRIMAL_TOLERANCE)
        highs.setOptionValue("dual_feasibility_tolerance", _DUAL_TOLERANCE)
        return highs

    def _basis(self, programs: Programs, step: int) -> Basis:
        """The rows that bind at the optimum of one step."""
        from highspy import HighsBasisStatus, HighsModelStatus

        highs, (cost,) = self._highs, _at(programs.cost, [step])
        size = len(cost)
        matrix, floor = _at(programs.matrix, [step])[0, size:], programs.floor[step, size:]
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(len(floor)))
        highs.clearModel()
        highs.addVars(size, np.zeros(size), np.full(size, np.inf))
        highs.changeColsCost(size, np.arange(size), cost)
        highs.addRows(len(floor), floor, np.full(len(floor), np.inf), len(rows), starts, columns, matrix[rows, columns])
        highs.run()
        status = highs.getModelStatus()
        if status in (HighsModelStatus.kInfeasible, HighsModelStatus.kUnbounded):
            raise NoOptimum(int(step), unbounded=status == HighsModelStatus.kUnbounded)
        if status != HighsModelStatus.kOptimal:
            raise SolveError(
                f"HiGHS could not dispatch step {step + 1}: {highs.modelStatusToString(status)}. "
                "Look for an input of extreme size."
            )
        basis = highs.getBasis()
        return tuple(
            n for n, own in enumerate([*basis.col_status, *basis.row_status]) if own != HighsBasisStatus.kBasic
        )


def _try_basis(programs: Programs, basis: list[int], steps: np.ndarray, optima: Optima, proven: int) -> np.ndarray:
    """Fills in the steps at which the basis is optimal, and says which. The first `proven` are so by HiGHS's word."""
    matrix = _at(programs.matrix, steps)
    try:
        inverse = np.linalg.inv(matrix[:, basis])
    except np.linalg.LinAlgError:
        optimal = np.arange(len(steps)) < proven
        if proven:
            _try_basis(programs, basis, steps[:proven], optima, proven)
        return optimal
    duals = times(inverse.transpose(0, 2, 1), _at(programs.cost, steps))
    optimal = np.broadcast_to(duals.min(axis=1) >= -_DUAL_TOLERANCE, len(steps)).copy()
    if proven or optimal.any():
        floor = programs.floor[steps]
        x = times(inverse, floor[:, basis])
        optimal &= ~(floor - times(matrix, x) > PRIMAL_TOLERANCE).any(axis=1)
        optimal[:proven] = True
        optima.x[steps[optimal]] = x[optimal]
        optima.duals[steps[optimal, None], basis] = _at(duals, optimal)
    return optimal
