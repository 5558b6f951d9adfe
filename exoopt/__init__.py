"""Equation-oriented exergoeconomic modelling."""

from typing import TYPE_CHECKING

from exoopt.core import display as _display
from exoopt.core.lazy_imports import on_first_use
from exoopt.core.version import __version__ as __version__
from exoopt.report.display import NotebookDisplay

if TYPE_CHECKING:
    from exoopt import schema
    from exoopt.accounting import cost
    from exoopt.casefile.discovery import copy_case, list_cases
    from exoopt.comparing import compare
    from exoopt.core import units
    from exoopt.core.component import Component
    from exoopt.core.errors import ExooptError, InputError, SolveError, SpecificationError
    from exoopt.core.result import Result
    from exoopt.diagnosis import diagnose
    from exoopt.plant import Plant, load
    from exoopt.report.page import save_report
    from exoopt.saving.folders import read_result, save_result
    from exoopt.studies.random_draws import monte_carlo
    from exoopt.studies.sensitivities import sensitivity
    from exoopt.studies.sweeps import sweep
    from exoopt.studies.trade_offs import trade_off
    from exoopt.validation import validate

__all__ = [
    "Component",
    "ExooptError",
    "InputError",
    "Plant",
    "Result",
    "SolveError",
    "SpecificationError",
    "compare",
    "copy_case",
    "cost",
    "diagnose",
    "list_cases",
    "load",
    "monte_carlo",
    "read_result",
    "save_report",
    "save_result",
    "schema",
    "sensitivity",
    "sweep",
    "trade_off",
    "units",
    "validate",
]
__getattr__ = on_first_use(__name__)
_display.current = NotebookDisplay()


def __dir__() -> list[str]:
    return list(__all__)
