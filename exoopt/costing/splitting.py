"""Exergy splitting: each final product has its own part of the plant, which is costed apart."""

from __future__ import annotations

from exoopt.core import units
from exoopt.core.errors import InputError, listing
from exoopt.core.outputs import Output
from exoopt.core.purpose import LEDGERS, MONEY, Flow
from exoopt.costing.algebra import Algebra, Values
from exoopt.costing.costs import Costs, delivered_exergy
from exoopt.costing.options import Options
from exoopt.costing.rules import charges, cost_rules, final_shares
from exoopt.costing.splitting_shares import divide
from exoopt.costing.structure import Structure

_MOST_PARTS = 1_000_000


def splitting(structure: Structure, options: Options, algebra: Algebra) -> Costs:
    if structure.routed:
        raise InputError(
            f"splitting lacks the exergy that goes with the cost of {listing(flow.name for flow in structure.routed)}. "
            "Use another method."
        )
    if len(structure.products) * len(structure.flows) > _MOST_PARTS:
        raise InputError(
            f"splitting would divide {len(structure.flows)} flows among {len(structure.products)} final products, "
            f"which is more than {_MOST_PARTS:,} parts. Join products into fewer, or use another method."
        )
    delivered = delivered_exergy(structure, algebra)
    by_exergy = final_shares(delivered, algebra)
    fractions = divide(structure, options, by_exergy, algebra)
    apart = {product: _cost_part(structure, product, own, algebra) for product, own in fractions.items()}
    leaving = [*structure.products, *structure.wastes]
    rates, final = {}, {}
    for ledger in LEDGERS:
        bearers = [*structure.flows, *structure.processes]
        rates[ledger] = {bearer: sum(own[ledger][bearer] for own in apart.values()) for bearer in bearers}
        final[ledger] = {product: sum(own[ledger][flow] for flow in leaving) for product, own in apart.items()}
    costs = Costs(structure, algebra, rates, final, delivered)
    costs.tables["shares"] = {
        process.name: {product.name: Output(own[process], units.FRACTION) for product, own in fractions.items()}
        for process in structure.processes
    }
    costs.tables["split_exergy"] = {
        flow.name: {product.name: Output(flow.exergy * own[flow], units.POWER) for product, own in fractions.items()}
        for flow in structure.flows
    }
    costs.tables["split_cost"] = {
        flow.name: {product.name: Output(own[MONEY][flow], units.COST_RATE) for product, own in apart.items()}
        for flow in structure.flows
    }
    return costs


def _cost_part(structure: Structure, product: Flow, fractions: Values, algebra: Algebra) -> dict[str, Values]:
    # A part that should be zero is a rounding error here, by which nothing may be shared.
    rules = cost_rules(structure, algebra, lambda flow: flow.exergy * fractions[flow], algebra.negligible)
    sources = {
        ledger: {payer: amount * fractions[payer] for payer, amount in own.items()}
        for ledger, own in charges(structure).items()
    }
    return algebra.solve(f"cost_for_{product.name}", rules, sources)
