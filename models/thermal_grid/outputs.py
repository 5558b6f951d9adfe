"""What a grid reports of its physics."""

from __future__ import annotations

from collections.abc import Mapping

from exoopt import units
from exoopt.components import CHP, HeatPump, HeatSource
from exoopt.components.grid import Substation
from exoopt.modelling import Balance, Cell, Expr, Output, total
from exoopt.models.thermal_grid.network import Network


def report_physics(network: Network) -> None:
    unmet = {name: _unmet(network, name) for name in network.buildings}
    _report_totals(network, total(unmet.values()))
    _report_buildings(network, unmet)
    _report_producers(network)
    _report_nodes(network)
    _report_pipes(network)
    _report_equipment(network)


def _unmet(network: Network, name: str) -> Expr:
    building = network.buildings[name]
    own = network.prosumers[name].used if name in network.prosumers else building.own_heat
    return building.demand - own - building.heat


def _report_totals(network: Network, unmet: Expr) -> None:
    plant, prosumers = network.plant, network.prosumers.values()
    exported = total(prosumer.exported for prosumer in prosumers)
    produced = total(unit.heat.rate for unit in network.producers.values()) + exported
    delivered = total(building.heat for building in network.buildings.values())
    lost = total(pipe.lost_heat for pipe in network.pipes.values())
    rates = {
        "heat_produced": produced,
        "heat_delivered": delivered,
        "heat_lost": lost,
        "heat_unmet": unmet,
        "heat_exported": exported,
        "heat_curtailed": total(prosumer.offered for prosumer in prosumers) - exported,
        "pump_power": network.pump.electricity,
    }
    plant.summary |= {name: Output(rate, units.POWER) for name, rate in rates.items()}
    plant.summary["differential_pressure"] = Output(
        network.grid.differential_pressure, units.PRESSURE_DIFFERENCE, over="max"
    )
    plant.summary["heat_loss_share"] = Output(lost, units.FRACTION, per=produced)
    plant.summary["return_temperature"] = Output(network.plant_node.back.temperature, units.TEMPERATURE)
    plant.summary["trench_length"] = Output(total(pipe.length for pipe in network.pipes.values()), units.LENGTH)
    if plant.timeline is None:
        plant.summary["annual_heat_lost"] = Output(lost * units.HOURS_PER_YEAR, units.ENERGY)
    if heat_pumps := [unit for unit in network.producers.values() if isinstance(unit, HeatPump)]:
        heat, power = (total(unit.component(port).rate for unit in heat_pumps) for port in ("heat", "power"))
        plant.summary["cop"] = Output(heat, units.NUMBER, per=power)

    stored = total(tank.charge.rate - tank.discharge.rate for tank in network.tanks.values())
    if network.contents:
        stored = total([stored, *(line.stored for pipe in network.pipes.values() for line in (pipe.supply, pipe.back))])
    if network.tanks or network.contents:
        plant.summary["heat_stored"] = Output(stored, units.POWER)
    if network.case.grid.dispatch != "priority":
        name, kind = (
            ("marginal_heat_cost", units.PRICE)
            if network.case.grid.dispatch == "cost"
            else ("marginal_heat_co2", units.EMISSION_FACTOR)
        )
        plant.summary[name] = Output(network.dispatch.marginal_cost * (delivered + 1e-3), kind, per=delivered + 1e-3)
    for name, tank in network.tanks.items():
        plant.report(
            "storages",
            name,
            {
                "node": tank.node.title,
                "temperature": Output(tank.temperature, units.TEMPERATURE),
                "flow": Output(tank.feed.flow, units.MASS_FLOW),
            },
        )

    drawn = total(
        tap.flow for tap in (*network.buildings.values(), *network.stations.values(), *network.tanks.values())
    )
    if network.ring_end is not None:
        drawn += network.grid.recirculation.warming_flow
    plant.balances["mass"] = Balance(total(feed.flow for feed in network.feeds), drawn, units.MASS_FLOW)
    plant.balances["energy"] = Balance(
        produced,
        total([delivered + lost, stored]),
        units.POWER,
        total(x.discharge.rate for x in network.tanks.values()) * 100,
    )


def _report_buildings(network: Network, shortfalls: Mapping[str, Expr]) -> None:
    for name, building in network.buildings.items():
        prosumer, unmet = network.prosumers.get(name), shortfalls[name]
        cells: dict[str, Cell] = {
            "node": building.node.title,
            "demand": Output(building.demand, units.POWER),
            "heat": Output(building.heat, units.POWER),
            "exported": Output(0.0 if prosumer is None else prosumer.exported, units.POWER),
            "curtailed": Output(0.0 if prosumer is None else prosumer.offered - prosumer.exported, units.POWER),
            "unmet": Output(unmet, units.POWER),
            "flow": Output(building.flow, units.MASS_FLOW),
            "bypass_flow": Output(building.bypass_flow, units.MASS_FLOW),
            "supply_temperature": Output(building.node.supply.temperature, units.TEMPERATURE, over="min"),
            "return_temperature": Output(building.flow * building.outlet_temperature, units.TEMPERATURE, building.flow),
            "differential_pressure": Output(building.node.differential_pressure, units.PRESSURE_DIFFERENCE, over="min"),
        }
        if prosumer is not None:
            cells["export_flow"] = Output(prosumer.feed.flow, units.MASS_FLOW)
        network.plant.report("buildings", name, cells)
        _advise_of_shortage(network, building, unmet)


def _advise_of_shortage(network: Network, building: Substation, unmet: Expr) -> None:
    def explain() -> str:
        if building.node.live is not None and not building.node.live.value:
            return f"closed valves cut it off from the plant, so {building.text(unmet, units.POWER)} are not delivered."
        return (
            f"{building.text(unmet, units.POWER)} of its {building.text(building.demand)} are not delivered. The "
            f"producers that can run have a capacity of {building.text(network.dispatch.capacity)}. Raise a "
            "capacity, lower a minimum load, or add a producer."
        )

    building.advise("demand is unmet", 1e-6 - unmet, explain)


def _report_producers(network: Network) -> None:
    for name, unit in network.producers.items():
        cells: dict[str, Cell] = {
            "kind": network.case.producers[name].kind,
            "node": unit.feed.node.title,
            "heat": Output(unit.heat.rate, units.POWER),
            "load": Output(unit.load, units.FRACTION),
            "flow": Output(unit.feed.flow, units.MASS_FLOW),
        }
        if unit.component("fuel") is not None:
            cells["fuel"] = Output(unit.fuel.rate, units.POWER)
        if (power := unit.component("power")) is not None:
            cells["electricity_used" if power.direction == "in" else "electricity_made"] = Output(
                power.rate, units.POWER
            )
        if power is not None and power.direction == "in":
            cells["electricity_price"] = Output(unit.power_price, units.PRICE)
        if isinstance(unit, HeatPump):
            cells["cop"] = Output(unit.heat.rate, units.NUMBER, per=unit.power.rate)
        if isinstance(unit, CHP):
            cells["electricity_value"] = Output(unit.electricity_value, units.PRICE)
        if isinstance(unit, HeatSource):
            cells["unused"] = Output(unit.available - unit.heat.rate, units.POWER)
        network.plant.report("producers", name, cells)


def _report_equipment(network: Network) -> None:
    for name, booster in network.boosters.items():
        cells: dict[str, Cell] = {
            **network.case.boosters[name].given("pipe", "side"),
            "lift": Output(booster.lift, units.PRESSURE_DIFFERENCE),
            "flow": Output(booster.flow, units.MASS_FLOW),
            "electricity": Output(booster.electricity, units.POWER),
        }
        network.plant.report("boosters", name, cells)
    for name, station in network.stations.items():
        zone = station.secondary.grid
        cells = {
            "from": station.node.title,
            "to": station.secondary.title,
            "heat": Output(station.heat, units.POWER),
            "flow": Output(station.flow, units.MASS_FLOW),
            "zone_flow": Output(station.feed.flow, units.MASS_FLOW),
            "return_temperature": Output(station.outlet_temperature, units.TEMPERATURE),
            "zone_differential_pressure": Output(zone.differential_pressure, units.PRESSURE_DIFFERENCE, over="max"),
            "destruction": Output(station.lost_exergy, units.POWER),
        }
        network.plant.report("stations", name, cells)


def _report_nodes(network: Network) -> None:
    for name, node in network.nodes.items():
        cells: dict[str, Cell] = {
            "supply_temperature": Output(node.supply.temperature, units.TEMPERATURE),
            "return_temperature": Output(node.back.temperature, units.TEMPERATURE),
            "supply_pressure": Output(node.supply.pressure, units.PRESSURE),
            "return_pressure": Output(node.back.pressure, units.PRESSURE),
        }
        if row := network.case.nodes.get(name):
            places = {"elevation": node.elevation, "x": row.x, "y": row.y}
            cells |= {
                key: Output(place if key == "elevation" else float(place), units.LENGTH)
                for key, place in places.items()
                if place is not None
            }
        network.plant.report("nodes", name, cells)


def _report_pipes(network: Network) -> None:
    for name, pipe in network.pipes.items():
        row, supply = network.case.pipes[name], pipe.supply
        cells: dict[str, Cell] = {
            "from": row.start,
            "to": row.end,
            "length": Output(pipe.length, units.LENGTH),
            "diameter": Output(pipe.diameter, units.DIAMETER),
            "investment": Output(pipe.investment, units.MONEY),
            "supply_flow": Output(supply.flow, units.MASS_FLOW),
            "return_flow": Output(pipe.back.flow, units.MASS_FLOW),
            "supply_pressure_drop": Output(supply.pressure_drop, units.PRESSURE_DIFFERENCE),
            "return_pressure_drop": Output(pipe.back.pressure_drop, units.PRESSURE_DIFFERENCE),
            "heat_loss": Output(pipe.lost_heat, units.POWER),
            "velocity": Output(pipe.speed, units.VELOCITY, over="max"),
            "pressure_gradient": Output(supply.passage.gradient, units.PRESSURE_GRADIENT, over="max"),
        }
        network.plant.report("pipes", name, cells)
