"""Where pipes, buildings and producers meet."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from exoopt.components.grid.conditions import Conditions
from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.formulas import formula
from exoopt.core.quantity import Quantity
from exoopt.core.smoothing import Expr, total
from exoopt.fluids import water

_GRAVITY = 9.80665e-3  # kPa for each metre of a fluid of 1 kg/m^3.
_ANCHOR = 1e-12  # kg/s. Gives a temperature to water that neither flows nor cools.
_SOLVER_RANGE = (water.FREEZING - 50, water.HOTTEST + 20)


@formula
def _pressure(at_plant: Expr, head: Expr, density: Expr, elevation: Expr, plant_elevation: Expr) -> Expr:
    return at_plant + head - _GRAVITY * density * (elevation - plant_elevation)


@formula
def _liquid_margins(temperature: Expr, pressure: Expr) -> tuple[Expr, Expr]:
    return pressure - water.vapour_pressure(temperature), temperature - water.FREEZING + 1e-6


@formula
def _anchor(nominal_enthalpy: Expr, enthalpy: Expr) -> Expr:
    return _ANCHOR * (nominal_enthalpy - enthalpy)


@dataclass(eq=False, slots=True)
class Side:
    """The supply or the return water at a node."""

    node: Node
    name: str
    temperature: Quantity
    head: Quantity
    """The pressure above that at the plant, less the weight of the water between."""
    pressure: Quantity
    enthalpy: Expr
    inflows: list[Expr] = field(default_factory=list)
    warming: list[Expr] = field(default_factory=list)

    def receive(self, flow: Expr, warming: Expr = 0.0) -> None:
        """Adds a net inflow, and the heat that inflowing water brings above this side's own enthalpy."""
        self.inflows.append(flow)
        self.warming.append(warming)

    def explain_boiling(self) -> str:
        text = self.node.text
        return (
            f"the {self.name} water is at {text(self.temperature)} and {text(self.pressure)}, below its vapour "
            f"pressure of {text(water.vapour_pressure(self.temperature), units.PRESSURE)}. Raise "
            "grid.supply_pressure, or widen the pipes."
        )

    def explain_freezing(self) -> str:
        return (
            f"the {self.name} water cools to {self.node.text(self.temperature)}, and would be freezing. Check "
            "ambient.soil, insulate the pipes, or keep water flowing there."
        )


class Node(Component):
    """Conserves mass and mixes streams, on the supply side and on the return side.

    `live` is 0 while valves cut it off from the plant, and else 1.
    """

    def __init__(self, grid: Conditions, live: Expr | None = None, **given: Any) -> None:
        super().__init__(**given)
        self.refer(grid=grid, live=live)

    def while_live(self, rate: Expr) -> Expr:
        return rate if self.live is None else self.live * rate

    def build(self) -> None:
        grid = self.grid
        self.quantity("elevation", units.LENGTH, default=0.0)
        self.refer(supply=self._side("supply", grid.supply_pressure), back=self._side("return", grid.return_pressure))

    @property
    def differential_pressure(self) -> Expr:
        return self.supply.pressure - self.back.pressure

    @property
    def differential_drop(self) -> Expr:
        """How far its differential pressure is below the plant's."""
        return self._above(0.0, "return", self.back.head) - self._above(0.0, "supply", self.supply.head)

    def close(self, *, is_plant: bool = False) -> None:
        """Writes the balances, once everything is attached."""
        for side in (self.supply, self.back):
            anchor = _anchor(getattr(self.grid, f"{side.name}_enthalpy"), side.enthalpy)
            self.equation(f"{side.name}_mixing", total([*side.warming, anchor]) == 0, settles=side.temperature)
            if is_plant:
                self.equation(f"{side.name}_reference", side.head == 0)
            if not (is_plant and side is self.back):  # That one follows from all the others.
                self.equation(f"{side.name}_mass", total(side.inflows) == 0)

    def _above(self, at_plant: Expr, name: str, head: Quantity) -> Expr:
        return _pressure(at_plant, head, getattr(self.grid, f"{name}_density"), self.elevation, self.grid.elevation)

    def _side(self, name: str, plant_pressure: Expr) -> Side:
        nominal = getattr(self.grid, f"{name}_temperature")
        temperature = self.quantity(f"{name}_temperature", units.TEMPERATURE, guess=nominal, bounds=_SOLVER_RANGE)
        head = self.quantity(f"{name}_head", units.PRESSURE_DIFFERENCE, guess=0.0)
        pressure = self.derived(f"{name}_pressure", units.PRESSURE, self._above(plant_pressure, name, head))
        side = Side(self, name, temperature, head, pressure, water.enthalpy(temperature))
        above_boiling, above_freezing = _liquid_margins(temperature, pressure)
        self.require("water boils", above_boiling, side.explain_boiling)
        self.require("water freezes", above_freezing, side.explain_freezing)
        return side
