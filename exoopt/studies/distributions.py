"""Distributions as people write them: "normal(10%)" around the case's value, or "uniform(20, 40 EUR/MWh)"."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from exoopt.casefile.value_lists import typed_list
from exoopt.core import units
from exoopt.core.errors import InputError, suggest

_PARAMETERS = {
    "normal": ("mean", "standard deviation"),
    "lognormal": ("mean", "standard deviation"),
    "uniform": ("least", "greatest"),
    "triangular": ("least", "likeliest", "greatest"),
}


@dataclass(frozen=True)
class Distribution:
    """An error's message continues a sentence that starts with the key."""

    name: str
    typed: Sequence[Any]

    @classmethod
    def read(cls, text: Any) -> Distribution:
        if not (match := re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*([^()]*)", str(text))):
            raise InputError('is no distribution. Write one such as "normal(10%)" or "uniform(20, 40 EUR/MWh)".')
        if (name := match[1].lower()) not in _PARAMETERS:
            raise InputError(f"names an unknown distribution. {suggest(name, _PARAMETERS)}")
        distribution = cls(name, typed_list(f"{match[2]} {match[3]}"))
        if not distribution.is_relative and len(distribution.typed) != len(_PARAMETERS[name]):
            raise InputError(f"needs one percentage, as in {name}(10%), or else: {', '.join(_PARAMETERS[name])}.")
        return distribution

    @property
    def is_relative(self) -> bool:
        return len(self.typed) == 1 and str(self.typed[0]).endswith("%")

    @property
    def _has_deviation(self) -> bool:
        return "mean" in _PARAMETERS[self.name]

    def factors(self, generator: np.random.Generator, count: int) -> np.ndarray:
        """Draws around 1. The percentage is the standard deviation, or else half the width."""
        spread = units.parse(self.typed[0], units.FRACTION)
        if self._has_deviation:
            return self._draw([1, spread], generator, count)
        return self._draw(np.linspace(1 - spread, 1 + spread, len(_PARAMETERS[self.name])).tolist(), generator, count)

    def values(self, kind: units.Kind, currency: str, generator: np.random.Generator, count: int) -> np.ndarray:
        """Draws in internal units."""
        differences = {units.TEMPERATURE: units.TEMPERATURE_DIFFERENCE, units.PRESSURE: units.PRESSURE_DIFFERENCE}
        kinds = [kind, differences.get(kind, kind)] if self._has_deviation else [kind] * len(self.typed)
        numbers = [units.parse(value, own, currency) for value, own in zip(self.typed, kinds, strict=True)]
        return self._draw(numbers, generator, count)

    def _draw(self, numbers: list[float], generator: np.random.Generator, count: int) -> np.ndarray:
        if not self._has_deviation:
            if numbers != sorted(numbers):
                raise InputError(f"is out of order. Give: {', '.join(_PARAMETERS[self.name])}.")
            if numbers[0] == numbers[-1]:
                return np.full(count, numbers[0])
            return getattr(generator, self.name)(*numbers, count)
        mean, deviation = numbers
        if deviation < 0:
            raise InputError("has a negative standard deviation. Correct it.")
        if self.name == "normal":
            return generator.normal(mean, deviation, count)
        if mean <= 0:
            raise InputError("needs a mean above zero. Correct it, or use normal.")
        variance = np.log1p((deviation / mean) ** 2)
        return mean * generator.lognormal(-variance / 2, np.sqrt(variance), count)
