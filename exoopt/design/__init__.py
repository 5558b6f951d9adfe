"""Optimisation: local on any plant, and global where the dispatch is linear."""

from typing import TYPE_CHECKING

from exoopt.core.lazy_imports import on_first_use

if TYPE_CHECKING:
    from exoopt.design.linear.dispatch import Dispatch, Shortfall, Tally
    from exoopt.design.linear.sizing import Axis, Ceiling, Optimum, Sizing
    from exoopt.design.specification import DesignSpecification, Goal

__all__ = ["Axis", "Ceiling", "DesignSpecification", "Dispatch", "Goal", "Optimum", "Shortfall", "Sizing", "Tally"]
__getattr__ = on_first_use(__name__)
