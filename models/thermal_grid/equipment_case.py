"""The sections of a grid's case file that describe its boosters and its stations."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from exoopt import InputError, units
from exoopt.models.thermal_grid.fields import Asset, Difference, Pressure, PriceOrSum, SetPoint, Sum, Varying
from exoopt.schema import Efficiency, Given, Measured, Section, default

_Lift = Annotated[Varying, Measured(units.PRESSURE_DIFFERENCE, series=True)]


class PumpCurve(Section):
    """A pump's lift at each flow: linear between the points, and falling on beyond the last."""

    flow: list[Annotated[Given, Measured(units.VOLUME_FLOW, at_least=0)]] = Field(min_length=2)
    """Rising volume flows."""
    lift: list[Annotated[Given, Measured(units.PRESSURE_DIFFERENCE, at_least=0)]]
    """One for each."""

    @model_validator(mode="after")
    def _points_fit(self) -> Self:
        if len(self.flow) != len(self.lift) or any(first >= second for first, second in pairwise(self.flow)):
            raise InputError("needs flows that rise, and one lift for each. Correct them.")
        return self


class BoosterRow(Asset):
    """A pump or a pressure reducer. Give one of `lift`, `pressure`, `differential_pressure` and `curve`."""

    pipe: str
    """Where it is. It lifts supply water from the pipe's `from` to its `to`, and return water the other way."""
    side: Literal["supply", "return"] = "supply"
    """Which of the trench's two pipes."""
    lift: _Lift | None = None
    """The pressure that it adds. A negative one makes it a reducer."""
    pressure: Pressure | None = None
    """The pressure that it holds on its side at the pipe's `to`."""
    differential_pressure: Difference | None = None
    """The differential pressure that it holds at the pipe's `to`."""
    curve: PumpCurve | None = None
    """Its characteristic."""
    min_lift: _Lift | None = None
    """For one that holds a pressure. Zero makes it a pump that cannot throttle."""
    max_lift: _Lift | None = None
    """For one that holds a pressure. Zero makes it a reducer that cannot pump."""
    efficiency: Efficiency | None = None
    """Hydraulic work over electricity. By default `grid.pump_efficiency`."""
    investment: Sum | None = None
    """What it costs to build."""


class ZoneOperation(Section):
    """The set points of one hydraulic zone."""

    supply_temperature: SetPoint
    """That of all the water that is fed in, unless a producer has its own. It may be a heating curve."""
    supply_pressure: Pressure = default("10 bar")
    """Absolute, at the first producer, or behind a station."""
    differential_pressure: Difference
    """Supply minus return, where `pump_control` says."""
    pump_control: Literal["plant", "worst_building"] = "plant"
    """Whether the pump holds `differential_pressure` where it stands, or at the building that has least."""
    minimum_differential_pressure: Difference = default("0 bar")
    """A building that draws water at less than this makes the state infeasible."""


class StationRow(ZoneOperation, Asset):
    """An exchanger that feeds a zone with its own water, pressures and supply temperature."""

    start: str = Field(alias="from")
    """The node at which it draws heat."""
    end: str = Field(alias="to")
    """The node at which it feeds its zone. No pipe may join the two sides."""
    approach: Annotated[Given, Measured(units.TEMPERATURE_DIFFERENCE, at_least=0)] = default("3 K")
    """How far the primary water leaves above the zone's return, and must arrive above the zone's supply."""
    investment: Sum | None = None
    """What it costs to build."""


class TankRow(Asset):
    """A hot water tank. `grid.dispatch` runs it, unless it has its own `charge`."""

    node: str
    """Where it stands."""
    at: Any = None
    """Its place, in place of `node`: `[x, y]` in the map's coordinates, or a map's file with one feature."""
    capacity: Annotated[Given, Measured(units.ENERGY, at_least=0)]
    """The most heat that it holds."""
    power: Annotated[Given, Measured(units.POWER, at_least=0)] | None = None
    """The most at which it is charged or discharged."""
    loss: Annotated[Varying, Measured(units.PART_PER_HOUR, at_least=0, at_most=1, series=True)] = default("0 %/h")
    """Of its level."""
    initial: Annotated[Given, Measured(units.ENERGY, at_least=0)] | None = None
    """Its level at the start, and with a dispatch at the end. Without it, the dispatch chooses that level."""
    charge: Annotated[Varying, Measured(units.POWER, series=True)] | None = None
    """With `grid.dispatch = "priority"`: what it takes in each step, or if negative what it gives."""
    investment: Annotated[Given, PriceOrSum(units.PRICE, at_least=0)] | None = None
    """A price for each MWh of `capacity`, or a sum."""
