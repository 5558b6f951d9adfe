"""How the costs of exergy cost theory were formed. These tables are for numbers, and most grow as a square."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from exoopt.core import units
from exoopt.core.outputs import Cell, Output
from exoopt.core.purpose import EXERGY, Flow, Process
from exoopt.costing.algebra import Rule
from exoopt.costing.costs import Costs, Tables
from exoopt.costing.options import Options
from exoopt.costing.rules import FUEL, Bearer, charge, cost_rules, cut_at
from exoopt.costing.waste import allocate, chargings


class Formation:
    def __init__(self, costs: Costs, options: Options) -> None:
        self.costs, self.structure, self.algebra = costs, costs.structure, costs.algebra
        self.wastes = chargings(self.structure, options)
        self.rules = cost_rules(self.structure, self.algebra)
        self.allocation = allocate(self.structure, self.rules, self.wastes, self.algebra)
        self.names = {process.name for process in self.structure.processes}

    def tables(self) -> Tables:
        shares = self.waste_shares()
        return {
            "breakdown": self.breakdown(),
            "fuel_product": self.fuel_product(),
            "waste_shares": {
                process.name: {flow.name: Output(own[process], units.FRACTION) for flow, own in shares.items()}
                for process in self.structure.processes
                if any(own[process] for own in shares.values())
            },
            "flow_process": self.flow_process(shares),
        }

    def breakdown(self) -> dict[str, dict[str, Cell]]:
        """Each flow's exergy cost, as its exergy plus what each process destroyed and what was wasted for it."""
        structure = self.structure
        exergy, waste, outside, total = (
            _apart(own, self.names) for own in ("exergy", "waste", "outside", "exergy_cost")
        )
        sources: dict[str, dict[Bearer, Any]] = {}
        for process in structure.processes:
            sources.setdefault(process.part_of or process.name, {})[process] = structure.destruction(process)
        sources[waste] = {flow: flow.exergy for flow in structure.wastes}
        sources[outside] = {flow: charge(flow, EXERGY) - flow.exergy for flow in structure.resources}
        sources[outside] |= {process: charge(process, EXERGY) for process in structure.processes}
        if not any(sources[outside].values()):
            del sources[outside]
        columns = self.algebra.solve("cost", self.allocation.added_to(self.rules), sources)
        rows = {}
        for flow in structure.flows:
            parts: dict[str, Any] = {exergy: flow.exergy} | {name: column[flow] for name, column in columns.items()}
            parts[waste] -= sources[waste].get(flow, 0.0)
            rows[flow.name] = _powers(parts | {total: self.costs.cost(flow, EXERGY)})
        return rows

    def fuel_product(self) -> dict[str, dict[str, Cell]]:
        """How much of each row's product is each column's fuel. The environment gives resources and takes the rest."""
        structure, outside = self.structure, _apart("environment", self.names)
        sources: dict[str, dict[Bearer, Any]] = {outside: {flow: flow.exergy for flow in structure.resources}}
        sources |= {process.name: {process: structure.product_exergy(process)} for process in structure.processes}
        rules = list(cut_at(self.rules, set(structure.processes)))
        return {
            name: _powers(
                {process.name: own[FUEL, process] for process in structure.processes}
                | {outside: sum((own[flow] for flow in (*structure.products, *structure.wastes)), 0.0)}
            )
            for name, own in self.algebra.solve("fuel", rules, sources).items()
        }

    def waste_shares(self) -> dict[Flow, Mapping[Process, float]]:
        """The part of each waste's cost that each process bears."""
        ends = [Rule(flow, []) for flow in self.wastes] + [Rule(own, []) for own in self.structure.processes]
        sources = {flow: {flow: 1.0} for flow in self.wastes}
        return dict(self.algebra.solve("waste", self.allocation.added_to(ends), sources)) if sources else {}

    def flow_process(self, shares: dict[Flow, Mapping[Process, float]]) -> dict[str, dict[str, Cell]]:
        """The entries of the flow-process table that are not zero, one to a row."""
        entries = [(other, rule.unknown, factor, "") for rule in self.rules for factor, other in rule.terms]
        entries += [(f, p, own[p], "waste") for f, own in shares.items() for p in self.structure.processes]
        rows: dict[str, dict[str, Cell]] = {}
        for start, end, factor, role in entries:
            made = isinstance(start, Process)
            exergy = factor * (self.structure.product_exergy(start) if made else start.exergy)
            if abs(exergy) > self.algebra.negligible:
                role = role or ("product" if made else "fuel" if isinstance(end, Process) else "passed on")
                cells: dict[str, Cell] = {"from": start.name, "to": end.name, "as": role}
                rows[_apart(f"{start.name} > {end.name}", rows)] = cells | _powers({"exergy": exergy})
        return rows


def _powers(figures: Mapping[str, Any]) -> dict[str, Cell]:
    return {name: Output(figure, units.POWER) for name, figure in figures.items()}


def _apart(name: str, taken: Collection[str]) -> str:
    return _apart(f"{name}_", taken) if name in taken else name
