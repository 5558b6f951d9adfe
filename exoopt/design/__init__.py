"""Optimisation: local on any plant, and global where the dispatch is linear."""

from typing import TYPE_CHECKING

from exoopt.core.lazy_imports import on_first_use

if TYPE_CHECKING:
    from exoopt.design.linear.dispatch import Dispatch, Shortfall, Tally
    from exoopt.design.linear.operation import carry_out, follow, note_bound
    from exoopt.design.linear.reduction import Reduction
    from exoopt.design.linear.schedule import Control, Plan, Row, Schedule
    from exoopt.design.linear.sizing import Axis, Ceiling, Optimum, Sizing
    from exoopt.design.specification import DesignSpecification, Goal

__all__ = [
    "Axis",
    "Ceiling",
    "Control",
    "DesignSpecification",
    "Dispatch",
    "Goal",
    "Optimum",
    "Plan",
    "Reduction",
    "Row",
    "Schedule",
    "Shortfall",
    "Sizing",
    "Tally",
    "carry_out",
    "follow",
    "note_bound",
]
__getattr__ = on_first_use(__name__)
