"""Units, converted at the edge only.

Inside a model everything is a plain number in one coherent set: kW, kJ, kg, s, K, kPa and m, with money per
hour and per kWh. A `Kind` says what a number is, and so how to read it in and how to show it.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from exoopt.core.errors import InputError

ZERO_CELSIUS = 273.15
ATMOSPHERE = 101.325
HOURS_PER_YEAR = 8760.0


@dataclass(frozen=True)
class Kind:
    """A kind of quantity. The shown value is `internal * scale + offset`."""

    name: str
    unit: str
    scale: float = 1.0
    offset: float = 0.0
    nominal: float = 1.0
    """A typical internal magnitude: the default starting value and the solver's scale."""
    total: Kind | None = None
    """For a rate, what it adds up to over a series."""

    def shown(self, internal: Any) -> Any:
        return internal * self.scale + self.offset

    def internal(self, shown: Any) -> Any:
        return (shown - self.offset) / self.scale

    def label(self, currency: str) -> str:
        return self.unit.replace("currency", currency)

    def text(self, internal: float, currency: str = "EUR") -> str:
        return f"{self.shown(internal):.6g} {self.label(currency)}".strip()


NUMBER = Kind("number", "")
FRACTION = Kind("fraction", "")
ENERGY = Kind("energy", "MWh", 1e-3)
POWER = Kind("power", "kW", nominal=100.0, total=ENERGY)
TEMPERATURE = Kind("temperature", "degC", offset=-ZERO_CELSIUS, nominal=300.0)
TEMPERATURE_DIFFERENCE = Kind("temperature difference", "K", nominal=10.0)
PRESSURE = Kind("pressure", "bar", 1e-2, nominal=100.0)
PRESSURE_DIFFERENCE = Kind("pressure difference", "bar", 1e-2, nominal=100.0)
PRESSURE_GRADIENT = Kind("pressure gradient", "Pa/m", 1e3, nominal=0.1)
MASS_FLOW = Kind("mass flow", "kg/s")
VOLUME_FLOW = Kind("volume flow", "m^3/s")
VELOCITY = Kind("velocity", "m/s")
LENGTH = Kind("length", "m")
DIAMETER = Kind("length", "mm", 1e3, nominal=0.1)
AREA = Kind("area", "m^2")
DURATION = Kind("duration", "h")
SPECIFIC_ENERGY = Kind("specific energy", "kJ/kg", nominal=100.0)
SPECIFIC_HEAT = Kind("specific heat or entropy", "kJ/(kg*K)")
CONDUCTANCE = Kind("thermal conductance", "kW/K", nominal=10.0)
LINEAR_CONDUCTANCE = Kind("heat loss per metre and kelvin", "W/(m*K)", 1e3, nominal=1e-3)
MONEY = Kind("sum of money", "currency", nominal=1e4)
COST_RATE = Kind("cost rate", "currency/h", nominal=10.0, total=MONEY)
PRICE = Kind("price of energy", "currency/MWh", 1e3, nominal=0.1)
PRICE_PER_POWER = Kind("price per unit of capacity", "currency/kW", nominal=100.0)
PRICE_PER_LENGTH = Kind("price per length", "currency/m", nominal=100.0)
EMISSION = Kind("mass of CO2", "kg")
EMISSION_RATE = Kind("rate of CO2", "kg/h", nominal=10.0, total=EMISSION)
EMISSION_FACTOR = Kind("mass of CO2 per energy", "kg/MWh", 1e3, nominal=0.1)

_SYMBOLS = {"€": "EUR", "$": "USD", "£": "GBP", "¥": "JPY", "euro": "EUR", "euros": "EUR"}
_CURRENCIES = {"EUR", "USD", "GBP", "JPY", "CHF", "DKK", "SEK", "NOK", "PLN", "CZK", "CNY", "CAD", "AUD"}
_GAUGE = re.compile(r"(bar|kPa|MPa|psi)\s*(?:g|\(g\)|gauge)", re.IGNORECASE)
_ABSOLUTE = re.compile(r"(bar|kPa|MPa|psi)\s*(?:a|\(a\)|abs|absolute)", re.IGNORECASE)
_TEMPERATURE = re.compile(r"(?:[°º˚]|deg(?:rees?)?)?[ _]?(c|f|k)(?:elsius|ahrenheit|elvin)?", re.IGNORECASE)
_ANY_CASE = {unit.lower(): unit for unit in ("kW", "kWh", "MW", "MWh", "GWh", "GJ", "kJ", "MJ", "bar", "kPa")}
_QUANTITY = re.compile(
    r"([-+]?(?:\d{1,3}(?:[ ']\d{3})+(?![\d])|\d*)(?:[.,]\d+)*\.?(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL
)
_UNIT_CHARACTERS = re.compile(r"(?:[^\W\d]|[ /*()%]|(?:\^|\*\*)-?\d(?![\d^]|\*\*)|1(?= ?/))*")


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("currency = [currency]")
    return registry


def _money(word: str, currency: str) -> str | None:
    """Pint's name for a word such as EUR, k€ or $, if it is money."""
    for prefix in ("", "k", "M"):
        if word.startswith(prefix):
            bare = word.removeprefix(prefix)
            code = _SYMBOLS.get(bare.lower(), bare.upper())
            if code in (currency.upper(), _SYMBOLS.get(currency), "CURRENCY"):
                return f"{prefix}currency"
            if code in _CURRENCIES:
                raise InputError(
                    f'is in {code}, but the currency is {currency}. Convert it, or set currency = "{code}".'
                )
    return None


def _as_pint_spells_it(unit: str, kind: Kind, currency: str) -> str:
    if degrees := _TEMPERATURE.fullmatch(unit):
        letter = degrees[1].upper()
        return "K" if letter == "K" else f"{'' if kind is TEMPERATURE else 'delta_'}deg{letter}"
    unit = re.sub(r"[°º]C|degC", "K", unit).replace("²", "2").replace("³", "3").replace("·", "*")
    unit = re.sub(r"(?<=[a-z])([23])(?![\d])", r"^\1", unit)
    unit = re.sub(r"/\s*\(?(m(?:\^2)?|kg)[ *.-]?K\)?$", r"/(\1*K)", unit)  # W/mK is not per millikelvin
    unit = re.sub(r"(?<=Wh)_?(?:th|el|e)\b|(?<=W)_?(?:th|el|e)\b", "", unit)
    unit = re.sub(r"\bcts?\b|\bcents?\b", "centicurrency", unit)
    return re.sub(
        r"[^\W\d]*[€$£¥]|[^\W\d]+",
        lambda word: _money(word[0], currency) or _ANY_CASE.get(_unambiguous(word[0]), word[0]),
        unit,
    )


def _unambiguous(word: str) -> str:
    """Lower case, unless the word is properly spelt with the prefix milli."""
    return word if re.match(r"m[A-Z]", word) else word.lower()


@cache
def conversion(unit: str, kind: Kind, currency: str = "EUR") -> tuple[float, float]:
    """The factor and offset that take a number in `unit` to the internal unit of `kind`."""
    unit = unit.strip()
    if unit == kind.label(currency) or (unit == "-" and not kind.unit):
        return 1 / kind.scale, -kind.offset / kind.scale
    example = f'such as "{kind.label(currency)}"' if kind.unit else 'a plain number or "%"'
    if not unit:
        raise InputError(f"has no unit. Add a unit of {kind.name}, {example}.")
    if pressure := _GAUGE.fullmatch(unit) or _ABSOLUTE.fullmatch(unit):
        above_atmosphere = kind is PRESSURE and pressure.re is _GAUGE
        return conversion(pressure[1], kind, currency)[0], ATMOSPHERE * above_atmosphere
    spelt = _as_pint_spells_it(unit, kind, currency)
    try:
        if len(spelt) > 60 or not _UNIT_CHARACTERS.fullmatch(spelt):
            raise ValueError(spelt)
        parsed = _registry().parse_units(spelt)
    except Exception:  # pint's parser lets all sorts through, from TokenError to AssertionError
        raise InputError(f'has the unknown unit "{unit}". Use a unit of {kind.name}, {example}.') from None
    try:
        zero, one = (_registry().Quantity(x, parsed).m_as(kind.unit) for x in (0.0, 1.0))
    except TypeError:
        raise InputError(f'is in "{unit}", which is no unit of {kind.name}. Use one, {example}.') from None
    return (one - zero) / kind.scale, kind.internal(zero)


def _number(digits: str) -> float:
    digits = re.sub(r"[ ']", "", digits)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        raise InputError(
            f"is ambiguous: the comma may mark decimals or thousands. "
            f"Write {digits.replace(',', '.')} or {digits.replace(',', '')}."
        )
    for thousands, decimal in (",.", ".,"):
        grouped = re.fullmatch(rf"[-+]?\d{{1,3}}(\{thousands}\d{{3}})+(\{decimal}\d+)?", digits)
        if grouped and (grouped[2] or digits.count(thousands) > 1):
            digits = digits.replace(thousands, "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        raise InputError("does not start with a number. Write a number, then its unit.") from None


def split(text: str) -> tuple[float, str]:
    """The number and the unit in a text such as "0,18 m"."""
    text = re.sub(r"\s", " ", text.replace("\N{MINUS SIGN}", "-")).strip()
    text = re.sub(r"^([€$£¥]) ?([-+]?[\d.,]+) ?", r"\2 \1", text)
    match = _QUANTITY.fullmatch(text)
    assert match is not None  # both groups may be empty
    return _number(match[1]), match[2]


def parse(value: object, kind: Kind, currency: str = "EUR") -> float:
    """Reads a value as people type it. An error's message continues a sentence that starts with the key."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f'must be a {kind.name}, such as "{kind.text(kind.nominal, currency)}".')
    number, unit = split(value) if isinstance(value, str) else (float(value), "")
    if not math.isfinite(number):
        raise InputError("is not a finite number. Give one.")
    factor, offset = conversion(unit, kind, currency)
    return number * factor + offset
