"""An organic Rankine cycle between warm and cold water, which drives its own pumps."""

from __future__ import annotations

from typing import Annotated

from exoopt import Plant, units
from exoopt.components import Generator, HeatExchanger, Pump, Reservoir, Shaft, Turbine
from exoopt.fluids import RealFluid
from exoopt.modelling import Check, Output
from exoopt.models.plant_case import (
    Duty,
    FluidName,
    Margin,
    PlantCase,
    Price,
    PricedExchanger,
    PricedPlant,
    PricePerPower,
    Stream,
    held,
    shown,
)
from exoopt.schema import Efficiency, Given, Measured, Section, default


class Machine(Section):
    """A turbine, generator or pump, which is bought by its power."""

    efficiency: Efficiency = default(0.8)
    """A turbine's is isentropic. A pump's is too, and includes its motor."""
    price: PricePerPower = default("0 currency/kW")
    """The investment for each kW."""


class PumpedWater(Stream):
    """Water that is pumped through an exchanger. Its inlet temperature is taken before the pump."""

    pressure_drop: Annotated[Given, Measured(units.PRESSURE_DIFFERENCE, at_least=0)] = default("0 bar")
    """In its pipes and the exchanger."""
    price: Price = default("0 currency/MWh")
    """The price of any heat that is drawn from it."""


class Case(PlantCase):
    """A subcritical cycle. Each exchanger's approach is its pinch."""

    fluid: FluidName = "R32"
    """The working fluid: any pure fluid of CoolProp."""
    power: Duty
    """The electricity that is left after the pumps."""
    superheat: Margin = default("0 K")
    """Of the vapour that enters the turbine."""
    subcooling: Margin = default("0 K")
    """Of the liquid that leaves the condenser."""
    warm_water: PumpedWater
    """The stream that the evaporator cools."""
    cold_water: PumpedWater
    """The stream that the condenser heats."""
    evaporator: PricedExchanger = default({})
    """Preheats and evaporates the working fluid."""
    condenser: PricedExchanger = default({})
    """Condenses it."""
    turbine: Machine = default({})
    """The turbine."""
    generator: Machine = default({"efficiency": 0.95})
    """The generator."""
    pumps: Machine = default({})
    """The feed pump and the two water pumps."""


def build(case: Case) -> Plant:
    case.warm_water.require(warming=False)
    case.cold_water.require(warming=True)
    plant = PricedPlant.for_case(case, **case.surroundings())
    fluid = RealFluid(case.fluid)
    plant.warm_water = Reservoir(**case.warm_water.circuit(plant), price=case.warm_water.price)
    plant.cold_water = Reservoir(**case.cold_water.circuit(plant), price=case.cold_water.price)
    plant.feed_pump = Pump(fluid, efficiency=case.pumps.efficiency, inlet_subcooling=case.subcooling)
    plant.evaporator = HeatExchanger(
        plant.warm_water.fluid,
        fluid,
        sections=3,
        pinch=case.evaporator.approach,
        hot_pressure_drop=case.warm_water.pressure_drop,
        **case.evaporator.given("heat_transfer_coefficient"),
    )
    plant.turbine = Turbine(fluid, efficiency=case.turbine.efficiency, inlet_superheat=case.superheat)
    plant.condenser = HeatExchanger(
        fluid,
        plant.cold_water.fluid,
        sections=3,
        pinch=case.condenser.approach,
        cold_pressure_drop=case.cold_water.pressure_drop,
        **case.condenser.given("heat_transfer_coefficient"),
    )
    plant.generator = Generator(efficiency=case.generator.efficiency)
    plant.busbar = Shaft(outputs=4, output4=case.power)
    plant.busbar.output4.flow.name = "power"
    _require_net_power(plant)
    for outlet, inlet in (
        (plant.feed_pump.outlet, plant.evaporator.cold_inlet),
        (plant.evaporator.cold_outlet, plant.turbine.inlet),
        (plant.turbine.outlet, plant.condenser.hot_inlet),
        (plant.condenser.hot_outlet, plant.feed_pump.inlet),
        (plant.turbine.power, plant.generator.power),
        (plant.generator.electricity, plant.busbar.input1),
        (plant.busbar.output1, plant.feed_pump.power),
    ):
        plant.connect(outlet, inlet)
    _circulate(plant, case)
    _invest(plant, case)
    _summarise(plant)
    return plant


def _require_net_power(plant: Plant) -> None:
    """Where the pumps take more than is generated, the equations ask for a negative flow."""

    def explain() -> str:
        return "no size of plant gives any net power. Lower the pressure drops or the approaches."

    plant.checks.insert(0, Check("the pumps take all the power", "busbar", plant.turbine.inlet.m, explain))


def _circulate(plant: Plant, case: Case) -> None:
    """Each water is pumped through its exchanger, and returns at the pressure that it came with."""
    evaporator, condenser = plant.evaporator, plant.condenser
    for name, water, inlet, outlet, power in (
        ("warm_pump", plant.warm_water, evaporator.hot_inlet, evaporator.hot_outlet, plant.busbar.output2),
        ("cold_pump", plant.cold_water, condenser.cold_inlet, condenser.cold_outlet, plant.busbar.output3),
    ):
        pump = plant.add(name, Pump(water.fluid, efficiency=case.pumps.efficiency))
        pump.equation("head", water.inlet.p == water.outlet.p)
        for ends in ((water.outlet, pump.inlet), (pump.outlet, inlet), (outlet, water.inlet), (power, pump.power)):
            plant.connect(*ends)


def _invest(plant: Plant, case: Case) -> None:
    for name in ("evaporator", "condenser"):
        plant.parts[name].invest(held(plant, getattr(case, name).price) * plant.parts[name].area)
    for machine, names in (
        (case.turbine, ["turbine"]),
        (case.generator, ["generator"]),
        (case.pumps, ["feed_pump", "warm_pump", "cold_pump"]),
    ):
        price = held(plant, machine.price)
        for name in names:
            plant.parts[name].invest(price * plant.parts[name].power.rate)


def _summarise(plant: PricedPlant) -> None:
    power, heat, turbine = plant.busbar.output4.rate, plant.evaporator.duty, plant.turbine
    plant.summary |= shown(
        power=power,
        gross_power=plant.generator.electricity.rate,
        heat=heat,
        evaporating_temperature=turbine.inlet.dew_point,
        condensing_temperature=plant.feed_pump.inlet.bubble_point,
        evaporating_pressure=turbine.inlet.p,
        condensing_pressure=turbine.outlet.p,
        mass_flow=turbine.inlet.m,
    )
    plant.summary["thermal_efficiency"] = Output(power, units.FRACTION, per=heat)
    plant.sells("power_cost", power)
