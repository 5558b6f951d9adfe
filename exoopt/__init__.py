"""Equation-oriented exergoeconomic modelling.

The public names load on first use, so that the command line starts quickly.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from exoopt.core import units
    from exoopt.core.component import Component
    from exoopt.core.errors import ExooptError, InputError, SolveError, SpecificationError
    from exoopt.core.result import Result
    from exoopt.plant import Plant, load

__version__ = "0.1.0"
__all__ = [
    "Component",
    "ExooptError",
    "InputError",
    "Plant",
    "Result",
    "SolveError",
    "SpecificationError",
    "load",
    "units",
]

_HOMES = {
    "Component": "core.component",
    "ExooptError": "core.errors",
    "InputError": "core.errors",
    "Plant": "plant",
    "Result": "core.result",
    "SolveError": "core.errors",
    "SpecificationError": "core.errors",
    "load": "plant",
}


def __getattr__(name: str) -> Any:
    if name == "units":
        return import_module("exoopt.core.units")
    if name not in _HOMES:
        raise AttributeError(f"module 'exoopt' has no attribute {name!r}")
    return getattr(import_module(f"exoopt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
