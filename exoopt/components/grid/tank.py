"""A hot water tank between the supply and the return at a node."""

from __future__ import annotations

from typing import Any

from exoopt.components.grid.feed import Feed
from exoopt.components.grid.node import Node
from exoopt.components.stores import Store
from exoopt.core import units
from exoopt.core.ports import Port
from exoopt.core.quantity import Quantity
from exoopt.core.smoothing import Expr, maximum, minimum
from exoopt.core.thermal import carnot_factor

_LEAST_SPREAD = 1.0  # K


class Tank(Store):
    """Its hot zone mixes the supply water that it takes in, and its cold zone is at the return's temperature.

    It follows `planned_charge` and `planned_discharge`, but gives only what the grid can take.
    """

    def __init__(self, node: Node, *, is_dispatched: bool = False, **given: Any) -> None:
        super().__init__(**given)
        self.refer(node=node, is_dispatched=is_dispatched)

    def ports(self) -> tuple[Port, Port]:
        node, grid, dead_state = self.node, self.node.grid, self.sheet.dead_state
        charge, discharge = self.heat_input("charge"), self.heat_output("discharge")
        planned = [
            node.while_live(grid.running * self.quantity(f"planned_{way}", units.POWER, default=0.0))
            for way in ("charge", "discharge")
        ]
        if self.is_dispatched:  # A plan may be a little off, and a tank that is full or empty stops.
            room = self.capacity - self.kept + planned[1] * self.sheet.hours, self.kept + planned[0] * self.sheet.hours
            planned = [minimum(own, maximum(x, 0.0) / self.sheet.hours) for own, x in zip(planned, room, strict=True)]
        hot = self.state("temperature", units.TEMPERATURE, grid.supply_temperature)
        hot.before.hold(353.15)
        self.refer(offered=planned[1], asked=planned[0])
        self.feed = Feed(node, hot.before, heat=grid.released * planned[1])
        self.equation("charging", charge.rate == planned[0])
        self.equation("discharging", discharge.rate == maximum(self.feed.heat, 0.0))
        self.equation("discharge_worth", discharge.quality == self.feed.quality)
        ends = node.supply.temperature, node.back.temperature
        self.equation("charge_worth", charge.quality == maximum(carnot_factor(*ends, dead_state), 0.0))

        flow = self.quantity("flow", units.MASS_FLOW, guess=planned[0] / (grid.supply_enthalpy - grid.return_enthalpy))
        self.equation("drawing", flow * maximum(node.supply.enthalpy - node.back.enthalpy, 2.0) == planned[0])
        node.supply.receive(-flow)
        node.back.receive(flow)
        return charge, discharge

    def start(self) -> Quantity:
        """Without a given level, the plan chooses one, and ends at it."""
        self.refer(is_cyclic="initial" not in self._given)
        return self.quantity("initial", units.ENERGY, default=0.0)

    def qualities(self, kept: Expr, added: Expr) -> tuple[Expr, Expr]:
        cold, kept = self.node.back.temperature, maximum(kept, 0.0) + 1e-6
        old, new = (
            maximum(own - cold, _LEAST_SPREAD) for own in (self.temperature_before, self.node.supply.temperature)
        )
        self.equation("mixing", self.temperature == cold + (kept + added) / (kept / old + added / new))
        return self.feed.quality, maximum(carnot_factor(self.temperature, cold, self.sheet.dead_state), 0.0)
