"""Where a building takes heat from the grid."""

from __future__ import annotations

from typing import Any

from exoopt.components.grid.node import Node
from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.purpose import Flow
from exoopt.core.quantity import label
from exoopt.core.smoothing import TINY, Expr, complementary, maximum, minimum, where
from exoopt.core.thermal import carnot_factor
from exoopt.fluids import water

_BYPASS_BAND = 0.1  # The bypass opens in this last part of the way from the supply temperature to the lowest useful.


class Substation(Component):
    """Draws the flow that the building's demand needs, and bypasses more where the supply water has cooled.

    The bypass is a proportional valve. Fully open, it would pass enough water to cover the whole grid's heat loss.
    Give either `return_temperature` or `temperature_drop`. `own_heat` is what the building covers itself.
    """

    def __init__(self, node: Node, **given: Any) -> None:
        super().__init__(**given)
        self.refer(node=node, grid=node.grid)

    def build(self) -> None:
        grid, inlet, outlet = self.grid, self.node.supply, self.node.back
        demand = self.quantity("demand", units.POWER)
        self.wanted = demand - self.quantity("own_heat", units.POWER, default=0.0)
        heat = grid.served * self.wanted
        returning, lowest = self._temperatures()

        usable = grid.supply_enthalpy - water.enthalpy(lowest)
        self.nominal_cooling = minimum(usable, grid.supply_enthalpy - water.enthalpy(self.nominal_return))
        standby = grid.standby_heat / usable
        guess = heat / (grid.supply_enthalpy - water.enthalpy(self.nominal_return)) + 4 * standby
        flow = self.quantity("flow", units.MASS_FLOW, guess=guess, bounds=(0, None))
        # The bypass keeps the water in the upper half of its band, so this floor binds only on the solver's way.
        cooling = maximum(inlet.enthalpy - water.enthalpy(returning), 0.4 * _BYPASS_BAND * self.nominal_cooling)
        bypass = flow - heat / cooling
        above_band = (inlet.temperature - lowest) / (_BYPASS_BAND * (grid.supply_temperature - lowest)) - 1
        excess = grid.standby_share * bypass + standby * above_band
        shut_or_in_control = complementary(bypass, excess, 30 * grid.ease * standby * standby)
        self.equation("control", shut_or_in_control)
        inlet.receive(-flow)
        outlet.receive(flow, flow * (inlet.enthalpy - outlet.enthalpy) - heat)

        heat = self.derived("heat", units.POWER, maximum(heat, 0.0))
        leaving = water.warmed(inlet.temperature, -heat / (flow + TINY))
        self.derived("outlet_temperature", units.TEMPERATURE, leaving)
        dead_state, name = self.sheet.dead_state, label(self)
        self.circuit_quality = carnot_factor(self.circuit_return, self.circuit_supply, dead_state)
        taken = heat * carnot_factor(inlet.temperature, self.outlet_temperature, dead_state)
        self.intake = Flow(f"{name}.intake", self.derived("exergy_taken", units.POWER, taken))
        self.delivery = Flow(f"{name}.heat", heat * self.circuit_quality)
        self.purpose(fuel=self.intake, product=self.delivery)
        self._require_pressure()

    @property
    def nominal_return(self) -> Expr:
        if self.component("temperature_drop") is None:
            return self.return_temperature
        return self.grid.supply_temperature - self.temperature_drop

    def _temperatures(self) -> tuple[Expr, Expr]:
        """That of the water that has heated the building, and the lowest at which water still can."""
        if "temperature_drop" in self._given:
            drop = self.quantity("temperature_drop", units.TEMPERATURE_DIFFERENCE)
            returning = self.node.supply.temperature - drop
        else:
            drop, returning = None, self.quantity("return_temperature", units.TEMPERATURE, guess=323.15)
        circuit_return = self.quantity("circuit_return", units.TEMPERATURE, default=self.nominal_return - 5)
        circuit_supply = self.quantity("circuit_supply", units.TEMPERATURE, default=circuit_return + 5)
        lowest = maximum(circuit_supply, returning if drop is None else circuit_return + drop)
        self.require(
            "the supply water is too cold",
            where(self.wanted * self.grid.running <= 1e-6, 0.0, self.node.supply.temperature - lowest),
            lambda: (
                f"it arrives at {self.text(self.node.supply.temperature)}, and the building needs more than "
                f"{self.text(lowest, units.TEMPERATURE)}. Raise grid.supply_temperature."
            ),
        )
        return returning, lowest

    def _require_pressure(self) -> None:
        available, needed = self.node.differential_pressure, self.grid.minimum_differential_pressure
        self.require(
            "the differential pressure is too low",
            where(self.flow <= 1e-6, 0.0, available - needed + 1e-6),
            lambda: (
                f"it is {self.text(available, units.PRESSURE_DIFFERENCE)}, and must be at least "
                f"{self.text(needed)}. Raise grid.differential_pressure, or widen the pipes."
            ),
        )
