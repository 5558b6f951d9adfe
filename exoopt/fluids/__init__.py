"""Fluid properties."""

from typing import TYPE_CHECKING

from exoopt.core.exports import on_first_use

if TYPE_CHECKING:
    from exoopt.fluids.constant import ConstantGas, ConstantLiquid, ConstantSteam
    from exoopt.fluids.mixtures import IdealGas
    from exoopt.fluids.real import RealFluid

__all__ = ["ConstantGas", "ConstantLiquid", "ConstantSteam", "IdealGas", "RealFluid"]
__getattr__ = on_first_use(__name__)
