"""The sections of a grid's case file that describe the units that make heat."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field

from exoopt import units
from exoopt.models.cycle import Cycle
from exoopt.models.thermal_grid.fields import (
    Ambient,
    Asset,
    BurnerEfficiency,
    Capacity,
    Cop,
    Difference,
    Emission,
    Heat,
    Map,
    MassFlow,
    Number,
    Pressure,
    Price,
    PriceOrSum,
    Ratio,
    SetPoint,
    Share,
    Varying,
)
from exoopt.schema import Efficiency, Fraction, Given, Measured, Positive, Section, default


class Sized(Asset):
    """What anything with a capacity costs."""

    capacity: Capacity | None = None
    """The most heat that it gives."""
    investment: Annotated[Given, PriceOrSum(units.PRICE_PER_POWER, at_least=0)] | None = None
    """A price for each kW of `capacity`, or a sum."""
    investment_exponent: Positive | None = None
    """Makes the investment a power of the capacity, with the price as it is at `reference_capacity`."""
    reference_capacity: Annotated[Given, Measured(units.POWER, above=0)] | None = None
    """The capacity at which `investment` holds."""


class Electric(Section):
    """What a unit's electricity brings with it."""

    electricity_price: Price | None = None
    """By default the grid's."""
    electricity_co2: Emission | None = None
    """By default the grid's."""
    electricity_exergy_cost: Number = default(1)
    """The exergy that each unit of it is taken to cost. 0 treats renewable electricity as free of exergy cost."""


class OwnHeatPump(Electric, Sized):
    """A building's own heat pump, which makes it a prosumer."""

    heat: Heat | None = None
    """What it makes. This covers the building's demand first, and the rest is exported."""
    cop: Cop | None = None
    """Heat over electricity."""
    capacity: Capacity | None = None
    """The most heat that it gives. What `heat` leaves spare stands in for heat that the grid cannot deliver."""


class Producer(Sized):
    """A central producer."""

    node: str
    """Where it stands. The first producer's node is the plant, at which the grid's pressures are set."""
    at: Any = None
    """Its place, in place of `node`: `[x, y]` in the map's coordinates, or a map's file with one feature."""
    capacity: Capacity
    """The most heat that it gives."""
    supply_temperature: SetPoint | None = None
    """By default that of the grid, or of its zone."""
    flow: MassFlow | None = None
    """The water that it feeds, whatever the dispatch. Not for the first producer."""
    differential_pressure: Difference | None = None
    """It feeds what holds this at its node, whatever the dispatch. Not for the first producer."""
    supply_pressure: Pressure | None = None
    """The same, for the pressure of the supply alone."""
    share: Share | None = None
    """The part of the central producers' heat that it covers, up to its capacity."""
    priority: int = 0
    """What shares leave is covered in rising order of this, and then in the order of the file."""
    availability: Share = default(1)
    """The part of its capacity that can be used."""
    minimum_load: Fraction = default(0)
    """It stops rather than run below this part of its capacity."""
    running_cost: Annotated[Given, PriceOrSum(units.PRICE, at_least=0, otherwise=units.COST_RATE)] | None = None
    """Beside its fuel: for each MWh of heat, or for each hour in which it runs."""
    start_cost: Annotated[Given, Measured(units.MONEY, at_least=0)] | None = None
    """For each start, with `grid.dispatch`. It is off before the first step."""
    minimum_up_time: Annotated[Given, Measured(units.DURATION, at_least=0, at_most=744)] | None = None
    """For how long it runs once started, with `grid.dispatch`."""


class Burner(Producer):
    """A producer that burns fuel."""

    fuel_price: Price = default("0 currency/MWh")
    """On the lower heating value."""
    fuel_co2: Emission = default("202 kg/MWh")
    """On the lower heating value. The default is for natural gas."""
    fuel_quality: Positive = default(1.04)
    """The fuel's exergy over its lower heating value."""
    fuel_exergy_cost: Number = default(1)
    """The exergy that each unit of the fuel's exergy is taken to cost."""


class BoilerUnit(Burner):
    """A boiler."""

    kind: Literal["boiler"]
    """The kind of producer."""
    efficiency: BurnerEfficiency
    """Heat over fuel."""
    efficiency_factor: Map | None = None
    """Multiplies `efficiency`."""


class ChpUnit(Burner):
    """A combined heat and power unit, run to follow the heat demand."""

    kind: Literal["chp"]
    """The kind of producer."""
    thermal_efficiency: BurnerEfficiency
    """Heat over fuel."""
    thermal_efficiency_factor: Map | None = None
    """Multiplies `thermal_efficiency`."""
    electric_efficiency: Efficiency | None = None
    """Electricity over fuel. Give this or `power_to_heat`."""
    electric_efficiency_factor: Map | None = None
    """Multiplies `electric_efficiency`."""
    power_to_heat: Ratio | None = None
    """Electricity over heat, at every load."""
    minimum_load: Fraction = default(0.1)
    """It stops rather than run below this part of its capacity."""
    electricity_value: Price | None = None
    """What its electricity sells for, by default `grid.electricity_price`. It enters `net_cost`, and no bill."""
    power_loss: Annotated[float, Field(ge=0, le=1)] = 0.15
    """For the table `chp_rules`: the electricity that each unit of heat costs it. The default is a round figure."""
    reference_heat_efficiency: Annotated[float, Field(gt=0, le=1.15)] = 0.92
    """For the table `chp_rules`: that of a boiler that would make its heat."""
    reference_power_efficiency: Annotated[float, Field(gt=0, le=1)] = 0.53
    """For the table `chp_rules`: that of a power station that would make its electricity."""


class HeatPumpUnit(Electric, Producer):
    """A central heat pump. Give one of `cop`, `cop_map`, `lorenz_fraction` and `cycle`."""

    kind: Literal["heat_pump"]
    """The kind of producer."""
    cop: Cop | None = None
    """Heat over electricity."""
    cop_map: Map | None = None
    """The COP itself."""
    lorenz_fraction: Efficiency | None = None
    """The COP over that of a reversible heat pump between the source's and the grid's temperatures."""
    cycle: Cycle | None = None
    """The refrigerant cycle, whose model then supplies the COP at each source and supply temperature."""
    cop_factor: Map | None = None
    """Multiplies the COP, however that is given."""
    source_temperature: Ambient | None = None
    """By default `ambient.outdoor`. Heat from a source above the dead state counts as fuel, free of charge."""
    source_cooling: Annotated[Given, Measured(units.TEMPERATURE_DIFFERENCE, at_least=0, at_most=60)] = default("5 K")
    """How far it cools its source."""


class ElectricBoilerUnit(Electric, Producer):
    """An electrode or resistance boiler."""

    kind: Literal["electric_boiler"]
    """The kind of producer."""
    efficiency: Efficiency = default(0.99)
    """Heat over electricity."""


class WasteHeatUnit(Producer):
    """Heat from industry or incineration that is warm enough to be used as it is."""

    kind: Literal["waste_heat"]
    """The kind of producer."""
    heat_price: Price = default("0 currency/MWh")
    """For the heat that is taken."""
    heat_co2: Emission = default("0 kg/MWh")
    """For the heat that is taken."""
    source_temperature: Annotated[Varying, Measured(units.TEMPERATURE, above=0, series=True)] | None = None
    """That of the source, which sets its exergy. By default it has just that of the heat fed in."""
    priority: int = -1
    """As for any producer. By default it comes before those that burn fuel."""


class SolarField(Producer):
    """Solar collectors. What the grid cannot take of their heat is not collected."""

    kind: Literal["solar"]
    """The kind of producer."""
    area: Annotated[Given, Measured(units.AREA, at_least=0)]
    """That to which the collectors' curve refers."""
    irradiance: Annotated[Varying, Measured(units.IRRADIANCE, at_least=0, at_most=2, series=True)]
    """In the collectors' plane."""
    optical_efficiency: Efficiency = default(0.78)
    """The curve's value without losses. The defaults are typical of large flat plates."""
    linear_loss: Annotated[Given, Measured(units.HEAT_TRANSFER_COEFFICIENT, at_least=0)] = default("2.4 W/(m^2*K)")
    """The curve's a1."""
    quadratic_loss: Number = default(0.01)
    """The curve's a2, in W/(m^2 K^2)."""
    capacity: Capacity | None = None
    """The most heat that it passes on. By default all that it collects."""
    investment: Annotated[Given, PriceOrSum(units.PRICE_PER_AREA, at_least=0)] | None = None
    """A price for each m^2, or a sum."""
    priority: int = -2
    """As for any producer. By default it comes first."""


Unit = BoilerUnit | ChpUnit | HeatPumpUnit | ElectricBoilerUnit | WasteHeatUnit | SolarField
AnyProducer = Annotated[Unit, Field(discriminator="kind")]
