"""The sections of a flowsheet's case file that have keys of their own."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, FiniteFloat, model_validator

from exoopt import InputError, units
from exoopt.fluids import Fluid, IdealGas, SolidFuel
from exoopt.schema import Given, Measured, Section


class FluidRow(Section):
    """A gas by its `composition`, or a solid fuel by its `analysis`."""

    composition: dict[str, FiniteFloat] | None = None
    """The fraction of each gas, such as `{ CH4 = 0.6, CO2 = 0.4 }`."""
    by: Literal["mole", "mass"] = "mole"
    """What a composition's fractions are of."""
    ambient: bool = False
    """Whether the gas is the air around the plant, which has no chemical exergy."""
    analysis: dict[str, FiniteFloat] | None = None
    """The mass fractions of `C`, `H`, `O`, `N`, `S`, `moisture` and `ash`, as fired."""
    heating_value: Annotated[Given, Measured(units.SPECIFIC_ENERGY, above=0)] | None = None
    """A solid fuel's lower one. By default Boie's."""
    biogenic: Annotated[float, Field(ge=0, le=1)] = 0
    """The part of a solid fuel's carbon whose CO2 does not count."""

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        allowed = {"composition", "by", "ambient"} if self.composition else {"analysis", "heating_value", "biogenic"}
        if not (self.composition or self.analysis) or self.model_fields_set - allowed:
            raise InputError("must be a gas with a composition, or a solid fuel with an analysis. Give one's keys.")
        return self

    def fluid(self, name: str) -> Fluid:
        if self.composition:
            return IdealGas(name, self.composition, by=self.by, ambient=self.ambient)
        return SolidFuel(name, self.analysis or {}, heating_value=self.heating_value, biogenic=self.biogenic)


class Curve(Section):
    """A quantity over its design value, by another over its own. Give `exponent`, or `at` and `values`."""

    over: str
    """What it follows, such as "condenser.cold_inlet.m"."""
    exponent: FiniteFloat | None = None
    """A power law, such as 0.8 for a UA."""
    at: list[FiniteFloat] = Field(default_factory=list)
    """Rising ratios of `over` to its design value."""
    values: list[FiniteFloat] = Field(default_factory=list)
    """One for each. It is linear between them, and level beyond, with a warning."""

    @model_validator(mode="after")
    def _points_fit(self) -> Self:
        is_table = len(self.at) == len(self.values) > 1 and all(a < b for a, b in pairwise(self.at))
        if not (is_table if self.exponent is None else not self.at and not self.values):
            raise InputError("needs an exponent, or else at, which rises, with one of values for each. Correct it.")
        return self


class OffDesign(Section):
    """How the plant runs once it is built. The rest of the case is its design point."""

    hold: list[str] = Field(default_factory=list)
    """Results that keep their design values, such as "condenser.ua"."""
    free: list[str] = Field(default_factory=list)
    """Inputs that are solved for in their place."""
    set: dict[str, Any] = Field(default_factory=dict)
    """The values or series at which it runs, by name. `dead_state` is among them."""
    curves: dict[str, Curve] = Field(default_factory=dict)
    """Quantities that follow a curve, by name."""
