"""Makes sense of the unit labels in a TaesLab model, which are free text there.

TaesLab converts nothing: a price times an exergy is a cost. So the labels of exergy and of cost settle all.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from exoopt.core import units
from exoopt.core.errors import InputError

_PER_HOUR = {"s": 3600.0, "min": 60.0, "h": 1.0, "hr": 1.0, "d": 1 / 24, "day": 1 / 24}
_PER_HOUR |= dict.fromkeys(("y", "yr", "a", "year"), 1 / units.HOURS_PER_YEAR)
_MASSES = {"g": 1e-3, "kg": 1.0, "t": 1e3}
_PREFIXES = {"": 1.0, "c": 1e-2, "m": 1e-3, "k": 1e3, "M": 1e6}
_SYMBOLS = {"$": "USD", "€": "EUR", "£": "GBP", "¥": "JPY", "Eur": "EUR", "eur": "EUR"}


@dataclass
class Scales:
    """The factors that take the file's exergies to kW, and its costs to a currency, or kg of CO2, per hour."""

    exergy: float = 1.0
    cost: float = 1.0
    other_unit: str | None = None
    """That of exergy, if it is no power."""
    currency: str | None = None
    is_co2: bool = False
    warnings: list[str] = field(default_factory=list)


def read_units(labels: Mapping[str, str]) -> Scales:
    exergy, cost = (labels.get(key, "").strip("()[] ") for key in ("EXERGY", "GENERALIZED_COST"))
    in_kilowatts = _power(exergy or "kW")
    scales = Scales(in_kilowatts or 1.0, other_unit=None if in_kilowatts else exergy)
    amount, _, time = (part.strip() for part in cost.partition("/"))
    per_hour = _PER_HOUR.get(time, 1.0) if in_kilowatts else 1.0
    if power := _power(amount):  # The costs are exergy too, spent outside the plant.
        scales.cost, scales.currency = power, "kWh"
    elif mass := re.fullmatch(r"(g|kg|t)[ _]?(?:CO2.*)?", amount):
        scales.cost, scales.is_co2 = _MASSES[mass[1]] * per_hour, True
    elif money := re.fullmatch(r"([cmkM]?)([$€£¥]|[A-Z]{3}|[eE]ur)", amount):
        scales.cost, scales.currency = _PREFIXES[money[1]] * per_hour, _SYMBOLS.get(money[2], money[2])
    elif amount in ("c", "ct", "cent", "cents"):
        scales.cost = 1e-2 * per_hour
        scales.warnings.append(f"the file's costs ({cost}) name no currency, and are shown as 100 cents to the unit.")
    elif re.fullmatch(r"[A-Za-z]{2,5}", amount):
        scales.cost, scales.currency = per_hour, amount
    else:
        scales.warnings.append(f"the file's unit of cost ({cost}) is unknown, and is taken as the currency per hour.")
    return scales


def _power(unit: str) -> float | None:
    try:
        return units.conversion(unit, units.POWER)[0]
    except InputError:
        return None
