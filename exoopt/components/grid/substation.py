"""Where a building takes heat from the grid."""

from __future__ import annotations

from typing import Any

from exoopt.components.grid.node import Node
from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.formulas import formula
from exoopt.core.purpose import Flow
from exoopt.core.quantity import label
from exoopt.core.smoothing import TINY, Expr, maximum, minimum, shortfall_of_complements, where
from exoopt.core.thermal import carnot_factor
from exoopt.fluids import water

_BYPASS_BAND = 0.1  # The bypass opens in this last part of the way from the supply temperature to the lowest useful.
_LEAST_QUALITY = 1e-4  # Of heat at or below the dead state, so that it can still bear a cost.


@formula
def _nominal(supply_enthalpy: Expr, returning: Expr, lowest: Expr, standby_heat: Expr, heat: Expr) -> tuple[Expr, ...]:
    """With water at the supply temperature: its least cooling, the flow that keeps pipes warm, and a likely flow."""
    usable, cooling = (supply_enthalpy - water.enthalpy(own) for own in (lowest, returning))
    return minimum(usable, cooling), standby_heat / usable, heat / cooling + 4 * standby_heat / usable


@formula
def _carried(flow: Expr, supply_enthalpy: Expr, returning: Expr) -> Expr:
    return flow * (supply_enthalpy - water.enthalpy(returning))


@formula
def _bypass(flow: Expr, heat: Expr, inlet_enthalpy: Expr, returning: Expr, nominal_cooling: Expr) -> Expr:
    # The bypass keeps the water in the upper half of its band, so this floor binds only on the solver's way.
    return flow - heat / maximum(inlet_enthalpy - water.enthalpy(returning), 0.4 * _BYPASS_BAND * nominal_cooling)


@formula
def _valve(bypass: Expr, inlet: Expr, lowest: Expr, supply: Expr, standby: Expr, share: Expr, homotopy: Expr) -> Expr:
    """Zero where the bypass is shut, or else in control of the inlet's temperature."""
    above_band = (inlet - lowest) / (_BYPASS_BAND * (supply - lowest)) - 1
    return shortfall_of_complements(bypass, share * bypass + standby * above_band, 30 * homotopy * standby * standby)


@formula
def _leaving(inlet: Expr, heat: Expr, flow: Expr) -> Expr:
    return water.warmed(inlet, -heat / (flow + TINY))


@formula
def _warming(flow: Expr, inlet_enthalpy: Expr, outlet_enthalpy: Expr, heat: Expr) -> Expr:
    return flow * (inlet_enthalpy - outlet_enthalpy) - heat


@formula
def _quality(warm: Expr, cold: Expr, dead_state: Expr) -> Expr:
    return maximum(carnot_factor(warm, cold, dead_state), _LEAST_QUALITY)


@formula
def _while_drawing(amount: Expr, available: Expr, needed: Expr) -> Expr:
    return where(amount <= 1e-6, 0.0, available - needed + 1e-6)


class Substation(Component):
    """Draws the flow that the building's demand needs, and bypasses more where the supply water has cooled.

    The bypass is a proportional valve. Fully open, it would pass enough water to cover the whole grid's heat loss.
    Give either `return_temperature` or `temperature_drop`. `own_heat` is what the building covers itself.
    """

    def __init__(self, node: Node, *, bypass: bool = True, **given: Any) -> None:
        super().__init__(**given)
        self.refer(node=node, grid=node.grid, has_bypass=bypass)

    def build(self) -> None:
        grid, inlet, outlet = self.grid, self.node.supply, self.node.back
        demand = self.quantity("demand", units.POWER)
        wanted = demand - self.quantity("own_heat", units.POWER, default=0.0)
        heat = grid.served * wanted
        self.refer(wanted=wanted)
        returning, lowest = self._temperatures()

        cooling, standby, guess = _nominal(grid.supply_enthalpy, self.nominal_return, lowest, grid.standby_heat, heat)
        flow = self.quantity("flow", units.MASS_FLOW, guess=guess, bounds=(0, None))
        demand.guess = (
            _carried(flow, grid.supply_enthalpy, self.nominal_return) if demand.guess is None else demand.guess
        )
        bypass = _bypass(flow, heat, inlet.enthalpy, returning, cooling)
        if self.has_bypass:
            control = inlet.temperature, lowest, grid.supply_temperature, standby, grid.standby_share, grid.ease
            self.equation("control", _valve(bypass, *control) == 0)
        else:
            self.equation("control", bypass == 4 * grid.ease * standby)
        inlet.receive(-flow)
        outlet.receive(flow, _warming(flow, inlet.enthalpy, outlet.enthalpy, heat))

        heat = self.derived("heat", units.POWER, maximum(heat, 0.0))
        leaving = self.derived("outlet_temperature", units.TEMPERATURE, _leaving(inlet.temperature, heat, flow))
        dead_state, name = self.sheet.dead_state, label(self)
        quality = _quality(self.circuit_supply, self.circuit_return, dead_state)
        taken = self.derived("exergy_taken", units.POWER, heat * _quality(inlet.temperature, leaving, dead_state))
        self.refer(nominal_cooling=cooling, bypass_flow=maximum(bypass, 0.0), circuit_quality=quality)
        self.refer(intake=Flow(f"{name}.intake", taken), delivery=Flow(f"{name}.heat", heat * quality, is_private=True))
        self.purpose(fuel=self.intake, product=self.delivery)
        self._require_pressure()

    def _temperatures(self) -> tuple[Expr, Expr]:
        """That of the water that has heated the building, and the lowest at which water still can."""
        inlet, given = self.node.supply.temperature, set(self._given)
        if "temperature_drop" in given:
            drop = self.quantity("temperature_drop", units.TEMPERATURE_DIFFERENCE)
            nominal, returning = self.grid.supply_temperature - drop, inlet - drop
            # A circuit that nobody has described makes do with the water that comes, and so calls for no bypass.
            usual = minimum(nominal - 5, returning + minimum(drop - 5, 0.0))
            coldest = minimum(nominal - 5, maximum(self.grid.soil, water.FREEZING) + 10)
        else:
            nominal = returning = self.quantity("return_temperature", units.TEMPERATURE, guess=323.15)
            usual = nominal - 5
        self.refer(nominal_return=nominal)
        circuit_return = self.quantity("circuit_return", units.TEMPERATURE, default=usual)
        circuit_supply = self.quantity("circuit_supply", units.TEMPERATURE, default=circuit_return + 5)
        if "temperature_drop" not in given:
            lowest = maximum(circuit_supply, returning)
        elif "circuit_return" in given:
            lowest = maximum(circuit_supply, circuit_return + drop)
        else:
            lowest = maximum(circuit_supply, coldest + drop) if "circuit_supply" in given else coldest + drop
        self.require(
            "the supply water is too cold",
            _while_drawing(self.wanted * self.grid.running, inlet, lowest),
            lambda: (
                f"it arrives at {self.text(inlet)}, and the building needs more than "
                f"{self.text(lowest, units.TEMPERATURE)}. Raise grid.supply_temperature"
                + ("." if self.has_bypass else ", or allow its bypass.")
            ),
        )
        return returning, lowest

    def _require_pressure(self) -> None:
        available, needed = self.node.differential_pressure, self.grid.minimum_differential_pressure
        self.require(
            "the differential pressure is too low",
            _while_drawing(self.flow, available, needed),
            lambda: (
                f"it is {self.text(available, units.PRESSURE_DIFFERENCE)}, and must be at least "
                f"{self.text(needed)}. Raise grid.differential_pressure, or widen the pipes."
            ),
        )
