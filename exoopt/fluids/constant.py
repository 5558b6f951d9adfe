"""Fluids of constant heat capacity, for textbook problems and for streams that only carry heat."""

from __future__ import annotations

from typing import Any

from pyomo.core import log

from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.core.quantity import label
from exoopt.core.smoothing import Expr, clip, where
from exoopt.core.subsystem import Subsystem
from exoopt.fluids.base import STANDARD_TEMPERATURE, BoilingFluid, Fluid, State, constant


class ConstantGas(Fluid):
    """An ideal gas with a constant `cp` and ratio of heat capacities `gamma`.

    With a `heating_value` it is a fuel, whose `chemical_exergy` is 1.04 times that unless it is given.
    """

    def __init__(
        self, name: str, *, cp: Any, gamma: Expr, heating_value: Any = None, chemical_exergy: Any = None
    ) -> None:
        self.name = name
        self.cp = constant("cp", cp, units.SPECIFIC_HEAT)
        self.gas_constant = self.cp * (1 - 1 / gamma)
        self.is_fuel = heating_value is not None
        self.heating_value = constant("heating_value", heating_value, units.SPECIFIC_ENERGY) if self.is_fuel else 0.0
        chemical_exergy = 1.04 * self.heating_value if chemical_exergy is None else chemical_exergy
        self.chemical_exergy = constant("chemical_exergy", chemical_exergy, units.SPECIFIC_ENERGY)

    def enthalpy(self, p: Expr, temperature: Expr) -> Expr:
        return self.cp * (temperature - STANDARD_TEMPERATURE)

    def temperature(self, p: Expr, h: Expr) -> Expr:
        return STANDARD_TEMPERATURE + h / self.cp

    def entropy(self, state: State) -> Expr:
        return self.cp * log(state.T / STANDARD_TEMPERATURE) - self.gas_constant * log(state.p / units.ATMOSPHERE)

    def volume(self, state: State) -> Expr:
        return self.gas_constant * state.T / state.p

    def isentropic_enthalpy(self, start: State, p: Expr, block: Subsystem) -> Expr:
        return self.enthalpy(p, start.T * (p / start.p) ** (self.gas_constant / self.cp))


class ConstantLiquid(Fluid):
    """An incompressible liquid that neither boils nor freezes. The defaults are those of warm water."""

    def __init__(self, name: str = "liquid", *, cp: Any = 4.19, density: Any = 1000.0) -> None:
        self.name = name
        self.cp = constant("cp", cp, units.SPECIFIC_HEAT)
        self.density = constant("density", density, units.DENSITY)

    def _flow_work(self, p: Expr) -> Expr:
        return (p - units.ATMOSPHERE) / self.density

    def enthalpy(self, p: Expr, temperature: Expr) -> Expr:
        return self.cp * (temperature - STANDARD_TEMPERATURE) + self._flow_work(p)

    def temperature(self, p: Expr, h: Expr) -> Expr:
        return STANDARD_TEMPERATURE + (h - self._flow_work(p)) / self.cp

    def entropy(self, state: State) -> Expr:
        return self.cp * log(state.T / STANDARD_TEMPERATURE)

    def volume(self, state: State) -> Expr:
        return 1 / self.density

    def isentropic_enthalpy(self, start: State, p: Expr, block: Subsystem) -> Expr:
        return self.enthalpy(p, start.T)


class ConstantSteam(ConstantLiquid, BoilingFluid):
    """Water in a textbook's boiler: it boils at one temperature, and has one heat capacity in both phases."""

    def __init__(self, name: str = "water", *, cp: Any, boiling_point: Any, latent_heat: Any) -> None:
        super().__init__(name, cp=cp)
        self.boiling_point = constant("boiling_point", boiling_point, units.TEMPERATURE)
        self.latent_heat = constant("latent_heat", latent_heat, units.SPECIFIC_ENERGY)

    def _evaporated(self, p: Expr, h: Expr) -> Expr:
        """The part of the enthalpy that is latent heat."""
        return clip(h - self.saturated(p, 0.0).h, 0.0, self.latent_heat)

    def enthalpy(self, p: Expr, temperature: Expr) -> Expr:
        return super().enthalpy(p, temperature) + where(temperature > self.boiling_point, self.latent_heat, 0.0)

    def temperature(self, p: Expr, h: Expr) -> Expr:
        return super().temperature(p, h - self._evaporated(p, h))

    def entropy(self, state: State) -> Expr:
        return super().entropy(state) + self._evaporated(state.p, state.h) / self.boiling_point

    def state_equation(self, state: State) -> Any:
        return self.temperature(state.p, state.h) == state.T

    def isentropic_enthalpy(self, start: State, p: Expr, block: Subsystem) -> Expr:
        raise InputError(f"{self.name} is only for boilers, and cannot pass through {label(block)}. Use a real fluid.")

    def saturated(self, p: Expr, quality: Expr) -> State:
        return State(p, super().enthalpy(p, self.boiling_point) + quality * self.latent_heat, self.boiling_point)

    def superheated_enthalpy(self, p: Expr, superheat: Expr) -> Expr:
        return self.saturated(p, 1.0).h + self.cp * superheat

    def subcooled_enthalpy(self, p: Expr, subcooling: Expr) -> Expr:
        return self.saturated(p, 0.0).h - self.cp * subcooling
