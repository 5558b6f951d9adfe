"""A fluid's state as plain numbers, with its derivatives."""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

P, T, H, S, V = range(5)
Vector: TypeAlias = tuple[float, ...]
"""Pressure, temperature, enthalpy, entropy and volume."""


def plus(a: Vector, times: float, b: Vector) -> Vector:
    return (a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2], a[3] + times * b[3], a[4] + times * b[4])


class Point(NamedTuple):
    """A state, and its derivatives by the two arguments that it was found from."""

    values: Vector
    by_first: Vector
    by_second: Vector

    def in_terms_of(self, known: int, target: float) -> Point:
        """The state nearby at which the property `known` is `target`, with that as the second argument."""
        slope = self.by_second[known]
        by_known = tuple([x / slope for x in self.by_second])
        values = plus(self.values, target - self.values[known], by_known)
        return Point(values, plus(self.by_first, -self.by_first[known], by_known), by_known)

    def swapped(self) -> Point:
        return Point(self.values, self.by_second, self.by_first)


UNDEFINED = Point(*[(math.nan,) * 5] * 3)


class Layout(NamedTuple):
    """Where a flash has its bends, and how far apart its second argument may be within one polynomial."""

    reference: float
    """The first argument at which the two phases end."""
    coldest: float
    hottest: float
    width: float
    known: int | None
    """The property that the second argument is, if it is one. Else the bends are at 0 and 1."""
