"""Starting values for a long series from a few of its steps, where each update is dear, as with CoolProp's fluids."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from exoopt.solve.solution import Solution

FEWEST_STEPS = 100
_MOST_SOLVED = 200


def interpolated_start(
    inputs: np.ndarray, slots: np.ndarray, solve: Callable[[np.ndarray], Solution]
) -> Solution | None:
    """`inputs` are by step and series, and `solve` solves some steps from the model's own guesses."""
    from scipy.interpolate import RBFInterpolator

    inputs = inputs[:, np.ptp(inputs, axis=0) > 0]
    if not inputs.size:
        return None
    # Series that move together count once, or the interpolation would be singular.
    places, sizes, _ = np.linalg.svd((inputs - inputs.mean(axis=0)) / inputs.std(axis=0), full_matrices=False)
    places = (places * sizes)[:, sizes > 1e-6 * sizes[0]]
    solved = solve(steps := _spread_out(places, min(len(places) // 8, _MOST_SOLVED)))
    good = np.flatnonzero(solved.converged)
    try:
        kernel = "quintic" if len(good) > 3 * places.shape[1] ** 2 else "linear"
        fit = RBFInterpolator(places[steps[good]], solved.state(good)[:, slots], kernel=kernel)
    except (ValueError, np.linalg.LinAlgError):  # Too few are solved, or they lie in a line.
        return None
    start = Solution(solved.constants, np.ones(len(places)), {}, slots)
    start.values[np.arange(len(places))] = fit(places)
    return start


def _spread_out(places: np.ndarray, count: int) -> np.ndarray:
    """Each next step is the farthest from all before it."""
    steps, distances = [0], np.full(len(places), np.inf)
    while len(steps) < count:
        distances = np.minimum(distances, np.linalg.norm(places - places[steps[-1]], axis=1))
        if distances.max() < 1e-6:
            break
        steps.append(int(distances.argmax()))
    return np.array(steps)
