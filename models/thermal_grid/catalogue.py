"""Sizes of pipe, with their heat loss and price."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

import numpy as np

from exoopt import InputError, units
from exoopt.components.grid import Pipe
from exoopt.modelling import Expr, formula, interpolate, minimum, suggest
from exoopt.models.thermal_grid.case import Size
from exoopt.schema import Given

# The usual dimensions of bonded steel pipe with the thinnest series of insulation: the steel's outer diameter and
# wall, and the casing's outer diameter, in mm.
_STEEL = {
    20: (26.9, 2.6, 90),
    25: (33.7, 3.2, 90),
    32: (42.4, 3.2, 110),
    40: (48.3, 3.2, 110),
    50: (60.3, 3.2, 125),
    65: (76.1, 3.2, 140),
    80: (88.9, 3.2, 160),
    100: (114.3, 3.6, 200),
    125: (139.7, 3.6, 225),
    150: (168.3, 4.0, 250),
    200: (219.1, 4.5, 315),
    250: (273.0, 5.0, 400),
    300: (323.9, 5.6, 450),
    350: (355.6, 5.6, 500),
    400: (406.4, 6.3, 560),
    500: (508.0, 6.3, 710),
    600: (610.0, 7.1, 800),
}
_FOAM, _SOIL, _COVER = 0.026e-3, 1.0e-3, 0.8  # kW/(m K) twice, and m.
# EUR/m of trench, and its rise with the bore in m: a straight line through DHNx's example prices for 25 to 160 mm.
_BASE_PRICE, _PRICE_SLOPE = 115.0, 4400.0
_FAR = 100.0  # m of bore.


def _steel(outer: float, wall: float, casing: float) -> Size:
    bore, depth = round(outer - 2 * wall, 1) / 1e3, _COVER + casing / 2e3
    resistance = (math.log(0.97 * casing / outer) / _FOAM + math.log(4e3 * depth / casing) / _SOIL) / (2 * math.pi)
    return Size.model_construct(
        diameter=Given(bore, units.DIAMETER),
        heat_loss=Given(1 / resistance, units.LINEAR_CONDUCTANCE),
        investment=Given(_BASE_PRICE + _PRICE_SLOPE * bore, units.PRICE_PER_LENGTH),
    )


def _plain(name: str) -> str:
    return re.sub(r"^dn ?|\.0$", "", name.strip().lower())


class Catalogue:
    """Sizes by rising bore. Between two of them, heat loss and price are interpolated."""

    def __init__(self, sizes: Mapping[str, Size]) -> None:
        sizes = sizes or {f"DN{dn}": _steel(*dimensions) for dn, dimensions in _STEEL.items()}
        self.sizes = dict(sorted(sizes.items(), key=lambda item: item[1].diameter))
        self._by_plain_name = {_plain(name): size for name, size in self.sizes.items()}
        self._by_bore = {float(size.diameter): size for size in self.sizes.values()}
        self.names = {float(size.diameter): name for name, size in self.sizes.items()}
        self._curves = {column: self._curve(column) for column in ("heat_loss", "investment")}

    def size(self, dn: str, key: str) -> Size:
        if _plain(dn) not in self._by_plain_name:
            raise InputError(f"{key} ({dn}) is not in the catalogue. {suggest(dn, self.sizes)}")
        return self._by_plain_name[_plain(dn)]

    def has_twin(self, size: Size) -> bool:
        """Whether another size has the same bore, so that the bore does not tell which is meant."""
        return self._by_bore[size.diameter] is not size

    def at(self, column: str, diameter: Expr) -> Expr:
        """`heat_loss` or `investment`, at any bore."""
        return _on_curve(diameter, curve=self._curves[column])

    def _curve(self, column: str) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """Beyond either end it goes on along the line through the last two sizes, but never below zero."""
        bores, values = list(self._by_bore), [float(getattr(size, column)) for size in self._by_bore.values()]
        slopes = np.diff(values) / np.diff(bores) if len(bores) > 1 else [values[0] / bores[0]]
        first, last = values[0] - max(slopes[0], 0) * bores[0], values[-1] + max(slopes[-1], 0) * _FAR
        return (0.0, *bores, bores[-1] + _FAR), (float(max(first, 0.0)), *values, float(last))

    def advise_beyond_its_ends(self, pipe: Pipe) -> None:
        smallest, largest = min(self._by_bore), max(self._by_bore)
        pipe.advise(
            "a size is beyond the catalogue",
            minimum(pipe.diameter - smallest * 0.9, largest * 1.02 - pipe.diameter),
            lambda: (
                f"its bore is {pipe.text(pipe.diameter)}, and the catalogue's run from {units.DIAMETER.text(smallest)} "
                f"to {units.DIAMETER.text(largest)}, so its heat loss and price are extrapolated. Add the size to a "
                "catalogue, or give the pipe its heat_loss and investment."
            ),
        )


@formula
def _on_curve(diameter: Expr, *, curve: tuple[tuple[float, ...], tuple[float, ...]]) -> Expr:
    return interpolate(diameter, *curve)
