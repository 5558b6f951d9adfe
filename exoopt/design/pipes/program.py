"""The choice of one size for each pipe, as a mixed-integer linear program for HiGHS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from exoopt.design.linear.builder import Builder
from exoopt.design.pipes.hydraulics import Hydraulics, Trial
from exoopt.design.pipes.prices import DENSITY, Prices

_MOST_WHOLE = 3000
"""With more choices than this, fractions are allowed, and then rounded up."""
_PENALTY = 1e7
_INSIDE = 1e-4  # kPa by which a pressure keeps off its bound.


@dataclass(frozen=True)
class Step:
    """An operating point that the sizes must serve."""

    grid: Hydraulics
    trial: Trial
    weight: float
    """The part of the time for which it stands."""


@dataclass(frozen=True)
class Chosen:
    shares: np.ndarray
    """By candidate and pipe."""
    change: float
    """In the cost, as predicted."""
    bound: float
    """No choice changes it by less."""
    relaxed: float
    """The same, if sizes between the candidates could be bought."""


class SizeProgram:
    """`allowed` says by candidate and pipe which may be chosen. Each other variable is a change of a pressure."""

    def __init__(self, allowed: np.ndarray, costs: np.ndarray, scale: float) -> None:
        self._allowed, self._scale, self._program = allowed, scale, Builder()
        self._shares = np.full(allowed.shape, -1)
        self._shares[allowed] = self._program.variables(0, 1, costs[allowed] / scale)
        self._add_choices(self._program.rows(np.ones(allowed.shape[1]), 1), np.arange(allowed.shape[1]), 1.0)
        self._work: list[tuple[np.ndarray, np.ndarray]] = []
        self._lifts: list[np.ndarray] = []

    def _add_choices(self, rows: np.ndarray, pipes: np.ndarray, values: np.ndarray | float) -> None:
        """`values` are by candidate and by each of the `pipes`, which has one of the `rows`."""
        allowed = self._allowed[:, pipes]
        rows, values = (np.broadcast_to(own, allowed.shape)[allowed] for own in (rows, values))
        self._program.add(rows, self._shares[:, pipes][allowed], values)

    def add_step(self, step: Step, reserve: float) -> None:
        """Each node's head follows from the drops along a tree, and the pressures keep to their conditions.

        With a `reserve`, the pipes that close loops keep so far off their limits whatever flow they come to carry.
        """
        program, grid, state = self._program, step.grid, step.trial.state
        free = np.where(np.isin(np.arange(len(grid.nodes)), grid.references), 0, np.inf)
        heads, tree = [program.variables(-free, free) for _ in range(2)], grid.tree(state)
        lifts = program.variables(*(np.where(grid.held >= 0, end, 0) for end in (-np.inf, np.inf)))
        row_of = np.full(len(grid.pipes), -1)
        for side, head in enumerate(heads):
            row_of[tree] = rows = program.rows(np.zeros(len(tree)), 0)
            program.add(rows, head[grid.ends[tree, 0]], 1.0)
            program.add(rows, head[grid.ends[tree, 1]], -1.0)
            drops, inside = step.trial.drops[..., side], row_of[grid.sized] >= 0
            self._add_choices(row_of[grid.sized[inside]], grid.present[inside], (drops[-1] - drops[:-1])[:, inside])

        chords, most = grid.chords(step.trial)
        for sign in (1, -1) if reserve else ():
            rows = self._elastic(most * (1 - reserve) - sign * step.trial.drops[-1, chords, 0], 1e-2)
            program.add(rows, heads[0][grid.ends[grid.sized[chords], 0]], -sign)
            program.add(rows, heads[0][grid.ends[grid.sized[chords], 1]], sign)

        def add_pressures(
            rows: np.ndarray, nodes: np.ndarray, supply: np.ndarray | float, back: np.ndarray | float
        ) -> None:
            program.add(rows, heads[0][nodes], supply)
            program.add(rows, heads[1][nodes], back)
            program.add(rows, lifts[grid.zone_of[nodes]], -np.asarray(back))

        taps = np.unique(grid.tap_nodes[grid.held[grid.zone_of[grid.tap_nodes]] >= 0])
        spare = np.subtract(*state[grid.pressures[:, taps]]) - state[grid.held[grid.zone_of[taps]]]
        add_pressures(program.rows(-spare, np.inf), taps, 1.0, -1.0)

        figures, slopes = grid.figures_and_slopes(state)
        conditions, nodes = grid.at_nodes.coords
        sizes = np.abs(slopes[:2, conditions]).max(axis=0)
        # One that has room for far more than all the friction there is cannot come to bind.
        reach = 3 * np.abs(state[grid.lifts]).max() + 300
        counts = (sizes > 1e-9) & (figures[conditions] < reach * sizes)
        conditions, nodes, sizes = conditions[counts], nodes[counts], sizes[counts]
        rows = self._elastic(figures[conditions] / sizes, 1e-2)
        add_pressures(rows, nodes, *(slopes[:2, conditions] / sizes))
        conditions, zones = grid.at_lifts.coords
        counts = np.abs(slopes[2, conditions]) > 1e-9
        sizes = np.abs(slopes[2, conditions[counts]])
        program.add(
            self._elastic(figures[conditions[counts]] / sizes, 1e-2),
            lifts[zones[counts]],
            slopes[2, conditions[counts]] / sizes,
        )

        nodes, volumes = grid.feed_nodes, step.weight * np.maximum(state[grid.feed_flows], 0) / DENSITY
        self._work += [(heads[0][nodes], volumes), (heads[1][nodes], -volumes), (lifts[grid.zone_of[nodes]], volumes)]
        self._lifts.append(lifts)
        program.charge(lifts, 1e-9)  # So that a lift is no higher than it need be, even where pumping is free.

    def _elastic(self, margins: np.ndarray, weight: float) -> np.ndarray:
        """Rows that keep margins above zero, or else pay dearly. One that is already broken may."""
        rows = self._program.rows(np.minimum(_INSIDE, 2 * np.abs(margins)) - margins, np.inf)
        broken = margins < _INSIDE
        self._program.add(
            rows[broken], self._program.variables(0, np.inf, np.full(broken.sum(), _PENALTY * weight)), 1.0
        )
        everywhere = self._program.variables(0, np.inf, np.array([100 * _PENALTY * weight]))
        self._program.add(rows, np.repeat(everywhere, len(rows)), 1.0)
        return rows

    def charge_pumping(self, prices: Prices) -> None:
        for variables, volumes in self._work:
            self._program.charge(variables, prices.work * volumes / self._scale)
        self._program.charge(self._lifts[0], prices.lift / self._scale)

    def add_condition(self, margin: float, prices: Prices, step: Step) -> None:
        row = self._elastic(np.array([margin]), 10.0)
        self._add_choices(np.repeat(row, len(step.grid.present)), step.grid.present, prices.of(step.trial))
        for variables, volumes in self._work:
            self._program.add(np.repeat(row, len(variables)), variables, prices.work * volumes)

    def solve(self, *, whole: bool, flows_shift: bool) -> Chosen | None:
        """Where the flows will shift with the sizes, the last digits do not repay a long search."""
        columns = self._shares[self._allowed]
        if (found := self._program.solve()) is None:
            return None
        relaxed = bound = found.cost
        is_open = np.broadcast_to(self._allowed.sum(axis=0) > 1, self._allowed.shape)[self._allowed]
        if whole and np.abs(found.values[columns] - 0.5).min(initial=1) < 0.499:
            self._program.require_whole(columns)
            if is_open.sum() > _MOST_WHOLE:  # What the relaxation has settled stays so, and its bound stands.
                settled = np.zeros(self._allowed.shape, dtype=bool)
                settled[self._allowed] = found.values[columns] > 0.999
                self._program.hold(self._shares[settled], 1.0)
            gap, nodes = (200.0, 1) if flows_shift else (0.1, 300)
            if (better := self._program.solve(absolute_gap=gap, most_nodes=nodes, is_small=flows_shift)) is not None:
                found, bound = better, relaxed if is_open.sum() > _MOST_WHOLE else max(better.bound, relaxed)
        shares = np.zeros(self._allowed.shape)
        shares[self._allowed] = found.values[columns]
        return Chosen(shares, *(own * self._scale for own in (found.cost, bound, relaxed)))


def local_margins(steps: Sequence[Step], shape: tuple[int, int]) -> np.ndarray:
    """By step, candidate and pipe: the least margin of the conditions on that pipe alone."""
    least = np.full((len(steps), *shape), np.inf)
    for own, step in zip(least, steps, strict=True):
        own[:, step.grid.present] = step.grid.least_margins(step.trial)
    return least
