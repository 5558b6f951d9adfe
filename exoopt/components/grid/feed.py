"""How heat enters a grid: water is lifted from the return side to the supply side, and heated."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from exoopt.components.grid.node import Node
from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.purpose import Flow
from exoopt.core.quantity import label
from exoopt.core.smoothing import Expr, maximum, total, where
from exoopt.core.thermal import carnot_factor
from exoopt.fluids import water


class Feed(Component):
    """Heats return water to the supply temperature, or to a `temperature` of its own."""

    def __init__(self, node: Node, temperature: Expr | None = None, **given: Any) -> None:
        super().__init__(**given)
        own = node.grid.supply_temperature if temperature is None else temperature
        self.refer(node=node, grid=node.grid, temperature=own)

    def build(self) -> None:
        grid, inlet, outlet = self.grid, self.node.back, self.node.supply
        heat = self.quantity("heat", units.POWER)
        guess = heat / (grid.supply_enthalpy - grid.return_enthalpy)
        flow = self.quantity("flow", units.MASS_FLOW, guess=guess)
        own = None if self.temperature is grid.supply_temperature else water.enthalpy(self.temperature)
        enthalpy, warming = grid.supply_enthalpy if own is None else own, grid.warming(inlet.enthalpy, own)

        self.equation("energy", flow * warming == heat)
        heat.guess = flow * (enthalpy - grid.return_enthalpy) if "flow_tie" in vars(self) else None
        inlet.receive(-flow)
        outlet.receive(flow, maximum(flow, 0.0) * (enthalpy - outlet.enthalpy))
        if own is not None:
            margin = where(flow <= 1e-9, 0.0, own - inlet.enthalpy - warming + 1e-9)
            self.require("the return is too warm to be heated", margin, self._too_warm)

    def _too_warm(self) -> str:
        found = self.text(self.node.back.temperature), self.text(self.temperature, units.TEMPERATURE)
        return "it comes at {}, and is to leave at {}. Raise that supply temperature.".format(*found)

    @property
    def quality(self) -> Expr:
        """The exergy in each unit of its heat."""
        ends = self.node.back.temperature, self.temperature
        return maximum(carnot_factor(*ends, self.sheet.dead_state), 0.0)

    @property
    def work(self) -> Expr:
        """What its pump gives the water."""
        volume_flow = maximum(self.flow, 0.0) / water.density(self.node.back.temperature)
        return volume_flow * maximum(self.node.differential_pressure, 0.0)


class GridPump(Component):
    """All the pumps of a grid. It buys whatever electricity is not `own_power`.

    Its `work` includes that of the `boosters`, which have their own efficiencies.
    """

    def __init__(self, boosters: Sequence[Component] = (), **given: Any) -> None:
        super().__init__(**given)
        self.refer(boosters=boosters)

    def build(self) -> None:
        power = self.power_input()
        work = self.quantity("work", units.POWER)
        efficiency = self.quantity("efficiency", units.FRACTION, guess=0.75)
        apart = total(booster.electricity - booster.work / efficiency for booster in self.boosters)
        electricity = self.derived("electricity", units.POWER, total([work / efficiency, apart]))

        self.equation("energy", power.rate + self.quantity("own_power", units.POWER, default=0.0) == electricity)
        self.lift = Flow(f"{label(self)}.work", work)
        self.purpose(fuel=power, product=self.lift)
