"""The sections of a grid's case file that describe the units that make heat."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from exoopt import units
from exoopt.models.cycle import Cycle
from exoopt.models.thermal_grid.fields import (
    Ambient,
    BurnerEfficiency,
    Capacity,
    Cop,
    Emission,
    Heat,
    Map,
    Number,
    Price,
    PriceOrSum,
    Ratio,
    Share,
)
from exoopt.schema import Efficiency, Fraction, Given, Measured, Positive, Section, default


class Sized(Section):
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
    """What a heat pump's electricity brings with it."""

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
    capacity: Capacity
    """The most heat that it gives."""
    share: Share | None = None
    """The part of the central producers' heat that it covers, up to its capacity."""
    priority: int = 0
    """What shares leave is covered in rising order of this, and then in the order of the file."""
    availability: Share = default(1)
    """The part of its capacity that can be used."""
    minimum_load: Fraction = default(0)
    """It stops rather than run below this part of its capacity."""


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


AnyProducer = Annotated[BoilerUnit | ChpUnit | HeatPumpUnit, Field(discriminator="kind")]
