"""Any plant, drawn in a case file."""

from exoopt.models.flowsheet.case import Case
from exoopt.models.flowsheet.plant import build

__all__ = ["Case", "build"]
