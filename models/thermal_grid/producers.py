"""The units that make a grid's heat, built from their sections of the case."""

from __future__ import annotations

from typing import Any

from exoopt import Component, units
from exoopt.components import CHP, Boiler, HeatPump
from exoopt.components.grid import Bid, Feed, Node, Prosumer, Substation
from exoopt.modelling import TINY, Expr, carnot_factor, lorenz_cop, maximum, where
from exoopt.models.thermal_grid.case import Case, Operation
from exoopt.models.thermal_grid.cycle_map import cycle_cop
from exoopt.models.thermal_grid.fields import Map
from exoopt.models.thermal_grid.investments import invest_by_capacity
from exoopt.models.thermal_grid.unit_case import BoilerUnit, ChpUnit, Electric, HeatPumpUnit, OwnHeatPump
from exoopt.schema import Given, GivenSeries

_FUEL = "fuel_price", "fuel_co2", "fuel_quality", "fuel_exergy_cost"


def add_producer(name: str, terms: BoilerUnit | ChpUnit | HeatPumpUnit, node: Node, case: Case) -> Bid:
    """Adds the unit to the node's plant, with a feed that takes its heat into the grid."""
    unit = node.sheet.add(name, _converter(terms, case.grid))
    unit.feed = Feed(node)
    heat, capacity = unit.heat.rate, unit.quantity("capacity", units.POWER, default=terms.capacity)
    unit.equation("fed", heat == maximum(unit.feed.heat, 0.0))
    unit.equation("fed_quality", unit.heat.quality == unit.feed.quality)
    unit.derived("load", units.FRACTION, heat / (capacity + TINY))
    invest_by_capacity(unit, terms)

    if isinstance(terms, BoilerUnit):
        _perform(unit, "efficiency", terms.efficiency, terms.efficiency_factor)
    elif isinstance(terms, ChpUnit):
        _perform_as_chp(unit, terms, case.grid)
        assert unit.process is not None
        unit.process.idle_below = maximum(1e-4 * capacity, unit.process.idle_below)
    else:
        _perform_as_heat_pump(unit, terms, case)

    available = capacity * unit.quantity("availability", units.FRACTION, default=terms.availability)
    if terms.minimum_load:
        least = capacity * unit.quantity("minimum_load", units.FRACTION, default=terms.minimum_load)
        available = available * unit.switch("on", where(heat <= 1e-6, 0.0, heat - least + 1e-6))
    share = None if terms.share is None else unit.quantity("share", units.FRACTION, default=terms.share)
    return Bid(unit.feed.heat, available, share, terms.priority)


def add_prosumer(name: str, terms: OwnHeatPump, building: Substation, operation: Operation) -> Prosumer:
    given = terms.given("heat", "cop", "capacity") | _electricity(terms, operation)
    unit = building.sheet.add(f"{name}_heat_pump", Prosumer(building, **given))
    if operation.charge_prosumer_capital:
        invest_by_capacity(unit, terms)
    return unit


def _converter(terms: BoilerUnit | ChpUnit | HeatPumpUnit, operation: Operation) -> Component:
    if isinstance(terms, HeatPumpUnit):
        return HeatPump(**_electricity(terms, operation))
    return (Boiler if isinstance(terms, BoilerUnit) else CHP)(**terms.given(*_FUEL))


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
    sink = unit.feed.node.back.temperature, grid.supply_temperature
    unit.equation("source_exergy", unit.source.quality == maximum(carnot_factor(*source, unit.sheet.dead_state), 0.0))

    cop: Expr = terms.cop
    if terms.cop_map:
        cop = _mapped(unit, terms.cop_map)
    if terms.lorenz_fraction:
        fraction = unit.quantity("lorenz_fraction", units.FRACTION, default=terms.lorenz_fraction)
        cop = fraction * lorenz_cop(sink, source)
    if terms.cycle:
        cop = cycle_cop(terms, case, inlet, grid.supply_temperature)
    _perform(unit, "cop", cop, terms.cop_factor)
    unit.require(
        "a heat pump's COP is impossible",
        where(unit.heat.rate <= 1e-6, 0.0, unit.cop - 1),
        lambda: f"it is {unit.text(unit.cop)} with the source at {unit.text(inlet)}. Check its source and its COP.",
    )
