"""A sparse linear program that is put together from arrays, and solved by HiGHS."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

_FOR_LARGE_PROGRAMS = (
    *(f"mip_heuristic_run_{name}" for name in ("rens", "root_reduced_cost", "feasibility_jump")),
    "mip_allow_restart",
)
"""In a small one, these take four fifths of the time and find nothing."""


@dataclass(frozen=True)
class Found:
    values: np.ndarray
    cost: float
    bound: float
    """No solution costs less."""
    duals: np.ndarray
    """By row, how much the cost rises with its bound. Only without whole numbers."""


class Builder:
    """Minimises. Arguments that are single numbers stand for as many as the others have."""

    def __init__(self) -> None:
        self.lower, self.upper, self.costs, self.floors, self.ceilings = (np.zeros(0) for _ in range(5))
        self.is_whole = np.zeros(0, dtype=bool)
        self.is_unbounded = False
        """Whether that was why the last solve found nothing."""
        self._entries: list[list[np.ndarray]] = []

    def variables(self, lower: Any, upper: Any, costs: Any = 0.0) -> np.ndarray:
        """Returns their numbers, in the shape of the arguments."""
        lower, upper, costs = np.broadcast_arrays(lower, upper, costs)
        first = len(self.costs)
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        self.costs, self.is_whole = np.append(self.costs, costs), np.append(self.is_whole, np.zeros(costs.size, bool))
        return first + np.arange(costs.size).reshape(costs.shape)

    def rows(self, floors: Any, ceilings: Any) -> np.ndarray:
        floors, ceilings = np.broadcast_arrays(floors, ceilings)
        first = len(self.floors)
        self.floors, self.ceilings = np.append(self.floors, floors), np.append(self.ceilings, ceilings)
        return first + np.arange(floors.size).reshape(floors.shape)

    def add(self, rows: Any, variables: Any, factors: Any) -> None:
        self._entries.append([own.ravel() for own in np.broadcast_arrays(rows, variables, factors)])

    def charge(self, variables: np.ndarray, costs: Any) -> None:
        np.add.at(self.costs, variables, costs)

    def require_whole(self, variables: np.ndarray) -> None:
        self.is_whole[variables] = True

    def hold(self, variables: np.ndarray, values: Any) -> None:
        self.lower[variables] = self.upper[variables] = values

    def solve(
        self,
        *,
        relative_gap: float = 0.0,
        absolute_gap: float = 1e-6,
        most_nodes: int = 10**6,
        is_small: bool = False,
    ) -> Found | None:
        """None if there is no solution. It stops by nodes and not by time, so that a run repeats exactly."""
        import highspy

        rows, columns, factors = (np.concatenate(own) for own in zip(*self._entries, strict=True))
        matrix = sparse.csc_array((factors.astype(float), (rows, columns)), (len(self.floors), len(self.costs)))
        matrix.eliminate_zeros()
        highs, model = highspy.Highs(), highspy.HighsLp()
        options: dict[str, float | str] = {
            "output_flag": False,
            "mip_rel_gap": relative_gap,
            "mip_abs_gap": absolute_gap,
        }
        options |= dict.fromkeys(_FOR_LARGE_PROGRAMS, False) if is_small else {}
        for name, value in (options | {"mip_max_nodes": most_nodes}).items():
            highs.setOptionValue(name, value)
        model.num_row_, model.num_col_ = matrix.shape
        model.col_cost_, model.col_lower_, model.col_upper_ = self.costs, self.lower, self.upper
        model.row_lower_, model.row_upper_ = self.floors, self.ceilings
        model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = (
            matrix.indptr,
            matrix.indices,
            matrix.data,
        )
        if is_mixed := self.is_whole.any():
            kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
            model.integrality_ = [kinds[own] for own in self.is_whole.tolist()]
        highs.passModel(model)
        highs.run()
        info, solution, status = highs.getInfo(), highs.getSolution(), highs.getModelStatus()
        self.is_unbounded = status == highspy.HighsModelStatus.kUnbounded
        if status != highspy.HighsModelStatus.kOptimal and not (is_mixed and info.primal_solution_status == 2):
            return None
        cost = info.objective_function_value
        return Found(
            np.array(solution.col_value), cost, info.mip_dual_bound if is_mixed else cost, np.array(solution.row_dual)
        )
