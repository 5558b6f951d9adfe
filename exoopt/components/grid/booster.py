"""A pump or a pressure reducer in one pipe of a trench."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from exoopt.components.grid.pipe import Pipe
from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.smoothing import Expr, interpolate, maximum, minimum, where
from exoopt.fluids import water


class Booster(Component):
    """Lifts the supply water on its way from the pipe's start to its end, or the return water on its way back.

    Give one of: its `lift`; the `pressure` or the `differential_pressure` that it holds at the pipe's end, with a
    `min_lift` or a `max_lift` if it has them; or a `curve` of volume flows and lifts. A negative lift throttles.
    """

    def __init__(
        self, pipe: Pipe, side: str, *, curve: tuple[Sequence[float], Sequence[float]] | None = None, **given: Any
    ) -> None:
        super().__init__(**given)
        self.refer(pipe=pipe, is_supply=side == "supply", curve=curve)

    def build(self) -> None:
        line, sign = (self.pipe.supply, 1) if self.is_supply else (self.pipe.back, -1)
        lift = self.quantity("lift", units.PRESSURE_DIFFERENCE, guess=0.0)
        self.pipe.boost(line, sign * lift)
        volume_flow = sign * line.flow / water.density(line.inlet_temperature)
        self.refer(flow=sign * line.flow)
        if self.curve:
            self.equation("characteristic", lift == _on_curve(volume_flow, *self.curve))
        elif "pressure" in self._given:
            self._hold(sign * (self.quantity("pressure", units.PRESSURE) - line.end.pressure))
        elif "differential_pressure" in self._given:
            held = self.quantity("differential_pressure", units.PRESSURE_DIFFERENCE)
            self._hold(held - self.pipe.end.differential_pressure)
        work = self.derived("work", units.POWER, maximum(volume_flow * lift, 0.0))
        self.derived("electricity", units.POWER, work / self.quantity("efficiency", units.FRACTION, default=0.75))
        self.advise(
            "water flows backwards through a booster",
            where(abs(lift) <= 1e-6, 0.0, self.flow + 1e-4),
            lambda: f"it carries {self.text(self.flow, units.MASS_FLOW)}. Swap its pipe's from and to, or its sign.",
        )

    def _hold(self, shortfall: Expr) -> None:
        wanted = self.lift + shortfall
        for name, limited in (("min_lift", maximum), ("max_lift", minimum)):
            if name in self._given:
                wanted = limited(wanted, self.quantity(name, units.PRESSURE_DIFFERENCE))
        is_limited = any(self.component(name) is not None for name in ("min_lift", "max_lift"))
        self.equation("control", self.lift == wanted if is_limited else shortfall == 0)


def _on_curve(volume_flow: Expr, flows: Sequence[float], lifts: Sequence[float]) -> Expr:
    """Past its last point the lift goes on falling, until the pump only lets the water through."""
    slope = min((lifts[-1] - lifts[-2]) / (flows[-1] - flows[-2]), 0.0)
    return maximum(interpolate(volume_flow, flows, lifts) + slope * maximum(volume_flow - flows[-1], 0.0), 0.0)
