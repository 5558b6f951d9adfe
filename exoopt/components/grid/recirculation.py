"""What makes a ring circulate one way."""

from __future__ import annotations

from typing import Any

from exoopt.components.grid.node import Node
from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.smoothing import Expr, clip, maximum
from exoopt.fluids import water


class Recirculation(Component):
    """Pumps surplus water from a ring's `end` back to the `plant`, and the same flow round the return ring.

    The ring starts with `ratio` times the `plant_flow`. A little of the plant's water goes to warm the surplus
    back to the supply temperature.
    """

    def __init__(self, plant: Node, end: Node, **given: Any) -> None:
        super().__init__(**given)
        self.refer(plant=plant, end=end)

    def build(self) -> None:
        plant, end, supply = self.plant, self.end, self.plant.grid.supply_enthalpy
        surplus = (self.quantity("ratio") - 1) * maximum(self.quantity("plant_flow", units.MASS_FLOW), 0.0)
        # At very low load the surplus comes back too cold to be warmed in full.
        cooled = clip((supply - end.supply.enthalpy) / plant.grid.warming(plant.back.enthalpy), 0.0, 0.5)
        flow = self.derived("flow", units.MASS_FLOW, surplus / (1 - cooled))
        self.warming_flow = flow * cooled

        warming = self.warming_flow * (plant.supply.enthalpy - plant.back.enthalpy)
        end.supply.receive(-flow)
        plant.supply.receive(flow - self.warming_flow, flow * (end.supply.enthalpy - plant.supply.enthalpy) + warming)
        plant.back.receive(self.warming_flow - flow)
        end.back.receive(flow, flow * (plant.back.enthalpy - end.back.enthalpy))

    @property
    def work(self) -> Expr:
        """What it adds to the work of the plant's pump."""
        lifted = self.flow * maximum(self.end.differential_drop, 0.0)
        spared = self.warming_flow * maximum(self.plant.differential_pressure, 0.0)
        return (lifted - spared) / water.density(self.plant.back.temperature)
