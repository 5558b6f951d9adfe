"""An exchanger between two zones of a grid."""

from __future__ import annotations

from typing import Any

from exoopt.components.grid.feed import Feed
from exoopt.components.grid.node import Node
from exoopt.components.grid.substation import Tap
from exoopt.core import units
from exoopt.core.smoothing import maximum


class Station(Tap):
    """Draws at `node` all the heat that the zone at `secondary` needs. That zone has its own water and pressures.

    The primary water leaves `approach` above the secondary return, and must arrive as much above its supply.
    """

    def __init__(self, node: Node, secondary: Node, **given: Any) -> None:
        super().__init__(node, **given)
        self.refer(secondary=secondary)

    def build(self) -> None:
        zone, approach = self.secondary.grid, self.quantity("approach", units.TEMPERATURE_DIFFERENCE, default=3.0)
        self.feed = Feed(self.secondary)
        self.refer(nominal_return=zone.return_temperature + approach)
        returning, lowest = self.secondary.back.temperature + approach, zone.supply_temperature + approach
        self.draw(maximum(self.feed.heat, 0.0), returning, lowest)
        self.refer(lost_exergy=self.exergy_taken - self.heat * self.feed.quality)
        self.require_warm_water(self.heat, lowest)
        self.require(
            "a station would pass heat backwards",
            self.feed.heat + 1e-6,
            lambda: (
                f"its zone makes {self.text(-self.feed.heat, units.POWER)} more than it needs. Lower the share, "
                "capacity or priority of the producers there."
            ),
        )
