"""Complete combustion."""

from __future__ import annotations

from typing import Any

from exoopt.components.fluid_component import FluidComponent
from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.core.initial_values import Trust
from exoopt.core.quantity import Quantity, label
from exoopt.core.smoothing import TINY
from exoopt.fluids.base import Fluid
from exoopt.fluids.constant import ConstantGas
from exoopt.fluids.mixtures import IdealGas
from exoopt.fluids.real import as_fluid
from exoopt.fluids.solid_fuel import SolidFuel


class Combustor(FluidComponent):
    """Burns what enters at `fuel_inlet` in what enters at `air_inlet`. The flue gas is `outlet.fluid`.

    With ideal-gas mixtures it finds that gas itself, and has an `air_ratio`: the oxygen supplied over that needed.
    Gases of constant heat capacity need a `flue_gas`. `heat_loss` is a part of the lower heating value.
    """

    def __init__(self, air: Fluid, fuel: Fluid, *, flue_gas: Fluid | None = None, **given: Any) -> None:
        super().__init__(air, **given)
        self._fuel, self._flue_gas = as_fluid(fuel), flue_gas

    def build(self) -> None:
        if not self._fuel.is_fuel:
            raise InputError(
                f'{label(self)} cannot burn {self._fuel.name}. Give it a fuel such as IdealGas("gas", {{"CH4": 1}}).'
            )
        part = self.quantity("fuel_fraction", units.FRACTION, guess=0.02, bounds=(0, 1))
        self.require("a flame would have to cool the air", part + 1e-9, self._cooling)
        air, fuel = self.fluid_input("air_inlet"), self.fluid_input("fuel_inlet", self._fuel)
        outlet = self.fluid_output("outlet", self._burn(part))
        loss = self.quantity("heat_loss", units.FRACTION, default=0.0, bounds=(0, 1))
        released = fuel.h + self._fuel.heating_value * (1 - loss)

        self.conserve_mass([air, fuel], [outlet])
        self.lose_pressure(air, outlet)
        self.equation("mixture", fuel.m == part / (1 - part) * air.m)
        self.equation("energy", outlet.h == air.h + part * (released - air.h))
        self.derived("firing_rate", units.POWER, fuel.m * self._fuel.heating_value)
        self.purpose(fuel=fuel, product=outlet - air)
        self.require_flow_from(fuel, outlet)
        self.hint(part, fuel.m / (air.m + fuel.m), Trust.EXACT)
        self.hint(air.m, outlet.m * (1 - part), Trust.EXACT)
        self.hint(part, 1.2 * (outlet.T - air.T) / self._fuel.heating_value, Trust.TYPICAL)
        self.hint(part, 700 / self._fuel.heating_value, Trust.NEARBY)

    def _cooling(self) -> str:
        return f"it enters at {self.text(self.air_inlet.T)} and leaves at {self.text(self.outlet.T)}. Raise the latter."

    def _burn(self, part: Quantity) -> Fluid:
        air, fuel = self.fluid, self._fuel
        if all(isinstance(gas, ConstantGas) for gas in (air, fuel, self._flue_gas)):
            return self._flue_gas  # type: ignore[return-value]
        if not (isinstance(air, IdealGas) and isinstance(fuel, IdealGas | SolidFuel) and self._flue_gas is None):
            raise InputError(
                f"{label(self)} cannot burn {fuel.name} in {air.name}. Make both an IdealGas, or make both a "
                "ConstantGas and give a third as flue_gas."
            )
        burnt = fuel.burnt()
        supplied, needed = (1 - part) * air.moles.get("O2", 0.0), -part * burnt["O2"]
        ratio = self.quantity("air_ratio")
        self.equation("oxygen", supplied == ratio * (needed + TINY))
        self.hint(part, 1 / (1 - ratio * burnt["O2"] / (air.moles.get("O2", 0.0) + TINY)), Trust.EXACT)

        def explain() -> str:
            return f"the air ratio is {self.text(ratio)}, below 1. Add air, burn less, or ask for a cooler outlet."

        self.require("there is too little oxygen", ratio - 1 + 1e-6, explain)
        return IdealGas.blend("flue gas", [(1 - part, air.moles), (part, burnt)])
