"""The `[design]` section of a case. Its values stay as typed: their units follow from the keys that they bound."""

from __future__ import annotations

from pydantic import Field

from exoopt.io.schema import Section


class Range(Section):
    """The values that a key may take."""

    lower: str | float
    """The least value."""
    upper: str | float
    """The greatest value."""
    step: str | float | None = None
    """Restricts it to `lower` plus whole steps."""


class Limit(Section):
    """Bounds on a result."""

    lower: str | float | None = None
    """The least value allowed."""
    upper: str | float | None = None
    """The greatest value allowed."""


class Design(Section):
    """An optimisation."""

    minimise: str
    """The result to minimise."""
    vary: dict[str, Range] = Field(default_factory=dict)
    """The dotted keys to free."""
    limits: dict[str, Limit] = Field(default_factory=dict)
    """The results to keep within bounds."""
