"""The sections that cases of every model share."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PrivateAttr

from exoopt.casefile.appraisal_sections import Economics, Improvement
from exoopt.casefile.costing_section import Costing
from exoopt.casefile.design_section import Design
from exoopt.casefile.fields import Context, Fraction, Measured, Positive, Section, default
from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.core.inputs import Given
from exoopt.core.series import Timeline


def _currency(code: str) -> str:
    if not re.fullmatch(r"[A-Za-z]{2,5}|[€$£¥]", code):
        raise InputError('is no currency. Give its code, such as "EUR".')
    return code


class FinanceTerms(Section):
    """How investments become cost rates."""

    interest: Fraction = default(0.05)
    """The yearly rate."""
    years: Annotated[Given, Measured(units.YEARS, above=0)] = default(20)
    """The time over which investments are repaid."""
    salvage: Fraction = default(0)
    """The part of an investment that is recovered at the end."""
    maintenance_factor: Positive = default(1)
    """Multiplies the annuity: 1.06 adds 6 % for maintenance."""
    full_load_hours: Annotated[Given, Measured(units.HOURS, above=0, at_most=8784)] = default(8760)
    """The hours that a year's capital is spread over, when the case has no series."""


class Case(Section):
    """The keys that every case has. A model's module subclasses it as `Case`, and defines `build(case)`."""

    model: str
    """A model's name, or the path of a Python file that defines one."""
    format: Literal[1] = 1
    """The version of the case format."""
    title: str = ""
    """A line that says what the case is."""
    currency: Annotated[str, AfterValidator(_currency)] = "EUR"
    """The one currency of all prices, as a code such as EUR."""
    fix: dict[str, Any] = Field(default_factory=dict)
    """Further quantities to fix, such as `"b1.heat_cost" = "30 EUR/MWh"`."""
    free: list[str] = Field(default_factory=list)
    """Quantities to solve for in their place, such as `["chp.fuel_price"]`."""
    start: dict[str, Any] = Field(default_factory=dict)
    """Starting values, such as `"pump.outlet.p" = "60 bar"`, which choose among several solutions."""
    economics: Economics | None = None
    """Selling prices and escalation, for a cash flow year by year."""
    improvement: Improvement | None = None
    """The best and the ideal values of some inputs, by which each component's exergy destruction is split."""
    costing: Costing = Field(default_factory=Costing)
    """The costing method and its options."""
    design: Design | None = None
    """What `exoopt optimise` solves."""

    measurements: dict[str, Any] | str = Field(default_factory=dict)
    """Measured values or series, by the name of the result that each is compared with; or a table's file."""

    _name: str = PrivateAttr("case")
    _timeline: Timeline | None = PrivateAttr(None)
    _overridden: frozenset[str] = PrivateAttr(frozenset())
    _warnings: tuple[str, ...] = PrivateAttr(())
    _prepared: Any = PrivateAttr(None)

    @classmethod
    def prepare(cls, data: dict[str, Any], context: Context) -> Any:
        """A model may complete the file's contents here, before they are checked. What it returns is `prepared`."""

    def interpret(self, context: Context) -> None:
        """A model may read values here whose kinds its schema cannot know."""

    @classmethod
    def is_read_first(cls, key: str) -> bool:
        """Whether a key that is set over the file must be there before `prepare`."""
        return False

    @property
    def prepared(self) -> Any:
        return self._prepared

    @property
    def warnings(self) -> list[str]:
        """What reading its files has brought up, such as gaps that were filled."""
        return list(self._warnings)

    @property
    def overridden(self) -> frozenset[str]:
        """The keys that were set over the file's own, as by `--set`."""
        return self._overridden

    @property
    def name(self) -> str:
        return self._name

    @property
    def timeline(self) -> Timeline | None:
        return self._timeline
