"""What there is to lay: the metres and the money of each size of pipe."""

from __future__ import annotations

from collections import defaultdict

from exoopt import Result, units
from exoopt.models.thermal_grid.network import Network


def add_quantities(result: Result, network: Network) -> None:
    """A bore that is not the catalogue's counts under its whole millimetres. Pipes that exist are left out."""
    names = {round(units.DIAMETER.shown(bore), 6): name for bore, name in network.catalogue.names.items()}
    sums: dict[tuple[float, str], list[float]] = defaultdict(lambda: [0.0, 0.0, 0])
    for name, row in result.tables.get("pipes", {}).items():
        bore, length, investment = (row[column] for column in ("diameter", "length", "investment"))
        if isinstance(bore, float) and isinstance(length, float) and isinstance(investment, float):
            row["size"] = size = names.get(round(bore, 6), f"{bore:.0f} mm")
            if not network.pipes[name].diameter.is_built:
                own = sums[round(bore), size]
                own[:] = own[0] + length, own[1] + investment, own[2] + 1
    if sums:
        columns = "length", "investment", "pipes"
        result.tables["quantities"] = {
            key[1]: dict(zip(columns, own, strict=True)) for key, own in sorted(sums.items())
        }
        result.units["quantities"] = {column: result.units["pipes"][column] for column in columns[:2]}
