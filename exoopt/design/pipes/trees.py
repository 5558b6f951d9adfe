"""A pipe gets cheaper by the litre as it grows, so the best mesh is nearly a tree. This looks for good trees.

Each pipe costs what its best size for its flow would. Pressures are left to the sizing that follows.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from exoopt.design.pipes.hydraulics import Hydraulics
from exoopt.design.pipes.prices import DENSITY, Prices

_LEVELS, _LEAST_FLOW = 24, 1e-4
_MOST_PASSES, _MOST_TRIES = 10, 30
_MOST_WORK = 500_000
"""Tries times pipes times loops."""


class Trees:
    """For the flows of one step, which is that of the whole `weight` of the pumping. `bores` are the candidates."""

    def __init__(self, grid: Hydraulics, state: np.ndarray, weight: float, bores: np.ndarray, prices: Prices) -> None:
        self._grid, self._is_sized = grid, np.isin(np.arange(len(grid.pipes)), grid.sized)
        self._start = state[grid.flows], grid.tree(state)
        self.loops = len(grid.pipes) - len(self._start[1])
        self._levels = np.maximum(state[grid.feed_flows], 0).sum() * np.geomspace(_LEAST_FLOW, 1, _LEVELS) + 1e-9
        self._owning, self._pumping, self._margins = np.zeros((3, _LEVELS, len(bores), len(grid.sized)))
        """By level of flow, candidate and sized pipe."""
        for level, flow in enumerate(self._levels):
            own = state.copy()
            own[grid.flows], own[grid.return_flows] = flow, -flow
            trial = grid.trial(own, bores)
            self._owning[level], self._margins[level] = prices.of(trial), np.minimum(grid.least_margins(trial), 1)
            self._pumping[level] = prices.work * weight * flow / DENSITY * np.abs(trial.drops[:-1]).sum(axis=2)

    def good_ones(self) -> Iterator[np.ndarray]:
        """The candidate for each sized pipe, in one tree after another. Dearer pumping leads to shorter routes."""
        random, found = np.random.default_rng(0), dict[bytes, np.ndarray]()
        by_pumping, pipes = [self._costs(factor) for factor in (1.0, 4.0, 16.0)], len(self._grid.pipes)
        for number in range(min(_MOST_WORK // (pipes * self.loops + 1) + 1, _MOST_TRIES)):
            costs, (flows, tree) = by_pumping[number % len(by_pumping)], self._start
            for own in (costs * random.lognormal(0, 0.7, pipes), costs) if number else (costs,):
                flows, tree = self._exchanged(flows, tree, own)
            found[np.abs(flows).round(3).tobytes()] = flows
        for flows in sorted(found.values(), key=lambda own: self._at(by_pumping[0], np.arange(pipes), own).sum()):
            yield self._sizes(np.abs(flows[self._grid.sized]))

    def _costs(self, pumping_factor: float) -> np.ndarray:
        """By level and pipe."""
        costs = np.zeros((_LEVELS, len(self._grid.pipes)))
        costs[:, self._grid.sized] = _within(self._owning + pumping_factor * self._pumping, self._margins).min(axis=1)
        return costs - costs[0]

    def _sizes(self, flows: np.ndarray) -> np.ndarray:
        pipes = np.arange(len(flows))
        costs, margins = (
            self._at(own.swapaxes(1, 2), pipes, flows) for own in (self._owning + self._pumping, self._margins)
        )
        return _within(costs, margins).argmin(axis=1)

    def _at(self, table: np.ndarray, pipes: np.ndarray, flows: np.ndarray) -> np.ndarray:
        """Between the levels of a table whose second axis is that of the pipes."""
        level = np.interp(np.abs(flows), self._levels, np.arange(_LEVELS))
        below = np.minimum(level.astype(int), _LEVELS - 2)
        part = (level - below).reshape(level.shape + (1,) * (table.ndim - 2))
        return (1 - part) * table[below, pipes] + part * table[below + 1, pipes]

    def _exchanged(self, flows: np.ndarray, tree: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sends water round each loop until the pipe that is best left empty is so, as long as that saves anything."""
        flows, tree, upstream = flows.copy(), tree.copy(), self._upstream(tree)
        for _ in range(_MOST_PASSES):
            has_changed = False
            for chord in np.setdiff1d(self._grid.sized, tree).tolist():
                pipes, signs = self._loop(chord, upstream)
                emptied = np.flatnonzero(self._is_sized[pipes])
                others = flows[pipes] - signs * (signs * flows[pipes])[emptied, None]
                totals = self._at(costs, pipes, others).sum(axis=1)
                best = int(totals.argmin()) if totals.min() < totals[0] - 1e-9 * abs(totals[0]) else 0
                flows[pipes] = others[best]
                if best:
                    tree[tree == pipes[emptied[best]]], has_changed = chord, True
                    upstream = self._upstream(tree)
            if not has_changed:
                break
        return flows, tree

    def _upstream(self, tree: np.ndarray) -> list[int]:
        """By node, the pipe that leads towards the root of its part of the grid, or else -1."""
        ends, count = self._grid.ends[tree], len(self._grid.nodes)
        links = sparse.csr_array((np.ones(len(tree)), ends.T.astype(np.int32)), (count, count))
        upstream, is_reached = np.full(count, -1), np.zeros(count, dtype=bool)
        while not is_reached.all():
            reached, before = breadth_first_order(links, int(is_reached.argmin()), directed=False)
            is_reached[reached] = True
            for near, far in (ends.T, ends.T[::-1]):
                upstream[far[before[far] == near]] = tree[before[far] == near]
        return upstream.tolist()

    def _loop(self, chord: int, upstream: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """Its pipes from the chord on, and whether each is passed forward."""
        signs, ends = {chord: 1}, self._grid.ends
        for node, sign in zip(ends[chord].tolist(), (-1, 1), strict=True):
            while (pipe := upstream[node]) >= 0:
                start, end = ends[pipe].tolist()
                signs[pipe], node = signs.get(pipe, 0) + (sign if start == node else -sign), start + end - node
        pipes = [pipe for pipe, sign in signs.items() if sign]
        return np.array(pipes), np.array([signs[pipe] for pipe in pipes])


def _within(costs: np.ndarray, margins: np.ndarray) -> np.ndarray:
    """With a penalty on the candidates, along the second axis, that break a limit."""
    spread = np.ptp(costs, axis=1, keepdims=True)
    return costs + np.where(margins >= 0, 0.0, spread * (1 - np.nan_to_num(margins, nan=-1e3)))
