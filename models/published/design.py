"""The known optimum of the CGAM design problem."""

from __future__ import annotations

from collections.abc import Iterator

import exoopt
from exoopt import units
from exoopt.modelling import Figure

# Valero and others, 1994, as usually quoted. The cost is so flat there that the design is known less well than it.
_OPTIMUM = {
    "compressor.pressure_ratio": (8.5234, ""),
    "compressor.efficiency": (0.8468, ""),
    "preheater.temperature": (914.28, "K"),
    "turbine.efficiency": (0.8786, ""),
    "combustor.temperature": (1492.63, "K"),
}


def figures() -> Iterator[Figure]:
    result, table = exoopt.load("cgam_design").optimise(), "cgam_design, the optimum as usually quoted"
    yield Figure(table, "cost rate", 1303.2, float(result.summary["objective"] or 0), "USD/h", relative=1e-4)
    for key, (published, unit) in _OPTIMUM.items():
        value = float(result.tables["design"][key]["value"] or 0) + units.ZERO_CELSIUS * (unit == "K")
        yield Figure(table, key, published, value, unit, relative=0.005)
