"""What a model declares about its results: the figures to report, and the conditions that they must meet."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from exoopt.core.copying import put_together, taken_apart
from exoopt.core.smoothing import Expr
from exoopt.core.units import Kind

BALANCE_TOLERANCE = 1e-6


@dataclass(slots=True, eq=False)
class Output:
    """One reported figure: `value`, or `value / per`.

    Over a series a ratio is the ratio of the two totals, a rate becomes its total, and anything else its
    mean, unless `over` says otherwise.
    """

    value: Expr
    kind: Kind
    per: Expr | None = None
    over: Literal["mean", "max", "min"] | None = None

    @property
    def is_total(self) -> bool:
        return self.kind.total is not None and self.per is None and self.over is None


Cell: TypeAlias = Output | str | None


@dataclass(slots=True, eq=False)
class Check:
    """A condition that holds where `margin` is not negative."""

    topic: str
    """What went wrong, as in "water boils". Failures of one topic make one message."""
    place: str
    margin: Expr
    explain: Callable[[], str]
    """The figures and the remedy; called while the model holds the values of the worst step."""
    fatal: bool = True
    """Whether a failure makes the state impossible, or is only worth a warning."""
    binding: bool = False
    """Whether a design must pass it, although it is not fatal."""

    def __getstate__(self) -> tuple[Any, ...]:
        """So that a clone's message has the clone's figures, and so that a lambda can be pickled."""
        return self.topic, self.place, self.margin, taken_apart(self.explain), self.fatal, self.binding

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.topic, self.place, self.margin, explain, self.fatal, self.binding = state
        self.explain = put_together(explain)


@dataclass(frozen=True, slots=True)
class Balance:
    """What enters the plant must leave it."""

    entering: Expr
    leaving: Expr
    kind: Kind
    held: Expr = 0.0
    """What is in store, as a rate over the step: rounding errors grow with it."""
