"""What each of many inputs does to a rate of its own, and to the sum of all those rates. From exact derivatives."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from exoopt.core.smoothing import Expr
from exoopt.solve.compile.functions import BatchFunction
from exoopt.solve.solution import Solution
from exoopt.solve.system import System
from exoopt.solve.tangents import Tangents

_WORK, _FEWEST_STEPS = 5e8, 6
"""The work is steps times inputs times the nodes of the model's graph."""
_NUMBERS_AT_ONCE = 20_000_000


def marginal_effects(
    system: System, solution: Solution, inputs: Sequence[Sequence[Any]], rates: Sequence[Expr]
) -> tuple[np.ndarray, np.ndarray]:
    """For each group of `inputs`, the derivatives of the rate in the same place and of the sum, over all the hours.

    Where that would take minutes, steps from the lowest sum to the highest stand for a long series.
    """
    function, count = system.function(rates), len(inputs)
    steps = max(int(_WORK / (count * len(system.graph))), _FEWEST_STEPS)
    solution = solution if len(solution) <= steps else _sample(solution, function, steps)
    tangents, own, total = Tangents(system, inputs), np.zeros(count), np.zeros(count)
    size = max(_NUMBERS_AT_ONCE // (len(solution) * len(solution.constants)), 1)
    for numbers in np.split(np.arange(count), range(size, count, size)):
        logging.getLogger("exoopt").info("taking derivatives (%d of %d)", numbers[0], count)
        with np.errstate(all="ignore"):
            slopes = np.tensordot(solution.weights, tangents.along(numbers)(solution, [function])[0], 1)
        own[numbers], total[numbers] = slopes[numbers, np.arange(len(numbers))], slopes.sum(axis=0)
    return own, total


def _sample(solution: Solution, function: BatchFunction, count: int) -> Solution:
    """The middle step of each of so many bands."""
    sums = np.concatenate([*solution.chunks(lambda steps: function.of_state(solution.state(steps)).sum(axis=1))])
    bands = np.array_split(np.argsort(sums, kind="stable"), count)
    hours = np.array([solution.weights[band].sum() for band in bands])
    sample = Solution(solution.constants, hours, {}, np.arange(len(solution.constants)))
    sample.values[np.arange(count)] = solution.state([band[len(band) // 2] for band in bands])
    return sample
