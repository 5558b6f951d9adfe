"""The steps that stand for a series during a search."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from exoopt.core import units

if TYPE_CHECKING:
    from exoopt.design.problem import Point, Problem

_WORK = 150_000
"""Steps times unknowns, for one trial."""
_FEWEST, _MOST = 6, 160
_MOST_ADDED = 6


@dataclass(eq=False)
class Sample:
    """The steps that stand for a series, and the hours that each stands for."""

    steps: np.ndarray
    hours: np.ndarray
    correction: tuple[np.ndarray, np.ndarray] | None = None
    """What the whole series adds to each total: so much at the cube's origin, and so much along each axis."""
    reserves: np.ndarray | None = None
    """By condition, how much less margin its worst step of the whole series has than that of the sample."""


class Sampler:
    """Clusters the steps by k-means, and takes the real step nearest each centre. The extremes stand for themselves."""

    def __init__(self, problem: Problem, most: int | None = None) -> None:
        self.whole, self._own_conditions = problem.whole, problem.own_conditions
        steps, work = len(self.whole.steps), len(problem.system.unknowns) * max(len(problem.space) / 8, 1) ** 0.5
        count = most or int(np.clip(_WORK / 2 / work, _FEWEST, _MOST))
        self._stands_for = np.arange(steps)
        if steps > 1.5 * count and (series := problem.sheet.series()):
            values = np.column_stack([given.values for _, given in series])
            is_rate = np.array([given.kind is units.POWER for _, given in series])
            self._cluster(_features(values, is_rate), count)
            total = values[:, is_rate].sum(axis=1)
            self.add([int(total.argmax()), int(total.argmin())])

    def _cluster(self, features: np.ndarray, count: int) -> None:
        from scipy.cluster.vq import kmeans2

        count = min(count, len(np.unique(features, axis=0)))
        with warnings.catch_warnings(action="ignore"):  # An empty cluster does no harm.
            centres, labels = kmeans2(features, count, iter=15, minit="++", seed=0)
        distances = np.linalg.norm(features - centres[labels], axis=1)
        for label in np.unique(labels):
            members = np.flatnonzero(labels == label)
            self._stands_for[members] = members[distances[members].argmin()]

    def sample(self) -> Sample:
        steps, groups = np.unique(self._stands_for, return_inverse=True)
        return (
            self.whole if len(steps) == len(self.whole.steps) else Sample(steps, np.bincount(groups, self.whole.hours))
        )

    def add(self, steps: Iterable[int], most: int = _MOST_ADDED) -> bool:
        """Lets steps stand for themselves. Returns whether any is new."""
        new = [step for step in dict.fromkeys(steps) if self._stands_for[step] != step][:most]
        self._stands_for[new] = new
        return bool(new)

    def add_worst(self, point: Point, conditions: np.ndarray, most: int = _MOST_ADDED) -> bool:
        """Adds the worst step of each of these conditions, the most shared first, and the step of any peak."""
        conditions = conditions & (np.arange(len(conditions)) < self._own_conditions)
        conditions = conditions & (np.arange(len(conditions)) >= len(point.totals) - 1)  # Totals have no step.
        worst, counts = np.unique(point.margins.argmin(axis=0)[conditions], return_counts=True)
        peaks = [int(np.flatnonzero(own)[0]) for own in point.chain[0].T if np.count_nonzero(own) == 1]
        return self.add([*peaks, *worst[np.argsort(-counts, kind="stable")].tolist()], most)


def _features(values: np.ndarray, is_rate: np.ndarray) -> np.ndarray:
    """Rates share one scale, so that large ones count for more. Any other series counts for half of them all."""
    values = values - values.mean(axis=0)
    spread = np.where(is_rate, np.linalg.norm(values[:, is_rate].std(axis=0)), 2 * values.std(axis=0))
    features = values / np.where(spread > 0, spread, 1.0)
    return features @ np.linalg.eigh(features.T @ features)[1][:, -8:]
