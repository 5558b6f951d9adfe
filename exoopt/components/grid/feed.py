"""How heat enters a grid: water is lifted from the return side to the supply side, and heated."""

from __future__ import annotations

from typing import Any

from exoopt.components.grid.node import Node
from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.purpose import Flow
from exoopt.core.quantity import label
from exoopt.core.smoothing import Expr, maximum
from exoopt.core.thermal import carnot_factor
from exoopt.fluids import water


class Feed(Component):
    """Heats return water to the supply temperature."""

    def __init__(self, node: Node, **given: Any) -> None:
        super().__init__(**given)
        self.refer(node=node, grid=node.grid)

    def build(self) -> None:
        grid, inlet, outlet = self.grid, self.node.back, self.node.supply
        heat = self.quantity("heat", units.POWER)
        guess = heat / (grid.supply_enthalpy - grid.return_enthalpy)
        flow = self.quantity("flow", units.MASS_FLOW, guess=guess)

        self.equation("energy", flow * grid.warming(inlet.enthalpy) == heat)
        inlet.receive(-flow)
        outlet.receive(flow, maximum(flow, 0.0) * (grid.supply_enthalpy - outlet.enthalpy))

    @property
    def quality(self) -> Expr:
        """The exergy in each unit of its heat."""
        ends = self.node.back.temperature, self.grid.supply_temperature
        return maximum(carnot_factor(*ends, self.sheet.dead_state), 0.0)

    @property
    def work(self) -> Expr:
        """What its pump gives the water."""
        volume_flow = maximum(self.flow, 0.0) / water.density(self.node.back.temperature)
        return volume_flow * maximum(self.node.differential_pressure, 0.0)


class GridPump(Component):
    """All the pumps of a grid. It buys whatever electricity is not `own_power`."""

    def build(self) -> None:
        power = self.power_input()
        work = self.quantity("work", units.POWER)
        efficiency = self.quantity("efficiency", units.FRACTION, guess=0.75)
        electricity = self.derived("electricity", units.POWER, work / efficiency)

        self.equation("energy", power.rate + self.quantity("own_power", units.POWER, default=0.0) == electricity)
        self.lift = Flow(f"{label(self)}.work", work)
        self.purpose(fuel=power, product=self.lift)
