"""The published trigeneration model as one plain linear program. It shares no code with exoopt."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

RECOVERY = 0.02 / (1 - 1.02**-20)


def efficiencies(size):
    electric = 0.3966 * np.exp(5.179e-6 * size) - 0.1467 * np.exp(-1.51e-3 * size)
    return electric, 0.3985 * np.exp(-1.405e-5 * size) + 0.1598 * np.exp(-1.797e-3 * size)


def investment(engine, absorption, heat_pump):
    return 5896 * engine**0.86 + 3575 * absorption**0.65 + 2615 * heat_pump**0.72


@dataclass
class Site:
    """Demands and limits in kW, prices in EUR/kWh. Prices and the heat pump's COP may have a value for each hour."""

    heat: np.ndarray
    cooling: np.ndarray
    electricity: np.ndarray
    gas: float = 0.04
    purchase: float = 0.15
    sale: float = 0.05
    cop: float = 3.9
    island: bool = False
    boiler: float = np.inf
    chiller: float = np.inf

    def program(self, engine, absorption, heat_pump):
        """The arguments of `linprog`. Variables: P, Ca, Qh, Qb, Ce, bought and sold, each for every hour."""
        hours, (a, b), h = len(self.heat), efficiencies(engine), self.cop
        drive, rejected, source, fans = 1 / 0.81, 1.81 / 0.81, (h - 1) / h, 0.026

        def each_hour(values):
            return [np.broadcast_to(value, hours).astype(float) for value in values]

        def matrix(*rows):
            blocks = sparse.block_array([[sparse.diags_array(own) for own in each_hour(row)] for row in rows]).tocsr()
            blocks.eliminate_zeros()
            return blocks

        trade = 0 if self.island else np.inf
        upper = np.repeat([engine, absorption, heat_pump, self.boiler, self.chiller, trade, trade], hours)
        return {
            "c": np.concatenate(each_hour([self.gas / a, 0, 0, self.gas / 0.8, 0, self.purchase, -self.sale])),
            "A_ub": matrix(
                [-b / a, drive, -1, -1, 0, 0, 0],
                [0, -1, 0, 0, -1, 0, 0],
                [-b / a, drive, 0, 0, 0, 0, 0],
                [0, -rejected, source, 0, 0, 0, 0],
            ),
            "b_ub": np.concatenate([-self.heat, -self.cooling, np.zeros(2 * hours)]),
            "A_eq": matrix([1, -fans * rejected, fans * source - 1 / h, 0, -(1 + fans * 3.8) / 2.8, 1, -1]),
            "b_eq": self.electricity,
            "bounds": np.column_stack([np.zeros_like(upper), upper]),
        }

    def annual_cost(self, *sizes):
        """Infinite where the demand cannot be met."""
        solved = linprog(**self.program(*sizes))
        assert solved.status in (0, 2), solved.message
        return np.inf if solved.status else solved.fun * 8760 / len(self.heat) + RECOVERY * investment(*sizes)

    def designs(self, *axes):
        """Those in which no unit is larger than the one before it can feed."""
        cop = np.mean(self.cop)
        for engine, absorption, heat_pump in itertools.product(*axes):
            a, b = efficiencies(engine)
            if absorption / 0.81 <= engine * b / a and heat_pump * (cop - 1) / cop <= absorption * 1.81 / 0.81:
                yield engine, absorption, heat_pump
