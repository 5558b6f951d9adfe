"""The best move within a box, by a point's linearisation: a quadratic program, solved by CasADi's DAQP."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np

from exoopt.design.problem import GAP, Model

_NEGLIGIBLE = 1e-10


@dataclass(frozen=True, eq=False)
class Move:
    change: np.ndarray
    """Along each axis."""
    multipliers: np.ndarray
    """Of the model's rows."""
    saving: float = 0.0
    """In the cost, as predicted."""
    violation: float = 0.0
    """What is predicted to remain."""
    restores: bool = False
    """Whether it ignores the cost, since the conditions cannot be met within the box."""


@lru_cache(32)
def _solver(rows: int, columns: int) -> ca.Function:
    patterns = {"h": ca.Sparsity.dense(columns, columns), "a": ca.Sparsity.dense(rows, columns)}
    tolerances = {"primal_tol": _NEGLIGIBLE / 10, "zero_tol": 1e-14, "iter_limit": 20_000}
    return ca.conic("move", "daqp", patterns, {"error_on_fail": False, "daqp": tolerances})


def _program(**arrays: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The solution and the rows' multipliers, or None if there is none."""
    solver = _solver(*arrays["a"].shape)
    inputs = {name: own.ravel("F") for name, own in arrays.items()} | {"uba": np.full(len(arrays["a"]), np.inf)}
    outputs = {name: np.zeros(solver.nnz_out(name)) for name in solver.name_out()}
    buffer, evaluate = solver.buffer()  # Converting the arrays would take longer than solving.
    for name, own in inputs.items():
        if own.size:
            buffer.set_arg(solver.index_in(name), own.data)
    for name, own in outputs.items():
        if own.size:
            buffer.set_res(solver.index_out(name), own.data)
    evaluate()
    solved = buffer.stats()["success"] and np.isfinite(outputs["x"]).all()
    return (outputs["x"], np.maximum(-outputs["lam_a"], 0.0)) if solved else None


def _minimum(
    hessian: np.ndarray, gradient: np.ndarray, rows: np.ndarray, margins: np.ndarray, box: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """With `margins + rows @ x` not negative. Few rows matter, so they are taken in as they are found broken."""
    free = box[0] < box[1]
    x, multipliers = np.where(free, 0.0, box[0]), np.zeros(len(rows))
    gradient, margins, rows = (gradient + hessian @ x)[free], margins + rows @ x, rows[:, free]
    scale = np.diag(hessian)[free] ** -0.5
    hessian = hessian[np.ix_(free, free)] * scale * scale[:, None]
    lengths = np.sqrt(np.einsum("ij,ij,j->i", rows, rows, scale * scale))
    is_flat = ~rows.any(axis=1)
    if (margins[is_flat] < -_NEGLIGIBLE).any():
        return None
    near = np.flatnonzero((margins < 1e-2) & ~is_flat)
    taken = near[np.argsort(margins[near] / lengths[near])[: len(x) + 10]]
    while free.any():
        own, bounds = rows[taken] * scale / lengths[taken, None], box[:, free] / scale
        found = _program(
            h=hessian, g=gradient * scale, a=own, lba=-margins[taken] / lengths[taken], lbx=bounds[0], ubx=bounds[1]
        )
        if found is None:
            return None
        x[free], multipliers[taken] = found[0] * scale, found[1] / lengths[taken]
        after = margins + rows @ x[free]
        after[taken] = 0.0
        if not len(new := np.flatnonzero(after < -_NEGLIGIBLE)):
            break
        taken = np.append(taken, new[np.argsort(after[new] / lengths[new])[: len(x) // 2 + 10]])
    return x, multipliers


def best_move(model: Model, curvature: np.ndarray, box: np.ndarray, scale: float) -> Move | None:
    """`box` holds the least and the greatest change along each axis, and `scale` is the size of the cost.

    Each `least` is taken to follow whichever of its values will be the smallest.
    """
    axes, gradient = len(curvature), model.gradient / scale
    is_gap, slack_cost = model.conditions == GAP, gradient[axes:]
    is_open = slack_cost >= -1e-12
    is_ignored = is_gap & ~model.rows[:, axes:][:, is_open].any(axis=1)
    margins = np.where(is_ignored, np.inf, model.margins)
    whole_box = np.hstack([box, np.where(is_open, [[-np.inf], [np.inf]], 0.0)])
    hessian = np.diag(np.concatenate([np.zeros(axes), np.maximum(0.01 * slack_cost, 1e-9)]))
    hessian[:axes, :axes] = curvature / scale

    found = _minimum(hessian, gradient, model.rows, margins, whole_box)
    if found is None:
        least = _least_violation(model.rows, margins, is_gap, whole_box, axes)
        if least is None or least.violation > 1e-7:
            return least
        relaxed = margins + ~is_gap * (2 * least.violation + 10 * _NEGLIGIBLE)
        if (found := _minimum(hessian, gradient, model.rows, relaxed, whole_box)) is None:
            return least
    x, multipliers = found
    change = np.clip(x[:axes], *box)
    return Move(change, multipliers * scale, -float(model.gradient @ x + change @ curvature @ change / 2))


def _least_violation(
    rows: np.ndarray, margins: np.ndarray, is_gap: np.ndarray, box: np.ndarray, axes: int
) -> Move | None:
    """Lowers the worst violation as far as it goes. The rows with multipliers are then those in conflict."""
    violation = max(-margins.min(initial=0.0), 1e-9)
    reach = np.concatenate([np.maximum(np.abs(box[:, :axes]).max(axis=0), 1e-9), np.ones(box.shape[1] - axes)])
    hessian = np.diag(np.append(1e-5 / axes / reach**2, 1.0))
    elastic = np.hstack([rows, violation * ~is_gap[:, None]])
    found = _minimum(hessian, np.zeros(len(hessian)), elastic, margins, np.hstack([box, [[-np.inf], [np.inf]]]))
    if found is None:
        return None
    x, multipliers = found
    return Move(np.clip(x[:axes], *box[:, :axes]), multipliers, violation=violation * max(x[-1], 0.0), restores=True)
