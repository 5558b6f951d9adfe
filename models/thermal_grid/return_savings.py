"""What a colder return would save each building, and the others."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from exoopt.modelling import Rows, Solution, marginal_effects
from exoopt.models.thermal_grid.network import Network

_COLDER = 5.0  # K
_CAUSES = {"return_temperature": 1, "temperature_drop": -1, "circuit_return": 1}
"""The first of these that a building has sets its return, which it raises or lowers."""


def return_savings(network: Network, solution: Solution, unit: str) -> Callable[[], tuple[Rows, dict[str, str]]]:
    """What works the table out. It takes far longer than the solve, so it waits until somebody asks."""
    system, causes = network.plant.compile().system, dict[str, tuple[Any, int]]()
    for name, building in network.buildings.items():
        key = next(key for key in _CAUSES if key in vars(building))
        causes[name] = [own] if (own := vars(building)[key]).fixed else [], _CAUSES[key]

    def table() -> tuple[Rows, dict[str, str]]:
        bills = [building.bill for building in network.buildings.values()]
        slopes = marginal_effects(system, solution, [cause for cause, _ in causes.values()], bills)
        rows: Rows = {
            name: {
                "own": round(_COLDER * sign * own, 9) + 0.0,
                "others": round(_COLDER * sign * (total - own), 9) + 0.0,
            }
            for (name, (cause, sign)), own, total in zip(causes.items(), *(x.tolist() for x in slopes), strict=True)
            if cause and total - total == 0
        }
        return rows, dict.fromkeys(("own", "others"), unit)

    return table
