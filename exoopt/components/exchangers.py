"""Counterflow heat exchangers, followed through any change of phase."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from exoopt.components.fluid_component import TRICKLE, FluidComponent, numbers
from exoopt.components.fluid_port import FluidPort
from exoopt.components.purposes import by_cooling, by_heating
from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.core.formulas import formula
from exoopt.core.initial_values import Trust
from exoopt.core.outputs import Output
from exoopt.core.quantity import Quantity, label
from exoopt.core.smoothing import TINY, Expr, clip, least, log_mean, maximum, minimum
from exoopt.fluids.base import BoilingFluid, Fluid
from exoopt.fluids.real import as_fluid

_SMALLEST_DIFFERENCE = 1e-5
"""In K. A cross of less than this is a rounding error."""


@formula
def _mean_inverse(*differences: Expr) -> Expr:
    means = [log_mean(*(maximum(x, _SMALLEST_DIFFERENCE) for x in ends)) for ends in pairwise(differences)]
    return sum(1 / mean for mean in means) / len(means)


@formula
def _narrowest(*differences: Expr) -> Expr:
    return least(differences)


@formula
def _crossing_at(before: Expr, after: Expr) -> Expr:
    return -before / maximum(after - before, TINY)


@formula
def _in_order(*positions: Expr) -> tuple[Expr, ...]:
    edges: list[Expr] = [0.0, 1.0]
    for edge in positions:  # Each goes into its place among the others.
        edges = [0.0, *(clip(edge, before, after) for before, after in pairwise(edges)), 1.0]
    return tuple(edges[1:-1])


class _Zone(NamedTuple):
    """A stretch without a change of phase. Positions run from 0 at the cold end to 1, in parts of the duty."""

    start: Expr
    end: Expr
    cold_temperature: Callable[[Expr], Expr]


class HeatExchanger(FluidComponent):
    """Passes heat from the `hot` fluid to the `cold` one.

    Any one of these sizes it: `duty`, `ua`, `effectiveness`, `hot_end_approach`, `cold_end_approach`, or `pinch`,
    the least difference anywhere along it. With a `heat_transfer_coefficient` it has an `area` too. Temperatures
    are followed in `sections` steps between one change of phase and the next.
    """

    on_demand = ("hot_resistance", "cold_resistance")

    def __init__(self, hot: Fluid | str, cold: Fluid | str, *, sections: int = 12, **given: Any) -> None:
        super().__init__(hot, **given)
        self._cold_fluid = as_fluid(cold)
        self._steps = [0.0, *(number / sections for number in numbers("sections", sections))]

    def build(self) -> None:
        hot_in, hot_out = self.fluid_path("hot_")
        cold_in, cold_out = self.fluid_path("cold_", self._cold_fluid)
        self.lose_pressure(hot_in, hot_out, "hot_")
        self.lose_pressure(cold_in, cold_out, "cold_")
        duty = self.quantity("duty", units.POWER)

        self.equation("hot_energy", duty == (hot_in.m + TRICKLE) * (hot_in.h - hot_out.h))
        self.equation("cold_energy", duty == (cold_in.m + TRICKLE) * (cold_out.h - cold_in.h))
        self.derived("hot_end_approach", units.TEMPERATURE_DIFFERENCE, hot_in.T - cold_out.T)
        self.derived("cold_end_approach", units.TEMPERATURE_DIFFERENCE, hot_out.T - cold_in.T)
        self._add_effectiveness()
        self._follow_temperatures()

        hot_used, cold_made = self.passage(hot_in, hot_out, by_cooling)
        cold_used, warmth_made = self.passage(cold_in, cold_out, by_heating)
        self.purpose(fuel=[hot_used, cold_used], product=[warmth_made, cold_made])
        self._hint_temperatures()
        self.require("heat flows from cold to hot", duty + 1e-6, self._backwards)
        self.require("temperatures cross", self.pinch + _SMALLEST_DIFFERENCE, self._crossing)
        shown = ("duty", "pinch", "hot_end_approach", "cold_end_approach", "effectiveness", "ua", "area")
        quantities = {name: quantity for name in shown if (quantity := self.component(name)) is not None}
        self.sheet.report("exchangers", label(self), {name: Output(x, x.kind) for name, x in quantities.items()})

    @cached_property
    def hot_resistance(self) -> Quantity:
        return self.flow_resistance("hot_")

    @cached_property
    def cold_resistance(self) -> Quantity:
        return self.flow_resistance("cold_")

    def _add_effectiveness(self) -> None:
        """The duty over what an endless exchanger would pass if only its ends limited it."""
        hot, cold = self.hot_inlet, self.cold_inlet
        given_up = hot.m * (hot.h - hot.fluid.enthalpy(self.hot_outlet.p, cold.T))
        taken_up = cold.m * (cold.fluid.enthalpy(self.cold_outlet.p, hot.T) - cold.h)
        effectiveness = self.quantity("effectiveness", units.FRACTION)
        most = minimum(given_up, taken_up)
        self.equation("transfer", self.duty == effectiveness * (most + TINY))
        self.hint(self.duty, 0.7 * most, Trust.NEARBY)

    def _follow_temperatures(self) -> None:
        differences: list[Expr] = []
        resistances: list[Expr] = []
        profile: list[tuple[Expr, Expr, Expr]] = []
        for start, end, cold in self._zones():
            positions = [(1 - step) * start + step * end for step in self._steps]
            points = [(position, self._hot_temperature(position), cold(position)) for position in positions]
            profile += [*points[:-1:3], points[-1]]  # All of them would take as long to read as to solve.
            own = [hot - cold for _, hot, cold in points]
            resistances.append((end - start) * _mean_inverse(*own))
            differences += own
        self._report_profile(profile)
        self._zone_ua = [self.duty * resistance for resistance in resistances]
        narrowest = _narrowest(*differences)
        self.derived("pinch", units.TEMPERATURE_DIFFERENCE, narrowest)
        # Where the temperatures cross, the mean falls on steeply below zero, which leads a solver back.
        mean = minimum(narrowest / _SMALLEST_DIFFERENCE, 1.0) / sum(resistances)
        ua = self.quantity("ua", units.CONDUCTANCE)
        self.equation("conduction", self.duty == ua * (mean + TINY))
        if "heat_transfer_coefficient" in self._given:
            coefficient = self.quantity("heat_transfer_coefficient", units.HEAT_TRANSFER_COEFFICIENT)
            self.equation("surface", ua == coefficient * self.quantity("area", units.AREA))

    def _report_profile(self, profile: list[tuple[Expr, Expr, Expr]]) -> None:
        """Not over a series, where it would be most of the result, and its mean would be no profile."""
        for number, (position, hot, cold) in enumerate(profile if self.sheet.timeline is None else (), start=1):
            cells = {
                "duty": Output(position * self.duty, units.POWER),
                "hot_temperature": Output(hot, units.TEMPERATURE),
                "cold_temperature": Output(cold, units.TEMPERATURE),
            }
            self.sheet.report("exchanger_profiles", f"{label(self)} {number}", {"exchanger": label(self), **cells})

    def _hot_temperature(self, position: Expr) -> Expr:
        return self.fluid.temperature_between(self.hot_outlet.state, self.hot_inlet.state, position)

    def _cold_temperature(self, position: Expr) -> Expr:
        return self._cold_fluid.temperature_between(self.cold_inlet.state, self.cold_outlet.state, position)

    def _zones(self) -> list[_Zone]:
        streams = (self.hot_outlet, self.hot_inlet), (self.cold_inlet, self.cold_outlet)
        edges = [0.0, *_in_order(*(edge for ends in streams for edge in self._changes_of_phase(*ends))), 1.0]
        return [_Zone(start, end, self._cold_temperature) for start, end in pairwise(edges)]

    @staticmethod
    def _changes_of_phase(first: FluidPort, last: FluidPort) -> list[Expr]:
        """Where a stream meets its bubble and dew lines, which move as it loses pressure."""
        edges = zip(*(first.fluid.changes_of_phase(port.p) for port in (first, last)), strict=True)
        excesses = [(first.h - start, last.h - end) for start, end in edges]
        return [_crossing_at(*own) for own in excesses]

    def _hint_temperatures(self) -> None:
        ends = ((self.hot_outlet, self.cold_inlet), (self.hot_inlet, self.cold_outlet))
        boils = any(isinstance(port.fluid, BoilingFluid) for port in ends[0])
        as_at_the_other_end = () if boils else (self.hot_end_approach, self.cold_end_approach)
        if isinstance(self.fluid, BoilingFluid):  # A condenser's superheat says little of how warm the water gets.
            warmed = minimum(self.hot_inlet.T - 5, self.cold_inlet.T + 20)
            self.hint(self.cold_outlet.T, warmed, Trust.NEARBY)
        for approach in (self.pinch, *as_at_the_other_end, 10.0):
            for hot, cold in ends:
                self.hint(hot.T, cold.T + approach, Trust.NEARBY)
                self.hint(cold.T, hot.T - approach, Trust.NEARBY)
        for warmer, colder in ((self.hot_inlet, self.hot_outlet), (self.cold_outlet, self.cold_inlet)):
            self.hint(colder.T, warmer.T - 5, Trust.ROUGH)
            self.hint(warmer.T, colder.T + 5, Trust.ROUGH)

    def _backwards(self) -> str:
        return f"its duty is {self.text(self.duty)}. Swap its hot and cold sides, or correct their temperatures."

    def _crossing(self) -> str:
        hot_in, hot_out, cold_in, cold_out = (
            self.text(port.T) for port in (self.hot_inlet, self.hot_outlet, self.cold_inlet, self.cold_outlet)
        )
        return (
            f"the hot stream ({hot_in} to {hot_out}) falls {self.text(-self.pinch, self.pinch.kind)} below the cold "
            f"one ({cold_in} to {cold_out}). Pass less heat, or move the two streams' temperatures apart."
        )


class Condenser(HeatExchanger):
    """An exchanger with a `terminal_difference`: the hot fluid's dew point at its inlet, less the cold outlet.

    Unless `hot_outlet` or `cold_end_approach` says otherwise, the condensate leaves as boiling liquid.
    """

    def build(self) -> None:
        is_given = (
            self.gives("hot_outlet", "T", "h", "s", "quality", "subcooling") or "cold_end_approach" in self._given
        )
        if not is_given:
            self._given["hot_outlet_quality"] = 0.0
        super().build()
        dew_point, heated = self.hot_inlet.dew_point, self.cold_outlet.T
        difference = self.derived("terminal_difference", units.TEMPERATURE_DIFFERENCE, dew_point - heated)
        self.hint(difference, 5.0, Trust.NEARBY)


class FeedwaterHeater(Condenser):
    """A closed heater of feedwater by bled steam. Its `cold_end_approach` is the drain cooler's approach.

    A Mixer before it takes in the drain of another heater, and a Mixer alone is an open heater.
    """

    def __init__(self, hot: Fluid | str = "Water", cold: Fluid | str = "Water", **given: Any) -> None:
        super().__init__(hot, cold, **given)


class SteamGenerator(HeatExchanger):
    """An economiser, a drum boiler and, if the steam is given a temperature or superheat, a superheater.

    The economiser stops `economiser_approach` short of boiling. Each of the three has its own conductance, such as
    `evaporator_ua`. Unless `cold_outlet` says otherwise, the steam is saturated.
    """

    def __init__(self, hot: Fluid | str, cold: Fluid | str = "Water", **given: Any) -> None:
        super().__init__(hot, cold, **given)
        if not self.gives("cold_outlet", "T", "h", "s", "quality", "superheat"):
            self._given["cold_outlet_quality"] = 1.0

    def build(self) -> None:
        super().build()
        for name, ua in zip(("economiser", "evaporator", "superheater"), self._zone_ua, strict=True):
            self.derived(f"{name}_ua", units.CONDUCTANCE, ua)

    def _zones(self) -> list[_Zone]:
        water, feed, steam = self._cold_fluid, self.cold_inlet, self.cold_outlet
        if not isinstance(water, BoilingFluid):
            raise InputError(f"{label(self)} cannot boil {water.name}. Give it a real fluid, or use a HeatExchanger.")
        approach = self.quantity("economiser_approach", units.TEMPERATURE_DIFFERENCE, default=0.0)
        drum = water.saturated(steam.p, 1.0)
        preheated, evaporated = (
            clip((h - feed.h) / maximum(steam.h - feed.h, TINY), 0.0, 1.0)
            for h in (water.subcooled_enthalpy(steam.p, approach), drum.h)
        )
        return [
            _Zone(0.0, preheated, self._cold_temperature),
            _Zone(preheated, evaporated, lambda _: minimum(drum.T, steam.T)),
            _Zone(evaporated, 1.0, self._cold_temperature),
        ]
