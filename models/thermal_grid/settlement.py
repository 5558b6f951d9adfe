"""Who owes what, and who is owed it."""

from __future__ import annotations

from exoopt import units
from exoopt.components import CHP
from exoopt.costing import Ledgers, charge
from exoopt.modelling import CO2, EXERGY, MONEY, TINY, Balance, Cell, Expr, Flow, Output, Process, maximum, total, where
from exoopt.models.thermal_grid.allocation import Allocation


def report_settlement(allocation: Allocation, ledgers: Ledgers) -> None:
    """The buildings' bills pay the producers, the prosumers and the network's operator, and nothing is left."""
    network, plant = allocation.layout, allocation.sheet
    revenues = {
        name: _revenue(unit.process, flow, ledgers)
        for name, unit, flow, _ in network.sources()
        if name not in network.tanks
    }
    stores = [*network.tanks.values(), *filter(None, [plant.parts.get("pipe contents")])]
    kept = plant.summary["cost_stored"].value if stores else 0.0
    for name, building in network.buildings.items():
        bill = building.derived("bill", units.COST_RATE, ledgers.final_cost(building.delivery))
        building.equation(
            "heat_cost_definition", building.quantity("heat_cost", units.PRICE) * maximum(building.heat, TINY) == bill
        )
        cells: dict[str, Cell] = {
            "heat_cost": Output(bill, units.PRICE, per=building.heat),
            "bill": Output(bill, units.COST_RATE),
            "revenue": Output(revenues.get(name, 0.0), units.COST_RATE),
            "co2": Output(ledgers.final_cost(building.delivery, CO2), units.EMISSION_RATE),
        }
        row = plant.tables["buildings"][name]
        plant.report(
            "settlement", name, {"role": "building", "heat": row["heat"], "supplied": row["exported"], **cells}
        )
        plant.report("buildings", name, cells)
        if "capital_cost" in vars(building):
            plant.report("bill_parts", name, {"substation": Output(building.capital_cost, units.COST_RATE)})
    for name, prosumer in network.prosumers.items():
        own_cost = Output(ledgers.final_cost(prosumer.own_use), units.COST_RATE)
        plant.report("buildings", name, {"own_heat": Output(prosumer.used, units.POWER), "own_heat_bill": own_cost})
        plant.report("settlement", name, {"role": "prosumer"})
    for name, unit in network.producers.items():
        revenue = Output(revenues[name], units.COST_RATE)
        price = Output(revenues[name], units.PRICE, per=unit.heat.rate)
        plant.report("producers", name, {"heat_cost": price, "revenue": revenue})
        supplied = plant.tables["producers"][name]["heat"]
        plant.report("settlement", name, {"role": "producer", "supplied": supplied, "revenue": revenue})

    operated = [network.pump.process, *(building.process for building in network.buildings.values())]
    operated += [store.process for store in stores]
    operated += [process for process in plant.processes if process.part_of]
    operator = ledgers.stream_cost(network.pump.process.fuel) + total(charge(p, MONEY) for p in operated)
    plant.report("settlement", "network", {"role": "operator", "revenue": Output(operator, units.COST_RATE)})
    bills = total(building.bill for building in network.buildings.values())
    plant.balances["settlement"] = Balance(
        total([bills, kept]), total(revenues.values()) + operator, units.COST_RATE, plant.balances["money"].held
    )
    _balance_spending(allocation, ledgers, total([bills, kept]))
    plant.monthly_tables.append("settlement")
    _report_totals(allocation, ledgers, bills)


def _balance_spending(allocation: Allocation, ledgers: Ledgers, bills: Expr) -> None:
    """All that is spent is on somebody's bill, or is borne by electricity that is really made."""
    network, plant = allocation.layout, allocation.sheet
    own = [ledgers.final_cost(prosumer.own_use) for prosumer in network.prosumers.values()]
    sold = [unit.power.flow for unit in network.producers.values() if isinstance(unit, CHP)]
    borne = [where(flow.exergy <= 0, 0.0, ledgers.final_cost(flow)) for flow in sold]
    plant.balances["spending"] = Balance(
        plant.balances["money"].entering, total([bills, *own, *borne]), units.COST_RATE, plant.balances["money"].held
    )


def _revenue(process: Process, heat: Flow, ledgers: Ledgers) -> Expr:
    """What a party spends, less what its other products bear. Any residue charged to it is thus left out."""
    others = [flow for flow in ledgers.structure.outflows(process) if flow is not heat.origin()]
    borne = total((ledgers.final_cost if flow in ledgers.costs.delivered else ledgers.cost)(flow) for flow in others)
    return ledgers.stream_cost(ledgers.structure.fuel[process]) + charge(process, MONEY) - borne


def _report_totals(allocation: Allocation, ledgers: Ledgers, bills: Expr) -> None:
    network, plant = allocation.layout, allocation.sheet
    delivered = plant.summary["heat_delivered"].value
    deliveries = [building.delivery for building in network.buildings.values()]
    borne = {ledger: total(ledgers.final_cost(own, ledger) for own in deliveries) for ledger in (EXERGY, CO2)}
    chps = [unit for unit in network.producers.values() if isinstance(unit, CHP)]
    net = plant.balances["money"].entering - total(unit.power.flow.exergy * unit.electricity_value for unit in chps)
    owners = [*network.pipes.values(), *network.buildings.values(), *network.prosumers.values(), network.pump]
    owners += [
        *network.producers.values(),
        *network.boosters.values(),
        *network.stations.values(),
        *network.tanks.values(),
    ]
    investments = [vars(unit).get("investment") for unit in owners]
    used = delivered + total(prosumer.used for prosumer in network.prosumers.values())
    plant.summary = {"heat_cost": Output(bills, units.PRICE, per=delivered), **plant.summary} | {
        "bills": Output(bills, units.COST_RATE),
        "heat_exergy_cost": Output(borne[EXERGY], units.NUMBER, per=delivered),
        "heat_co2": Output(borne[CO2], units.EMISSION_FACTOR, per=delivered),
        "net_cost": Output(net, units.COST_RATE),
        "net_heat_cost": Output(net, units.PRICE, per=used),
        "investment": Output(total(own for own in investments if own is not None), units.MONEY),
        "annual_cost": Output(net * plant.finance.hours, units.MONEY),
    }
