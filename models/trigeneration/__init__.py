"""An engine, an absorption chiller and a heat pump beside a site's boiler, electric chiller and grid connection."""

from exoopt.models.trigeneration.case import Case
from exoopt.models.trigeneration.layout import build

__all__ = ["Case", "build"]
