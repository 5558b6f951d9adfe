"""The CGAM cogeneration plant: a gas turbine with an air preheater, whose exhaust raises saturated steam."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from exoopt import Plant, units
from exoopt.components import Combustor, Compressor, HeatExchanger, Shaft, Sink, Source, SteamGenerator, Turbine
from exoopt.fluids import Fluid, IdealGas, RealFluid, fractions
from exoopt.modelling import Output
from exoopt.models.plant_case import Duty, Loss, Margin, PlantCase, Pressure, Price, Temperature, Varying, shown
from exoopt.schema import Efficiency, Given, Measured, Section, default

Composition = Annotated[dict[str, float], AfterValidator(fractions)]
_WATER_CHEMICAL_EXERGY = 45 / 18.015
"""In kJ/kg, in the reference environment of the gases."""


class Bought(Section):
    """A component."""

    capital_cost: Annotated[Given, Measured(units.COST_RATE, at_least=0)] | None = None
    """Its investment and maintenance as a rate, Z."""


class AirCompressor(Bought):
    """The air compressor."""

    pressure_ratio: Annotated[Given, Measured(units.NUMBER, above=1)] = default(10)
    """Outlet over inlet."""
    efficiency: Efficiency = default(0.86)
    """Its isentropic efficiency."""


class Preheater(Bought):
    """Heats the compressed air with the turbine's exhaust."""

    temperature: Temperature = default("850 K")
    """Of the air that leaves it."""
    air_pressure_loss: Loss = default(0.05)
    """The part of the air's pressure that is lost."""
    gas_pressure_loss: Loss = default(0.03)
    """The part of the exhaust's pressure that is lost."""


class Burner(Bought):
    """The combustion chamber."""

    temperature: Temperature = default("1520 K")
    """Of the gas that leaves it for the turbine."""
    pressure_loss: Loss = default(0.05)
    """The part of the air's pressure that is lost."""
    heat_loss: Loss = default(0.02)
    """The part of the fuel's lower heating value that is lost."""


class GasTurbine(Bought):
    """Drives the compressor and gives the net power."""

    efficiency: Efficiency = default(0.86)
    """Its isentropic efficiency."""


class Boiler(Bought):
    """The heat-recovery steam generator."""

    economiser_approach: Margin = default("15 K")
    """How far below boiling the water leaves the economiser."""
    pressure_loss: Loss = default(0.05)
    """The part of the exhaust's pressure that is lost."""


class Air(Section):
    """What the compressor draws in, at the dead state's pressure."""

    temperature: Temperature = default("25 degC")
    """Its temperature."""


class Fuel(Section):
    """What is burnt."""

    price: Price = default("4.57 currency/GJ")
    """For each unit of its lower heating value."""
    pressure: Pressure = default("12 bar")
    """At least that of the combustion chamber."""
    temperature: Temperature = default("25 degC")
    """Its temperature."""


class Steam(Section):
    """The saturated steam that the plant gives."""

    flow: Annotated[Varying, Measured(units.MASS_FLOW, above=0, series=True)] = default("14 kg/s")
    """Its mass flow."""
    pressure: Pressure = default("20 bar")
    """Its pressure, and that of the feed water."""
    feed_temperature: Temperature = default("25 degC")
    """Of the feed water."""


class AirMixture(Air):
    """What the compressor draws in, at the dead state's pressure."""

    composition: Composition = Field(default={"N2": 0.7748, "O2": 0.2059, "CO2": 0.0003, "H2O": 0.019})
    """Its mole fractions."""


class FuelMixture(Fuel):
    """Methane, natural gas or hydrogen."""

    composition: Composition = Field(default={"CH4": 1})
    """Its mole fractions, of CH4, C2H6, C3H8, C4H10, H2, CO, N2 and CO2."""


class Layout(PlantCase):
    """What the plant is, whichever fluids it is computed with."""

    power: Duty = default("30 MW")
    """The net power."""
    air: Air = default({})
    """The air."""
    fuel: Fuel = default({})
    """The fuel."""
    steam: Steam = default({})
    """The steam."""
    compressor: AirCompressor = default({})
    """The air compressor."""
    preheater: Preheater = default({})
    """The air preheater."""
    combustor: Burner = default({})
    """The combustion chamber."""
    turbine: GasTurbine = default({})
    """The turbine."""
    steam_generator: Boiler = default({})
    """The steam generator."""


class Case(Layout):
    """The plant with ideal-gas mixtures and real water."""

    air: AirMixture = default({})
    """The air."""
    fuel: FuelMixture = default({})
    """The fuel."""


def build(case: Case) -> Plant:
    plant = Plant.for_case(case, **case.surroundings())
    air, fuel = IdealGas("air", case.air.composition, ambient=True), IdealGas("fuel", case.fuel.composition)
    draw(plant, case, air, fuel, RealFluid("Water", chemical_exergy=_WATER_CHEMICAL_EXERGY))
    return plant


def draw(plant: Plant, case: Layout, air: Fluid, fuel: Fluid, water: Fluid, flue_gas: Fluid | None = None) -> None:
    def own(section: Bought, *names: str) -> dict[str, Any]:
        return section.given("capital_cost", *names)

    plant.air = Source(air, T=case.air.temperature, p=plant.dead_state_pressure)
    plant.fuel = Source(fuel, T=case.fuel.temperature, p=case.fuel.pressure, price=case.fuel.price)
    plant.feed = Source(water, T=case.steam.feed_temperature, p=case.steam.pressure, m=case.steam.flow)
    plant.compressor = Compressor(air, **own(case.compressor, "pressure_ratio", "efficiency"))
    plant.combustor = Combustor(
        air,
        fuel,
        flue_gas=flue_gas,
        outlet_T=case.combustor.temperature,
        **own(case.combustor, "pressure_loss", "heat_loss"),
    )
    exhaust = plant.combustor.outlet.fluid
    plant.turbine = Turbine(exhaust, **own(case.turbine, "efficiency"))
    plant.shaft = Shaft(output2=case.power)
    plant.preheater = HeatExchanger(
        exhaust,
        air,
        sections=2,
        cold_outlet_T=case.preheater.temperature,
        cold_pressure_loss=case.preheater.air_pressure_loss,
        hot_pressure_loss=case.preheater.gas_pressure_loss,
        **own(case.preheater),
    )
    plant.steam_generator = SteamGenerator(
        exhaust,
        water,
        sections=2,
        hot_pressure_loss=case.steam_generator.pressure_loss,
        **own(case.steam_generator, "economiser_approach"),
    )
    plant.stack = Sink(exhaust, loss=True, p=plant.dead_state_pressure)
    _connect(plant)
    _summarise(plant)


def _connect(plant: Plant) -> None:
    preheater, boiler = plant.preheater, plant.steam_generator
    for outlet, inlet in (
        (plant.air.outlet, plant.compressor.inlet),
        (plant.compressor.outlet, preheater.cold_inlet),
        (preheater.cold_outlet, plant.combustor.air_inlet),
        (plant.fuel.outlet, plant.combustor.fuel_inlet),
        (plant.combustor.outlet, plant.turbine.inlet),
        (plant.turbine.outlet, preheater.hot_inlet),
        (preheater.hot_outlet, boiler.hot_inlet),
        (boiler.hot_outlet, plant.stack.inlet),
        (plant.feed.outlet, boiler.cold_inlet),
        (plant.turbine.power, plant.shaft.input1),
        (plant.shaft.output1, plant.compressor.power),
    ):
        plant.connect(outlet, inlet)
    for part in (preheater, boiler):  # As published: the cold side's loss of pressure lowers the product.
        part.purpose(fuel=part.hot_inlet - part.hot_outlet, product=part.cold_outlet - part.cold_inlet)
    plant.shaft.output2.flow.name, boiler.cold_outlet.flow.name, boiler.hot_outlet.flow.name = "power", "steam", "stack"
    boiler.cold_outlet.flow.is_loose_end = False  # The steam is meant as a product.


def _summarise(plant: Plant) -> None:
    power, steam, firing = plant.shaft.output2.rate, plant.steam_generator.duty, plant.combustor.firing_rate
    plant.summary |= shown(
        power=power,
        steam_heat=steam,
        fuel_heat=firing,
        air_flow=plant.air.outlet.m,
        fuel_flow=plant.fuel.outlet.m,
        stack_temperature=plant.stack.inlet.T,
        preheater_pinch=plant.preheater.pinch,
        steam_pinch=plant.steam_generator.pinch,
    )
    plant.summary |= {
        "electric_efficiency": Output(power, units.FRACTION, per=firing),
        "total_efficiency": Output(power + steam, units.FRACTION, per=firing),
    }
