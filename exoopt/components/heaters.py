"""Components in which one stream takes in or gives off heat."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

from exoopt.components.fluid_component import TRICKLE, FluidComponent
from exoopt.components.fluid_port import FluidPort
from exoopt.components.purposes import by_cooling, by_heating
from exoopt.core import units
from exoopt.core.initial_values import Trust
from exoopt.core.outputs import Output
from exoopt.core.purpose import THERMAL, Flow
from exoopt.core.quantity import Quantity, label
from exoopt.core.smoothing import Expr, log_mean, maximum, where
from exoopt.core.thermal import collector_gain
from exoopt.fluids.base import Fluid

_SUN = 5772.0  # K


class _OneSided(FluidComponent):
    on_demand = ("resistance",)

    def exchange(self, sign: int) -> tuple[FluidPort, FluidPort, Quantity]:
        """The stream, and the `duty` that it takes in, or with a negative `sign` gives off."""
        inlet, outlet = self.fluid_path()
        self.lose_pressure(inlet, outlet)
        duty = self.quantity("duty", units.POWER)
        self.equation("energy", duty == sign * (inlet.m + TRICKLE) * (outlet.h - inlet.h))
        self.hint(outlet.T, inlet.T + 10 * sign, Trust.ROUGH)
        self.hint(inlet.T, outlet.T - 10 * sign, Trust.ROUGH)
        self.sheet.report("exchangers", label(self), {"duty": Output(duty, units.POWER)})
        return inlet, outlet, duty

    @cached_property
    def resistance(self) -> Quantity:
        return self.flow_resistance("")

    def require_forwards(self, other: str) -> None:
        self.require(
            "heat flows the wrong way", self.duty + 1e-6, lambda: f"its duty is {self.text(self.duty)}. Use a {other}."
        )

    def require_fall(self, warm: Expr, cold: Expr, remedy: str) -> None:
        def explain() -> str:
            return (
                "heat would pass from {} to {}. ".format(*(self.text(x, units.TEMPERATURE) for x in (warm, cold)))
                + remedy
            )

        self.require("heat flows from cold to hot", warm - cold + 1e-5, explain)

    def cold(self, temperature: Expr) -> Flow:
        """The exergy that moves against the duty, at a temperature below the dead state."""
        exergy = self.duty * maximum(self.sheet.dead_state / temperature - 1, 0.0)
        return Flow(f"{label(self)}.cold", exergy, parts={THERMAL: exergy})


class Heater(_OneSided):
    """Heats a stream by its `duty`, which is bought at `heat_price` unless its port `heat` is connected.

    The heat comes at `source_temperature`, or with the exergy share `heat_quality`. Without either it comes at the
    stream's outlet temperature. Below the dead state it is a cooling load, and so a product.
    """

    def build(self) -> None:
        inlet, outlet, duty = self.exchange(1)
        heat, loads = self.heat_input(), []
        self.buy(heat, heat.rate, "heat")
        self.equation("supply", heat.rate == duty)
        if not heat.quality.fixed:
            source = self.quantity("source_temperature", units.TEMPERATURE, default=outlet.T)
            self.equation("worth", heat.quality == maximum(1 - self.sheet.dead_state / source, 0.0))
            self.require_fall(source, outlet.T, "Raise source_temperature.")
            loads = [self.cold(source)]
        used, made = self.passage(inlet, outlet, by_heating)
        self.purpose(fuel=[heat, used], product=[made, *loads])
        self.require_forwards("Cooler")

    def take_quality(self) -> None:
        """Called when its port `heat` is connected, which then says what the heat is worth."""
        if (worth := self.component("worth")) is not None:
            worth.deactivate()


class Cooler(_OneSided):
    """Cools a stream by its `duty`. The exergy that the stream loses is destroyed, as in a cooling tower.

    With a `sink_temperature`, the heat leaves by the port `heat` with the exergy that it has there: as a product or,
    with `loss=True`, as a waste. Below the dead state that takes cold, which is bought at `cold_price`.
    """

    def __init__(self, fluid: Fluid | str, *, loss: bool = False, **given: Any) -> None:
        super().__init__(fluid, **given)
        self._is_loss = loss

    def build(self) -> None:
        inlet, outlet, duty = self.exchange(-1)
        used, made = self.passage(inlet, outlet, by_cooling)
        self.require_forwards("Heater")
        if "sink_temperature" not in self._given:
            self.require_fall(outlet.T, self.sheet.dead_state, "Give a sink_temperature below the dead state.")
            self.purpose(fuel=used, product=made)
            return
        sink, heat = self.quantity("sink_temperature", units.TEMPERATURE), self.heat_output()
        self.equation("removal", heat.rate == duty)
        self.equation("worth", heat.quality == maximum(1 - self.sheet.dead_state / sink, 0.0))
        self.require_fall(outlet.T, sink, "Lower sink_temperature.")
        self.buy(cold := self.cold(sink), duty, "cold")
        heat.flow.charged_to = {} if self._is_loss else None
        self.purpose(fuel=[used, cold], product=[made, heat])


class Pipe(_OneSided):
    """Loses heat to its `surroundings`, by default the dead state, through `ua` or `heat_loss` times `length`.

    With a `diameter` and a `length`, its pressure drop follows from Darcy's `friction_factor`, by default 0.02.
    """

    def build(self) -> None:
        given = set(self._given)
        length = self.quantity("length", units.LENGTH, default=0.0)
        inlet, outlet, duty = self.exchange(-1)
        if "diameter" in given:
            bore, friction = self.quantity("diameter", units.DIAMETER), self.quantity("friction_factor", default=0.02)
            coefficient = friction * length / bore + self.quantity("local_loss", default=0.0)
            self.equation("darcy", self.resistance == coefficient / (2e3 * (math.pi / 4 * bore**2) ** 2))
            if "pressure_loss" not in given:
                self.pressure_loss.unfix()
        if given & {"ua", "heat_loss"}:
            ua = self.quantity("ua", units.CONDUCTANCE)
            if "heat_loss" in given:
                self.equation("insulation", ua == length * self.quantity("heat_loss", units.LINEAR_CONDUCTANCE))
            around = self.quantity("surroundings", units.TEMPERATURE, default=self.sheet.dead_state)
            sign = where(around <= inlet.T, 1.0, -1.0)
            ends = (maximum(sign * (port.T - around), 1e-9) for port in (inlet, outlet))
            self.equation("conduction", duty == sign * ua * log_mean(*ends))
            self.hint(outlet.T, inlet.T, Trust.TYPICAL)
        elif not given & {"duty", "outlet", "outlet_T"}:
            duty.hold(0.0)
        self.purpose(**dict(zip(("fuel", "product"), self.passage(inlet, outlet, by_cooling), strict=True)))


class SolarCollector(_OneSided):
    """An `area` of collectors under an `irradiance`, by the curve of ISO 9806. Sunlight has Petela's exergy.

    `optical_efficiency`, `linear_loss` and `quadratic_loss` are by default those of large flat plates.
    """

    def build(self) -> None:
        inlet, outlet, duty = self.exchange(1)
        area, irradiance = self.quantity("area", units.AREA), self.quantity("irradiance", units.IRRADIANCE)
        air = self.quantity("surroundings", units.TEMPERATURE, default=self.sheet.dead_state)
        optical = self.quantity("optical_efficiency", units.FRACTION, default=0.78, bounds=(0, 1))
        linear = self.quantity("linear_loss", units.HEAT_TRANSFER_COEFFICIENT, default=2.4e-3)
        quadratic = 1e-3 * self.quantity("quadratic_loss", default=0.01)
        gain = collector_gain(irradiance, (inlet.T + outlet.T) / 2 - air, optical, linear, quadratic)
        self.equation("collection", duty == area * maximum(gain, 0.0))
        ratio = self.sheet.dead_state / _SUN
        exergy = area * irradiance * (1 - 4 / 3 * ratio + ratio**4 / 3)
        self.buy(light := Flow(f"{label(self)}.sunlight", exergy, parts={THERMAL: exergy}), area * irradiance)
        used, made = self.passage(inlet, outlet, by_heating)
        self.purpose(fuel=[light, used], product=made)
