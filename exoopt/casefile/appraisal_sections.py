"""The sections that ask what a plant earns, and where it can be improved."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field

from exoopt.casefile.fields import Measured, Section, default
from exoopt.core import units
from exoopt.core.inputs import Given

_Rate = Annotated[Given, Measured(units.FRACTION, at_least=-0.5, at_most=1)]


class Economics(Section):
    """A cash flow over `finance.years`. Prices are those of the year before the first, and rise from there."""

    prices: dict[str, Annotated[Given, Measured(units.PRICE)]] = Field(default_factory=dict)
    """Selling prices, by the result that is sold: `heat_delivered`, or `"producers.chp.electricity_made"`."""
    escalation: _Rate = default(0)
    """The yearly rise in the price of all that is bought."""
    maintenance_escalation: _Rate = default(0)
    """That of maintenance, and of what is replaced."""
    sales_escalation: _Rate = default(0)
    """That of the selling prices."""
    tax: Annotated[Given, Measured(units.FRACTION, at_least=0, at_most=0.95)] = default(0)
    """On income, after depreciation in a straight line. All capital is taken to be equity."""


class Improvement(Section):
    """Values by the name of an input, such as `"compressor.efficiency" = 0.92`."""

    best: dict[str, Any] = Field(default_factory=dict)
    """The best that can be bought. What is then still destroyed is unavoidable."""
    ideal: dict[str, Any] = Field(default_factory=dict)
    """Those of perfect components. What one destroys among perfect others is endogenous."""
