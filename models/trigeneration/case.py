"""The keys of a trigeneration case. Unless they say otherwise, the defaults are those of the case study of
Urbanucci, Bruno and Testi, and its sums of money are in EUR."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, FiniteFloat

from exoopt import schema, units
from exoopt.models.cycle import Cycle
from exoopt.models.trigeneration.circuits import CircuitCase
from exoopt.schema import Efficiency, Fraction, Given, GivenSeries, Measured, Positive, Section, default

Size = Annotated[Given, Measured(units.POWER, at_least=0)]
Money = Annotated[Given, Measured(units.MONEY, at_least=0)]
Load = Annotated[Given | GivenSeries, Measured(units.POWER, at_least=0, series=True)]
Price = Annotated[Given | GivenSeries, Measured(units.PRICE, series=True)]
Emissions = Annotated[Given | GivenSeries, Measured(units.EMISSION_FACTOR, at_least=0, series=True)]
COP = Annotated[Given | GivenSeries, Measured(units.NUMBER, above=0, series=True)]
VaryingEfficiency = Annotated[Given | GivenSeries, Measured(units.FRACTION, above=0, at_most=1, series=True)]
Curve = Annotated[list[FiniteFloat], Field(min_length=4, max_length=4)]


class Demand(Section):
    """What the site needs in each step."""

    heat: Load = default("0 kW")
    """Heat, from the heating circuit."""
    cooling: Load = default("0 kW")
    """Cooling, from the cooling circuit."""
    electricity: Load = default("0 kW")
    """Electricity, not counting that of the chiller, the heat pump and the cooling tower."""


class Fuel(Section):
    """What the engine and the boiler burn, counted by its lower heating value."""

    price: Annotated[Given | GivenSeries, Measured(units.PRICE, at_least=0, series=True)] = default("40 currency/MWh")
    """Its price."""
    co2: Emissions = default("202 kg/MWh")
    """Its emissions. The default is natural gas, and not from the case study."""
    quality: Positive = default(1)
    """Its exergy over its lower heating value."""


class Grid(Section):
    """The connection to the public grid."""

    island: bool = False
    """Whether the site can neither buy nor sell electricity."""
    purchase_price: Price = default("150 currency/MWh")
    """What the site pays."""
    sale_price: Price = default("50 currency/MWh")
    """What the site is paid for the engine's electricity."""
    efficiency: Efficiency = default(0.38)
    """Electricity bought, over the primary energy that it takes."""
    co2: Emissions = default("532 kg/MWh")
    """The emissions of electricity bought. The default is inferred: natural gas, burnt at 38 %."""


class NewUnit(Section):
    """A unit to be bought. It costs `reference_investment (capacity / reference_capacity)^investment_exponent`."""

    capacity: Size = default("0 kW")
    """Its greatest output: electricity for the engine, cooling for the chiller, heat for the heat pump."""
    reference_capacity: Annotated[Given, Measured(units.POWER, above=0)] = default("1 kW")
    """The capacity at which it costs `reference_investment`."""
    reference_investment: Money
    investment_exponent: Positive


class Engine(NewUnit):
    """A gas engine whose heat is recovered."""

    reference_investment: Money = default("5896 currency")
    """What it costs at `reference_capacity`."""
    investment_exponent: Positive = default(0.86)
    """How its cost grows with its capacity."""
    electric_curve: Curve = default([0.3966, 5.179e-6, -0.1467, -1.51e-3])
    """`[a, b, c, d]` of the electric efficiency `a exp(b P) + c exp(d P)`, with the capacity P in kW."""
    thermal_curve: Curve = default([0.3985, -1.405e-5, 0.1598, -1.797e-3])
    """The same for the thermal efficiency."""
    electric_efficiency: VaryingEfficiency | None = None
    """Replaces `electric_curve`, at every capacity."""
    thermal_efficiency: VaryingEfficiency | None = None
    """Replaces `thermal_curve`, at every capacity."""


class AbsorptionChiller(NewUnit):
    """A chiller that the engine's heat drives."""

    reference_investment: Money = default("3575 currency")
    """What it costs at `reference_capacity`."""
    investment_exponent: Positive = default(0.65)
    """How its cost grows with its capacity."""
    cop: COP = default(0.81)
    """Cooling over driving heat."""


class HeatPump(NewUnit):
    """A heat pump whose source is the absorption chiller's rejected heat."""

    reference_investment: Money = default("2615 currency")
    """What it costs at `reference_capacity`."""
    investment_exponent: Positive = default(0.72)
    """How its cost grows with its capacity."""
    cop: Annotated[Given | GivenSeries, Measured(units.NUMBER, above=1, series=True)] = default(3.9)
    """Heat over electricity."""
    cycle: Cycle | None = None
    """A cycle between the rejection and the heating circuits, such as `{ fluid = "R717" }`. Its COP replaces `cop`."""


class Boiler(Section):
    """The site's own boiler, which costs no capital."""

    efficiency: VaryingEfficiency = default(0.8)
    """Heat over fuel."""
    capacity: Size | None = None
    """Its greatest output. Left out, it has no limit."""


class ElectricChiller(Section):
    """The site's own chiller, which costs no capital."""

    cop: COP = default(2.8)
    """Cooling over electricity."""
    capacity: Size | None = None
    """Its greatest output. Left out, it has no limit."""


class CoolingTower(Section):
    """Takes the chillers' heat that the heat pump leaves."""

    fan_use: Fraction = default(0.026)
    """Electricity over the heat that it gives off."""


class Storage(Section):
    """A store, which the dispatch runs. It ends the series as full as it began."""

    carrier: Literal["heat", "cooling", "electricity"]
    """What it holds."""
    capacity: Annotated[Given, Measured(units.ENERGY, at_least=0)]
    """The most that it holds."""
    power: Size | None = None
    """The most at which it is charged or discharged."""
    loss: Annotated[Given, Measured(units.PART_PER_HOUR, at_least=0, at_most=1)] = default("0 %/h")
    """Of its level."""
    charge_efficiency: Efficiency = default(1)
    """What it keeps, over what it takes."""
    discharge_efficiency: Efficiency = default(1)
    """What it gives, over what its level falls by."""
    initial: Annotated[Given, Measured(units.ENERGY, at_least=0)] | None = None
    """Its level at the start. Without it, the dispatch chooses that."""
    investment: Annotated[Given, Measured(units.PRICE, at_least=0)] = default("0 currency/MWh")
    """For each MWh of `capacity`."""


class FinanceTerms(schema.FinanceTerms):
    """How investments become yearly costs."""

    interest: Fraction = default(0.02)
    """The yearly rate."""


class Case(CircuitCase):
    """A site's demand, and the units that may meet it."""

    demand: Demand
    """What the site needs."""
    fuel: Fuel = default({})
    """What the engine and the boiler burn."""
    grid: Grid = default({})
    """The connection to the public grid."""
    engine: Engine = default({})
    """The new engine."""
    absorption_chiller: AbsorptionChiller = default({})
    """The new absorption chiller."""
    heat_pump: HeatPump = default({})
    """The new heat pump."""
    boiler: Boiler = default({})
    """The existing boiler."""
    electric_chiller: ElectricChiller = default({})
    """The existing electric chiller."""
    cooling_tower: CoolingTower = default({})
    """The cooling tower of both chillers."""
    storages: dict[str, Storage] = Field(default_factory=dict)
    """Stores of heat, cold and electricity, by name."""
    finance: FinanceTerms = default({})
    """How investments become yearly costs."""
