"""What other sizes would do to a solved grid, if its flows stayed as they are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from exoopt.components.grid import Feed, Node, Pipe
from exoopt.components.grid.substation import Tap
from exoopt.core.subsystem import Subsystem
from exoopt.core.units import PRESSURE_GRADIENT, VELOCITY
from exoopt.design.objective import MarginScale
from exoopt.design.problem import Problem
from exoopt.solve.stages import Explicit


@dataclass(frozen=True)
class Trial:
    """One step. By candidate and pipe: the drops of both lines, U and the investment. And the local margins."""

    state: np.ndarray
    drops: np.ndarray
    heat_loss: np.ndarray
    investment: np.ndarray
    margins: np.ndarray


class Hydraulics:
    """The grid in a problem, whose `axes` are the diameters of one pipe each. A scenario may lack some of them."""

    def __init__(self, problem: Problem, axes: Sequence[int]) -> None:
        self.problem, graph = problem, problem.system.graph
        blocks = [own for own in problem.sheet.block_data_objects() if isinstance(own, Subsystem)]
        self.pipes, self.nodes, self.feeds, taps = (
            [x for x in blocks if isinstance(x, kind)] for kind in (Pipe, Node, Feed, Tap)
        )
        number, place = ({id(own): n for n, own in enumerate(group)} for group in (self.nodes, self.pipes))
        choices = [problem.space.choices[axis].quantities for axis in axes]
        self.present = np.flatnonzero([bool(own) for own in choices])
        """The numbers of the sized pipes that it has. `sized` are their places among its own pipes."""
        self.sized = np.array([place[id(choices[own][0].parent_block())] for own in self.present], dtype=int)
        self.ends = np.array([[number[id(pipe.start)], number[id(pipe.end)]] for pipe in self.pipes])
        self.zones = list(dict.fromkeys(node.grid for node in self.nodes))
        self.zone_of = np.array([self.zones.index(node.grid) for node in self.nodes])
        self.references = [n for n, node in enumerate(self.nodes) if "supply_reference" in vars(node)]
        self.tap_nodes, self.feed_nodes = (np.array([number[id(x.node)] for x in own]) for own in (taps, self.feeds))

        def slots(name: str, group: Sequence[Subsystem]) -> np.ndarray:
            return np.array([graph.slot(own) if (own := vars(x).get(name)) in graph else -1 for x in group], dtype=int)

        own = [self.pipes[number] for number in self.sized]
        self.diameters, self.heat_losses, self.investments, self.price_factors = (
            slots(name, own) for name in ("diameter", "heat_loss", "investment", "investment_factor")
        )
        self.lengths = np.array([pipe.length.value or 0.0 for pipe in own])
        self.flows, self.return_flows = (slots(f"{side}_flow", self.pipes) for side in ("supply", "return"))
        self.feed_flows = slots("flow", self.feeds)
        self.pressures = np.array([slots(f"{side}_pressure", self.nodes) for side in ("supply", "return")])
        self.lifts, self.held = (
            slots("differential_pressure", self.zones),
            slots("held_differential_pressure", self.zones),
        )
        self._drops = problem.system.function(line.pressure_drop for pipe in own for line in (pipe.supply, pipe.back))
        self._first = list(takewhile(lambda stage: isinstance(stage, Explicit), problem.system.phases[0].stages))

        # A condition is local where it holds the bore of one sized pipe, and hydraulic where it holds pressures.
        self.stepwise = np.arange(len(problem.terms.overall), problem.own_conditions)
        held = graph.incidence(graph.nodes(problem.conditions[number].expression for number in self.stepwise))
        held.data[:] = 1
        bores = held[:, self.diameters].tocsr()
        self.local = np.flatnonzero(np.diff(bores.indptr) == 1)
        self.owners = bores.indices[bores.indptr[self.local]]
        local = [problem.conditions[number] for number in self.stepwise[self.local]]
        self._local_figures, self._local_gauge = (
            problem.system.function(x.expression for x in local),
            MarginScale(local),
        )
        self.at_nodes = (held[:, self.pressures[0]] + held[:, self.pressures[1]]).tocoo()
        self.at_lifts = held[:, self.lifts].tocoo()
        others = np.setdiff1d(np.arange(len(self.stepwise)), [*self.local, *self.at_nodes.row, *self.at_lifts.row])
        self.priced = np.concatenate([np.arange(len(problem.terms.overall)), self.stepwise[others]])
        """The conditions that are neither."""

    @cached_property
    def in_loop(self) -> np.ndarray:
        """By sized pipe, whether its flow can depend on the sizes."""
        import networkx as nx

        bridges = set(map(frozenset, nx.bridges(nx.MultiGraph(self.ends.tolist()))))
        has_regulators = any("regulation" in vars(feed.parent_block()) for feed in self.feeds)
        return np.array([has_regulators or frozenset(ends) not in bridges for ends in self.ends[self.sized].tolist()])

    def trial(self, state: np.ndarray, candidates: np.ndarray) -> Trial:
        """`candidates` has a row of bores to each try. The step as it is comes last."""
        states = np.tile(state, (len(candidates) + 1, 1))
        states[:-1, self.diameters] = candidates[:, self.present]
        with np.errstate(all="ignore"):
            for stage in self._first:
                stage.fill(states)  # type: ignore[union-attr]
        drops = self._drops.of_state(states).reshape(len(states), -1, 2)
        investment = np.where(self.investments >= 0, states[:, self.investments], 0.0)
        margins = self._local_gauge.margins(self._local_figures.of_state(states))
        return Trial(state, drops, states[:, self.heat_losses], investment, margins)

    def least_margins(self, trial: Trial) -> np.ndarray:
        """By candidate and sized pipe, of the conditions on that pipe alone."""
        least = np.full((len(trial.margins) - 1, len(self.sized)), np.inf)
        np.minimum.at(least.T, self.owners, trial.margins[:-1].T)
        return least

    def figures_and_slopes(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each condition is from its bound, and what 1 kPa more on the supply, the return or the lift adds."""
        states = np.tile(state, (4, 1))
        for row, slots in enumerate((*self.pressures, self.lifts), 1):
            states[row, slots] += 1.0
        conditions, figures = self.problem.gauge, self.problem.step_figures(states)
        signed = conditions.sign[self.stepwise] * (figures - conditions.bound[self.stepwise])
        return signed[0], signed[1:] - signed[0]

    def chords(self, trial: Trial) -> tuple[np.ndarray, np.ndarray]:
        """The sized pipes that close a loop and have limits of their own, and the most pressure that each may drop.

        The tree sets that drop. A wider chord would only draw more water.
        """
        numbers, scale = self.stepwise[self.local], self.problem.gauge
        figures = self._local_figures.of_state(trial.state[None])[0]
        is_ceiling = scale.is_limit[numbers] & (scale.sign[numbers] < 0) & (figures > 0)
        is_ceiling &= [self.problem.conditions[n].kind in (PRESSURE_GRADIENT, VELOCITY) for n in numbers]
        ratios, drops = np.full(len(self.sized), np.inf), np.abs(trial.drops[-1, :, 0])
        np.minimum.at(ratios, self.owners[is_ceiling], scale.bound[numbers[is_ceiling]] / figures[is_ceiling])
        chords = np.flatnonzero(np.isfinite(ratios) & (drops > 0) & ~np.isin(self.sized, self.tree(trial.state)))
        return chords, drops[chords] * ratios[chords]

    def tree(self, state: np.ndarray) -> np.ndarray:
        """The pipes that carry most and close no loop. A loop's other pipes will carry whatever these leave them."""
        order = np.argsort(-np.abs(state[self.flows]), kind="stable")
        ends = np.sort(self.ends[order], axis=1)
        firsts = np.unique(ends, axis=0, return_index=True)[1]
        ranks = sparse.coo_array((firsts + 1.0, ends[firsts].T.astype(np.int32)), (len(self.nodes),) * 2)
        return order[minimum_spanning_tree(ranks.tocsr()).data.astype(int) - 1]
