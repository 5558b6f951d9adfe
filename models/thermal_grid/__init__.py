"""A district heating grid of any shape, with central producers and prosumers."""

from exoopt.models.thermal_grid.case import Case
from exoopt.models.thermal_grid.plant import build

__all__ = ["Case", "build"]
