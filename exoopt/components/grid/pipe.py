"""A trench with a supply pipe and a return pipe."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from pyomo.core import exp, log

from exoopt.components.grid.node import Node, Side
from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.quantity import Quantity
from exoopt.core.smoothing import Expr, maximum, smooth_abs, smooth_step, where
from exoopt.core.thermal import carnot_factor
from exoopt.fluids import water

_LAMINAR, _TURBULENT = 2300.0, 4000.0
_FASTEST = 8.0  # m/s. Twice what any grid is designed for.
_SHORTEST = 1e-3  # m. Even a joint has some friction, or a flow could not be divided between two of them.
_IDEAL = 1e-9  # An ideal pipe keeps this part of its friction, which is enough to divide a flow between two paths.


def friction_factor(reynolds: Expr, relative_roughness: Expr) -> Expr:
    """Darcy's: 64/Re when laminar, Colebrook-White when turbulent, and a smooth blend between."""
    a, b, c = relative_roughness / 3.7, 2.51 / maximum(reynolds, _LAMINAR), 2 / math.log(10)
    x = 7.0
    for _ in range(2):  # Newton's method on 1/sqrt(f), which these two steps find to 1e-4.
        inner = a + b * x
        x = x - (x + c * log(inner)) / (1 + c * b / inner)
    laminar = 64 / reynolds
    return laminar + smooth_step(reynolds, _LAMINAR, _TURBULENT) * (1 / (x * x) - laminar)


@dataclass(frozen=True, eq=False)
class Line:
    """One of the two pipes. Flow and pressure drop are positive from `start` to `end`."""

    start: Side
    end: Side
    flow: Quantity
    volume_flow: Expr
    kept: Expr
    """The part of its warmth above the soil's that the water keeps on its way."""
    heat_loss: Expr

    @property
    def pressure_drop(self) -> Expr:
        return self.start.head - self.end.head

    @property
    def inlet_temperature(self) -> Expr:
        return where(self.flow >= 0, self.start.temperature, self.end.temperature)


class Pipe(Component):
    """Friction and heat loss, whichever way the water flows. `heat_loss` is U, for each of the two pipes."""

    def __init__(self, start: Node, end: Node, *, ideal_return: bool = False, **given: Any) -> None:
        super().__init__(**given)
        self.refer(start=start, end=end, grid=start.grid)
        self.ideal_return = ideal_return

    def build(self) -> None:
        self.quantity("length", units.LENGTH, guess=100.0)
        self.quantity("diameter", units.DIAMETER, bounds=(1e-3, None))
        self.quantity("roughness", units.DIAMETER, default=5e-5)
        self.quantity("local_loss", default=0.0)
        self.quantity("heat_loss", units.LINEAR_CONDUCTANCE)
        self.rubbing_length = maximum(self.length, _SHORTEST)
        self.area = math.pi / 4 * self.diameter * self.diameter
        self.supply = self._line(self.start.supply, self.end.supply, ideal=False)
        self.back = self._line(self.start.back, self.end.back, ideal=self.ideal_return)
        speed = abs(self.supply.volume_flow) / self.area
        self.advise(
            "water flows too fast",
            _FASTEST - speed,
            lambda: f"it reaches {self.text(speed, units.VELOCITY)} in a bore of {self.text(self.diameter)}. Widen it.",
        )

    @property
    def lost_heat(self) -> Expr:
        return self.supply.heat_loss + self.back.heat_loss

    @property
    def friction_work(self) -> Expr:
        return sum(line.volume_flow * line.pressure_drop for line in (self.supply, self.back))

    @property
    def lost_exergy(self) -> Expr:
        lost = self.friction_work
        for line in (self.supply, self.back):
            inlet = line.inlet_temperature
            lost = lost + line.heat_loss * carnot_factor(inlet, self.cooled(line, inlet), self.sheet.dead_state)
        return lost

    def cooled(self, line: Line, temperature: Expr) -> Expr:
        """The temperature at which water leaves a line that it entered at `temperature`."""
        return self.grid.soil + (temperature - self.grid.soil) * line.kept

    def _line(self, start: Side, end: Side, *, ideal: bool) -> Line:
        name, soil = start.name, self.grid.soil_enthalpy
        flow = self.quantity(f"{name}_flow", units.MASS_FLOW, guess=0.0)
        stirred = smooth_abs(flow, self.grid.creep)
        temperature = (start.temperature + end.temperature) * 0.5

        liquid = getattr(self.grid, "property_temperature", maximum(temperature, water.FREEZING))
        volume_flow = flow / water.density(liquid)
        reynolds = stirred * water.fluidity(liquid) * self.diameter / self.area
        resistance = friction_factor(reynolds, self.roughness / self.diameter) * self.rubbing_length / self.diameter
        drop = (resistance + self.local_loss) * volume_flow * stirred / (2e3 * self.area * self.area)
        self.equation(f"{name}_friction", start.head - end.head == (_IDEAL * drop if ideal else drop))

        capacity_rate = stirred * water.heat_capacity(temperature, self.grid.soil)
        kept = 1.0 if ideal else exp(-self.heat_loss * self.length / capacity_rate)
        heat_loss = 0.0
        for inlet, outlet, net in ((start, end, flow), (end, start, -flow)):
            passing, cooling = (stirred + net) * 0.5, (inlet.enthalpy - soil) * (1 - kept)
            outlet.receive(net, passing * (inlet.enthalpy - outlet.enthalpy - cooling))
            heat_loss = heat_loss + passing * cooling
        line = Line(start, end, flow, volume_flow, kept, heat_loss)
        self.advise(
            "slow water would freeze",
            self.cooled(line, line.inlet_temperature) - water.FREEZING + 1e-6,
            lambda: f"its {name} pipe carries {self.text(flow)} through soil at {self.text(self.grid.soil)}.",
        )
        return line
