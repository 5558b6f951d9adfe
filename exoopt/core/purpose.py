"""What a component is for: the exergy that it uses (fuel) and the exergy that it makes (product)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from exoopt.core.smoothing import Expr

EXERGY, MONEY, CO2 = LEDGERS = ("exergy", "money", "co2")
IDLE = 0.01  # kW
THERMAL, MECHANICAL, CHEMICAL, POWER = "thermal", "mechanical", "chemical", "power"


class Term:
    """Anything that adds and subtracts into a stream, as in `outlet - inlet`."""

    def stream(self) -> Stream:
        raise NotImplementedError

    def __add__(self, other: Term) -> Stream:
        a, b = self.stream(), other.stream()
        return Stream(a.plus + b.plus, a.minus + b.minus)

    def __sub__(self, other: Term) -> Stream:
        a, b = self.stream(), other.stream()
        return Stream(a.plus + b.minus, a.minus + b.plus)


@dataclass(eq=False)
class Flow(Term):
    """A flow of exergy, in kW."""

    name: str
    exergy: Expr
    charges: dict[str, Expr] = field(default_factory=dict)
    """By ledger, the cost rate that it brings if it is a resource. The exergy ledger defaults to `exergy`."""
    charged_to: dict[Process, Expr] | None = None
    """Makes it a waste: the share of its cost that each process bears. Any rest leaves the plant with it.
    Left empty, the shares follow from the plant's waste rule."""
    routed: bool = False
    """Makes `charged_to` a mere route that its cost takes, under every method and waste rule. It is then no waste."""
    same_as: Flow | None = None
    """The upstream flow that this one continues, once ports are connected."""
    parts: dict[str, Expr] = field(default_factory=dict)
    """Its exergy by carrier, such as THERMAL and MECHANICAL. They sum to `exergy`, and MOPSA prices each."""
    is_private: bool = False
    """Whether it is a final product with an owner, who pays its cost even while there is none of it."""
    is_stock: bool = False
    """Whether it comes from the step before, or goes to the next, in a store."""
    carried: dict[str, tuple[Any, Expr]] = field(default_factory=dict)
    """For a stock that goes to the next step, by ledger: the variable that takes its cost on, and for what amount."""
    is_loose_end: bool = False
    """Whether it leaves by an outlet that leads nowhere, so that nobody has said if it is a product or a loss."""

    def stream(self) -> Stream:
        return Stream((self,))

    def origin(self) -> Flow:
        return self.same_as.origin() if self.same_as else self

    def __repr__(self) -> str:
        return f"Flow({self.name!r})"


@dataclass(frozen=True)
class Stream(Term):
    """A signed sum of flows. In a fuel the `plus` flows enter; in a product they leave."""

    plus: tuple[Flow, ...]
    minus: tuple[Flow, ...] = ()

    def stream(self) -> Stream:
        return self

    @property
    def exergy(self) -> Expr:
        if len(self.plus) == 1 and not self.minus:
            return self.plus[0].exergy
        return sum(flow.exergy for flow in self.plus) - sum(flow.exergy for flow in self.minus)


def streams(terms: Term | Iterable[Term]) -> list[Stream]:
    return [term.stream() for term in ([terms] if isinstance(terms, Term) else terms)]


@dataclass(eq=False)
class Process:
    """One unit of the productive structure."""

    name: str
    fuel: list[Stream]
    product: list[Stream]
    """Empty for a dissipative process, whose cost is then charged like that of a waste."""
    charges: dict[str, Expr] = field(default_factory=dict)
    """By ledger, what it adds to the cost of its fuel: Z, in the money ledger."""
    block: Any = None
    """The Pyomo block that holds its cost balance."""
    part_of: str | None = None
    """For a mere junction of costs, the row of the results that it is counted in."""
    causes: dict[str, Expr] = field(default_factory=dict)
    """For a dissipative process, how much of its fuel is lost in each named place."""
    principal: str | None = None
    """The carrier that MOPSA takes for its principal product, where the default is not wanted."""
    idle_weights: list[Expr] = field(default_factory=list)
    """In what proportion its products bear its cost while it makes nothing. By default they do so equally."""
    idle_below: Expr = IDLE
    """The exergy of its products below which those weights take over, little by little."""

    def __repr__(self) -> str:
        return f"Process({self.name!r})"
