"""The kinds of value in a grid's case file."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from exoopt import InputError, units
from exoopt.fluids import water
from exoopt.modelling import Expr, Quantity, Subsystem, interpolate
from exoopt.schema import Given, GivenSeries, Measured, Section, default


@dataclass(frozen=True)
class PriceOrSum(Measured):
    """A price for each unit of size, or else a plain sum of money."""

    otherwise: units.Kind = units.MONEY

    def read(self, value: Any, info: ValidationInfo) -> Given | GivenSeries:
        try:
            return super().read(value, info)
        except InputError:
            with suppress(InputError):
                return Measured(self.otherwise, at_least=0).read(value, info)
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
Difference = Annotated[Varying, Measured(units.PRESSURE_DIFFERENCE, at_least=0, series=True)]
Pressure = Annotated[Varying, Measured(units.PRESSURE, above=0, series=True)]
Sum = Annotated[Given, Measured(units.MONEY, at_least=0)]
Years = Annotated[Given, Measured(units.YEARS, above=0)]
Thickness = Annotated[Given, Measured(units.DIAMETER, at_least=0, at_most=2)]
Conductivity = Annotated[Given, Measured(units.CONDUCTIVITY, above=0)]
MassFlow = Annotated[Varying, Measured(units.MASS_FLOW, at_least=0, series=True)]


class Asset(Section):
    """Anything that has an investment."""

    years: Years | None = None
    """Its life. By default `finance.years`."""


class HeatingCurve(Section):
    """A temperature that follows the outdoor air: linear between the points, and level beyond them."""

    outdoor: list[Annotated[Given, Measured(units.TEMPERATURE, above=0)]] = Field(min_length=2)
    """Outdoor temperatures, in order."""
    values: list[Annotated[Given, Measured(units.TEMPERATURE, above=water.FREEZING, at_most=water.HOTTEST)]]
    """One for each."""
    shift: Annotated[Given, Measured(units.TEMPERATURE_DIFFERENCE)] = default("0 K")
    """Raises the whole curve. A design can vary it."""

    @model_validator(mode="after")
    def _points_fit(self) -> Self:
        if len(self.outdoor) != len(self.values) or len(set(self.outdoor)) < len(self.outdoor):
            raise InputError("needs outdoor temperatures that differ, and one value for each. Correct them.")
        return self

    @property
    def points(self) -> tuple[list[float], list[float]]:
        pairs = sorted(zip(map(float, self.outdoor), map(float, self.values), strict=True))
        return [outdoor for outdoor, _ in pairs], [value for _, value in pairs]

    def at(self, outdoor: Varying) -> Varying:
        values, keys = np.interp(outdoor.values, *self.points) + self.shift, (self.key(""),)
        if isinstance(outdoor, GivenSeries):
            return GivenSeries(replace(outdoor.series, values=np.asarray(values)), units.TEMPERATURE, keys)
        return Given(float(values), units.TEMPERATURE, keys)


@dataclass(frozen=True)
class _CurveOrValue(Measured):
    def read(self, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, Mapping) and value.keys() & {"outdoor", "values"}:
            return HeatingCurve.model_validate(value, context=info.context)
        return super().read(value, info)


SetPoint = Annotated[
    Varying | HeatingCurve, _CurveOrValue(units.TEMPERATURE, above=water.FREEZING, at_most=water.HOTTEST, series=True)
]


def set_temperature(block: Subsystem, quantity: Quantity, given: Varying | HeatingCurve, outdoor: Expr) -> None:
    if isinstance(given, HeatingCurve):
        shift = block.quantity("curve_shift", units.TEMPERATURE_DIFFERENCE, default=given.shift)
        block.equation("heating_curve", quantity == interpolate(outdoor, *given.points) + shift)
    else:
        block.sheet.specify(quantity, given)


_POSITIONS = {"true": 1, "yes": 1, "open": 1, "false": 0, "no": 0, "closed": 0, "shut": 0}


@dataclass(frozen=True)
class _OpenOrShut(Measured):
    def read(self, value: Any, info: ValidationInfo) -> Given | GivenSeries:
        given = super().read(
            _POSITIONS.get(str(value).lower(), value) if isinstance(value, bool | str) else value, info
        )
        if given.values not in (0, 1) if isinstance(given, Given) else not np.isin(given.values, (0, 1)).all():
            raise InputError("must be true or false, or in a series 1 or 0. Throttle a pipe with local_loss.")
        return given


Valve = Annotated[Varying, _OpenOrShut(units.NUMBER, at_least=0, at_most=1, series=True)]


@dataclass(frozen=True)
class _TwelveMonths(Measured):
    def read(self, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, list | tuple) and len(value) == 12:
            return tuple(float(Measured(units.ENERGY, at_least=0).read(own, info).values) for own in value)
        if isinstance(value, Mapping) and isinstance(given := super().read(value, info), GivenSeries):
            series = given.series
            if series.lengths is not None and series.stamps is not None and len(series.lengths) == 12:
                return tuple((series.values * series.lengths)[np.argsort(series.stamps.month)].tolist())
        raise InputError('must be the heat of twelve months: a list from January on, or { file = "bills.csv" }.')


Months = Annotated[tuple[float, ...], _TwelveMonths(units.POWER, at_least=0, series=True)]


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
