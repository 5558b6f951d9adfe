"""The exergy and cost figures that every plant reports, and the checks on them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from functools import partial

from exoopt.core import units
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.purpose import CO2, EXERGY, LEDGERS, MONEY, Flow, Process
from exoopt.core.readings import BALANCE_TOLERANCE, Balance, Cell, Check, Reading
from exoopt.core.smoothing import TINY, Expr
from exoopt.costing.ledgers import Ledgers
from exoopt.costing.rules import Bearer, charge

_RATE = {EXERGY: units.POWER, MONEY: units.COST_RATE, CO2: units.EMISSION_RATE}
_BALANCE = {EXERGY: "exergy_cost", MONEY: "money", CO2: "co2"}


def report_costs(sheet: Flowsheet, ledgers: Ledgers) -> None:
    """Declares the tables `components` and `flows`, the plant's totals and the ledgers' balances."""
    structure = ledgers.structure
    junctions: dict[str, list[Process]] = defaultdict(list)
    for process in structure.processes:
        if process.part_of:
            junctions[process.part_of].append(process)
        else:
            _report_process(sheet, ledgers, process)
    for name, members in junctions.items():
        _report_junctions(sheet, ledgers, name, members)
    for flow in structure.flows:
        _report_flow(sheet, ledgers, flow)
    _report_totals(sheet, ledgers)


def _unit_costs(cost: Callable[[str], Expr], exergy: Expr) -> dict[str, Cell]:
    return {
        "unit_exergy_cost": Reading(cost(EXERGY), units.NUMBER, per=exergy),
        "unit_cost": Reading(cost(MONEY), units.PRICE, per=exergy),
        "unit_co2": Reading(cost(CO2), units.EMISSION_FACTOR, per=exergy),
    }


def _report_process(sheet: Flowsheet, ledgers: Ledgers, process: Process) -> None:
    structure = ledgers.structure
    fuel, product = structure.fuel_exergy(process), structure.product_exergy(process)
    capital, fuel_cost = process.charges.get(MONEY, 0.0), ledgers.stream_cost(structure.fuel[process])
    cost = ledgers.cost(process)
    destruction = fuel - product
    cells: dict[str, Cell] = {
        "fuel": Reading(fuel, units.POWER),
        "product": Reading(product, units.POWER),
        "destruction": Reading(destruction, units.POWER),
        "unit_consumption": Reading(fuel, units.NUMBER, per=product),
        **_unit_costs(partial(ledgers.cost, process), product),
        "capital_cost": Reading(capital, units.COST_RATE),
        "capital_share": Reading(capital, units.FRACTION, per=cost),
        "fuel_cost": Reading(fuel_cost, units.COST_RATE),
        "product_cost": Reading(cost, units.COST_RATE),
        "destruction_cost": Reading(fuel_cost * destruction / (fuel + TINY), units.COST_RATE),
    }
    sheet.report("components", process.name, cells)
    _require_second_law(sheet, process.name, fuel, product)


def _report_junctions(sheet: Flowsheet, ledgers: Ledgers, name: str, members: list[Process]) -> None:
    """Together they are one dissipative unit: its fuel is the exergy that enters and does not leave."""
    structure = ledgers.structure
    passed = {flow for process in members for flow in structure.outflows(process) if flow in structure.user}
    taken = [flow for process in members for flow in structure.inflows(process)]
    entering = [flow for flow in taken if flow not in passed]
    leaving = [flow for flow in structure.flows if flow in passed and structure.user[flow].part_of != name]
    exergy_in, exergy_out = (sum(flow.exergy for flow in flows) for flows in (entering, leaving))
    lost = exergy_in - exergy_out
    cost_of_loss = sum(ledgers.cost(flow) for flow in entering) * lost / (exergy_in + TINY)
    cells: dict[str, Cell] = {
        "fuel": Reading(lost, units.POWER),
        "product": Reading(0.0, units.POWER),
        "destruction": Reading(lost, units.POWER),
        "capital_cost": Reading(sum(process.charges.get(MONEY, 0.0) for process in members), units.COST_RATE),
        "destruction_cost": Reading(cost_of_loss, units.COST_RATE),
    }
    sheet.report("components", name, cells)
    _require_second_law(sheet, name, exergy_in, exergy_out)


def _require_second_law(sheet: Flowsheet, name: str, fuel: Expr, product: Expr) -> None:
    def explain() -> str:
        return (
            f"its product ({sheet.text(product, units.POWER)} of exergy) is larger than its fuel "
            f"({sheet.text(fuel, units.POWER)}). Lower its efficiency or COP, or correct its fuel and product."
        )

    margin = fuel - product + BALANCE_TOLERANCE * (abs(fuel) + 1)
    sheet.checks.append(Check("exergy destruction is negative", name, margin, explain))


def _report_flow(sheet: Flowsheet, ledgers: Ledgers, flow: Flow) -> None:
    structure = ledgers.structure
    maker, user = (
        (end.part_of or end.name) if end else None for end in (structure.maker.get(flow), structure.user.get(flow))
    )
    if maker == user and structure.maker[flow].part_of:
        return
    cells: dict[str, Cell] = {
        "kind": structure.kind(flow),
        "from": maker,
        "to": user,
        "exergy": Reading(flow.exergy, units.POWER),
        "exergy_cost": Reading(ledgers.cost(flow, EXERGY), units.POWER),
        "cost": Reading(ledgers.cost(flow), units.COST_RATE),
        "co2": Reading(ledgers.cost(flow, CO2), units.EMISSION_RATE),
        **_unit_costs(partial(ledgers.cost, flow), flow.exergy),
    }
    sheet.report("flows", flow.name, cells)


def _report_totals(sheet: Flowsheet, ledgers: Ledgers) -> None:
    structure = ledgers.structure
    payers: list[Bearer] = [*structure.resources, *structure.processes]
    for ledger in LEDGERS:
        entering = sum(charge(structure, payer, ledger) for payer in payers)
        leaving = sum(ledgers.cost(flow, ledger) for flow in structure.products)
        for waste in structure.wastes:
            leaving += ledgers.cost(waste, ledger) * (1 - sum((waste.charged_to or {}).values()))
        sheet.balances[_BALANCE[ledger]] = Balance(entering, leaving, _RATE[ledger])
    resources, products, wasted = (
        sum(flow.exergy for flow in flows) for flows in (structure.resources, structure.products, structure.wastes)
    )
    rows = sheet.tables["components"].values()
    destruction = sum(cell.value for row in rows if isinstance(cell := row.get("destruction"), Reading))
    sheet.balances["exergy"] = Balance(resources, products + wasted + destruction, units.POWER)
    capital = sum(process.charges.get(MONEY, 0.0) for process in structure.processes)
    sheet.summary |= {
        "exergy_in": Reading(resources, units.POWER),
        "exergy_out": Reading(products, units.POWER),
        "exergy_destroyed": Reading(destruction, units.POWER),
        "exergy_efficiency": Reading(products, units.FRACTION, per=resources),
        "capital_cost": Reading(capital, units.COST_RATE),
        "cost_in": Reading(sheet.balances["money"].entering, units.COST_RATE),
        "cost_out": Reading(sheet.balances["money"].leaving, units.COST_RATE),
        "co2": Reading(sheet.balances["co2"].entering, units.EMISSION_RATE),
    }
