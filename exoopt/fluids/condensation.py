"""Water that condenses from an ideal gas. All follows from one vapour pressure, so that it obeys the second law."""

from __future__ import annotations

from typing import NamedTuple

from pyomo.core import exp, log

from exoopt.core.formulas import formula
from exoopt.core.smoothing import Expr, clip, maximum, minimum
from exoopt.fluids.species import GAS_CONSTANT, SPECIES

_TRIPLE_POINT = 273.16, 0.611657  # K, kPa
_FALL = 2.33 * SPECIES["H2O"].molar_mass / GAS_CONSTANT
_AT_ZERO = 2501.0 * SPECIES["H2O"].molar_mass / GAS_CONSTANT + _FALL * _TRIPLE_POINT[0]
"""The latent heat over R is linear in the temperature, which gives Kirchhoff's vapour pressure."""
_RANGE = 100.0, 640.0


class Condensed(NamedTuple):
    """For each kg of the mixture: the kmol of liquid, and what it adds to the enthalpy and the entropy."""

    liquid: Expr
    h: Expr
    s: Expr


def _log_pressure(temperature: Expr) -> Expr:
    return _AT_ZERO * (1 / _TRIPLE_POINT[0] - 1 / temperature) - _FALL * log(temperature / _TRIPLE_POINT[0])


@formula
def condensed(water: Expr, dry: Expr, p: Expr, temperature: Expr) -> Condensed:
    """`water` and `dry` are kmol in each kg."""
    water, dry, within = maximum(water, 1e-30), maximum(dry, 1e-12), clip(temperature, *_RANGE)
    whole = water / (water + dry)
    vapour = minimum(_TRIPLE_POINT[1] * exp(_log_pressure(within)) / p, whole)
    liquid = (whole - vapour) * (water + dry) / (1 - vapour)
    h = -GAS_CONSTANT * liquid * (_AT_ZERO - _FALL * within)
    unmixing = GAS_CONSTANT * (water * log(vapour / whole) + dry * log((1 - vapour) / (1 - whole)))
    return Condensed(liquid, h, h / within - unmixing)


@formula
def dew_point(vapour_pressure: Expr) -> Expr:
    target = log(maximum(vapour_pressure, 1e-6) / _TRIPLE_POINT[1])
    inverse = 1 / _TRIPLE_POINT[0] - target / (_AT_ZERO - _FALL * 300)
    for _ in range(3):
        inverse = inverse + (_log_pressure(1 / inverse) - target) / (_AT_ZERO - _FALL / inverse)
    return 1 / inverse
