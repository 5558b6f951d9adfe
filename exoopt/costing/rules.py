"""The rules that pass cost from fuels to products, the same for every ledger.

1. A resource brings its own cost.
2. A process passes the cost of its fuel, and its charges, on to its product.
3. What leaves a fuel stream keeps the unit cost of what entered; all of a process's products share one.
4. As a process comes to a standstill, its cost goes over to the products that somebody pays for.

They are written in cost rates, not unit costs, so that they conserve cost through idle processes too.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from operator import attrgetter
from typing import TypeAlias

from exoopt.core.purpose import EXERGY, LEDGERS, Flow, Process, Stream
from exoopt.core.smoothing import TINY, Expr, smooth_step
from exoopt.costing.algebra import Algebra, Rule, Terms, shares
from exoopt.costing.structure import Structure

Bearer: TypeAlias = Flow | Process
"""What has a cost rate: a flow, or the whole product of a process."""

FUEL = "fuel"
_LEAK = 1e-8
_EXERGY = attrgetter("exergy")


def charge(bearer: Bearer, ledger: str) -> Expr:
    """What enters a ledger from outside with a resource or at a process."""
    return bearer.charges.get(ledger, bearer.exergy if ledger == EXERGY and isinstance(bearer, Flow) else 0.0)


def charges(structure: Structure) -> dict[str, dict[Bearer, Expr]]:
    payers: list[Bearer] = [*structure.resources, *structure.processes]
    return {ledger: {payer: charge(payer, ledger) for payer in payers} for ledger in LEDGERS}


def cost_rules(
    structure: Structure,
    algebra: Algebra,
    exergy: Callable[[Flow], Expr] = _EXERGY,
    tiny: float | None = None,
) -> list[Rule]:
    """One rule for each flow and process. Waste keeps its cost, until a method charges it."""
    tiny = tiny or algebra.tiny
    rules = [Rule(flow, []) for flow in structure.resources]
    routed: dict[Process, Terms] = {}
    for flow in structure.routed:
        for process, part in (flow.charged_to or {}).items():
            routed.setdefault(process, []).append((part, flow))
    for process in structure.processes:
        fuel = routed.get(process, [])
        for stream in structure.fuel[process]:
            used = 1
            if stream.minus:
                entering = algebra.total([exergy(flow) for flow in stream.plus]) + tiny
                kept = {flow: exergy(flow) / entering for flow in stream.minus}
                rules += [Rule(flow, [(part, inflow) for inflow in stream.plus]) for flow, part in kept.items()]
                used = (entering - algebra.total([exergy(flow) for flow in stream.minus])) / entering
            fuel += [(used, flow) for flow in stream.plus]
        rules.append(Rule(process, fuel))
        products = structure.product[process]
        if exergy is _EXERGY:
            parts = product_shares(structure, process, algebra)
        else:
            parts = shares([sum(map(exergy, x.plus)) - sum(map(exergy, x.minus)) for x in products], algebra, tiny)
        for stream, part in zip(products, parts, strict=True):
            for flow, own in zip(stream.plus, shares(list(map(exergy, stream.plus)), algebra, tiny), strict=True):
                rules.append(Rule(flow, [(own * part, process), *((own, inflow) for inflow in stream.minus)]))
    return rules


def product_shares(structure: Structure, process: Process, algebra: Algebra) -> list[Expr]:
    """The part of a process's cost that each of its products bears."""
    products = structure.product[process]
    parts = shares(gains := [stream.exergy for stream in products], algebra)
    if len(products) == 1 or process.block is None or process.part_of:
        return parts
    return _through_idling(structure, process, _with_a_way_out(structure, products, parts), sum(gains))


def final_shares(delivered: Mapping[Flow, Expr], algebra: Algebra) -> dict[Flow, Expr]:
    """Each final product's share of their exergy. While none is made, those with an owner share alike."""
    if stocks := [flow for flow in delivered if flow.is_stock]:
        return final_shares(
            {flow: own for flow, own in delivered.items() if not flow.is_stock}, algebra
        ) | dict.fromkeys(stocks, 0.0)
    payers = [flow for flow in delivered if flow.is_private] or list(delivered)
    whole, paying = algebra.total(list(delivered.values())) + len(payers) * algebra.tiny, set(payers)
    if len(delivered) == 1:
        return dict.fromkeys(delivered, 1.0)
    return {flow: (exergy + algebra.tiny * (flow in paying)) / whole for flow, exergy in delivered.items()}


def _with_a_way_out(structure: Structure, products: list[Stream], parts: list[Expr]) -> list[Expr]:
    """A unit that makes only waste, and is charged for it, would otherwise multiply rounding errors without end."""
    is_useful = [any(structure.kind(flow) != "waste" for flow in stream.plus) for stream in products]
    if all(is_useful) or not any(is_useful):
        return parts
    return [(1 - _LEAK) * part + _LEAK * own / sum(is_useful) for part, own in zip(parts, is_useful, strict=True)]


def _leads_on(structure: Structure, flow: Flow) -> bool:
    """Not into a store, which would hand an idle unit's cost straight back."""
    user = structure.user.get(flow)
    return user is not None and not any(own.is_stock for stream in user.product for own in stream.plus)


def _through_idling(structure: Structure, process: Process, parts: list[Expr], made: Expr) -> list[Expr]:
    """An idle unit's cost goes where it reaches something that exists: to its owner, or else on into the plant."""
    ends = [stream.plus for stream in structure.product[process]]
    owned = [any(flow.is_private for flow in flows) for flows in ends]
    onward = [any(_leads_on(structure, flow) for flow in flows) for flows in ends]
    bears = next((own for own in (owned, onward) if any(own)), [True] * len(ends))
    given = process.idle_weights or [1.0] * len(ends)
    weights = [weight + TINY if own else 0.0 for weight, own in zip(given, bears, strict=True)]
    running, whole = smooth_step(abs(made) / process.idle_below, 0.0, 1.0), sum(weights)
    return [running * part + (1 - running) * weight / whole for part, weight in zip(parts, weights, strict=True)]


def cut_at(rules: Iterable[Rule], processes: Container[Process]) -> Iterator[Rule]:
    """The rules, with what reaches each of `processes` ending in (FUEL, process). Its product starts afresh."""
    for rule in rules:
        if rule.unknown in processes:
            yield from (Rule((FUEL, rule.unknown), rule.terms), Rule(rule.unknown, []))
        else:
            yield rule
