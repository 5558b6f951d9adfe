"""What decides whether a refrigerant may be used, besides its thermodynamics."""

from __future__ import annotations

from typing import NamedTuple


class Rating(NamedTuple):
    gwp: float | None = None
    """The global warming potential over 100 years."""
    safety_class: str | None = None
    """By ASHRAE 34: A is less toxic than B, and flammability rises through 1, 2L, 2 and 3."""


# By CoolProp's names. Its own table lacks half of these. The potentials are those of Regulation (EU) 517/2014, which
# does not list R1234ze(Z); neither has that fluid been given a class, so it has the one expected of it.
RATINGS = {
    "Ammonia": Rating(0, "B2L"),
    "Water": Rating(0, "A1"),
    "CarbonDioxide": Rating(1, "A1"),
    "n-Propane": Rating(3, "A3"),
    "Propylene": Rating(2, "A3"),
    "n-Butane": Rating(4, "A3"),
    "IsoButane": Rating(3, "A3"),
    "n-Pentane": Rating(5, "A3"),
    "Isopentane": Rating(5, "A3"),
    "R32": Rating(675, "A2L"),
    "R134a": Rating(1430, "A1"),
    "R152A": Rating(124, "A2"),
    "R227EA": Rating(3220, "A1"),
    "R236FA": Rating(9810, "A1"),
    "R245fa": Rating(1030, "B1"),
    "R404A": Rating(3922, "A1"),
    "R407C": Rating(1774, "A1"),
    "R410A": Rating(2088, "A1"),
    "R1234yf": Rating(4, "A2L"),
    "R1234ze(E)": Rating(7, "A2L"),
    "R1234ze(Z)": Rating(1, "A2L (expected)"),
    "R1233zd(E)": Rating(4.5, "A1"),
    "R1336mzz(Z)": Rating(9, "A1"),
}
