"""The component library."""

from typing import TYPE_CHECKING

from exoopt.core.lazy_imports import on_first_use

if TYPE_CHECKING:
    from exoopt.components.boundaries import Consumer, Reservoir, Sink, Source
    from exoopt.components.chillers import AbsorptionChiller, CoolingTower, ElectricChiller
    from exoopt.components.combustor import Combustor
    from exoopt.components.converters import CHP, Boiler, ElectricBoiler, HeatPump, HeatSource
    from exoopt.components.drives import Generator, Motor, Shaft
    from exoopt.components.energy_junctions import GridConnection, HeatJunction, PowerJunction
    from exoopt.components.exchangers import Condenser, FeedwaterHeater, HeatExchanger, SteamGenerator
    from exoopt.components.fluid_component import FluidComponent
    from exoopt.components.heaters import Cooler, Heater, Pipe, SolarCollector
    from exoopt.components.machines import Compressor, Pump, Turbine, Valve
    from exoopt.components.mixing import Drum, Mixer, Splitter
    from exoopt.components.stores import Battery, HeatStore, Stock, Store

__all__ = [
    "CHP",
    "AbsorptionChiller",
    "Battery",
    "Boiler",
    "Combustor",
    "Compressor",
    "Condenser",
    "Consumer",
    "Cooler",
    "CoolingTower",
    "Drum",
    "ElectricBoiler",
    "ElectricChiller",
    "FeedwaterHeater",
    "FluidComponent",
    "Generator",
    "GridConnection",
    "HeatExchanger",
    "HeatJunction",
    "HeatPump",
    "HeatSource",
    "HeatStore",
    "Heater",
    "Mixer",
    "Motor",
    "Pipe",
    "PowerJunction",
    "Pump",
    "Reservoir",
    "Shaft",
    "Sink",
    "SolarCollector",
    "Source",
    "Splitter",
    "SteamGenerator",
    "Stock",
    "Store",
    "Turbine",
    "Valve",
]
__getattr__ = on_first_use(__name__)
