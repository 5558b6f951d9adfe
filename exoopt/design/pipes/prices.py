"""What a pipe's investment, its heat loss and the pumping each add to a figure, from the model's own derivatives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from exoopt.components.grid import GridPump
from exoopt.design.pipes.hydraulics import Hydraulics, Trial
from exoopt.design.problem import Point
from exoopt.solve.adjoints import Adjoints

DENSITY = 985.0
"""Of the water in the pumps, near enough to choose sizes by."""
_MOST_ROWS = 12


@dataclass(frozen=True)
class Prices:
    investment: np.ndarray
    heat_loss: np.ndarray
    """By sized pipe."""
    work: float
    """For each kW of the mean hydraulic work."""
    lift: float
    """For each kPa of the highest lift, apart from its work."""

    def of(self, trial: Trial) -> np.ndarray:
        """By candidate and pipe, what it changes."""
        changes = (own[:-1] - own[-1] for own in (trial.investment, trial.heat_loss))
        return self.investment * next(changes) + self.heat_loss * next(changes)


def prices(grid: Hydraulics, point: Point) -> tuple[Prices, list[tuple[float, Prices]]]:
    """Those of the cost, and of the nearest conditions that are neither local nor hydraulic, with their margins."""
    problem, solution = grid.problem, point.solution
    count, least = len(problem.terms.overall), point.margins.min(axis=0)
    others = grid.priced
    is_near = (least[others] < 0) | ((least[others] < 0.3) & problem.gauge.is_limit[others])
    near = others[is_near][np.argsort(least[others][is_near])][:_MOST_ROWS]

    totals = [0, *(near[near < count] + 1)]
    seeds = np.zeros((len(solution), 2 * (count + 1), len(totals)))
    for column, own in enumerate(totals):
        seeds[:, own, column], seeds[:, count + 1 + own, column] = (chain[:, own] for chain in point.chain)
    sums = [Adjoints(problem.system, solution, problem.terms.totals.function, np.nan_to_num(seeds)).sums()]
    if len(stepwise := near[near >= count]):
        seeds = np.zeros((len(solution), len(stepwise), len(stepwise)))
        seeds[point.margins[:, stepwise].argmin(axis=0), np.arange(len(stepwise)), np.arange(len(stepwise))] = 1.0
        function = problem.system.function(problem.conditions[own].expression for own in stepwise)
        sums.append(Adjoints(problem.system, solution, function, seeds).sums())
    numbers = np.concatenate([near[near < count], stepwise]).astype(int)
    steps = point.margins[:, numbers].argmin(axis=0)
    signs = [problem.terms.specification.sign, *problem.gauge.slopes(point.figures)[steps, numbers]]
    cost, *rows = (_prices(grid, point, own * sign) for own, sign in zip(np.dstack(sums).T, signs, strict=True))
    return cost, list(zip(least[numbers].tolist(), rows, strict=True))


def _prices(grid: Hydraulics, point: Point, sums: np.ndarray) -> Prices:
    """`sums` holds, by slot, a figure's derivative by a shift and by a factor."""
    solution, graph, (shift, factor) = point.solution, grid.problem.system.graph, np.nan_to_num(sums.T)
    states = solution.state(np.arange(len(solution)))
    invested = np.where(grid.investments >= 0, states[0, grid.investments], 0.0)
    is_known = (invested > 0) & (grid.price_factors >= 0)
    by_investment = factor[grid.price_factors] / np.where(is_known, invested, 1.0)
    by_investment[~is_known] = np.median(by_investment[is_known]) if is_known.any() else 0.0

    pumps = [own for own in grid.problem.sheet.parts.values() if isinstance(own, GridPump)]
    work = sum(np.average(states[:, graph.slot(pump.work)], weights=solution.weights) for pump in pumps)
    by_work = -sum(factor[graph.slot(pump.efficiency)] for pump in pumps) / work if work > 0 else 0.0
    volume = np.average(np.maximum(states[:, grid.feed_flows], 0).sum(axis=1), weights=solution.weights) / DENSITY
    by_lift = shift[grid.held[grid.held >= 0]].sum() - by_work * volume if (grid.held >= 0).all() else 0.0
    is_apart = abs(by_lift) > abs(by_work * volume)
    return Prices(by_investment, shift[grid.heat_losses], float(by_work), float(by_lift * is_apart))
