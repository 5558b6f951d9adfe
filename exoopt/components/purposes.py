"""What a stream gains on purpose, on either side of the dead state and across it.

Thermal exergy is warmth above the dead state and cold below it. The two are different goods: a component that is
there to make one of them uses up the other.
"""

from __future__ import annotations

from typing import NamedTuple, Self

from exoopt.core.smoothing import Expr, maximum, where


class Goods(NamedTuple):
    """A stream's exergy in kW: all of it, and the warmth and the cold in it."""

    exergy: Expr
    warmth: Expr
    cold: Expr

    @classmethod
    def of(cls, exergy: Expr, thermal: Expr, temperature: Expr, dead_state: Expr) -> Self:
        is_warm = temperature >= dead_state
        return cls(exergy, where(is_warm, thermal, 0.0), where(is_warm, 0.0, thermal))


def by_heating(inlet: Goods, outlet: Goods) -> Expr:
    return maximum(outlet.warmth - inlet.warmth, 0.0)


def by_cooling(inlet: Goods, outlet: Goods) -> Expr:
    """In an exchanger, or by expansion."""
    return maximum(outlet.cold - inlet.cold, 0.0)


def by_compression(inlet: Goods, outlet: Goods) -> Expr:
    """Pressure and warmth, for which it gives up any cold."""
    return outlet.exergy - inlet.exergy + maximum(inlet.cold - outlet.cold, 0.0)
