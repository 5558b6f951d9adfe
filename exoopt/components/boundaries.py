"""Where fluids meet the world outside the plant."""

from __future__ import annotations

from typing import Any

from exoopt.components.fluid_component import FluidComponent
from exoopt.components.fluid_port import FluidPort
from exoopt.core import units
from exoopt.core.purpose import THERMAL, Flow
from exoopt.core.quantity import label
from exoopt.core.smoothing import Expr, maximum, minimum, where
from exoopt.fluids.base import Fluid

_SMALL_LIFT = 0.25
_STATE = ("m", "p", "h", "T", "s", *FluidPort.offered)


def _on_port(port: str, given: dict[str, Any]) -> dict[str, Any]:
    return {f"{port}_{name}" if name in _STATE else name: value for name, value in given.items()}


class Source(FluidComponent):
    """A stream that enters the plant, as in `Source("Water", T="15 degC", p="2 bar")`.

    `price` and `co2` are per unit of a fuel's lower heating value, and of any other fluid's exergy.
    """

    def __init__(self, fluid: Fluid | str, **given: Any) -> None:
        super().__init__(fluid, **_on_port("outlet", given))

    def build(self) -> None:
        outlet = self.fluid_output()
        self._given.setdefault("co2", self.fluid.emission_factor)
        self.buy(outlet.flow, outlet.m * self.fluid.heating_value if self.fluid.is_fuel else outlet.flow.exergy)


class Sink(FluidComponent):
    """A stream that leaves the plant: a final product or, with `loss=True`, a waste that the products pay for."""

    def __init__(self, fluid: Fluid | str, *, loss: bool = False, **given: Any) -> None:
        super().__init__(fluid, **_on_port("inlet", given))
        self._is_loss = loss

    def build(self) -> None:
        self.fluid_input().flow.charged_to = {} if self._is_loss else None


class _Loop(FluidComponent):
    """Takes a stream from the plant, and gives it back at another temperature and, by default, ambient pressure."""

    def exchange(self) -> tuple[FluidPort, FluidPort]:
        if not self._gives_pressure("outlet") and not self._gives_pressure("inlet"):
            self._given["outlet_p"] = self.sheet.dead_state_pressure
        inlet, outlet = self.fluid_path()
        heat = self.derived("heat", units.POWER, inlet.m * (inlet.h - outlet.h))
        self.derived("cooling", units.POWER, -heat)
        self._advise_of_lift(inlet, outlet)
        return inlet, outlet

    def _gives_pressure(self, port: str) -> bool:
        is_saturated = self.gives(port, "T") and self.gives(port, "quality", "superheat", "subcooling")
        return is_saturated or self.gives(port, "p", "dew_point", "bubble_point")

    def _advise_of_lift(self, inlet: FluidPort, outlet: FluidPort) -> None:
        """It may make up a circuit's small loss of pressure, but is no pump."""
        work = inlet.m * (outlet.mechanical_exergy - inlet.mechanical_exergy)
        is_small = outlet.p - inlet.p <= maximum(_SMALL_LIFT * outlet.p, units.ATMOSPHERE)
        allowed = where(is_small, 0.1, 1e-3) * abs(self.heat)

        def explain() -> str:
            return (
                f"it takes the fluid from {self.text(inlet.p)} to {self.text(outlet.p)}, which needs "
                f"{self.text(work, units.POWER)} that nobody pays for. Add a Pump or a Compressor before it."
            )

        self.advise("a pressure rises for nothing", allowed + 1e-6 - work, explain)

    def thermal_flow(self, name: str, exergy: Expr) -> Flow:
        return Flow(f"{label(self)}.{name}", exergy, parts={THERMAL: exergy})


class Consumer(_Loop):
    """Those whom a circuit of hot or chilled water serves. The exergy that they draw is a final product.

    `heat` is what they take from the circuit, and `cooling` is the same with the other sign.
    """

    def build(self) -> None:
        inlet, outlet = self.exchange()
        self.service = self.thermal_flow("service", inlet.flow.exergy - outlet.flow.exergy)
        self.purpose(fuel=inlet - outlet, product=self.service)
        self.advise("the service has no exergy", self.service.exergy + 1e-6, self._worthless)

    def _worthless(self) -> str:
        return (
            f"the dead state ({self.text(self.sheet.dead_state)}) could give it for nothing, so its cost for each "
            "unit of exergy has no meaning. Set dead_state to the surroundings in which the plant is needed."
        )


class Reservoir(_Loop):
    """A source of heat, or a place to reject it: the air, the sea, or a stream of waste heat.

    Exergy that it gives is a resource, and exergy that it receives is a loss. `price` is per unit of heat drawn.
    """

    def build(self) -> None:
        inlet, outlet = self.exchange()
        # Across the dead state cold is lost and warmth is given. Were one kept as the other, its cost could not leave.
        turned = minimum(inlet.goods.cold, outlet.goods.warmth) + minimum(inlet.goods.warmth, outlet.goods.cold)
        kept = self.kept(inlet, outlet, minimum(inlet.flow.exergy, outlet.flow.exergy) - turned)
        self.supplied = self.thermal_flow("supplied", outlet.flow.exergy - kept.exergy)
        self.lost = self.thermal_flow("lost", inlet.flow.exergy - kept.exergy)
        self.lost.charged_to = {}
        self.buy(self.supplied, maximum(self.cooling, 0.0))
        self.purpose(fuel=[self.supplied, inlet - kept], product=[outlet - kept, self.lost])
