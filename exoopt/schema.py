"""What a model of your own declares its case's keys with."""

from exoopt.core.given import Given
from exoopt.io.common import Case
from exoopt.io.schema import Measured, Section

__all__ = ["Case", "Given", "Measured", "Section"]
