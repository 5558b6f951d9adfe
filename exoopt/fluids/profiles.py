"""The temperatures along a stretch of an exchanger, from as few states of the fluid as will do."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from exoopt.fluids.state_points import Point, T

Profile = Callable[[float, float, float, float], np.ndarray]
"""From the pressure and enthalpy at both ends: a row of temperatures, and a row of their derivatives by each."""

_NODES = np.array([1 / 7, 1 / 2, 6 / 7])
_SMOOTH = 1e-4  # K


def _weights(at: np.ndarray, values: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Of the polynomial that has given values and slopes at those places."""
    powers = np.arange(len(values) + len(slopes))
    known = np.vstack([values[:, None] ** powers, powers * slopes[:, None] ** (powers - 1.0)])
    return at[:, None] ** powers @ np.linalg.inv(known)


def profile(at_enthalpy: Callable[[float, float], Point], sections: int) -> Profile:
    """Where the polynomial through three inner states also meets both ends, it stands for the states between, to some
    1e-7 K. Near the critical point it does not, and each state is worked out."""
    ends, parts = np.array([0.0, 1.0]), np.linspace(0, 1, sections + 1)
    to_ends, to_parts = _weights(ends, _NODES, _NODES), _weights(parts, np.append(ends, _NODES), _NODES)
    of_slopes, shares = _weights(parts, _NODES, ends[:0]), np.repeat([1 - parts, parts], 2, axis=0)

    def along(p: float, h: float, last_p: float, last_h: float) -> np.ndarray:
        def states(places: np.ndarray) -> np.ndarray:
            points = [at_enthalpy((1 - x) * p + x * last_p, (1 - x) * h + x * last_h) for x in places.tolist()]
            return np.array([(values[T], by_p[T], by_h[T]) for values, by_p, by_h in points])

        outer, inner = states(ends), states(_NODES)
        known = np.append(inner[:, 0], inner[:, 1:] @ (last_p - p, last_h - h))
        if np.abs(to_ends @ known - outer[:, 0]).max() <= _SMOOTH:
            found = np.column_stack([to_parts @ np.append(outer[:, 0], known), of_slopes @ inner[:, 1:]])
            found[[0, -1]] = outer
        else:
            found = states(parts)
        return np.vstack([found[:, 0], shares * found.T[[1, 2, 1, 2]]])

    return along
