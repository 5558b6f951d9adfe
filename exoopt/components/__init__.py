"""The component library."""

from typing import TYPE_CHECKING

from exoopt.core.exports import on_first_use

if TYPE_CHECKING:
    from exoopt.components.converters import CHP, Boiler, HeatPump

__all__ = [
    "CHP",
    "Boiler",
    "HeatPump",
]
__getattr__ = on_first_use(__name__)
