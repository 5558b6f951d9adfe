"""Inputs that remember their keys in the case file, so that messages and studies can address them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from exoopt.core.series import Series
from exoopt.core.units import TEMPERATURE, Kind


class Given(float):
    """A number in internal units. `keys` are the keys that set it, starting with the one that was written."""

    __slots__ = ("keys", "kind", "rule", "yearly")

    kind: Kind
    keys: tuple[str, ...]
    rule: Any
    """The schema's `Measured` that admitted it, and that can judge other values for its key."""
    yearly: bool
    """Whether it is a rate that was written as an amount a year, such as "200 MWh/a", and is spread over 8760 h."""

    def __new__(
        cls, value: float, kind: Kind, keys: tuple[str, ...] = (), rule: Any = None, yearly: bool = False
    ) -> Self:
        given = float.__new__(cls, value)
        given.kind, given.keys, given.rule, given.yearly = kind, keys, rule, yearly
        return given

    def __reduce__(self) -> tuple[type, tuple[float, Kind, tuple[str, ...], Any, bool]]:
        return Given, (float(self), self.kind, self.keys, self.rule, self.yearly)

    @property
    def values(self) -> float:
        return float(self)

    def times(self, factor: float) -> Given:
        return Given(self * factor, self.kind, self.keys, self.rule, self.yearly)

    def also(self, key: str) -> Given:
        given = float.__new__(Given, self)  # Twice as fast as by the constructor.
        given.kind, given.keys, given.rule, given.yearly = self.kind, (*self.keys, key), self.rule, self.yearly
        return given


@dataclass(frozen=True, eq=False)
class GivenSeries:
    """The same for a value that changes from step to step."""

    series: Series
    kind: Kind
    keys: tuple[str, ...] = ()

    @property
    def values(self) -> np.ndarray:
        return self.series.values

    def times(self, factor: float) -> GivenSeries:
        """With so many times its mean. Temperatures get there by a shift, and anything else in proportion."""
        shifted = self.kind == TEMPERATURE
        values = self.values + self.values.mean() * (factor - 1) if shifted else self.values * factor
        return replace(self, series=replace(self.series, values=values))

    def also(self, key: str) -> GivenSeries:
        return GivenSeries(self.series, self.kind, (*self.keys, key))
