"""Made-up tables of exergy flows, and the textbook's dense formulas to check their costs against."""

import random

import numpy as np


def table(flows, processes, **sections):
    """A case. A flow is its kW, or a tuple of that and its other keys; a process is (fuel, product[, Z])."""
    case = {"model": "exergy_table", "flows": {}, "processes": {}, **sections}
    for name, flow in flows.items():
        exergy, keys = flow if isinstance(flow, tuple) else (flow, {})
        case["flows"][name] = {"exergy": f"{exergy!r} kW", **keys}
    for name, (fuel, product, *capital) in processes.items():
        case["processes"][name] = {"fuel": fuel, "product": product, "capital_cost": f"{sum(capital)!r} EUR/h"}
    return case


def column(result, table, name):
    return {row: cells[name] for row, cells in result.tables[table].items()}


class RandomPlant:
    """Processes with loops, streams that pass through them, and stacks. `state` varies only the exergies."""

    def __init__(self, seed, *, state=0, scale=1.0, idle=False):
        shape, self._figures, self._scale = random.Random(seed), random.Random(f"{seed} {state}"), scale
        names = [f"p{n}" for n in range(shape.randint(2, 7))]
        self.exergy, self.wastes, self.resources = {}, [], []
        self.fuel, self.product = {name: [] for name in names}, {name: [] for name in names}
        for name in names:
            self.product[name].append(([self._flow()], []))
        for _ in range(shape.randint(1, 6)):
            self._stream(shape, names, is_idle=idle and shape.random() < 0.5)
        for name in names:
            lacking = max(self.made(name) - self.used(name), 0) / scale
            self.resources.append(self._flow(lacking + self._figures.uniform(1, 30)))
            self.fuel[name].append(([self.resources[-1]], []))
        if idle:
            self.resources.append(self._flow(0))
            self.fuel["spare"], self.product["spare"] = [([self.resources[-1]], [])], [([self._flow(0)], [])]

    def _flow(self, exergy=None):
        self.exergy[name := f"f{len(self.exergy)}"] = self._scale * (
            self._figures.uniform(5, 50) if exergy is None else exergy
        )
        return name

    def _stream(self, shape, names, is_idle):
        flow = self._flow(0 if is_idle else None)
        self.product[shape.choice(names)].append(([flow], []))
        for name in shape.sample(names, shape.randint(0, 2)):
            gains = shape.random() < 0.5
            factor = self._figures.uniform(1.1, 2) if gains else self._figures.uniform(0.2, 0.9)
            flow, before = self._flow(self.exergy[flow] / self._scale * factor), flow
            (self.product if gains else self.fuel)[name].append(([flow], [before]) if gains else ([before], [flow]))
        if shape.random() < 0.6:
            self.fuel[shape.choice(names)].append(([flow], []))
        else:
            self.wastes.append(waste := self._flow(0.9 * self.exergy[flow] / self._scale))
            self.fuel[f"stack_{waste}"], self.product[f"stack_{waste}"] = [([flow], [])], [([waste], [])]

    def _sum(self, streams):
        return sum(sum(map(self.exergy.get, plus)) - sum(map(self.exergy.get, minus)) for plus, minus in streams)

    def used(self, name):
        return self._sum(self.fuel[name])

    def made(self, name):
        return self._sum(self.product[name])

    def case(self, shuffle=None, **sections):
        def ordered(items):
            items = list(items)
            return random.Random(shuffle).sample(items, len(items)) if shuffle is not None else items

        def formula(streams):
            return " + ".join(f"({' - '.join([*plus, *minus])})" for plus, minus in ordered(streams))

        keys = {name: {"kind": "waste"} for name in self.wastes}
        keys |= {name: {"price": f"{10 + n} EUR/MWh", "co2": f"{n} kg/MWh"} for n, name in enumerate(self.resources)}
        flows = {name: (exergy, keys.get(name, {})) for name, exergy in ordered(self.exergy.items())}
        capital = {name: (1 + n) * self._scale for n, name in enumerate(self.fuel)}
        processes = {n: (formula(self.fuel[n]), formula(self.product[n]), capital[n]) for n in ordered(self.fuel)}
        return table(flows, processes, **sections)


class Dense:
    """The flow-process and fuel-product tables of a RandomPlant with no idle flow, as matrices."""

    def __init__(self, plant):
        self.flows, self.processes = list(plant.exergy), list(plant.fuel)
        at, m, n = self.flows.index, len(self.flows), len(self.processes)
        self.E = E = np.array(list(plant.exergy.values()))
        F, P, V = np.zeros((m, n)), np.zeros((n, m)), np.zeros((m, m))
        for u, name in enumerate(self.processes):
            for (entering,), leaving in plant.fuel[name]:
                F[at(entering), u] = E[at(entering)] - sum(E[at(own)] for own in leaving)
                V[at(entering), [at(own) for own in leaving]] = [E[at(own)] for own in leaving]
            for (leaving,), entering in plant.product[name]:
                P[u, at(leaving)] = E[at(leaving)] - sum(E[at(own)] for own in entering)
                V[[at(own) for own in entering], at(leaving)] = [E[at(own)] for own in entering]
        self.F, self.B, self.made, self.used = F, V / E[:, None], P.sum(axis=1), F.sum(axis=0)
        self.beta = P / self.made[:, None]
        self.v0 = np.where(np.isin(self.flows, plant.resources), E, 0)
        into_fuel = np.linalg.solve(np.eye(m) - self.B, F / E[:, None])
        self.table, self.bought = P @ into_fuel, self.v0 @ into_fuel
        self.kappa, self.kappa0, self.k = self.table / self.made, self.bought / self.made, self.used / self.made
        self.L = np.linalg.inv(np.eye(n) - self.kappa)
        self.stacks = {at(waste): self.processes.index(f"stack_{waste}") for waste in plant.wastes}
        self.productive = ~np.isin(range(n), list(self.stacks.values()))

    def weights(self, rule, r):
        to_waste = self.table[:, ~self.productive].sum(axis=1)
        K = self.kappa * self.productive + np.diag(to_waste / self.made)
        return (
            self.productive
            * {
                "resources": self.kappa0 * self.L[:, r],
                "exergy": self.table[:, r],
                "irreversibility": (self.k - 1) * self.L[:, r],
                "hybrid": self.table[:, r] / self.table[:, r].sum() + (self.k - 1) * self.L[:, r],
                "cost": self.kappa0 @ np.linalg.inv(np.eye(len(K)) - K) * self.table[:, r],
            }[rule]
        )

    def exergy_costs(self, rule, recycled=0.0):
        R = np.zeros_like(self.F)
        for waste, r in self.stacks.items():
            R[waste] = (1 - recycled) * self.E[waste] * self.weights(rule, r) / self.weights(rule, r).sum()
        M = np.eye(len(self.E)) - self.B - (self.F + R) / self.E[:, None] @ self.beta
        return dict(zip(self.flows, np.linalg.solve(M.T, self.v0), strict=True))
