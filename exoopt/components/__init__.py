"""The component library."""

from typing import TYPE_CHECKING

from exoopt.core.exports import on_first_use

if TYPE_CHECKING:
    from exoopt.components.chillers import AbsorptionChiller, CoolingTower, ElectricChiller
    from exoopt.components.converters import CHP, Boiler, HeatPump
    from exoopt.components.energy_junctions import GridConnection, HeatJunction, PowerJunction

__all__ = [
    "CHP",
    "AbsorptionChiller",
    "Boiler",
    "CoolingTower",
    "ElectricChiller",
    "GridConnection",
    "HeatJunction",
    "HeatPump",
    "PowerJunction",
]
__getattr__ = on_first_use(__name__)
