"""The kinds of value in a grid's case file."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, model_validator

from exoopt import InputError, units
from exoopt.fluids import water
from exoopt.modelling import Expr, interpolate
from exoopt.schema import Given, GivenSeries, Measured, Section


@dataclass(frozen=True)
class PriceOrSum(Measured):
    """A price for each unit of size, or else a plain sum of money."""

    def read(self, value: Any, info: ValidationInfo) -> Given | GivenSeries:
        try:
            return super().read(value, info)
        except InputError:
            with suppress(InputError):
                return Measured(units.MONEY, at_least=0).read(value, info)
            raise


Varying = Given | GivenSeries
_AMBIENT = Measured(units.TEMPERATURE, at_least=units.ZERO_CELSIUS - 50, at_most=units.ZERO_CELSIUS + 100, series=True)

Ambient = Annotated[Varying, _AMBIENT]
WaterTemperature = Annotated[
    Varying, Measured(units.TEMPERATURE, above=water.FREEZING, at_most=water.HOTTEST, series=True)
]
TemperatureDrop = Annotated[Varying, Measured(units.TEMPERATURE_DIFFERENCE, above=0, series=True)]
Heat = Annotated[Varying, Measured(units.POWER, at_least=0, series=True)]
Capacity = Annotated[Given, Measured(units.POWER, at_least=0)]
Price = Annotated[Varying, Measured(units.PRICE, series=True)]
Emission = Annotated[Varying, Measured(units.EMISSION_FACTOR, at_least=0, series=True)]
Share = Annotated[Varying, Measured(units.FRACTION, at_least=0, at_most=1, series=True)]
Ratio = Annotated[Varying, Measured(units.NUMBER, above=0, series=True)]
Cop = Annotated[Varying, Measured(units.NUMBER, at_least=1, series=True)]
Number = Annotated[Given, Measured(units.NUMBER, at_least=0)]
Position = Annotated[Given, Measured(units.LENGTH)]
Diameter = Annotated[Given, Measured(units.DIAMETER, at_least=0.005, at_most=5)]
HeatLoss = Annotated[Given, Measured(units.LINEAR_CONDUCTANCE, at_least=0)]
# On the lower heating value, a condensing unit can pass 1.
BurnerEfficiency = Annotated[Varying, Measured(units.FRACTION, above=0, at_most=1.15, series=True)]


class Map(Section):
    """A value that follows the part load, the outdoor temperature or both: linear between the points, level beyond."""

    load: list[Number] | None = None
    """Rising fractions of the capacity."""
    outdoor: list[Annotated[Given, Measured(units.TEMPERATURE, above=0)]] | None = None
    """Rising outdoor temperatures."""
    values: list[Any] = Field(min_length=1)
    """One for each point. With both axes, a list over the loads for each outdoor temperature."""

    @model_validator(mode="after")
    def _values_fit_the_axes(self) -> Self:
        axes = [axis for axis in (self.outdoor, self.load) if axis is not None]
        if not axes:
            raise InputError("has no axis. Add load, outdoor or both.")
        if any(first >= second for axis in axes for first, second in pairwise(axis)):
            raise InputError("has points that do not rise. Put them in rising order.")
        if not _has_shape(self.values, [len(axis) for axis in axes]):
            shape = " lists of ".join(str(len(axis)) for axis in axes)
            raise InputError(f"has values that do not fit its points. Give {shape} numbers above zero.")
        return self

    def at(self, load: Expr, outdoor: Expr) -> Expr:
        def over_load(row: Any) -> Expr:
            return row if self.load is None else interpolate(load, list(map(float, self.load)), row)

        if self.outdoor is None:
            return over_load(self.values)
        return interpolate(outdoor, list(map(float, self.outdoor)), list(map(over_load, self.values)))


def _has_shape(values: Any, shape: list[int]) -> bool:
    if not shape:
        return type(values) in (int, float) and 0 < values < float("inf")
    return isinstance(values, list) and len(values) == shape[0] and all(_has_shape(row, shape[1:]) for row in values)
