"""Fluids from CoolProp's equations of state."""

from __future__ import annotations

from typing import Any

from pyomo.core import value

from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.core.outputs import Check
from exoopt.core.smoothing import Expr
from exoopt.core.subsystem import Subsystem
from exoopt.fluids.base import BoilingFluid, Fluid, State, constant
from exoopt.fluids.liquids import PREFIX, Liquid
from exoopt.fluids.lookups import lookup
from exoopt.fluids.refrigerants import RATINGS, Rating
from exoopt.fluids.state_points import H, P, S, T, V

_RANGE_TOLERANCE = 0.02
"""In K, so that water at 0 degC passes although its triple point is at 0.01 degC."""


class RealFluid(BoilingFluid):
    """Any pure fluid or refrigerant blend of CoolProp, such as "Water", "CO2" or "R454B", in any phase but solid."""

    def __init__(self, name: str, *, chemical_exergy: Any = 0.0) -> None:
        from exoopt.fluids.flash import substance

        try:
            self._substance = substance(name)
        except InputError as error:
            raise InputError(f"{name} {error}") from None
        self.name = name
        self.chemical_exergy = constant("chemical_exergy", chemical_exergy, units.SPECIFIC_ENERGY)
        self.critical_pressure = self._substance.critical_pressure
        self.critical_temperature = self._substance.critical_temperature
        self.gwp, self.safety_class = RATINGS.get(self._substance.name, Rating())

    def enthalpy(self, p: Expr, temperature: Expr) -> Expr:
        return lookup(self._substance.at_temperature, H, p, temperature)

    def temperature(self, p: Expr, h: Expr) -> Expr:
        return lookup(self._substance.at_enthalpy, T, p, h)

    def entropy(self, state: State) -> Expr:
        return lookup(self._substance.at_enthalpy, S, state.p, state.h)

    def volume(self, state: State) -> Expr:
        return lookup(self._substance.at_enthalpy, V, state.p, state.h)

    def isentropic_enthalpy(self, start: State, p: Expr, block: Subsystem) -> Expr:
        return lookup(self._substance.at_entropy, H, p, self.entropy(start))

    def state_equation(self, state: State) -> Any:
        """Pressure and temperature do not determine a boiling state; pressure and enthalpy always do."""
        return self.temperature(state.p, state.h) == state.T

    def gibbs_energy(self, p: Expr, temperature: Expr) -> Expr:
        h, s = (lookup(self._substance.at_temperature, wanted, p, temperature) for wanted in (H, S))
        return h - temperature * s

    def saturated(self, p: Expr, quality: Expr) -> State:
        return State(p, *(lookup(self._substance.at_quality, wanted, p, quality) for wanted in (H, T)))

    def superheated_enthalpy(self, p: Expr, superheat: Expr) -> Expr:
        return lookup(self._substance.at_superheat, H, p, superheat)

    def subcooled_enthalpy(self, p: Expr, subcooling: Expr) -> Expr:
        return lookup(self._substance.at_subcooling, H, p, subcooling)

    def saturation_pressure(self, temperature: Expr, quality: Expr) -> Expr:
        return lookup(self._substance.boiling_at, P, temperature, quality)

    def checks(self, state: State, place: str) -> list[Check]:
        coldest, hottest = self._substance.coldest, self._substance.hottest

        def beyond(side: str, limit: float) -> str:
            temperature, end = (units.TEMPERATURE.text(x) for x in (value(state.T), limit))
            return f"{self.name} would be at {temperature}, {side} {end} where its equation of state ends"

        def frozen() -> str:
            return f"{beyond('below', coldest)}. Keep it warmer, or use another fluid."

        def extrapolated() -> str:
            return f"{beyond('above', hottest)}. Its properties are extrapolated."

        return [
            Check("a fluid is too cold", place, state.T - coldest + _RANGE_TOLERANCE, frozen),
            Check("a fluid is hotter than its range", place, hottest - state.T, extrapolated, fatal=False),
        ]

    def saturation_checks(self, p: Expr, place: str) -> list[Check]:
        def explain() -> str:
            return (
                f"{self.name} would have to boil or condense at {units.TEMPERATURE.text(value(temperature))}, but "
                f"its critical point is at {units.TEMPERATURE.text(self.critical_temperature)} and "
                f"{units.PRESSURE.text(self.critical_pressure)}. Lower the temperature or pressure, or use a fluid "
                "with a higher critical temperature."
            )

        temperature = self.saturated(p, 1.0).T
        return [Check("a fluid is above its critical point", place, self.critical_pressure - p, explain)]

    def same_as(self, other: Fluid) -> bool:
        same_substance = isinstance(other, RealFluid) and other._substance is self._substance
        return same_substance and str(other.chemical_exergy) == str(self.chemical_exergy)


def coolprop_name(name: str) -> str:
    """An error's message continues a sentence that starts with the name."""
    from exoopt.fluids.flash import substance

    return substance(name).name


def as_fluid(fluid: Fluid | str) -> Fluid:
    """The fluid that one of CoolProp's names stands for."""
    if isinstance(fluid, str):
        return Liquid(fluid) if fluid.startswith(PREFIX) or fluid.lower() == "seawater" else RealFluid(fluid)
    if not isinstance(fluid, Fluid):
        raise InputError(f'{fluid!r} is no fluid. Give a name such as "R134a", or one from exoopt.fluids.')
    return fluid
