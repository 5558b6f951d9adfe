"""The checks that sizing and screening share."""

from __future__ import annotations

from exoopt.components import CHP
from exoopt.core.errors import listing
from exoopt.core.given import Given
from exoopt.core.smoothing import least
from exoopt.io.common import Case
from exoopt.io.schema import Section

_HIGHER_OVER_LOWER_HEATING_VALUE = 1.11


def efficiencies(engine: CHP) -> str:
    electric, thermal = engine.text(engine.electric_efficiency), engine.text(engine.thermal_efficiency)
    return f"its efficiencies are {electric} (electric) and {thermal} (thermal)"


def require_possible_efficiencies(engine: CHP) -> None:
    electric, thermal = engine.electric_efficiency, engine.thermal_efficiency
    engine.require(
        "an efficiency is impossible",
        least([electric, thermal, _HIGHER_OVER_LOWER_HEATING_VALUE - electric - thermal]),
        lambda: f"{efficiencies(engine)}. Each must be positive, and together they cannot exceed what the fuel holds.",
    )


def currency_caveats(case: Case) -> list[str]:
    """A warning, if a case in another currency leaves sums of money at their defaults."""
    sections = [section for _, section in case if isinstance(section, Section)]
    keys = [
        section.key(name)
        for section in sections
        for name, given in section
        if isinstance(given, Given) and "currency" in given.kind.unit and name not in section.model_fields_set
    ]
    if not keys or case.currency.upper() in ("EUR", "€"):
        return []
    return [f"the defaults of {listing(keys)} are sums in EUR, but were taken as {case.currency}. Set these keys."]
