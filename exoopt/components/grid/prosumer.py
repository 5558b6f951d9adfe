"""A building's own heat pump."""

from __future__ import annotations

from typing import Any

from exoopt.components.grid.feed import Feed
from exoopt.components.grid.substation import Substation
from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.purpose import IDLE, Flow
from exoopt.core.quantity import label
from exoopt.core.smoothing import maximum, minimum


class Prosumer(Component):
    """Its `heat` serves the building first, and the rest is offered to the grid.

    With a `capacity` above that, it also stands in for heat that the grid fails to deliver.
    """

    def __init__(self, building: Substation, **given: Any) -> None:
        super().__init__(**given)
        self.refer(building=building)

    def build(self) -> None:
        building, name = self.building, label(self)
        power = self.power_input()
        cop = self.quantity("cop", guess=3.0)
        heat = self.quantity("heat", units.POWER)
        capacity = self.quantity("capacity", units.POWER, default=0.0)

        building.own_heat.unfix()
        self.equation("own_use_first", building.own_heat == minimum(heat, building.demand))
        offered = self.derived("offered", units.POWER, heat - building.own_heat)
        self.refer(reaching=building.node.while_live(offered))
        self.feed = Feed(building.node, heat=building.grid.accepted * self.reaching)
        exported = self.derived("exported", units.POWER, maximum(self.feed.heat, 0.0))
        standing_in = minimum(building.wanted - building.heat, maximum(capacity - heat, 0.0))
        used = self.derived("used", units.POWER, building.own_heat + maximum(standing_in, 0.0))
        self.equation("performance", used + exported == cop * power.rate)

        self.own_use = Flow(f"{name}.own_use", used * building.circuit_quality, is_private=True)
        self.export = Flow(f"{name}.export", exported * self.feed.quality)
        self.purpose(fuel=power, product=[self.own_use, self.export]).idle_below = maximum(1e-4 * capacity, IDLE)
        self.advise(
            "exports are curtailed",
            1e-6 - (offered - exported),
            lambda: f"the grid can take only {self.text(exported)} of the {self.text(offered)} offered.",
        )
