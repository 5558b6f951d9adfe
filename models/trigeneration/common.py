"""What sizing and screening share."""

from __future__ import annotations

from typing import TypeAlias

from exoopt import InputError, Plant, units
from exoopt.components import CHP
from exoopt.modelling import least, listing
from exoopt.models.cycle import cop
from exoopt.models.trigeneration import case as sizing
from exoopt.models.trigeneration import screening_case as screening
from exoopt.schema import Given, GivenSeries, Section

Case: TypeAlias = sizing.Case | screening.Case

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


def heat_pump_cop(plant: Plant, case: Case) -> Given | GivenSeries:
    """The case's number, or the COP of its cycle between the plant's circuits."""
    section = case.heat_pump
    if section.cycle is None:
        return section.cop
    ends = [plant.rejection_supply, plant.rejection_return, plant.heating_return, plant.heating_supply]
    kelvin = [end.value for end in ends]
    try:
        value = float(cop(section.cycle, source=(kelvin[0], kelvin[1]), sink=(kelvin[2], kelvin[3])))
    except InputError as error:
        raise InputError(f"{section.key('cycle')}: {error}") from None
    plant.require(
        "the cycle's COP is out of date",
        -sum(abs(end - then) for end, then in zip(ends, kelvin, strict=True)),
        lambda: "it was found for other temperatures of the circuits. Load the case again with the new ones.",
    )
    return Given(value, units.NUMBER, (section.key("cop"),))


def caveats(case: Case) -> list[str]:
    """Warnings of keys that may not do what their user expects."""
    sections, found = [section for _, section in case if isinstance(section, Section)], []
    sums = [
        section.key(name)
        for section in sections
        for name, given in section
        if isinstance(given, Given) and "currency" in given.kind.unit and name not in section.model_fields_set
    ]
    if sums and case.currency.upper() not in ("EUR", "€"):
        found.append(f"the defaults of {listing(sums)} are sums in EUR, but were taken as {case.currency}. Set them.")
    if case.heat_pump.cycle and "cop" in case.heat_pump.model_fields_set:
        found.append("heat_pump.cop is not used, because heat_pump.cycle gives the COP. Remove one of them.")
    return found
