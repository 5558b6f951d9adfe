"""Branch and bound over a grid, with bounds that are sums of one function of each axis."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import TypeAlias

import numpy as np

Point: TypeAlias = tuple[int, ...]
Box: TypeAlias = Sequence[range]

_ROUNDING = 1e-12
_MOST_POINTS_AT_ONCE = 1 << 15
MOST_REJECTED = 2000
"""The search gives up its proof once so many points have been ruled out one by one, with no wall."""


@dataclass(frozen=True)
class Separable:
    """A function on the grid: a constant, plus a value for the place along each axis."""

    constant: float
    parts: Sequence[np.ndarray]

    def _within(self, box: Box) -> list[np.ndarray]:
        return [part[span.start : span.stop] for part, span in zip(self.parts, box, strict=True)]

    def least(self, box: Box) -> float:
        return self.constant + sum(part.min() for part in self._within(box))

    def over(self, box: Box) -> np.ndarray:
        return reduce(np.add.outer, self._within(box), np.array(self.constant))


@dataclass(eq=False)
class Grid:
    """What is known of the objective on a grid. Each probe adds to it."""

    floors: list[Separable] = field(default_factory=list)
    """The objective is nowhere below any of these."""
    walls: list[Separable] = field(default_factory=list)
    """No point is allowed at which one of these is positive."""
    probed: dict[Point, float] = field(default_factory=dict)
    """The objective at each point that was probed, or infinity if the point is not allowed."""

    def bound(self, box: Box) -> tuple[float, Point | None]:
        """A lower bound for the points that are not probed yet. Unless the box is too large, also one to probe."""
        if self.is_walled(box):
            return math.inf, None
        corner = tuple(span[-1] for span in box)
        if not self.floors and corner not in self.probed:
            return -math.inf, corner
        if math.prod(map(len, box)) > _MOST_POINTS_AT_ONCE:
            return max((floor.least(box) for floor in self.floors), default=-math.inf), None
        bounds = np.full([len(span) for span in box], -math.inf)
        for floor in self.floors:
            np.maximum(bounds, floor.over(box), out=bounds)
        for wall in self.walls:
            bounds[wall.over(box) > 0] = math.inf
        for point in self.within(box):
            bounds[tuple(place - span.start for place, span in zip(point, box, strict=True))] = math.inf
        places = np.unravel_index(bounds.argmin(), bounds.shape)
        return float(bounds[places]), tuple(span[place] for span, place in zip(box, places, strict=True))

    def is_walled(self, box: Box) -> bool:
        return any(wall.least(box) > 0 for wall in self.walls)

    def within(self, box: Box) -> list[Point]:
        return [point for point in self.probed if all(map(range.__contains__, box, point))]


@dataclass(frozen=True)
class Best:
    """The best point that is allowed. No allowed point has a value below `bound`."""

    value: float
    bound: float
    grid: Grid | None = None
    point: Point = ()


def search(
    grids: Iterable[Grid], box: Box, probe: Callable[[Grid, Point], None], progress: Callable[[int], None] | None = None
) -> Best:
    """The least objective within the same box of several grids. `progress` hears how many grids are begun."""
    order = itertools.count()
    queue = [(-math.inf, next(order), grid, box) for grid in grids]
    known = [Best(grid.probed[point], 0.0, grid, point) for _, _, grid, _ in queue for point in grid.within(box)]
    best = min([Best(math.inf, 0.0), *known], key=lambda found: found.value)
    rejected, begun = 0, set()

    def promising(bound: float) -> bool:
        return bound < best.value and not math.isclose(bound, best.value, rel_tol=_ROUNDING)

    while queue and promising(queue[0][0]) and rejected < MOST_REJECTED:
        _, _, grid, part = heapq.heappop(queue)
        begun.add(grid)
        bound, point = grid.bound(part)
        parts = [part]
        if promising(bound) and not (queue and queue[0][0] < bound):
            if point is None:
                parts = _halves(part)
            else:
                probe(grid, point)
                rejected += grid.probed[point] == math.inf and not grid.is_walled([range(n, n + 1) for n in point])
                if grid.probed[point] < best.value:
                    best = Best(grid.probed[point], 0.0, grid, point)
        for own in parts:
            heapq.heappush(queue, (bound, next(order), grid, own))
        if progress:
            progress(len(begun))
    return Best(best.value, min([best.value, *(entry[0] for entry in queue[:1])]), best.grid, best.point)


def _halves(box: Box) -> list[Box]:
    axis = max(range(len(box)), key=lambda number: len(box[number]))
    middle = len(box[axis]) // 2
    return [(*box[:axis], half, *box[axis + 1 :]) for half in (box[axis][:middle], box[axis][middle:])]
