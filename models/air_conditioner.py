"""An air-cooled water chiller, and what its cooling costs."""

from __future__ import annotations

from exoopt import Plant, units
from exoopt.components import Consumer, Motor, Reservoir
from exoopt.fluids import ConstantGas
from exoopt.modelling import Output
from exoopt.models.cycle_plant import CycleCase, equip
from exoopt.models.plant_case import Duty, FluidName, HeatCapacity, PricedPlant, PricePerPower, Stream, held, shown
from exoopt.schema import Efficiency, Section, default


class OutdoorAir(Stream):
    """The air that takes the condenser's heat away."""

    heat_capacity: HeatCapacity = default("1.006 kJ/(kg*K)")
    """Sets its mass flow."""


class Drive(Section):
    """The compressor's motor."""

    efficiency: Efficiency = default(0.93)
    """Shaft power over electricity."""
    price: PricePerPower = default("120 currency/kW")
    """The investment for each kW on its shaft."""


class Case(CycleCase):
    """A chiller between chilled water and outdoor air."""

    fluid: FluidName = "R134a"
    """The refrigerant: any pure fluid of CoolProp."""
    cooling: Duty
    """The heat that it takes from the chilled water."""
    chilled_water: Stream
    """The stream that the evaporator cools."""
    air: OutdoorAir
    """The stream that the condenser heats."""
    motor: Drive = default({})
    """The compressor's motor."""


def build(case: Case) -> Plant:
    case.chilled_water.require(warming=False)
    case.air.require(warming=True)
    plant = PricedPlant.for_case(case, **case.surroundings())
    air = ConstantGas("air", cp=held(plant, case.air.heat_capacity), gamma=1.4)
    plant.building = Consumer(**case.chilled_water.circuit(plant), cooling=case.cooling)
    plant.outdoors = Reservoir(air, outlet_T=case.air.inlet, inlet_T=case.air.outlet)
    plant.motor = Motor(
        efficiency=case.motor.efficiency,
        electricity_price=case.electricity.price,
        electricity_co2=case.electricity.co2,
    )
    cooling, electricity = plant.building.cooling, plant.motor.electricity.rate
    cycle = equip(plant, case, plant.outdoors, plant.building, cooling)
    plant.connect(plant.motor.power, plant.compressor.power)
    plant.motor.invest(held(plant, case.motor.price) * plant.motor.power.rate)

    plant.summary |= {
        "cop": Output(cooling, units.NUMBER, per=electricity),
        **shown(cooling=cooling, power=electricity, rejected_heat=plant.outdoors.heat),
        **cycle,
    }
    plant.sells("cooling_cost", cooling)
    return plant
