"""The classic CGAM design problem: constant heat capacities, and investments that follow the design."""

from __future__ import annotations

from typing import Annotated

from pyomo.core import exp, log

from exoopt import Component, Plant, units
from exoopt.fluids import ConstantGas, ConstantSteam
from exoopt.modelling import Expr, power_law
from exoopt.models.cgam import Air, Fuel, Layout, Steam, draw
from exoopt.models.plant_case import HeatCapacity, held
from exoopt.schema import Given, Measured, Section, default

Gamma = Annotated[Given, Measured(units.NUMBER, above=1, at_most=1.67)]
SpecificEnergy = Annotated[Given, Measured(units.SPECIFIC_ENERGY, above=0)]

_METHANE = {"cp": 2.23, "gamma": 1.3}
"""For the fuel's sensible heat and mechanical exergy, on which the cost hardly depends."""
_PREHEATER_COEFFICIENT = 0.018
"""In kW/(m2 K)."""


class ConstantAir(Air):
    """Air of constant heat capacity."""

    heat_capacity: HeatCapacity = default("1.004 kJ/(kg*K)")
    """At constant pressure."""
    gamma: Gamma = default(1.4)
    """The ratio of its heat capacities."""


class Exhaust(Section):
    """Flue gas of constant heat capacity."""

    heat_capacity: HeatCapacity = default("1.17 kJ/(kg*K)")
    """At constant pressure."""
    gamma: Gamma = default(1.33)
    """The ratio of its heat capacities."""


class ConstantFuel(Fuel):
    """A fuel that is known by its heating value."""

    heating_value: SpecificEnergy = default("50000 kJ/kg")
    """The lower one."""


class ConstantWater(Steam):
    """Steam whose properties are given. They do not follow its pressure."""

    boiling_point: Annotated[Given, Measured(units.TEMPERATURE, above=0)] = default("485.52 K")
    """The temperature of the steam."""
    heat_capacity: HeatCapacity = default("4.25828 kJ/(kg*K)")
    """Of the water. The default takes 734 kJ/kg from 25 degC to 15 K below boiling."""
    latent_heat: SpecificEnergy = default("1892.126 kJ/kg")
    """Of evaporation. The default and the last 15 K make 1956 kJ/kg."""


class Case(Layout):
    """The plant with constant heat capacities. A component without a `capital_cost` has the classic investment."""

    air: ConstantAir = default({})
    """The air."""
    exhaust: Exhaust = default({})
    """The flue gas."""
    fuel: ConstantFuel = default({})
    """The fuel."""
    steam: ConstantWater = default({})
    """The steam."""


def build(case: Case) -> Plant:
    plant = Plant.for_case(case, **case.surroundings())
    air, exhaust = (
        ConstantGas(name, cp=held(plant, gas.heat_capacity), gamma=held(plant, gas.gamma))
        for name, gas in (("air", case.air), ("flue gas", case.exhaust))
    )
    fuel = ConstantGas("fuel", heating_value=held(plant, case.fuel.heating_value), **_METHANE)
    water = ConstantSteam(
        cp=held(plant, case.steam.heat_capacity),
        boiling_point=held(plant, case.steam.boiling_point),
        latent_heat=held(plant, case.steam.latent_heat),
    )
    draw(plant, case, air, fuel, water, exhaust)
    _invest(plant)
    return plant


def _invest(plant: Plant) -> None:
    """The cost functions of Valero and others (1994), in dollars."""
    compressor, combustor, turbine, boiler = plant.compressor, plant.combustor, plant.turbine, plant.steam_generator
    air, gas, hottest, ratio = compressor.inlet.m, turbine.inlet.m, turbine.inlet.T, compressor.pressure_ratio
    compressor.invest(39.5 * air * ratio * log(ratio) / _short_of(compressor, 0.9, compressor.efficiency))
    kept = 1 - combustor.pressure_loss
    combustor.invest(25.6 * air * (1 + exp(0.018 * hottest - 26.4)) / _short_of(combustor, 0.995, kept))
    expansion = 266.3 * gas * log(turbine.pressure_ratio) * (1 + exp(0.036 * hottest - 54.4))
    turbine.invest(expansion / _short_of(turbine, 0.92, turbine.efficiency))
    plant.preheater.invest(power_law(2290, plant.preheater.ua, _PREHEATER_COEFFICIENT, 0.6))
    surfaces = sum(power_law(3650, ua, 1, 0.8) for ua in (boiler.economiser_ua, boiler.evaporator_ua))
    boiler.invest(surfaces + 11820 * boiler.cold_inlet.m + 658 * gas**1.2)


def _short_of(component: Component, best: float, performance: Expr) -> Expr:
    """How far a component is from the performance at which its price grows without bound."""

    def explain() -> str:
        return f"it is {component.text(performance, units.FRACTION)}, and the price is infinite at {best}. Stay below."

    component.require("an efficiency or pressure recovery cannot be bought", best - performance - 1e-9, explain)
    return best - performance
