"""Brines, thermal oils and seawater, as polynomials that are fitted to CoolProp's incompressible liquids."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from pyomo.core import log, value

from exoopt.core import units
from exoopt.core.errors import InputError, suggest
from exoopt.core.formulas import formula
from exoopt.core.outputs import Check
from exoopt.core.smoothing import Expr, clip
from exoopt.core.subsystem import Subsystem
from exoopt.fluids.base import STANDARD_TEMPERATURE, Fluid, SensibleFluid, State, cubic_between

PREFIX, SEAWATER = "INCOMP::", "INCOMP::MITSW[0.035]"
_DEGREE, _LIQUID_AT = 5, 2e7  # Pa, at which none of them boils.


class _Fit(NamedTuple):
    """In powers of the temperature over the standard one."""

    coldest: float
    hottest: float
    heat_capacity: list[float]
    volume: list[float]


@cache
def _fitted(name: str) -> _Fit:
    from CoolProp import CoolProp as coolprop

    solutions, pure = (
        coolprop.get_global_param_string(f"incompressible_list_{x}").split(",") for x in ("solution", "pure")
    )
    stem = re.split(r"[\[-]", own := name.removeprefix(PREFIX))[0]
    if stem not in (*solutions, *pure):
        raise InputError(f"{name} is no liquid that CoolProp knows. {suggest(stem, [*solutions, *pure])}")
    if stem in solutions and stem == own:
        raise InputError(f"{name} is a solution. Give its fraction, as in {name}[0.3].")
    try:
        coldest, hottest = (coolprop.PropsSI(key, name) for key in ("Tmin", "Tmax"))
        if stem in solutions:
            coldest = max(coldest, _freezing_point(name, hottest))
        temperatures = np.linspace(coldest + 0.01, hottest - 0.01, 40)
        cp, density = (
            np.array([coolprop.PropsSI(key, "T", x, "P", _LIQUID_AT, name) for x in temperatures]) for key in "CD"
        )
    except ValueError as error:
        raise InputError(
            f"{name} is beyond CoolProp's data ({str(error).split(' : ')[0]}). Correct its fraction."
        ) from None
    fits = (
        polynomial.polyfit(temperatures / STANDARD_TEMPERATURE, x, _DEGREE).tolist() for x in (cp / 1e3, 1 / density)
    )
    return _Fit(coldest, hottest, *fits)


def _freezing_point(name: str, hottest: float) -> float:
    from CoolProp import CoolProp as coolprop

    try:
        return own if (own := coolprop.PropsSI("T_freeze", name)) < hottest else 0.0
    except ValueError:  # Some have no freezing curve.
        return 0.0


@formula
def _polynomial(x: Expr, *coefficients: Expr) -> Expr:
    return reduce(lambda inner, own: own + x * inner, coefficients[::-1])


def _at(coefficients: Sequence[float], x: Expr) -> Expr:
    return _polynomial(x, *coefficients)


@formula
def _between(part: Expr, start: Expr, end: Expr, heat: Expr, first: Expr, last: Expr) -> Expr:
    return cubic_between(part, start, end, heat, first, last)


class Liquid(SensibleFluid):
    """An incompressible liquid of CoolProp, such as "INCOMP::MEG[0.3]" or "INCOMP::T66", or "seawater"."""

    def __init__(self, name: str) -> None:
        self.name, self._fit = name, _fitted(SEAWATER if name.lower() == "seawater" else name)

    def _within(self, temperature: Expr) -> Expr:
        """Beyond its range it goes on with the properties that it has at the edge."""
        return clip(temperature, self._fit.coldest, self._fit.hottest) / STANDARD_TEMPERATURE

    def heat_capacity(self, temperature: Expr) -> Expr:
        return _at(self._fit.heat_capacity, self._within(temperature))

    def _expansion(self, x: Expr) -> Expr:
        return _at(polynomial.polyder(self._fit.volume).tolist(), x) / STANDARD_TEMPERATURE

    def enthalpy(self, p: Expr, temperature: Expr) -> Expr:
        edge = STANDARD_TEMPERATURE * (x := self._within(temperature))
        warming = STANDARD_TEMPERATURE * _at(polynomial.polyint(self._fit.heat_capacity, lbnd=1).tolist(), x)
        flow_work = (_at(self._fit.volume, x) - edge * self._expansion(x)) * (p - units.ATMOSPHERE)
        return warming + self.heat_capacity(temperature) * (temperature - edge) + flow_work

    def entropy(self, state: State) -> Expr:
        x, (first, *rest) = self._within(state.T), self._fit.heat_capacity
        warming = first * log(x) + _at(polynomial.polyint(rest, lbnd=1).tolist(), x)
        beyond = self.heat_capacity(state.T) * log(state.T / (STANDARD_TEMPERATURE * x))
        return warming + beyond - self._expansion(x) * (state.p - units.ATMOSPHERE)

    def temperature_between(self, start: State, end: State, part: Expr) -> Expr:
        return _between(part, start.T, end.T, end.h - start.h, *(self.heat_capacity(x.T) for x in (start, end)))

    def volume(self, state: State) -> Expr:
        return _at(self._fit.volume, self._within(state.T))

    def isentropic_enthalpy(self, start: State, p: Expr, block: Subsystem) -> Expr:
        return start.h + self.volume(start) * (p - start.p)

    def checks(self, state: State, place: str) -> list[Check]:
        coldest, hottest = self._fit[:2]

        def explain() -> str:
            found, low, high = (units.TEMPERATURE.text(x) for x in (value(state.T), coldest, hottest))
            return f"{self.name} would be at {found}, and is known as a liquid from {low} to {high}. Use another."

        margins = state.T - coldest + 0.02, hottest - state.T + 0.02
        return [Check("a liquid is beyond its range", place, margin, explain) for margin in margins]

    def same_as(self, other: Fluid) -> bool:
        return isinstance(other, Liquid) and other._fit == self._fit
