"""A trench with a supply pipe and a return pipe."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

from pyomo.core import exp, log

from exoopt.components.grid.node import Node, Side
from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.formulas import formula
from exoopt.core.quantity import Quantity
from exoopt.core.smoothing import Expr, maximum, smooth_abs, smooth_step, total, where
from exoopt.core.thermal import carnot_factor
from exoopt.fluids import water

_LAMINAR, _TURBULENT = 2300.0, 4000.0
_FASTEST, _STEEPEST = 4.0, 2.0  # m/s and kPa/m, both well above what grids are designed for.
_USUAL_RATING = 2500.0 + units.ATMOSPHERE  # kPa: PN 25.
_SHORTEST = 1e-3  # m. Even a joint has some friction, or a flow could not be divided between two of them.
_IDEAL = 1e-9  # An ideal pipe keeps this part of its friction, which is enough to divide a flow between two paths.
_LEAK = 1e-11  # kg/s for each kPa across a shut valve, which gives a pressure to the part that it cuts off.
_HISTORY = "through", "at_start", "at_end", "slope", "loss", "held"
_GAUSS_POINTS = 0.5 - 12**-0.5, 0.5 + 12**-0.5


def friction_factor(reynolds: Expr, relative_roughness: Expr) -> Expr:
    """Darcy's: 64/Re when laminar, Colebrook-White when turbulent, and a smooth blend between."""
    a, b, c = relative_roughness / 3.7, 2.51 / maximum(reynolds, _LAMINAR), 2 / math.log(10)
    x = 7.0
    for _ in range(2):  # Newton's method on 1/sqrt(f), which these two steps find to 1e-4.
        inner = a + b * x
        x = x - (x + c * log(inner)) / (1 + c * b / inner)
    laminar = 64 / reynolds
    return laminar + smooth_step(reynolds, _LAMINAR, _TURBULENT) * (1 / (x * x) - laminar)


def _mean_properties(inlet: Expr, soil: Expr, transfer_units: Expr, kept: Expr) -> tuple[Expr, Expr]:
    """The temperature and the viscosity, each averaged along a pipe in which the water cools towards the soil."""
    is_short = transfer_units <= 1e-4
    mean_kept = where(is_short, 1 - transfer_units / 2, (1 - kept) / where(is_short, 1.0, transfer_units))

    def viscosity(warmth: Expr) -> Expr:
        return 1 / water.fluidity(maximum(soil + warmth * (inlet - soil), water.FREEZING))

    at_soil, warmths = viscosity(0.0), [kept + point * (1 - kept) for point in _GAUSS_POINTS]
    thinning = sum((viscosity(warmth) - at_soil) / warmth for warmth in warmths) / len(warmths)
    return maximum(soil + mean_kept * (inlet - soil), water.FREEZING), at_soil + mean_kept * thinning


class Passage(NamedTuple):
    """What happens to the water in one pipe."""

    pressure_drop: Expr
    volume_flow: Expr
    gradient: Expr
    """Of friction along the wall, without the local losses."""
    kept: Expr
    """The part of its warmth above the soil's that the water keeps on its way."""
    heat_loss: Expr
    warms_start: Expr
    warms_end: Expr
    lost_exergy: Expr
    """With the heat, and by friction."""
    above_freezing: Expr


@formula
def passage(
    flow: Expr,
    creep: Expr,
    start: Expr,
    start_enthalpy: Expr,
    end: Expr,
    end_enthalpy: Expr,
    soil: Expr,
    soil_enthalpy: Expr,
    dead_state: Expr,
    length: Expr,
    diameter: Expr,
    roughness: Expr,
    local_loss: Expr,
    conductance: Expr,
    simultaneity: Expr,
    property_temperature: Expr | None = None,
    *,
    ideal: bool,
) -> Passage:
    """`start`, `end` and `soil` are temperatures."""
    stirred, area = smooth_abs(flow, creep), math.pi / 4 * diameter * diameter
    forward, backward = (stirred + flow) * 0.5, (stirred - flow) * 0.5
    inlet = (forward * start + backward * end) / stirred
    transfer_units = 0.0 if ideal else conductance * length / (stirred * water.heat_capacity(inlet, soil))
    kept = exp(-transfer_units)
    cools_forward, cools_backward = ((own - soil_enthalpy) * (1 - kept) for own in (start_enthalpy, end_enthalpy))
    heat_loss, outlet = forward * cools_forward + backward * cools_backward, soil + (inlet - soil) * kept

    if property_temperature is None:
        temperature, viscosity = _mean_properties(inlet, soil, transfer_units, kept)
    else:
        temperature, viscosity = property_temperature, 1 / water.fluidity(property_temperature)
    volume_flow, rubbing = simultaneity * flow / water.density(temperature), simultaneity * stirred
    dynamic_pressure = (_IDEAL if ideal else 1.0) * volume_flow * rubbing / (2e3 * area * area)
    friction = friction_factor(rubbing * diameter / (area * viscosity), roughness / diameter) / diameter
    pressure_drop = (friction * maximum(length, _SHORTEST) + local_loss) * dynamic_pressure
    return Passage(
        pressure_drop=pressure_drop,
        volume_flow=volume_flow,
        gradient=where(length <= 0, 0.0, friction * abs(dynamic_pressure)),
        kept=kept,
        heat_loss=heat_loss,
        warms_start=backward * (end_enthalpy - start_enthalpy - cools_backward),
        warms_end=forward * (start_enthalpy - end_enthalpy - cools_forward),
        lost_exergy=heat_loss * carnot_factor(inlet, outlet, dead_state) + volume_flow * pressure_drop,
        above_freezing=outlet - water.FREEZING + 1e-6,
    )


@formula
def _delayed(flow: Expr, creep: Expr, start: Expr, end: Expr, is_steady: Expr, *rest: Expr) -> tuple[Expr, ...]:
    """From the enthalpies at the ends, the steady figures and the history: what warms each end, the loss, and the
    heat that stays in the pipe."""
    *steady, through, at_start, at_end, slope, loss = rest
    stirred = smooth_abs(flow, creep)
    forward, backward = (stirred + flow) * 0.5, (stirred - flow) * 0.5
    warms_start = backward * (where(flow >= 0, 0.0, through * end + slope * flow) + at_start - start)
    warms_end = forward * (where(flow >= 0, through * start + slope * flow, 0.0) + at_end - end)
    figures = warms_start, warms_end, loss, flow * (start - end) - warms_start - warms_end - loss
    return tuple(where(is_steady >= 0.5, old, new) for old, new in zip((*steady, 0.0), figures, strict=True))


@formula
def _felt(soil: Expr, exchange: Expr, conductance: Expr, other_start: Expr, other_end: Expr) -> Expr:
    """The temperature towards which one of two twin pipes cools."""
    return soil + exchange / (conductance + 1e-15) * ((other_start + other_end) / 2 - soil)


@formula
def _speed(volume_flow: Expr, diameter: Expr, gradient: Expr) -> tuple[Expr, Expr, Expr]:
    """And how far it and the gradient are below their limits."""
    speed = abs(volume_flow) / (math.pi / 4 * diameter * diameter)
    return speed, _FASTEST - speed, _STEEPEST - gradient


@formula
def _below_rating(rating: Expr, *pressures: Expr) -> Expr:
    return rating - reduce(maximum, pressures) + 1e-6


@dataclass(eq=False, slots=True)
class Line:
    """One of the two pipes. Flow and pressure drop are positive from `start` to `end`."""

    start: Side
    end: Side
    flow: Quantity
    passage: Passage
    lift: Expr = 0.0
    cooling: tuple[Expr, ...] = ()
    """The temperature and the enthalpy towards which it cools, and its U."""
    history: Sequence[Quantity] = ()
    """With inertia, what stands in the equations for the water that is in it."""
    stored: Expr = 0.0

    @property
    def volume_flow(self) -> Expr:
        return self.passage.volume_flow

    @property
    def kept(self) -> Expr:
        return self.passage.kept

    @property
    def heat_loss(self) -> Expr:
        return self.passage.heat_loss

    @property
    def pressure_drop(self) -> Expr:
        return self.passage.pressure_drop

    @property
    def inlet_temperature(self) -> Expr:
        return where(self.flow >= 0, self.start.temperature, self.end.temperature)


class Pipe(Component):
    """Friction and heat loss, whichever way the water flows. `heat_loss` is U, for each of the two pipes.

    It may have its own `soil` temperature, and a `max_pressure`, which a design must then keep to. A
    `heat_loss_factor` multiplies U. Twin pipes have a `heat_exchange`, which is U between the two. A valve `is_open`
    where that is 1, and shut where it is 0. Friction and speed are those of the flow times any `simultaneity`.
    A `wall_heat_capacity`, if only zero, gives it inertia once it is part of a `PipeContents`.
    """

    def __init__(
        self,
        start: Node,
        end: Node,
        *,
        ideal_return: bool = False,
        is_twin: bool = False,
        is_open: Expr | None = None,
        **given: Any,
    ) -> None:
        super().__init__(**given)
        self.refer(start=start, end=end, grid=start.grid, ideal_return=ideal_return, is_twin=is_twin, is_open=is_open)

    def build(self) -> None:
        self.quantity("length", units.LENGTH, guess=100.0)
        self.quantity("diameter", units.DIAMETER, bounds=(1e-3, None))
        self.quantity("roughness", units.DIAMETER, default=5e-5)
        self.quantity("local_loss", default=0.0)
        conductance = self.quantity("heat_loss", units.LINEAR_CONDUCTANCE)
        if "heat_loss_factor" in self._given:
            conductance = conductance * self.quantity("heat_loss_factor")
        if "wall_heat_capacity" in self._given:
            self.quantity("wall_heat_capacity", units.LINEAR_HEAT_CAPACITY)
        if "simultaneity" in self._given:
            self.quantity("simultaneity", units.FRACTION)
        if self.is_twin:
            self.quantity("heat_exchange", units.LINEAR_CONDUCTANCE)
        surroundings = self.grid.soil, self.grid.soil_enthalpy
        if "soil" in self._given:
            surroundings = (soil := self.quantity("soil", units.TEMPERATURE)), water.enthalpy(soil)
        self.refer(conductance=conductance, surroundings=surroundings)
        supply = self._line(self.start.supply, self.end.supply, ideal=False)
        back = self._line(self.start.back, self.end.back, ideal=self.ideal_return)
        self.refer(supply=supply, back=back, lost_heat=supply.heat_loss + back.heat_loss)
        self._advise_of_limits()

    @property
    def area(self) -> Expr:
        return math.pi / 4 * self.diameter * self.diameter

    @property
    def friction_work(self) -> Expr:
        return self.supply.volume_flow * self.supply.pressure_drop + self.back.volume_flow * self.back.pressure_drop

    @property
    def lost_exergy(self) -> Expr:
        return self.supply.passage.lost_exergy + self.back.passage.lost_exergy

    def cooled(self, line: Line, temperature: Expr) -> Expr:
        """The temperature at which water leaves a line that it entered at `temperature`."""
        return self.surroundings[0] + (temperature - self.surroundings[0]) * line.kept

    def boost(self, line: Line, lift: Expr) -> None:
        """Adds to the pressure between a line's start and its end."""
        line.lift = line.lift + lift
        self.component(f"{line.start.name}_friction").set_value(self._friction(line))

    def _friction(self, line: Line) -> Any:
        start = total([line.start.head, line.lift])
        if self.is_open is None:
            return start == line.end.head + line.pressure_drop
        drop = start - line.end.head
        return where(self.is_open >= 0.5, drop - line.pressure_drop, line.flow - _LEAK * drop) == 0

    def _line(self, start: Side, end: Side, *, ideal: bool) -> Line:
        name, grid = start.name, self.grid
        flow = self.quantity(f"{name}_flow", units.MASS_FLOW, guess=0.0)
        ends = start.temperature, start.enthalpy, end.temperature, end.enthalpy
        shape = self.length, self.diameter, self.roughness, self.local_loss
        around, conductance = self.surroundings, self.conductance
        if self.is_twin:
            others = (node.back if name == "supply" else node.supply for node in (self.start, self.end))
            conductance = conductance + self.heat_exchange
            felt = _felt(around[0], self.heat_exchange, conductance, *(side.temperature for side in others))
            around = felt, water.enthalpy(felt)
        arguments: list[Any] = [flow, grid.creep, *ends, *around, self.sheet.dead_state, *shape, conductance]
        arguments += vars(self).get("simultaneity", 1.0), *grid.prescribed_temperature
        own = passage(*arguments, ideal=ideal)
        line = Line(start, end, flow, own, cooling=(*around, conductance))
        if self.component("wall_heat_capacity") is not None and not ideal:
            line.history = [self.quantity(f"{name}_{part}", default=0.0) for part in _HISTORY]
            steady = own.warms_start, own.warms_end, own.heat_loss
            *warming, lost, line.stored = _delayed(
                flow, grid.creep, start.enthalpy, end.enthalpy, grid.is_steady, *steady, *line.history[:5]
            )
            own = line.passage = own._replace(warms_start=warming[0], warms_end=warming[1], heat_loss=lost)
        self.equation(f"{name}_friction", self._friction(line))
        start.receive(-flow, own.warms_start)
        end.receive(flow, own.warms_end)
        self.advise(
            "slow water would freeze",
            own.above_freezing,
            lambda: f"its {name} pipe carries {self.text(flow)} through soil at {self.text(self.surroundings[0])}.",
        )
        return line

    def _advise_of_limits(self) -> None:
        speed, below_fastest, below_steepest = _speed(
            self.supply.volume_flow, self.diameter, self.supply.passage.gradient
        )
        self.refer(speed=speed)
        self.advise("water flows too fast", below_fastest, self._explain_speed)
        self.advise("friction is unusually high", below_steepest, self._explain_speed)
        is_rated = "max_pressure" in self._given
        rating = self.quantity("max_pressure", units.PRESSURE) if is_rated else _USUAL_RATING
        margin = _below_rating(rating, *self._pressures)
        self.advise("the pressure is above the pipe's rating", margin, self._explain_pressure, binding=is_rated)

    @property
    def _pressures(self) -> list[Expr]:
        return [side.pressure for line in (self.supply, self.back) for side in (line.start, line.end)]

    def _explain_speed(self) -> str:
        return (
            f"it reaches {self.text(self.speed, units.VELOCITY)} and "
            f"{self.text(self.supply.passage.gradient, units.PRESSURE_GRADIENT)} in a bore of "
            f"{self.text(self.diameter)}, where 3 m/s and 300 Pa/m are usual limits. Widen it."
        )

    def _explain_pressure(self) -> str:
        highest, own = self.text(reduce(maximum, self._pressures), units.PRESSURE), self.component("max_pressure")
        if own is None:
            return f"it reaches {highest}, above PN 25. Lower grid.supply_pressure, or give the pipe's max_pressure."
        return f"it reaches {highest}, and its max_pressure is {self.text(own)}. Lower grid.supply_pressure."
