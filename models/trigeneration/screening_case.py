"""The keys of a screening case. The defaults are those of Urbanucci, Bruno and Testi, with sums of money in EUR."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from exoopt import units
from exoopt.models.cycle import Cycle
from exoopt.models.trigeneration.circuits import CircuitCase
from exoopt.schema import Efficiency, Fraction, Given, Measured, Positive, Section, default

Price = Annotated[Given, Measured(units.PRICE, at_least=0)]
Investment = Annotated[Given, Measured(units.PRICE_PER_POWER, at_least=0)]


class Fuel(Section):
    """What the engine and the boiler burn. Its exergy is taken to be its lower heating value."""

    price: Price = default("40 currency/MWh")
    """Its price."""


class Grid(Section):
    """The public grid."""

    purchase_price: Annotated[Given, Measured(units.PRICE, above=0)] = default("120 currency/MWh")
    """What electricity is worth to the site."""
    efficiency: Efficiency = default(0.38)
    """Electricity bought, over the primary energy that it takes."""


class Engine(Section):
    """A gas engine whose heat is recovered."""

    electric_efficiency: Efficiency = default(0.35)
    """Electricity over fuel."""
    thermal_efficiency: Efficiency = default(0.5)
    """Recovered heat over fuel."""
    investment: Investment = default("1500 currency/kW")
    """For each kW of electricity."""
    maintenance: Price = default("10 currency/MWh")
    """For each MWh of electricity."""


class AbsorptionChiller(Section):
    """A chiller that the engine's heat drives."""

    cop: Positive = default(0.75)
    """Cooling over driving heat."""


class HeatPump(Section):
    """A heat pump that takes all of the absorption chiller's rejected heat."""

    cop: Annotated[Given, Measured(units.NUMBER, above=1)] = default(3.9)
    """Heat over electricity."""
    cycle: Cycle | None = None
    """A cycle between the rejection and the heating circuits, such as `{ fluid = "R717" }`. Its COP replaces `cop`."""
    investment: Investment = default("800 currency/kW")
    """The price for which the break-even COP is found, on each of the two bases."""
    maintenance: Fraction = default(0.03)
    """The yearly cost of maintenance, as a part of the investment."""


class Boiler(Section):
    """The boiler that the plant is compared with."""

    efficiency: Efficiency = default(0.85)
    """Heat over fuel."""


class ElectricChiller(Section):
    """The chiller that the plant is compared with."""

    cop: Positive = default(3.0)
    """Cooling over electricity."""


class Finance(Section):
    """How investments become cost rates."""

    hourly_recovery: Positive = default(2.147e-5)
    """The capital recovery factor, over the operating hours of a year."""
    years: Positive = default(20)
    """The time for which the heat pump is maintained."""


class Case(CircuitCase):
    """A trigeneration plant with a heat pump, judged without demand data."""

    cooling_fraction: Fraction = default(1)
    """The part of the engine's heat that drives the absorption chiller, for the summary and the cost tables."""
    fractions: Annotated[list[Fraction], Field(min_length=1)] = default([tenths / 10 for tenths in range(11)])
    """The cooling fractions to tabulate."""
    fuel: Fuel = default({})
    """What the engine and the boiler burn."""
    grid: Grid = default({})
    """The public grid."""
    engine: Engine = default({})
    """The engine."""
    absorption_chiller: AbsorptionChiller = default({})
    """The absorption chiller."""
    heat_pump: HeatPump = default({})
    """The heat pump."""
    boiler: Boiler = default({})
    """The boiler of the simpler plants."""
    electric_chiller: ElectricChiller = default({})
    """The electric chiller of the simpler plants."""
    finance: Finance = default({})
    """How investments become cost rates."""
