"""Where a building takes heat from the grid."""

from __future__ import annotations

from typing import Any

from pyomo.core import exp, log

from exoopt.components.grid.node import Node
from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.formulas import formula
from exoopt.core.purpose import Flow
from exoopt.core.quantity import label
from exoopt.core.smoothing import TINY, Expr, clip, maximum, minimum, shortfall_of_complements, where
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


@formula
def _exchanger(inlet: Expr, hot: Expr, cold: Expr, mean: Expr) -> tuple[Expr, Expr]:
    """For a counterflow exchanger that heats a circuit from `cold` to `hot` across a logarithmic `mean` difference:
    the primary outlet, and the primary inlet at which it needs twice the circuit's flow."""
    half, mean = maximum((hot - cold) / 2, 0.05), maximum(mean, 1e-6)
    least = half / (exp(minimum(half / mean, 30.0)) - 1)
    hot_end = maximum(inlet - hot, least)
    ratio = clip(mean / hot_end, 0.02, 50.0)
    is_even = abs(ratio - 1) <= 1e-4
    safe = where(is_even, 2.0, ratio)
    x = where(safe <= 1, safe - 1 / safe, 2 * log(safe))
    for _ in range(3):  # Newton's method on the logarithm of the ratio of the two ends.
        grown = exp(x)
        x = x - log((grown - 1) / (x * safe)) / (grown / (grown - 1) - 1 / x)
    return cold + hot_end * where(is_even, ratio * ratio, exp(x)), hot + least


class Tap(Component):
    """Draws the flow that some heat needs, and bypasses more where the supply water has cooled.

    The bypass is a proportional valve. Fully open, it would pass enough water to cover the whole grid's heat loss.
    """

    nominal_return: Expr
    """The temperature at which it returns water that has come at the supply temperature."""

    def __init__(self, node: Node, *, bypass: bool = True, lets_cold_water_pass: bool = False, **given: Any) -> None:
        super().__init__(**given)
        self.refer(node=node, grid=node.grid, has_bypass=bypass, lets_cold_water_pass=lets_cold_water_pass)

    def draw(self, heat: Expr, returning: Expr, lowest: Expr) -> None:
        """`returning` is the temperature of the water that has given its heat, and `lowest` that of useful water."""
        grid, inlet, outlet = self.grid, self.node.supply, self.node.back
        standby_heat = self.node.while_live(grid.standby_heat)
        cooling, standby, guess = _nominal(grid.supply_enthalpy, self.nominal_return, lowest, standby_heat, heat)
        flow = self.quantity("flow", units.MASS_FLOW, guess=guess, bounds=(0, None))
        bypass = _bypass(flow, heat, inlet.enthalpy, returning, cooling)
        if self.has_bypass:
            control = inlet.temperature, lowest, grid.supply_temperature, standby, grid.standby_share, grid.smoothing
            self.equation("control", _valve(bypass, *control) == 0)
        elif self.lets_cold_water_pass:  # A metered flow that starts again first draws the water that has stood.
            bypass, coldest = 0.0, maximum(returning, water.FREEZING + 1)
            self.equation("control", heat == maximum(_carried(flow, inlet.enthalpy, coldest), 0.0))
        else:
            self.equation("control", bypass == 4 * grid.smoothing * standby)
        inlet.receive(-flow)
        outlet.receive(flow, _warming(flow, inlet.enthalpy, outlet.enthalpy, heat))

        heat = self.derived("heat", units.POWER, maximum(heat, 0.0))
        leaving = self.derived("outlet_temperature", units.TEMPERATURE, _leaving(inlet.temperature, heat, flow))
        self.derived("exergy_taken", units.POWER, heat * _quality(inlet.temperature, leaving, self.sheet.dead_state))
        self.refer(nominal_cooling=cooling, bypass_flow=maximum(bypass, 0.0))
        self._require_pressure()

    def require_warm_water(self, heat: Expr, lowest: Expr) -> None:
        inlet = self.node.supply.temperature
        self.require(
            "the supply water is too cold",
            _while_drawing(heat, inlet, lowest),
            lambda: (
                f"it arrives at {self.text(inlet)}, and more than {self.text(lowest, units.TEMPERATURE)} is needed. "
                "Raise grid.supply_temperature"
                + ", or give it a larger ua" * ("ua" in vars(self))
                + ("." if self.has_bypass else ", or allow its bypass.")
            ),
        )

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


class Substation(Tap):
    """Where a building takes its `demand`, less the `own_heat` that it covers itself.

    Give `return_temperature`, `temperature_drop`, or the `ua` of its exchanger with both temperatures of the circuit.
    """

    def build(self) -> None:
        grid, node, is_metered = self.grid, self.node, "flow" in self._given
        if is_metered and node.live is not None:
            self._given["flow"] = node.live * self.quantity(
                "metered_flow", units.MASS_FLOW, default=self._given["flow"]
            )
        demand = self.quantity("demand", units.POWER)
        wanted = demand - self.quantity("own_heat", units.POWER, default=0.0)
        self.refer(wanted=wanted, asked=wanted if is_metered else node.while_live(wanted))
        returning, lowest, least = self._by_exchanger() if "ua" in self._given else self._temperatures()
        self.draw(grid.served * self.asked, returning, lowest)
        demand.guess = (
            _carried(self.flow, grid.supply_enthalpy, self.nominal_return) if demand.guess is None else demand.guess
        )
        if not self.lets_cold_water_pass:
            self.require_warm_water(self.asked * grid.running, least)

        name, quality = label(self), _quality(self.circuit_supply, self.circuit_return, self.sheet.dead_state)
        delivery = Flow(f"{name}.heat", self.heat * quality, is_private=True)
        self.refer(circuit_quality=quality, intake=Flow(f"{name}.intake", self.exergy_taken), delivery=delivery)
        self.purpose(fuel=self.intake, product=delivery)

    def _by_exchanger(self) -> tuple[Expr, Expr, Expr]:
        """The return follows the load and the supply."""
        supply, mean = self.grid.supply_temperature, self.asked / self.quantity("ua", units.CONDUCTANCE)
        hot, cold = (self.quantity(name, units.TEMPERATURE) for name in ("circuit_supply", "circuit_return"))
        nominal, least = _exchanger(supply, hot, cold, mean)
        returning, _ = _exchanger(self.node.supply.temperature, hot, cold, self.grid.served * mean)
        self.refer(nominal_return=minimum(nominal, supply - 0.5))
        return returning, minimum(least, supply - 0.5), least

    def _temperatures(self) -> tuple[Expr, Expr, Expr]:
        """That of the water that has heated the building, the one that the bypass keeps up, and the least of use."""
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
        is_described = "temperature_drop" not in given or given & {"circuit_supply", "circuit_return"}
        return returning, lowest, lowest if is_described else water.FREEZING + drop
