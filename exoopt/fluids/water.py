"""Incompressible liquid water from 0 to 180 degC, as polynomials fitted to CoolProp by water_fit.py."""

from __future__ import annotations

import json
from functools import reduce
from pathlib import Path

from pyomo.core import exp

from exoopt.core.formulas import formula
from exoopt.core.smoothing import Expr
from exoopt.core.units import ZERO_CELSIUS

FREEZING = ZERO_CELSIUS
HOTTEST = ZERO_CELSIUS + 180

_FITS: dict[str, list[float]] = json.loads(Path(__file__).with_name("water.json").read_bytes())


def _reduced(temperature: Expr) -> Expr:
    return (temperature - ZERO_CELSIUS) * 0.01


def _polynomial(name: str, temperature: Expr) -> Expr:
    x = _reduced(temperature)
    return reduce(lambda value, coefficient: value * x + coefficient, reversed(_FITS[name]))


@formula
def enthalpy(temperature: Expr) -> Expr:
    """In kJ/kg, from 0 degC."""
    return _polynomial("enthalpy", temperature)


@formula
def heat_capacity(start: Expr, end: Expr) -> Expr:
    """The mean between two temperatures, which may be equal: the divided difference of `enthalpy`."""
    a, b = _reduced(start), _reduced(end)
    value = slope = 0.0
    for coefficient in reversed(_FITS["enthalpy"][1:]):
        value = value * a + coefficient
        slope = slope * b + value
    return slope * 0.01


@formula
def warmed(temperature: Expr, heat: Expr) -> Expr:
    """The temperature after taking up `heat`, in kJ/kg."""
    end = temperature + heat / 4.2
    for _ in range(2):
        end = temperature + heat / heat_capacity(temperature, end)
    return end


@formula
def density(temperature: Expr) -> Expr:
    return _polynomial("density", temperature)


@formula
def fluidity(temperature: Expr) -> Expr:
    """The inverse of the dynamic viscosity, in 1/(Pa s)."""
    return _polynomial("fluidity", temperature)


@formula
def vapour_pressure(temperature: Expr) -> Expr:
    """In kPa."""
    return exp(_polynomial("log_vapour_pressure", temperature))
