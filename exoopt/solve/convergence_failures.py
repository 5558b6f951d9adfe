"""Why a step did not converge, in the model's own names."""

from __future__ import annotations

import numpy as np

from exoopt.core.errors import listing
from exoopt.core.quantity import label
from exoopt.solve.stages import Explicit, Implicit

_REMEDY = "Check the inputs of these components: together they may ask for an impossible state."


def describe_failure(stage: Explicit | Implicit, point: np.ndarray) -> str:
    if isinstance(stage, Explicit):
        first = stage.equations[np.flatnonzero(~np.isfinite(point))[0]]
        return f"the equation {label(first)} has no finite solution. {_REMEDY}"
    with np.errstate(all="ignore"):
        residuals, entries = stage.linearise(point[None])
        errors = np.nan_to_num(np.abs(residuals) / stage.row_scale(point[None], entries), nan=np.inf)[0]
    worst = np.argsort(-errors, kind="stable")[:5]
    if errors.max() < 1e-12:
        names = listing(label(equation) for equation in stage.equations)
        return f"the equations {names} have no unique solution. Fix another quantity of these components."
    equations = listing(
        f"{label(stage.equations[row])} "
        + (f"(off by {abs(residuals[0, row]):.3g})" if np.isfinite(errors[row]) else "(cannot be solved)")
        for row in worst
        if errors[row] > 1e-3 * min(errors.max(), 1.0)
    )
    x = point[: stage.size]
    stuck = [label(stage.variables[i]) for i in np.flatnonzero((x <= stage.lower) | (x >= stage.upper))]
    return f"the worst equations are {equations}. " + f"At a bound: {listing(stuck)}. " * bool(stuck) + _REMEDY
