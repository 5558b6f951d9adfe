"""Exergy cost theory: waste is charged to the processes that formed it."""

from __future__ import annotations

from exoopt.costing.algebra import Algebra
from exoopt.costing.costs import Costs, delivered_exergy
from exoopt.costing.options import Options
from exoopt.costing.rules import charges, cost_rules
from exoopt.costing.structure import Structure
from exoopt.costing.waste import allocate, chargings


def exergy_cost(structure: Structure, options: Options, algebra: Algebra) -> Costs:
    rules, wastes = cost_rules(structure, algebra), chargings(structure, options)
    leaving = dict.fromkeys(structure.products, 1) | {flow: own.leaving for flow, own in wastes.items()}
    algebra.require_a_way_out(rules, dict.fromkeys(leaving, 1))
    rules = allocate(structure, rules, wastes, algebra).added_to(rules)
    algebra.require_a_way_out(rules, leaving)
    rates = algebra.solve("cost", rules, charges(structure))
    recycled = {flow: own.recycled * flow.exergy for flow, own in wastes.items() if own.recycled}
    final = {ledger: {flow: part * own[flow] for flow, part in leaving.items()} for ledger, own in rates.items()}
    return Costs(structure, algebra, rates, final, delivered_exergy(structure, algebra) | recycled)
