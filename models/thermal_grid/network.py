"""Builds a grid's physics from its case."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from exoopt import Component, InputError, units
from exoopt.components.grid import (
    Booster,
    Conditions,
    Dispatch,
    Feed,
    GridPump,
    Node,
    PipeContents,
    Prosumer,
    Recirculation,
    Station,
    Substation,
    Tank,
)
from exoopt.modelling import Expr, Flow, Subsystem, label, least, maximum, minimum, total, where
from exoopt.models.thermal_grid import inputs, topology
from exoopt.models.thermal_grid.case import BuildingRow, Case, PipeRow
from exoopt.models.thermal_grid.catalogue import Catalogue
from exoopt.models.thermal_grid.demand_profiles import Profiles
from exoopt.models.thermal_grid.equipment_case import BoosterRow, StationRow, TankRow, ZoneOperation
from exoopt.models.thermal_grid.fields import set_temperature
from exoopt.models.thermal_grid.first_sizes import first_sizes
from exoopt.models.thermal_grid.investments import invest_by_capacity
from exoopt.models.thermal_grid.peaks import load_points, simultaneities
from exoopt.models.thermal_grid.producers import add_producer, add_prosumer
from exoopt.models.thermal_grid.trenches import Trenches

if TYPE_CHECKING:
    from exoopt import Plant

_BUILDING_KEYS = "return_temperature", "temperature_drop", "ua", "circuit_supply", "circuit_return", "years"
_BOOSTER_KEYS = "lift", "pressure", "differential_pressure", "min_lift", "max_lift", "investment", "years"


class Network:
    """The components of a grid, by their names in the case."""

    def __init__(self, plant: Plant, case: Case) -> None:
        self.plant, self.case, self.catalogue = plant, case, Catalogue(case.catalogue)
        self.zone_of = topology.zones(case)
        pipe_rows, self.building_rows = inputs.filled_pipes(case), inputs.filled_buildings(case, self.zone_of)
        inputs.check_producers(case)
        inputs.check_equipment(case, self.zone_of)
        inputs.check_names(case, self.building_rows)
        for group in ("nodes", "pipes", "buildings", "producers"):
            plant.add(group, Subsystem())

        self.grid = self._zone("grid", case.grid)
        self.zones = {None: self.grid} | {own: self._zone(f"{own}_zone", row) for own, row in case.stations.items()}
        self._load: Expr | None = None
        if case.grid.load_points:
            plant.timeline, loads = load_points(case)
            self._load = self.grid.quantity("load", units.FRACTION, default=loads)
        self._lay_pipes(pipe_rows)
        self.stations = {name: self._station(name, row) for name, row in case.stations.items()}
        self.boosters = {name: self._booster(name, row) for name, row in case.boosters.items()}

        offers = {name: add_producer(name, row, self.nodes[row.node], case) for name, row in case.producers.items()}
        self.producers: dict[str, Component] = {name: plant.parts[name] for name in offers}
        self._profiles = case.timeline and Profiles(case, case.timeline)
        self.buildings = {name: self._building(name, row) for name, row in self.building_rows.items()}
        self.prosumers: dict[str, Prosumer] = {
            name: add_prosumer(name, row.heat_pump, self.buildings[name], case.grid)
            for name, row in self.building_rows.items()
            if row.heat_pump
        }
        self.tanks = {name: self._tank(name, row) for name, row in case.storages.items()}
        plant.producers.parts |= self.producers
        plant.buildings.parts |= self.buildings

        bids = sorted(filter(None, offers.values()), key=lambda bid: bid.priority)
        self.dispatch = plant.add("dispatch", Dispatch(self.grid, bids, **self._totals()))
        if case.grid.dispatch != "priority":
            self.dispatch.quantity("spilt", units.POWER, default=0.0)
            self.dispatch.quantity("marginal_cost", units.PRICE, default=0.0)
        self.contents = (
            PipeContents(list(self.pipes.values())) if case.grid.inertia and case.timeline and self.pipes else None
        )
        plant.refer(memory=self.contents)
        self.pump = self._pump()
        self._operate()

    @property
    def feeds(self) -> list[Feed]:
        return [
            unit.feed
            for group in (self.producers, self.prosumers, self.stations, self.tanks)
            for unit in group.values()
        ]

    def sources(self) -> Iterator[tuple[str, Component, Flow, Node]]:
        """Each party that feeds heat in, with its unit, the exergy that it feeds and where."""
        for name, unit in self.producers.items():
            yield name, unit, unit.heat.flow, unit.feed.node
        for name, prosumer in self.prosumers.items():
            yield name, prosumer, prosumer.export, prosumer.feed.node
        for name, tank in self.tanks.items():
            yield name, tank, tank.discharge.flow, tank.node

    def _zone(self, name: str, operation: ZoneOperation) -> Conditions:
        given = operation.given("supply_pressure", "minimum_differential_pressure")
        given["differential_pressure"] = operation.differential_pressure if operation.pump_control == "plant" else None
        if operation is self.case.grid:
            given |= {"soil": self.case.ambient.soil, "outdoor": self.case.ambient.outdoor or self.plant.dead_state}
            zone = Conditions(property_temperature=self.case.grid.property_temperature, **given)
        else:
            zone = Conditions(self.grid, **given)
        self.plant.add(name, zone)
        set_temperature(zone, zone.supply_temperature, operation.supply_temperature, zone.outdoor)
        return zone

    def _lay_pipes(self, rows: Mapping[str, PipeRow]) -> None:
        plant, case = self.plant, self.case
        valves = self._valves(rows)
        live = topology.live_nodes(self.grid, case, self.zone_of, rows, valves)
        self.nodes: dict[str, Node] = {}
        for name, zone in self.zone_of.items():
            elevation = case.nodes[name].elevation if name in case.nodes else None
            self.nodes[name] = plant.nodes.add(name, Node(self.zones[zone], live.get(name), elevation=elevation))
        self.plant_node = next(iter(self.nodes.values()))
        for node in map(self.nodes.__getitem__, topology.dead_ends(case)):
            node.supply.temperature.guess = node.back.temperature.guess = self.grid.soil
        ring, self.ring_end = case.grid.recirculation, None
        if ring:
            self.ring_end = plant.nodes.add("end of the ring", Node(self.grid, elevation=self.grid.elevation))
        self.unsized = first_sizes(case, rows, self.building_rows, self.zone_of, self.catalogue)
        factors = simultaneities(case, rows)
        trenches, self.pipes = Trenches(plant.pipes, case, self.catalogue, self.unsized), {}
        for name, row in rows.items():
            start, end = self.nodes[row.start], self.nodes[row.end]
            if ring and name == ring.pipe:
                start, end = (
                    self.ring_end if own is self.plant_node and self.ring_end else own for own in (start, end)
                )
            self.pipes[name] = trenches.add(name, row, start, end, valves.get(name), factors.get(name))
        self.unpriced_pipes = trenches.unpriced
        self.pipes_in_the_air = [row.key("") for row in rows.values() if row.above_ground and row.soil is None]
        self.has_length = any(row.length for row in rows.values())

    def _valves(self, rows: Mapping[str, PipeRow]) -> dict[str, Expr]:
        """A pipe that is always open needs none, unless the design closes it."""
        named = self.case.design.keys if self.case.design else set()
        return {
            name: self.grid.quantity(f"valve_{number}", default=row.open)
            for number, (name, row) in enumerate(rows.items())
            if not isinstance(row.open, float) or not row.open or row.key("open") in named
        }

    def _station(self, name: str, row: StationRow) -> Station:
        given = row.given("approach", "investment", "years")
        return self.plant.add(name, Station(self.nodes[row.start], self.nodes[row.end], **given))

    def _tank(self, name: str, row: TankRow) -> Tank:
        tank = self.plant.add(
            name,
            Tank(
                self.nodes[row.node],
                is_dispatched=row.charge is None,
                **row.given("capacity", "power", "loss", "initial", "years"),
            ),
        )
        if row.charge is not None:
            charge = tank.quantity("own_charge", units.POWER, default=row.charge)
            for planned, own in ((tank.planned_charge, charge), (tank.planned_discharge, -charge)):
                planned.unfix()
                tank.equation(f"{planned.local_name}_given", planned == maximum(own, 0.0))
        if row.investment is not None:
            price = tank.quantity("price", row.investment.kind, default=row.investment)
            tank.invest(where(tank.capacity <= 0, 0.0, price) if price.kind is units.MONEY else price * tank.capacity)
        return tank

    def _booster(self, name: str, row: BoosterRow) -> Booster:
        curve = row.curve and (list(map(float, row.curve.flow)), list(map(float, row.curve.lift)))
        efficiency = row.efficiency or self.case.grid.pump_efficiency.also(row.key("efficiency"))
        booster = Booster(
            self.pipes[row.pipe], row.side, curve=curve, efficiency=efficiency, **row.given(*_BOOSTER_KEYS)
        )
        return self.plant.add(name, booster)

    def _building(self, name: str, row: BuildingRow) -> Substation:
        given, node = row.given("demand", "flow", *_BUILDING_KEYS), self.nodes[row.node]
        if row.monthly_demand is not None and self._profiles:
            given["demand"] = self._profiles.of_months(row)
        peaks = {key: given.pop(key) for key in ("demand", "flow") if self._load is not None and given[key] is not None}
        for key, peak in peaks.items():
            given[key] = self._load * self.grid.quantity(f"peak_{len(vars(self.grid))}", peak.kind, default=peak)
        given["lets_cold_water_pass"] = row.flow is not None and self.case.grid.inertia
        building = self.plant.add(name, Substation(node, bypass=row.bypass and row.flow is None, **given))
        if (yearly := inputs.yearly_demand(row)) is not None and given["demand"] is None:
            annual = building.quantity("annual_demand", units.ENERGY, default=yearly)
            building.equation("load", building.demand == annual * self._part_of_a_year(row))
        invest_by_capacity(building, row)
        return building

    def _part_of_a_year(self, row: BuildingRow) -> Expr:
        if self._load is not None:
            return self._load / self.plant.finance.full_load_hours
        if row.type is None or self._profiles is None:
            return 1 / self.plant.finance.hours
        if self.grid.component(name := f"profile_{row.type}") is None:
            self.grid.quantity(name, default=self._profiles.of_a_year(row))
        return self.grid.component(name)

    def _totals(self) -> dict[str, Expr]:
        grid, lines = self.grid, 1 if self.case.grid.return_line == "ideal" else 2
        conductance = lines * total(pipe.conductance * pipe.length for pipe in self.pipes.values())
        tanks = {
            "stored": [tank.offered for tank in self.tanks.values()],
            "charged": [tank.asked for tank in self.tanks.values()],
        }
        return {key: total(own) for key, own in tanks.items() if own} | {
            "wanted": total(building.asked for building in self.buildings.values()),
            "offered": total(prosumer.reaching for prosumer in self.prosumers.values()),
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
            list(self.boosters.values()),
            work=total([work, *(booster.work for booster in self.boosters.values())]),
            efficiency=operation.pump_efficiency,
            power_price=operation.electricity_price,
            power_co2=operation.electricity_co2,
            investment=operation.pump_investment,
            years=operation.pump_years,
        )
        self.plant.add("pump", pump)
        if operation.pump_supplier:
            _supply(pump, self.producers[operation.pump_supplier])
        return pump

    def _operate(self) -> None:
        grid, taps = self.grid, defaultdict(list)
        for tap in (*self.buildings.values(), *self.stations.values()):
            taps[self.zone_of[tap.node.title]].append(tap)
        sources = {None: self.plant_node} | {name: station.secondary for name, station in self.stations.items()}
        for name, zone in self.zones.items():
            if not taps[name]:
                raise InputError(f"stations.{name} feeds no building. Add one to its zone, or remove it.")
            _operate_zone(zone, self.case.stations.get(name or "", self.case.grid), sources[name], taps[name])
            if name is not None:
                self.stations[name].feed.heat.guess = total(tap.heat for tap in taps[name]) + grid.standby_heat
        grid.standby_share.fix(0.5 / len(self.buildings))
        grid.equation("standby", grid.standby_heat == grid.running * grid.standby_share * self.dispatch.standing_loss)
        small_heat = 15 * grid.standby_heat + 0.1 * grid.standby_share * self.dispatch.wanted
        grid.equation("flow_scale", grid.small_flow == small_heat / (grid.supply_enthalpy - grid.return_enthalpy))
        references = set(sources.values())
        for node in self.plant.nodes.parts.values():
            node.close(is_plant=node in references)


def _operate_zone(zone: Conditions, operation: ZoneOperation, source: Node, taps: list[Any]) -> None:
    zone.equation("level", zone.elevation == source.elevation)
    zone.equation("nominal_return", zone.return_temperature == total(tap.nominal_return for tap in taps) / len(taps))
    coolings = [zone.supply_enthalpy - zone.soil_enthalpy, *(tap.nominal_cooling for tap in taps)]
    zone.equation("cooling", zone.least_cooling == least(coolings))
    if operation.pump_control == "worst_building":
        given = operation.differential_pressure
        held = zone.quantity("held_differential_pressure", units.PRESSURE_DIFFERENCE, default=given)
        drops = [-node.differential_drop for node in dict.fromkeys(tap.node for tap in taps)]
        worst = zone.least("worst", units.PRESSURE_DIFFERENCE, drops)
        zone.equation("pump_control", zone.differential_pressure + worst == held)


def _supply(pump: GridPump, chp: Component) -> None:
    """The pumps take what they need of the CHP's electricity, and the rest leaves the plant."""
    pump.own_power.unfix()
    pump.equation("supply", pump.own_power == minimum(pump.electricity, chp.power.rate))
    supplied = Flow(f"{label(chp)}.pump_power", pump.own_power)
    chp.power.flow.exergy = maximum(chp.power.rate - pump.own_power, 0.0)
    chp.purpose(fuel=chp.fuel, product=[chp.power, supplied, chp.heat]).idle_weights = [0.0, 0.0, 1.0]
    pump.purpose(fuel=[pump.power, supplied], product=pump.lift)
