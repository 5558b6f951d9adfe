"""Whether a design is a local optimum, judged apart from the search that found it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from exoopt.design.problem import SWITCH, Point, Problem

STATIONARY = 1e-4
"""Up to this residual the optimality conditions count as met."""
SAVING = 1e-6
"""The part of the objective by which a neighbour must be better."""
_STRIDES = 3e-3, 1e-4
_MOST_AXES = 40


def stationarity(problem: Problem, point: Point) -> tuple[float, np.ndarray]:
    """The residual of the Karush-Kuhn-Tucker conditions for the best multipliers, and the way down that it leaves.

    It is the part of the objective that a move across a whole range would save, to first order. Keys with steps stay.
    """
    from scipy.optimize import nnls

    problem.watch(point)
    model, space = problem.model(point), problem.space
    moves = np.array([axis not in space.ladders and space.ends[axis] > 0 for axis in range(len(space))])
    columns = np.flatnonzero(np.concatenate([moves, model.gradient[len(space) :] > 0]))
    if not moves.any():
        return 0.0, np.zeros(len(space))
    near = (model.margins < 1e-2) & (model.conditions != SWITCH)
    sides = np.eye(len(space), len(model.gradient))
    rows = np.vstack([model.rows[near], sides, -sides])[:, columns]
    slack = np.concatenate([np.maximum(model.margins[near], 0), point.place, space.ends - point.place])
    rows, slack = rows[slack < 1e-2], slack[slack < 1e-2]
    scale = max(abs(point.cost), 0.01 * np.abs(model.gradient[: len(space)]).sum()) or 1.0
    target, way = np.concatenate([model.gradient[columns] / scale, 0 * slack]), np.zeros(len(model.gradient))
    matrix = np.nan_to_num(np.vstack([rows.T, np.diag(slack)]))
    left = target - matrix @ nnls(matrix, target, maxiter=50 * len(slack))[0] if len(slack) else target
    way[columns] = -left[: len(columns)]
    return float(np.abs(left).max()), way[: len(space)]


def better_neighbour(problem: Problem, point: Point, way: np.ndarray | None) -> Point | None:
    """The first that is solved and found better: a step away for keys with steps and, given a `way` down, a short
    move along that and along each other key."""
    for place in _neighbours(problem, point.place, way):
        other = problem.at(place, point.sample, point)
        if other and not other.broken.any() and other.cost < point.cost - SAVING * abs(point.cost):
            return other
    return None


def can_be_confirmed(problem: Problem, way: np.ndarray | None) -> bool:
    return len(problem.space if way is not None else problem.space.ladders) <= _MOST_AXES


def _neighbours(problem: Problem, place: np.ndarray, way: np.ndarray | None) -> Iterator[np.ndarray]:
    space, axes = problem.space, np.arange(len(place))
    for axis, ladder in list(space.ladders.items())[:_MOST_AXES]:
        rung = int(np.abs(ladder - place[axis]).argmin())
        yield from (
            np.where(axes == axis, ladder[own], place) for own in (rung - 1, rung + 1) if 0 <= own < len(ladder)
        )
    if way is not None:
        steepest = [axis for axis in np.argsort(-np.abs(way)).tolist() if axis not in space.ladders][:_MOST_AXES]
        directions = [way / np.abs(way).max(), *(sign * (axes == axis) for axis in steepest for sign in (-1, 1))]
        for move in (stride * direction for direction in directions for stride in _STRIDES):
            if ((other := np.clip(place + move, 0, space.ends)) != place).any():
                yield other
