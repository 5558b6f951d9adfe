"""The exergy and cost figures that every plant reports, and the checks on them."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable
from functools import partial

from exoopt.core import units
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.formulas import formula
from exoopt.core.outputs import BALANCE_TOLERANCE, Balance, Cell, Check, Output
from exoopt.core.purpose import CO2, EXERGY, LEDGERS, MONEY, Flow, Process
from exoopt.core.smoothing import Expr, total, where
from exoopt.costing.algebra import shares
from exoopt.costing.costs import Costs
from exoopt.costing.rules import charges

_RATE = {EXERGY: units.POWER, MONEY: units.COST_RATE, CO2: units.EMISSION_RATE}
_BALANCE = {EXERGY: "exergy_cost", MONEY: "money", CO2: "co2"}


def report_costs(sheet: Flowsheet, costs: Costs) -> None:
    """Declares the tables `products`, `components`, `flows` and the method's own, with the totals and balances."""
    structure = costs.structure
    report_products(sheet, costs)
    junctions: dict[str, list[Process]] = defaultdict(list)
    for process in structure.processes:
        if process.part_of:
            junctions[process.part_of].append(process)
        else:
            _report_process(sheet, costs, process)
            _report_through_flows(sheet, costs, process)
    for name, members in junctions.items():
        _report_junctions(sheet, costs, name, members)
    for flow in structure.flows:
        _report_flow(sheet, costs, flow)
    for table, rows in costs.tables.items():
        for row, cells in rows.items():
            sheet.report(table, row, cells)
    _report_totals(sheet, costs)
    for flow in structure.products:
        if not flow.is_private and not flow.is_stock:
            _advise_of_cost_without_product(sheet, flow, costs.final_cost(flow))
        if flow.is_loose_end and len(structure.products) > 1:
            _advise_of_loose_end(sheet, flow, costs.final_cost(flow))


def report_products(sheet: Flowsheet, costs: Costs) -> None:
    """Declares what the final products cost, and the ledgers' balances."""
    stocks = [flow for flow in costs.structure.flows if flow.is_stock]
    for flow, exergy in ((flow, own) for flow, own in costs.delivered.items() if not flow.is_stock):
        final = {ledger: costs.final_cost(flow, ledger) for ledger in LEDGERS}
        sheet.report("products", flow.name, _flow_costs(final.__getitem__, exergy))
    for ledger, entering in charges(costs.structure).items():
        leaving = costs.final[ledger]
        brought = total(entering.pop(flow) for flow in stocks if flow in entering)
        sheet.balances[_BALANCE[ledger]] = Balance(
            sum(entering.values()), total([sum(leaving.values()), -brought]), _RATE[ledger], brought
        )
        if stocks and ledger == MONEY:
            sheet.summary["cost_stored"] = Output(
                total(leaving.get(own, 0.0) for own in stocks) - brought, units.COST_RATE
            )
    money = sheet.balances["money"]
    sheet.summary |= {"cost_in": Output(money.entering, money.kind), "cost_out": Output(money.leaving, money.kind)}


def _unit_costs(cost: Callable[[str], Expr], exergy: Expr) -> dict[str, Cell]:
    return {
        "unit_exergy_cost": Output(cost(EXERGY), units.NUMBER, per=exergy),
        "unit_cost": Output(cost(MONEY), units.PRICE, per=exergy),
        "unit_co2": Output(cost(CO2), units.EMISSION_FACTOR, per=exergy),
    }


def _flow_costs(cost: Callable[[str], Expr], exergy: Expr) -> dict[str, Cell]:
    return {
        "exergy": Output(exergy, units.POWER),
        "exergy_cost": Output(cost(EXERGY), units.POWER),
        "cost": Output(cost(MONEY), units.COST_RATE),
        "co2": Output(cost(CO2), units.EMISSION_RATE),
        **_unit_costs(cost, exergy),
    }


def _less(costs: Costs, process: Process, flow: Flow, ledger: str) -> Expr:
    return costs.cost(process, ledger) - costs.cost(flow, ledger)


def _report_process(sheet: Flowsheet, costs: Costs, process: Process) -> None:
    structure = costs.structure
    fuel, product = structure.fuel_exergy(process), structure.product_exergy(process)
    capital, fuel_cost = process.charges.get(MONEY, 0.0), costs.stream_cost(structure.fuel[process])
    cost_of, destruction, margin = partial(costs.cost, process), fuel - product, (fuel, product)
    for flow in structure.left_in_store(process):
        fuel, product, fuel_cost = fuel - flow.exergy, product - flow.exergy, fuel_cost - costs.cost(flow)
        cost_of = partial(_less, costs, process, flow)
    cost = cost_of(MONEY)
    cells: dict[str, Cell] = {
        "fuel": Output(fuel, units.POWER),
        "product": Output(product, units.POWER),
        "destruction": Output(destruction, units.POWER),
        "unit_consumption": Output(fuel, units.NUMBER, per=product),
        **_unit_costs(cost_of, product),
        "capital_cost": Output(capital, units.COST_RATE),
        "capital_share": Output(capital, units.FRACTION, per=cost),
        "fuel_cost": Output(fuel_cost, units.COST_RATE),
        "product_cost": Output(cost, units.COST_RATE),
        "destruction_cost": Output(costs.destruction_cost(process), units.COST_RATE),
    }
    sheet.report("components", process.name, cells)
    _require_second_law(sheet, process.name, *margin)


def _report_through_flows(sheet: Flowsheet, costs: Costs, process: Process) -> None:
    """The exergy that passes from an inflow to an outflow as neither fuel nor product."""
    structure = costs.structure
    passages: list[tuple[tuple[Flow, ...], Flow, tuple[Flow, ...]]] = [
        (stream.plus, flow, (flow,))
        for stream in structure.fuel[process]
        for flow in stream.minus
        if not structure.is_kept(flow)
    ]
    passages += [(structure.fed_by(x), x, stream.plus) for stream in structure.product[process] for x in stream.minus]
    for inflows, flow, outflows in passages:
        ends = [zip(own, shares([x.exergy for x in own], costs.algebra), strict=True) for own in (inflows, outflows)]
        for (start, taken), (end, given) in itertools.product(*ends):
            cells: dict[str, Cell] = {"from": start.name, "to": end.name}
            cells["exergy"] = Output(taken * given * flow.exergy, units.POWER)
            sheet.report("through_flows", str(len(sheet.tables.get("through_flows", ())) + 1), cells)


def _report_junctions(sheet: Flowsheet, costs: Costs, name: str, members: list[Process]) -> None:
    """Together they are one dissipative unit: its fuel is the exergy that enters and does not leave."""
    structure = costs.structure
    passed = {flow for process in members for flow in structure.outflows(process) if flow in structure.user}
    taken = [flow for process in members for flow in structure.inflows(process)]
    entering = [flow for flow in taken if flow not in passed]
    leaving = [flow for flow in structure.flows if flow in passed and structure.user[flow].part_of != name]
    exergy_in, exergy_out = (sum(flow.exergy for flow in flows) for flows in (entering, leaving))
    lost = exergy_in - exergy_out
    cost_of_loss = sum(costs.cost(flow) for flow in entering) * lost / (exergy_in + costs.algebra.tiny)
    cells: dict[str, Cell] = {
        "fuel": Output(lost, units.POWER),
        "product": Output(0.0, units.POWER),
        "destruction": Output(lost, units.POWER),
        "capital_cost": Output(sum(process.charges.get(MONEY, 0.0) for process in members), units.COST_RATE),
        "destruction_cost": Output(cost_of_loss, units.COST_RATE),
    }
    sheet.report("components", name, cells)
    _require_second_law(sheet, name, exergy_in, exergy_out)


def _require_second_law(sheet: Flowsheet, name: str, fuel: Expr, product: Expr) -> None:
    def explain() -> str:
        return (
            f"its product ({sheet.text(product, units.POWER)} of exergy) is larger than its fuel "
            f"({sheet.text(fuel, units.POWER)}). Lower its efficiency or COP, or correct its fuel and product."
        )

    margin = _second_law_margin(fuel, product)
    sheet.checks.append(Check("exergy destruction is negative", name, margin, explain))


def _advise_of_cost_without_product(sheet: Flowsheet, product: Flow, cost: Expr) -> None:
    def explain() -> str:
        return (
            f"it bears {sheet.text(cost, units.COST_RATE)}, though none of it is made. No unit cost holds that sum: "
            "remove the idle unit's investment, or lead its outlet into the rest of the plant."
        )

    margin = where(abs(product.exergy) <= 1e-7, 1e-4 - abs(cost), 0.0)
    sheet.checks.append(Check("a cost has no product", product.name, margin, explain, fatal=False))


def _advise_of_loose_end(sheet: Flowsheet, product: Flow, cost: Expr) -> None:
    spent = sheet.balances["money"].entering

    def explain() -> str:
        return (
            f"it counts as a product, and bears {sheet.text(cost, units.COST_RATE)} of "
            f"{sheet.text(spent, units.COST_RATE)}. Connect it to a Sink if it is one, and to a Sink with loss=True "
            "if the other products are to pay for it."
        )

    margin = 1e-3 * abs(spent) + 1e-9 - abs(cost)
    sheet.checks.append(Check("an outlet leads nowhere", product.name, margin, explain, fatal=False))


@formula
def _second_law_margin(fuel: Expr, product: Expr) -> Expr:
    return fuel - product + BALANCE_TOLERANCE * (abs(fuel) + 1)


def _report_flow(sheet: Flowsheet, costs: Costs, flow: Flow) -> None:
    structure = costs.structure
    maker, user = (
        (end.part_of or end.name) if end else None for end in (structure.maker.get(flow), structure.user.get(flow))
    )
    inside = structure.maker[flow] if maker == user else None
    if (
        flow.routed
        or flow.is_stock
        or (inside and (inside.part_of or (inside.block is not None and structure.is_kept(flow))))
    ):
        return
    ends = {"kind": structure.kind(flow), "from": maker, "to": user}
    sheet.report("flows", flow.name, {**ends, **_flow_costs(partial(costs.cost, flow), flow.exergy)})


def _report_totals(sheet: Flowsheet, costs: Costs) -> None:
    structure = costs.structure
    resources, products, wasted = (
        sum(flow.exergy for flow in flows if not flow.is_stock)
        for flows in (structure.resources, structure.products, structure.wastes)
    )
    rows = sheet.tables["components"].values()
    destruction = sum(cell.value for row in rows if isinstance(cell := row.get("destruction"), Output))
    brought, left = (
        total(flow.exergy for flow in own if flow.is_stock) for own in (structure.resources, structure.products)
    )
    revalued = total(sheet.revalued)
    stored = left - brought + revalued
    sheet.balances["exergy"] = Balance(
        total([resources, revalued]), total([products + wasted + destruction, stored]), units.POWER, brought
    )
    if any(flow.is_stock for flow in structure.products):
        sheet.summary |= {
            "exergy_stored": Output(stored, units.POWER),
            "exergy_revalued": Output(revalued, units.POWER),
        }
    capital = sum(process.charges.get(MONEY, 0.0) for process in structure.processes)
    made = total(costs.delivered[flow] for flow in structure.products if not flow.is_stock)  # Without any feed.
    sheet.summary |= {
        "exergy_in": Output(resources, units.POWER),
        "exergy_out": Output(products, units.POWER),
        "exergy_destroyed": Output(destruction, units.POWER),
        "exergy_efficiency": Output(made, units.FRACTION, per=resources - products + made),
        "capital_cost": Output(capital, units.COST_RATE),
        "co2": Output(sheet.balances["co2"].entering, units.EMISSION_RATE),
    }
