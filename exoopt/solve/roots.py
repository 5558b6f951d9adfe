"""A plant's equations have several roots. One that fails a check, or raises a warning, is a reason to search on."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from exoopt.solve.newton import newton
from exoopt.solve.solution import Solution
from exoopt.solve.stages import Implicit
from exoopt.solve.system import Search, System

_ATTEMPTS, _AFTER_A_WARNING = 40, 8
Judge = Callable[[Solution], tuple[np.ndarray, list[str], list[str]]]


def best_root(system: System, judge: Judge, first: Solution, *, is_warm: bool) -> tuple[Solution, str | None]:
    """Of one operating point. It also gives the warning of another possible state, if it has passed one over.

    A warm solution is next to one that was already preferred, so its warnings start no search.
    """

    def rank(solution: Solution) -> tuple[bool, bool, list[str]]:
        _, errors, warnings = (None, [], []) if solution.failures else judge(solution)
        return bool(solution.failures), bool(errors), warnings

    best, (failed, impossible, warnings), passed = first, rank(first), None
    for attempt in range(_ATTEMPTS):
        if not (failed or impossible or (warnings and not is_warm and attempt < _AFTER_A_WARNING)):
            break
        own = rank(other := system.solve(method=Search(partial(_from_elsewhere, attempt))))
        if not (own[0] or own[1]) and (failed or impossible or len(own[2]) < len(warnings)):
            passed = None if failed or impossible else warnings[0]
            best, (failed, impossible, warnings) = other, own
    return best, passed


def _from_elsewhere(
    attempt: int, stage: Implicit, guesses: np.ndarray, state: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    points, random = guesses.copy(), np.random.default_rng(attempt)
    if stage.is_linear:
        return points, newton(stage, points, 5)
    if attempt and stage.other_guess is not None and attempt % 4:
        points[:, : stage.size] = (stage.replanned_guess if attempt % 2 else stage.shifted_guess)(state, attempt)
    elif attempt:
        points = stage.moved(points, stage.scale(points) * random.normal(0, 0.05, stage.size))
    return points, _in_short_strides(stage, points, (0.1, 0.3, 0.03)[attempt % 3])


def _in_short_strides(stage: Implicit, points: np.ndarray, stride: float) -> np.ndarray:
    """Newton's direction in short strides keeps to the path on which all residuals shrink in proportion, and so leads
    from a plausible guess to the root that is next to it."""
    for _ in range(60):
        residuals, entries = stage.linearise(points)
        if not np.isfinite(residuals.sum() + entries.sum()):
            break
        update = -stage.solve_linear(entries, residuals)
        if not (size := np.abs(update / stage.scale(points)).max()) > 1e-3:
            break
        points[:] = stage.moved(points, update * min(stride / size, 0.7))
    return newton(stage, points, 15, damped=True)
