"""Where components meet."""

from __future__ import annotations

from typing import Literal, TypeAlias

from pyomo.network.port import ScalarPort

from exoopt.core.purpose import Flow, Stream, Term
from exoopt.core.quantity import label
from exoopt.core.smoothing import Expr

Direction: TypeAlias = Literal["in", "out"]


class Port(Term, ScalarPort):
    """A Pyomo port that carries a flow of exergy. Its members are attributes, as in `port.rate`."""

    flow: Flow
    offered: tuple[str, ...] = ()
    """Members that are only added when they are first used."""

    def __init__(self, carrier: str, direction: Direction, **members: Expr) -> None:
        super().__init__(initialize=members)
        self.carrier = carrier
        self.direction = direction
        self.connected = False

    def carry(self, exergy: Expr, **parts: Expr) -> None:
        """States the exergy that passes. Matter gives its `parts`; an energy port is its own one part."""
        whole = {self.carrier: exergy} if "rate" in self.vars else {}
        self.flow = Flow(label(self), exergy, parts=parts or whole)

    def stream(self) -> Stream:
        return self.flow.stream()

    def mismatch(self, inlet: Port) -> str | None:
        """Why this outlet cannot lead into `inlet`, if it cannot."""
        same = self.carrier == inlet.carrier
        return None if same else f"one carries {self.carrier} and the other {inlet.carrier}."

    def join(self, inlet: Port) -> dict[str, Expr]:
        """Makes `inlet` the continuation of this outlet, and returns the equations that say so."""
        inlet.flow.same_as = self.flow
        if self.carrier == "heat" and hasattr(inlet.parent_block(), "take_quality"):
            inlet.parent_block().take_quality()
        return {name: inlet.vars[name] == member for name, member in self.vars.items()}
