"""Builds a grid's physics from its case."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from exoopt import Component, units
from exoopt.components.grid import Conditions, Dispatch, Feed, GridPump, Node, Pipe, Prosumer, Recirculation, Substation
from exoopt.modelling import Expr, Flow, Subsystem, label, least, maximum, minimum, total
from exoopt.models.thermal_grid import inputs
from exoopt.models.thermal_grid.case import BuildingRow, Case, NodeRow, PipeRow
from exoopt.models.thermal_grid.catalogue import Catalogue
from exoopt.models.thermal_grid.investments import invest_by_capacity, invest_in_pipe
from exoopt.models.thermal_grid.producers import add_producer, add_prosumer
from exoopt.schema import Given

if TYPE_CHECKING:
    from exoopt import Plant

_BUILDING_KEYS = "demand", "flow", "return_temperature", "temperature_drop", "circuit_supply", "circuit_return"


class Network:
    """The components of a grid, by their names in the case."""

    def __init__(self, plant: Plant, case: Case) -> None:
        self.plant, self.case = plant, case
        self.catalogue = Catalogue(case.catalogue)
        pipes, buildings = inputs.filled_pipes(case), inputs.filled_buildings(case)
        self.building_rows = buildings
        inputs.check_producers(case)
        inputs.check_names(case, buildings)
        for group in ("nodes", "pipes", "buildings", "producers"):
            plant.add(group, Subsystem())

        self.grid = plant.add("grid", self._conditions())
        self.nodes = {name: self._node(name) for name in inputs.connected_nodes(case)}
        self.plant_node = next(iter(self.nodes.values()))
        self.grid.equation("level", self.grid.elevation == self.plant_node.elevation)
        self.ring_end = plant.nodes.add("end of the ring", self._ring_end()) if case.grid.recirculation else None
        self.unpriced_pipes: list[str] = []
        self.pipes = {name: self._pipe(name, row) for name, row in pipes.items()}

        bids = {name: add_producer(name, p, self.nodes[p.node], case) for name, p in case.producers.items()}
        self.producers: dict[str, Component] = {name: plant.parts[name] for name in bids}
        self.buildings = {name: self._building(name, row) for name, row in buildings.items()}
        self.prosumers: dict[str, Prosumer] = {
            name: add_prosumer(name, row.heat_pump, self.buildings[name], case.grid)
            for name, row in buildings.items()
            if row.heat_pump
        }
        plant.producers.parts |= self.producers
        plant.buildings.parts |= self.buildings

        order = sorted(bids, key=lambda name: bids[name].priority)
        self.dispatch = plant.add("dispatch", Dispatch(self.grid, [bids[name] for name in order], **self._totals()))
        self.pump = self._pump()
        self._operate()
        for node in plant.nodes.parts.values():
            node.close(is_plant=node is self.plant_node)

    @property
    def feeds(self) -> list[Feed]:
        return [unit.feed for unit in (*self.producers.values(), *self.prosumers.values())]

    def sources(self) -> Iterator[tuple[str, Component, Flow, Node]]:
        """Each party that feeds heat in, with its unit, the exergy that it feeds and where."""
        for name, unit in self.producers.items():
            yield name, unit, unit.heat.flow, unit.feed.node
        for name, prosumer in self.prosumers.items():
            yield name, prosumer, prosumer.export, prosumer.feed.node

    def _conditions(self) -> Conditions:
        operation, ambient = self.case.grid, self.case.ambient
        return Conditions(
            **operation.given("supply_temperature", "supply_pressure", "minimum_differential_pressure"),
            differential_pressure=operation.differential_pressure if operation.pump_control == "plant" else None,
            property_temperature=operation.property_temperature,
            soil=ambient.soil,
            outdoor=ambient.outdoor or self.plant.dead_state,
        )

    def _node(self, name: str) -> Node:
        row = self.case.nodes.get(name) or NodeRow.model_construct(elevation=None)
        return self.plant.nodes.add(name, Node(self.grid, elevation=row.elevation))

    def _ring_end(self) -> Node:
        return Node(self.grid, elevation=self.grid.elevation)

    def _pipe(self, name: str, row: PipeRow) -> Pipe:
        ends = [self.nodes[row.start], self.nodes[row.end]]
        if self.ring_end is not None and self.case.grid.recirculation and name == self.case.grid.recirculation.pipe:
            ends = [self.ring_end if node is self.plant_node else node for node in ends]
        own = self.case.pipes[name].model_fields_set
        size = None if row.dn is None else self.catalogue.size(row.dn, row.key("dn"))
        if "dn" in own:  # A pipe's own size prevails over the defaults.
            row = row.model_copy(update=dict.fromkeys({"heat_loss", "investment"} - own))
        given = row.given("length", "diameter", "roughness", "local_loss", "heat_loss", "soil", "max_pressure")
        if size is not None and row.diameter is None:
            keys = ["defaults.pipe.diameter"] * ("dn" not in own) + [row.key("diameter")]
            given["diameter"] = Given(size.diameter, units.DIAMETER, tuple(keys))
        ideal = self.case.grid.return_line == "ideal"
        pipe = self.plant.pipes.add(name, Pipe(ends[0], ends[1], ideal_return=ideal, **given))
        pipe.diameter.catalogue = self.catalogue.names

        def listed(column: str) -> Expr:
            if size is not None and self.catalogue.has_twin(size):
                return float(getattr(size, column))
            return self.catalogue.at(column, pipe.diameter)

        if row.heat_loss is None:
            pipe.equation("catalogue", pipe.heat_loss == listed("heat_loss"))
        is_listed = row.investment is None and (row.heat_loss is None or size is not None)
        if (row.heat_loss is None or is_listed) and (size is None or row.diameter is not None or self.case.design):
            self.catalogue.advise_beyond_its_ends(pipe)
        if row.investment is None and not is_listed:
            self.unpriced_pipes.append(name)
        invest_in_pipe(pipe, row, listed("investment") if is_listed else 0.0)
        return pipe

    def _building(self, name: str, row: BuildingRow) -> Substation:
        building = Substation(
            self.nodes[row.node], bypass=row.bypass and row.flow is None, **row.given(*_BUILDING_KEYS)
        )
        self.plant.add(name, building)
        if row.annual_demand is not None:
            annual = building.quantity("annual_demand", units.ENERGY, default=row.annual_demand)
            building.equation("load", building.demand == annual / self.plant.finance.hours)
        invest_by_capacity(building, row)
        return building

    def _totals(self) -> dict[str, Expr]:
        grid, lines = self.grid, 1 if self.case.grid.return_line == "ideal" else 2
        conductance = lines * total(pipe.heat_loss * pipe.length for pipe in self.pipes.values())
        return {
            "wanted": total(building.wanted for building in self.buildings.values()),
            "offered": total(prosumer.offered for prosumer in self.prosumers.values()),
            "standing_loss": conductance * maximum(grid.supply_temperature - grid.soil, 0.0),
        }

    def _pump(self) -> GridPump:
        operation, work = self.case.grid, total(feed.work for feed in self.feeds)
        if operation.recirculation and self.ring_end is not None:
            flow = total(feed.flow for feed in self.feeds if feed.node is self.plant_node)
            ratio = operation.recirculation.ratio
            self.grid.recirculation = Recirculation(self.plant_node, self.ring_end, ratio=ratio, plant_flow=flow)
            work = maximum(work + self.grid.recirculation.work, 0.0)
        pump = GridPump(
            work=work,
            efficiency=operation.pump_efficiency,
            power_price=operation.electricity_price,
            power_co2=operation.electricity_co2,
            investment=operation.pump_investment,
        )
        self.plant.add("pump", pump)
        if operation.pump_supplier:
            _supply(pump, self.producers[operation.pump_supplier])
        return pump

    def _operate(self) -> None:
        grid, buildings = self.grid, self.buildings.values()
        returns = total(building.nominal_return for building in buildings)
        grid.equation("nominal_return", grid.return_temperature == returns / len(buildings))
        coolings = [grid.supply_enthalpy - grid.soil_enthalpy, *(building.nominal_cooling for building in buildings)]
        grid.equation("cooling", grid.least_cooling == least(coolings))
        grid.standby_share.fix(0.5 / len(buildings))
        grid.equation("standby", grid.standby_heat == grid.running * grid.standby_share * self.dispatch.standing_loss)
        small_heat = 15 * grid.standby_heat + 0.1 * grid.standby_share * self.dispatch.wanted
        grid.equation("flow_scale", grid.small_flow == small_heat / (grid.supply_enthalpy - grid.return_enthalpy))
        if self.case.grid.pump_control == "worst_building":
            given = self.case.grid.differential_pressure
            held = grid.quantity("held_differential_pressure", units.PRESSURE_DIFFERENCE, default=given)
            nodes = dict.fromkeys(building.node for building in buildings)
            worst = grid.least("worst", units.PRESSURE_DIFFERENCE, [-node.differential_drop for node in nodes])
            grid.equation("pump_control", grid.differential_pressure + worst == held)


def _supply(pump: GridPump, chp: Component) -> None:
    """The pumps take what they need of the CHP's electricity, and the rest leaves the plant."""
    pump.own_power.unfix()
    pump.equation("supply", pump.own_power == minimum(pump.electricity, chp.power.rate))
    supplied = Flow(f"{label(chp)}.pump_power", pump.own_power)
    chp.power.flow.exergy = maximum(chp.power.rate - pump.own_power, 0.0)
    chp.purpose(fuel=chp.fuel, product=[chp.power, supplied, chp.heat]).idle_weights = [0.0, 0.0, 1.0]
    pump.purpose(fuel=[pump.power, supplied], product=pump.lift)
