"""Components that change a fluid's pressure."""

from __future__ import annotations

from functools import cached_property

from pyomo.core import sqrt

from exoopt.components.fluid_component import FluidComponent
from exoopt.components.fluid_port import FluidPort
from exoopt.components.purposes import by_compression, by_cooling
from exoopt.core import units
from exoopt.core.initial_values import Trust
from exoopt.core.outputs import Output
from exoopt.core.quantity import Quantity, label
from exoopt.core.smoothing import Expr, maximum, minimum, where
from exoopt.fluids.base import BoilingFluid

_QUALITY_TOLERANCE = 1e-6


class _PressureChange(FluidComponent):
    def span(self, low: FluidPort, high: FluidPort) -> Quantity:
        """Adds `pressure_ratio` and `pressure_difference`, both of the higher pressure to the lower."""
        ratio = self.quantity("pressure_ratio")
        self.equation("pressures", high.p == ratio * low.p)
        self.derived("pressure_difference", units.PRESSURE_DIFFERENCE, high.p - low.p)
        self.hint(ratio, 4.0, Trust.ROUGH)

        def explain() -> str:
            return (
                f"{label(high)} is at {self.text(high.p)}, below {label(low)} at {self.text(low.p)}. "
                "Correct the pressures, or the temperatures that set them."
            )

        self.require("a pressure changes the wrong way", ratio - 1 + 1e-7, explain)
        return ratio


class _Machine(_PressureChange):
    def isentropic(self, inlet: FluidPort, outlet: FluidPort, power: Expr) -> tuple[Quantity, Expr]:
        """The isentropic `efficiency`, and the change of enthalpy without losses."""
        efficiency = self.quantity("efficiency", units.FRACTION, guess=0.8, bounds=(0, 1))
        self.hint(efficiency, 0.8, Trust.TYPICAL)
        cells = {
            "power": Output(power, units.POWER),
            "pressure_ratio": Output(self.pressure_ratio, units.NUMBER),
            "efficiency": Output(efficiency, units.FRACTION),
        }
        self.sheet.report("machines", label(self), cells)
        return efficiency, self.fluid.isentropic_enthalpy(inlet.state, outlet.p, self) - inlet.h

    def quality_at(self, port: FluidPort, supercritical: float) -> Expr:
        assert isinstance(self.fluid, BoilingFluid)
        return where(port.p < self.fluid.critical_pressure, self.fluid.quality(port.state), supercritical)


class Compressor(_Machine):
    """Raises a gas's pressure. `efficiency` is isentropic.

    Its `displacement` is the suction volume flow over its `volumetric_efficiency` and its relative `speed`.
    """

    on_demand = ("displacement", "volumetric_efficiency", "speed")

    @cached_property
    def volumetric_efficiency(self) -> Quantity:
        return self.quantity("volumetric_efficiency", units.FRACTION, default=1.0, bounds=(0, 1))

    @cached_property
    def speed(self) -> Quantity:
        return self.quantity("speed", default=1.0, bounds=(0, None))

    @cached_property
    def displacement(self) -> Quantity:
        swept = self.quantity("displacement", units.VOLUME_FLOW)
        self.equation("suction", self.inlet.volume_flow == swept * self.speed * self.volumetric_efficiency)
        return swept

    def build(self) -> None:
        (inlet, outlet), power = self.fluid_path(), self.power_input()
        self.span(inlet, outlet)
        efficiency, ideal = self.isentropic(inlet, outlet, power.rate)

        self.equation("compression", outlet.h == inlet.h + ideal / efficiency)
        self.equation("energy", power.rate == inlet.m * (outlet.h - inlet.h))
        used, made = self.passage(inlet, outlet, by_compression)
        self.purpose(fuel=[power, used], product=made)
        if isinstance(self.fluid, BoilingFluid):
            self.watch_phase(inlet, outlet)

    def watch_phase(self, inlet: FluidPort, outlet: FluidPort) -> None:
        quality = minimum(self.quality_at(inlet, 1.0), self.quality_at(outlet, 1.0))

        def explain() -> str:
            return f"the vapour quality falls to {self.text(quality, units.FRACTION)}. Superheat the suction gas."

        self.advise("wet compression", quality - 1 + _QUALITY_TOLERANCE, explain)


class Pump(Compressor):
    """Raises a liquid's pressure. `efficiency` is isentropic."""

    def watch_phase(self, inlet: FluidPort, outlet: FluidPort) -> None:
        quality = self.quality_at(inlet, 0.0)

        def explain() -> str:
            return f"the vapour quality at its inlet is {self.text(quality, units.FRACTION)}. Subcool the liquid."

        self.advise("a pump draws vapour", _QUALITY_TOLERANCE - quality, explain)


class Turbine(_Machine):
    """Expands a fluid for power. `efficiency` is isentropic, and `swallowing_capacity` is the cone law's constant."""

    on_demand = ("swallowing_capacity",)

    @cached_property
    def swallowing_capacity(self) -> Quantity:
        """Stodola's, as an area."""
        inlet, capacity = self.inlet, self.quantity("swallowing_capacity", units.AREA)
        driving = 1e3 * (inlet.p - self.outlet.p**2 / inlet.p) / self.fluid.volume(inlet.state)
        self.equation("cone_law", inlet.m == capacity * sqrt(maximum(driving, 1e-12)))
        return capacity

    def build(self) -> None:
        (inlet, outlet), power = self.fluid_path(), self.power_output()
        self.span(outlet, inlet)
        efficiency, ideal = self.isentropic(inlet, outlet, power.rate)

        self.equation("expansion", outlet.h == inlet.h + ideal * efficiency)
        self.equation("energy", power.rate == inlet.m * (inlet.h - outlet.h))
        used, made = self.passage(inlet, outlet, by_cooling)
        self.purpose(fuel=used, product=[power, made])


class Valve(_PressureChange):
    """Throttles a fluid. Above the dead state it has no product, and the stream carries its cost on."""

    def build(self) -> None:
        inlet, outlet = self.fluid_path()
        self.span(outlet, inlet)

        self.equation("energy", outlet.h == inlet.h)
        used, made = self.passage(inlet, outlet, by_cooling)
        self.purpose(fuel=used, product=made)
