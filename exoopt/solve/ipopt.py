"""The IPOPT inside CasADi."""

from __future__ import annotations

from typing import Any
from weakref import WeakKeyDictionary

import casadi as ca
import numpy as np

from exoopt.solve.stages import Implicit

_solvers: WeakKeyDictionary[Implicit, ca.Function] = WeakKeyDictionary()


def ipopt(problem: dict[str, ca.SX], **options: Any) -> ca.Function:
    """A silent solver. Where a fluid property has no second derivatives, it approximates them."""
    settings = {"print_level": 0, "sb": "yes", "tol": 1e-10, "max_iter": 500, **options}
    if ca.Function("g", [problem["x"], problem["p"]], [problem["f"], problem["g"]]).find_functions():
        settings["hessian_approximation"] = "limited-memory"
    quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
    return ca.nlpsol("ipopt", "ipopt", problem, {**quiet, "ipopt": settings})


def solve_stage(stage: Implicit, point: np.ndarray) -> np.ndarray:
    """Where IPOPT ends when it is started at `point`, whether or not that is a solution."""
    if not np.isfinite(point).all():
        return point
    if stage not in _solvers:
        symbols, residuals = stage.symbolic
        unknown, known = ca.vertsplit(symbols, [0, stage.size, symbols.numel()])
        problem = {"x": unknown, "p": known, "f": ca.SX(0), "g": residuals}
        _solvers[stage] = ipopt(problem, max_iter=200)
    x, p = np.split(point, [stage.size])
    end = _solvers[stage](x0=x, p=p, lbx=stage.lower, ubx=stage.upper, lbg=0, ubg=0)["x"]
    return np.concatenate([np.array(end).ravel(), p])
