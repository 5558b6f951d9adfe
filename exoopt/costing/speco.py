"""SPECO: a loss keeps its cost, which the final products then share by their exergy."""

from __future__ import annotations

from dataclasses import replace

from exoopt.core import units
from exoopt.core.outputs import Cell, Output
from exoopt.core.purpose import MONEY, Process
from exoopt.costing.algebra import Algebra, Terms
from exoopt.costing.costs import Costs, delivered_exergy
from exoopt.costing.options import Options
from exoopt.costing.rules import charge, charges, cost_rules, final_shares
from exoopt.costing.structure import Structure
from exoopt.costing.waste import Allocation, chargings, liable


def speco(structure: Structure, options: Options, algebra: Algebra) -> Costs:
    rules = _dissipation(structure, options, algebra).added_to(cost_rules(structure, algebra))
    losses = [flow for flow in structure.wastes if flow is not structure.dissipation.get(structure.maker[flow])]
    algebra.require_a_way_out(rules, dict.fromkeys([*structure.products, *losses], 1))
    rates = algebra.solve("cost", rules, charges(structure))
    delivered = delivered_exergy(structure, algebra)
    parts = final_shares(delivered, algebra)
    final = {}
    for ledger, own in rates.items():
        lost = sum(own[flow] for flow in losses)
        final[ledger] = {flow: own[flow] + part * lost for flow, part in parts.items()}
    costs = Costs(structure, algebra, rates, final, delivered)
    costs.tables["components"] = {own.name: _criteria(costs, own) for own in structure.processes if not own.part_of}
    return costs


def _dissipation(structure: Structure, options: Options, algebra: Algebra) -> Allocation:
    """A component with no product charges those that it is said to serve, or else all, by their destruction."""
    allocation = Allocation()
    unserved: Terms = []
    wastes = chargings(structure, replace(options, waste="manual")) if structure.dissipation else {}
    for flow in structure.dissipation.values():
        for process, part in wastes[flow].shares.items():
            allocation.terms[process].append((part, flow))
        if not wastes[flow].shares:
            unserved.append((1, flow))
    if unserved:
        destruction = {process: structure.destruction(process) for process in liable(structure)}
        allocation.spread("dissipation", unserved, destruction, algebra)
    return allocation


def _criteria(costs: Costs, process: Process) -> dict[str, Cell]:
    structure = costs.structure
    fuel, product = structure.fuel_exergy(process), structure.product_exergy(process)
    fuel_cost, capital = costs.stream_cost(structure.fuel[process]), charge(process, MONEY)
    both = capital + costs.destruction_cost(process)
    rise = costs.cost(process) * fuel - fuel_cost * product
    return {
        "fuel_unit_cost": Output(fuel_cost, units.PRICE, per=fuel),
        "relative_cost_difference": Output(rise, units.FRACTION, per=fuel_cost * product),
        "exergoeconomic_factor": Output(capital, units.FRACTION, per=both),
        "capital_and_destruction": Output(both, units.COST_RATE),
    }
