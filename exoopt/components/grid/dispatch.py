"""Who makes a grid's heat, and what gives when there is too much or too little."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

from exoopt.components.grid.conditions import Conditions
from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.quantity import Quantity
from exoopt.core.smoothing import TINY, Expr, clip, maximum, minimum, where

_MADE_UP = 1e-3


class Bid(NamedTuple):
    """What one central producer can do."""

    heat: Quantity
    capacity: Expr
    share: Expr | None = None
    priority: int = 0
    planned: Expr | None = None
    least: Expr = 0.0


def _part_within(amount: Expr, most: Expr) -> Expr:
    """`amount`, held between zero and `most`. On a limit it does not move, which keeps the Jacobian regular."""
    return minimum(most, maximum(0.0, amount))


class Dispatch(Component):
    """One unknown, the `call` for central heat, is whatever balances the grid's water.

    A call below zero curtails exports, and one above the capacity leaves demand unmet, everywhere in the same
    proportion. The grid stops if all that is on offer cannot even keep its pipes warm. `standing_loss` is what
    they would lose if they were all at the supply temperature.

    `stored` is what tanks are to give. They hold back what is too much before any export is curtailed, and make up for
    a little that is missing. `load` is what producers and tanks together must give.
    """

    def __init__(self, grid: Conditions, bids: Sequence[Bid], **given: Any) -> None:
        super().__init__(**given)
        self.refer(grid=grid)
        self.bids = bids

    def build(self) -> None:
        grid = self.grid
        capacity = self.derived("capacity", units.POWER, sum(bid.capacity for bid in self.bids))
        wanted, offered, loss = (self.quantity(name, units.POWER) for name in ("wanted", "offered", "standing_loss"))
        capacity, wanted, offered = (grid.running * rate for rate in (capacity, wanted, offered))

        call = self.quantity("call", units.POWER, guess=wanted - offered + grid.running * loss * 0.8)
        if "stored" in self._given:
            stored, charged = (self.quantity(name, units.POWER) for name in ("stored", "charged"))
            call.guess = call.guess + charged - stored
            self.refer(load=call + stored - charged)
            most, missing = _MADE_UP * stored, call - capacity
            extra = _part_within(missing, most) - _part_within(missing / 2 - most, most) - _part_within(-call, stored)
            self._decide("release", grid.released, 1 + extra / (stored + TINY))
            call = call - extra
        else:
            self.refer(load=call)
        curtailed, short = _part_within(-call, offered), _part_within(call - capacity, wanted)
        accepted, served = (
            grid.running - part / (whole + TINY) for part, whole in ((curtailed, offered), (short, wanted))
        )
        self._decide("curtailment", grid.accepted, accepted)
        self._decide("shortage", grid.served, served)
        self._divide(call + curtailed - short)
        self.require(
            "more heat is fed in than is taken",
            call + curtailed + 1e-6,
            lambda: (
                f"the producers that follow a flow or a pressure of their own feed "
                f"{self.text(-call - curtailed, units.POWER)} too much. Lower that flow or pressure."
            ),
        )

    def _divide(self, total: Expr) -> None:
        """Shares come first. The rest goes by priority, and among equals first to those without a share."""
        limits = [self.grid.running * bid.capacity for bid in self.bids]
        heat = [
            0.0 if bid.share is None else _part_within(bid.share * total, limit)
            for bid, limit in zip(self.bids, limits, strict=True)
        ]
        order = sorted(range(len(heat)), key=lambda own: (self.bids[own].priority, self.bids[own].share is not None))
        if self.bids[0].planned is not None:
            heat = self._as_planned(total, limits)
        rest = total - sum(heat)
        for number in order:
            extra = _part_within(rest, limits[number] - heat[number])
            heat[number], rest = heat[number] + extra, rest - extra
        heat[order[0]] += rest  # Zero unless the grid must stop, and it tells the solver which way to go.
        self._decide("overload", self.grid.overload, rest)
        for number, bid in enumerate(self.bids):
            self._decide(f"producer_{number + 1}", bid.heat, heat[number])

    def _as_planned(self, total: Expr, limits: list[Expr]) -> list[Expr]:
        """Units that run make up for what the plan is off by, as far as they can."""
        heat = [minimum(cast(Expr, bid.planned), limit) for bid, limit in zip(self.bids, limits, strict=True)]
        rest = total - sum(heat)
        for floors in ([bid.least for bid in self.bids], [0.0] * len(heat)):
            for number, (limit, floor) in enumerate(zip(limits, floors, strict=True)):
                room = where(heat[number] <= 0, 0.0, limit - heat[number])
                extra = clip(rest, minimum(floor - heat[number], 0.0), room)
                heat[number], rest = heat[number] + extra, rest - extra
        return heat

    def _decide(self, name: str, quantity: Quantity, value: Expr) -> None:
        quantity.guess = value
        self.equation(name, quantity == value)
