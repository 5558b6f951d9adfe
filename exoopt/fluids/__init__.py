"""Fluid properties."""

from typing import TYPE_CHECKING

from exoopt.core.lazy_imports import on_first_use

if TYPE_CHECKING:
    from exoopt.fluids import water
    from exoopt.fluids.base import Fluid, State
    from exoopt.fluids.constant import ConstantGas, ConstantLiquid, ConstantSteam
    from exoopt.fluids.liquids import Liquid
    from exoopt.fluids.mixtures import IdealGas, fractions
    from exoopt.fluids.real import RealFluid, as_fluid, coolprop_name
    from exoopt.fluids.solid_fuel import SolidFuel

__all__ = [
    "ConstantGas",
    "ConstantLiquid",
    "ConstantSteam",
    "Fluid",
    "IdealGas",
    "Liquid",
    "RealFluid",
    "SolidFuel",
    "State",
    "as_fluid",
    "coolprop_name",
    "fractions",
    "water",
]
__getattr__ = on_first_use(__name__)
