"""The units that make a grid's heat, built from their sections of the case."""

from __future__ import annotations

from typing import Any

from exoopt import Component, units
from exoopt.components import CHP, Boiler, ElectricBoiler, HeatPump, HeatSource
from exoopt.components.grid import Bid, Feed, Node, Prosumer, Substation
from exoopt.modelling import MONEY, TINY, Expr, carnot_factor, clip, collector_gain, lorenz_cop, maximum, total, where
from exoopt.models.thermal_grid.case import Case, Operation
from exoopt.models.thermal_grid.cycle_map import cycle_cop
from exoopt.models.thermal_grid.fields import Map, set_temperature
from exoopt.models.thermal_grid.inputs import regulates_itself
from exoopt.models.thermal_grid.investments import invest_by_capacity
from exoopt.models.thermal_grid.unit_case import (
    BoilerUnit,
    ChpUnit,
    Electric,
    ElectricBoilerUnit,
    HeatPumpUnit,
    OwnHeatPump,
    SolarField,
    Unit,
    WasteHeatUnit,
)
from exoopt.schema import Given, GivenSeries

_GAIN = 1e-2  # Of a producer that holds a pressure: the part of its capacity for each kPa. Any gives the same state.
_BRIGHTEST = 1.4  # kW/m^2
_FUEL = "fuel_price", "fuel_co2", "fuel_quality", "fuel_exergy_cost"


def add_producer(name: str, terms: Unit, node: Node, case: Case) -> Bid | None:
    """Adds the unit to the node's plant, with a feed that takes its heat into the grid.

    One that follows a flow or a pressure of its own makes no bid.
    """
    unit, own = node.sheet.add(name, _converter(terms, case.grid)), None
    if terms.supply_temperature is not None:
        own = unit.quantity("supply_temperature", units.TEMPERATURE)
        set_temperature(unit, own, terms.supply_temperature, node.grid.outdoor)
    flow = None if terms.flow is None else unit.quantity("metered_flow", units.MASS_FLOW, default=terms.flow)
    unit.feed = Feed(node, own, flow=None if flow is None else node.while_live(node.grid.running * flow))
    heat, capacity = unit.heat.rate, unit.quantity("capacity", units.POWER, default=terms.capacity)
    unit.equation("fed", heat == maximum(unit.feed.heat, 0.0))
    unit.equation("fed_quality", unit.heat.quality == unit.feed.quality)
    unit.derived("load", units.FRACTION, heat / (capacity + TINY))

    available: Expr = capacity
    if isinstance(terms, BoilerUnit):
        _perform(unit, "efficiency", terms.efficiency, terms.efficiency_factor)
    elif isinstance(terms, ChpUnit):
        _perform_as_chp(unit, terms, case.grid)
        assert unit.process is not None
        unit.process.idle_below = maximum(1e-4 * capacity, unit.process.idle_below)
    elif isinstance(terms, HeatPumpUnit):
        _perform_as_heat_pump(unit, terms, case)
    elif isinstance(terms, WasteHeatUnit) and terms.source_temperature is not None:
        _take_from_source(unit, terms.source_temperature)
    elif isinstance(terms, SolarField):
        available = _collect(unit, terms)
    invest_by_capacity(unit, terms)

    available = node.while_live(available * unit.quantity("availability", units.FRACTION, default=terms.availability))
    unit.refer(available=available)
    is_planned = case.grid.dispatch != "priority" and not regulates_itself(terms)
    _charge_for_running(unit, terms, is_planned)
    if regulates_itself(terms):
        _regulate(unit, terms, available)
        return None
    least: Expr = 0.0
    if terms.minimum_load:
        least = capacity * unit.quantity("minimum_load", units.FRACTION, default=terms.minimum_load)
    if is_planned:
        planned, on = unit.quantity("planned", units.POWER, default=0.0), vars(unit).get("on", 1.0)
        return Bid(unit.feed.heat, available * on, None, terms.priority, planned, least * on)
    if terms.minimum_load:
        available = available * unit.switch("on", where(heat <= 1e-6, 0.0, heat - least + 1e-6))
    share = None if terms.share is None else unit.quantity("share", units.FRACTION, default=terms.share)
    return Bid(unit.feed.heat, available, share, terms.priority)


def _charge_for_running(unit: Component, terms: Unit, is_planned: bool) -> None:
    """What running and starting cost is bought with its fuel."""
    is_hourly = terms.running_cost is not None and terms.running_cost.kind is units.COST_RATE
    has_starts, spent = bool(terms.start_cost or terms.minimum_up_time), []
    running = where(unit.heat.rate <= 1e-6, 0.0, 1.0)
    if is_planned and (has_starts or is_hourly or terms.minimum_load):
        running = unit.quantity("on", default=1.0)
    if terms.running_cost is not None:
        price = unit.quantity("running_cost", terms.running_cost.kind, default=terms.running_cost)
        spent.append(price * (running if is_hourly else unit.heat.rate))
    if has_starts:
        price = unit.quantity("start_cost", units.MONEY, default=terms.start_cost or 0.0)
        spent.append((price + 1e-6 * (not terms.start_cost)) * unit.quantity("started", default=0.0) / unit.sheet.hours)
    assert unit.process is not None
    fuel = unit.process.fuel[0].plus[0]
    fuel.charges[MONEY] = total([fuel.charges[MONEY], *spent])


def _regulate(unit: Component, terms: Unit, available: Expr) -> None:
    feed, node = unit.feed, unit.feed.node
    if terms.flow is not None:
        unit.require(
            "a flow asks for more than the capacity",
            available + 1e-6 - feed.heat,
            lambda: f"it needs {unit.text(feed.heat)}. Lower its flow, or raise its capacity.",
        )
        return
    found = node.supply.pressure if terms.differential_pressure is None else node.differential_pressure
    given = terms.supply_pressure if terms.differential_pressure is None else terms.differential_pressure
    assert given is not None
    held, feed.heat.guess = unit.quantity("held_pressure", given.kind, default=given), 0.0
    wanted = feed.heat + (held - found) * _GAIN * (node.grid.running * available + 1)
    unit.equation("regulation", feed.heat == clip(wanted, 0.0, node.grid.running * available))


def _take_from_source(unit: Component, given: Given | GivenSeries) -> None:
    source, needed = unit.quantity("source_temperature", units.TEMPERATURE, default=given), unit.feed.temperature
    unit.source_quality_tie.set_value(unit.source.quality == maximum(1 - unit.sheet.dead_state / source, 0.0))
    unit.require(
        "waste heat is too cold",
        where(unit.heat.rate <= 1e-6, 0.0, source - needed + 1e-6),
        lambda: f"it comes at {unit.text(source)}, below {unit.text(needed)}. Use it as a heat pump's source.",
    )


def _collect(unit: Component, terms: SolarField) -> Expr:
    """The heat that the sun offers."""
    names = "area", "irradiance", "optical_efficiency", "linear_loss", "quadratic_loss"
    area, sun, optical, linear, quadratic = (
        unit.quantity(name, own.kind, default=own) for name, own in terms.given(*names).items()
    )
    if terms.capacity is None:
        unit.equation("peak", unit.capacity == area * optical * _BRIGHTEST)
    feed = unit.feed
    excess = (feed.temperature + feed.grid.return_temperature) / 2 - feed.grid.outdoor
    return clip(area * collector_gain(sun, excess, optical, linear, 1e-3 * quadratic), 0.0, unit.capacity)


def add_prosumer(name: str, terms: OwnHeatPump, building: Substation, operation: Operation) -> Prosumer:
    given = terms.given("heat", "cop", "capacity", "years") | _electricity(terms, operation)
    unit = building.sheet.add(f"{name}_heat_pump", Prosumer(building, **given))
    if operation.charge_prosumer_capital:
        invest_by_capacity(unit, terms)
    return unit


def _converter(terms: Unit, operation: Operation) -> Component:
    if isinstance(terms, HeatPumpUnit):
        return HeatPump(years=terms.years, **_electricity(terms, operation))
    if isinstance(terms, ElectricBoilerUnit):
        return ElectricBoiler(**terms.given("efficiency", "years"), **_electricity(terms, operation))
    if isinstance(terms, WasteHeatUnit):
        return HeatSource(source_price=terms.heat_price, source_co2=terms.heat_co2, years=terms.years)
    if isinstance(terms, SolarField):
        return HeatSource(years=terms.years)
    return (Boiler if isinstance(terms, BoilerUnit) else CHP)(**terms.given(*_FUEL, "years"))


def _electricity(terms: Electric, operation: Operation) -> dict[str, Any]:
    def own_or_grids(name: str) -> Given | GivenSeries:
        own = getattr(terms, name)
        return getattr(operation, name).also(terms.key(name)) if own is None else own

    return {
        "power_price": own_or_grids("electricity_price"),
        "power_co2": own_or_grids("electricity_co2"),
        "power_exergy_cost": terms.electricity_exergy_cost,
    }


def _perform(unit: Component, name: str, nominal: Expr, factor: Map | None) -> None:
    """Sets an efficiency or a COP to its nominal value, which is an input or an expression, times a map's factor."""
    quantity = unit.component(name)
    if isinstance(nominal, Given | GivenSeries):
        if factor is None:
            unit.sheet.specify(quantity, nominal)
            return
        nominal = unit.quantity(f"nominal_{name}", quantity.kind, default=nominal)
    unit.equation(f"{name}_map", quantity == nominal * (_mapped(unit, factor) if factor else 1))


def _mapped(unit: Component, values: Map) -> Expr:
    return values.at(unit.load, unit.feed.grid.outdoor)


def _perform_as_chp(unit: Component, terms: ChpUnit, operation: Operation) -> None:
    _perform(unit, "thermal_efficiency", terms.thermal_efficiency, terms.thermal_efficiency_factor)
    if terms.power_to_heat is None:
        _perform(unit, "electric_efficiency", terms.electric_efficiency, terms.electric_efficiency_factor)
    else:
        _perform(unit, "power_to_heat", terms.power_to_heat, None)
    value = terms.electricity_value
    if value is None:
        value = operation.electricity_price.also(terms.key("electricity_value"))
    unit.quantity("electricity_value", units.PRICE, default=value)
    total = unit.thermal_efficiency + unit.electric_efficiency
    unit.require(
        "more energy leaves than enters",
        1.15 - total,
        lambda: f"its two efficiencies sum to {unit.text(total, units.FRACTION)}. Lower them.",
    )


def _perform_as_heat_pump(unit: Component, terms: HeatPumpUnit, case: Case) -> None:
    grid = unit.feed.grid
    inlet = unit.quantity("source_temperature", units.TEMPERATURE, default=terms.source_temperature or grid.outdoor)
    source = inlet, inlet - unit.quantity("source_cooling", units.TEMPERATURE_DIFFERENCE, default=terms.source_cooling)
    sink = unit.feed.node.back.temperature, unit.feed.temperature
    unit.equation("source_exergy", unit.source.quality == maximum(carnot_factor(*source, unit.sheet.dead_state), 0.0))

    cop: Expr = terms.cop
    if terms.cop_map:
        cop = _mapped(unit, terms.cop_map)
    if terms.lorenz_fraction:
        fraction = unit.quantity("lorenz_fraction", units.FRACTION, default=terms.lorenz_fraction)
        cop = fraction * lorenz_cop(sink, source)
    if terms.cycle:
        cop = cycle_cop(terms, case, inlet, unit.feed.temperature)
    _perform(unit, "cop", cop, terms.cop_factor)
    unit.require(
        "a heat pump's COP is impossible",
        where(unit.heat.rate <= 1e-6, 0.0, unit.cop - 1),
        lambda: f"it is {unit.text(unit.cop)} with the source at {unit.text(inlet)}. Check its source and its COP.",
    )
