"""Units, converted at the edge only.

Inside a model everything is a plain number in one coherent set: kW, kJ, kg, s, K, kPa and m, with money per
hour and per kWh. A `Kind` says what a number is, and so how to read it in and how to show it.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import Any

from exoopt.core.errors import InputError
from exoopt.core.numbers import is_ambiguous, plain, readings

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

    unit_is_optional: bool = False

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
HOURS = Kind("number of hours", "h", unit_is_optional=True)
YEARS = Kind("number of years", "years", unit_is_optional=True)
DENSITY = Kind("density", "kg/m^3", nominal=1e3)
SPECIFIC_ENERGY = Kind("specific energy", "kJ/kg", nominal=100.0)
SPECIFIC_HEAT = Kind("specific heat or entropy", "kJ/(kg*K)")
CONDUCTANCE = Kind("thermal conductance", "kW/K", nominal=10.0)
HEAT_TRANSFER_COEFFICIENT = Kind("heat transfer coefficient", "W/(m^2*K)", 1e3)
LINEAR_CONDUCTANCE = Kind("heat loss per metre and kelvin", "W/(m*K)", 1e3, nominal=1e-3)
MONEY = Kind("sum of money", "currency", nominal=1e4)
COST_RATE = Kind("cost rate", "currency/h", nominal=10.0, total=MONEY)
PRICE = Kind("price of energy", "currency/MWh", 1e3, nominal=0.1)
PRICE_PER_POWER = Kind("price per unit of capacity", "currency/kW", nominal=100.0)
PRICE_PER_LENGTH = Kind("price per length", "currency/m", nominal=100.0)
PRICE_PER_AREA = Kind("price per area", "currency/m^2", nominal=100.0)
EMISSION = Kind("mass of CO2", "kg")
EMISSION_RATE = Kind("rate of CO2", "kg/h", nominal=10.0, total=EMISSION)
EMISSION_FACTOR = Kind("mass of CO2 per energy", "kg/MWh", 1e3, nominal=0.1)

_SYMBOLS = {"€": "EUR", "$": "USD", "£": "GBP", "¥": "JPY", "euro": "EUR", "euros": "EUR"}
_SHARED_SYMBOLS = {"$": {"CAD", "AUD", "NZD"}, "¥": {"CNY"}, "kr": {"DKK", "SEK", "NOK"}}
_CURRENCIES = {"EUR", "USD", "GBP", "JPY", "CHF", "DKK", "SEK", "NOK", "PLN", "CZK", "CNY", "CAD", "AUD"}
_GAUGE = re.compile(r"(m?bar|[kM]?Pa|psi)[ _]?(?:g|\(g\)|gauge|ü|\(ü\))", re.IGNORECASE)
_ABSOLUTE = re.compile(r"(m?bar|[kM]?Pa|psi)[ _]?(?:a|abs\.?|absolute|\(a(?:bs)?\))", re.IGNORECASE)
_DEGREES = r"(?:[°o]|deg(?:rees?|\.)?)[ _]?"
_TEMPERATURE = re.compile(rf"(?:{_DEGREES})?(c|f|k)(?:elsius|entigrade|ahrenheit|elvins?)?", re.IGNORECASE)
# Read in any letter case: nobody means megametres by Mm, or the molar by M.
_USUAL = "W kW MW GW Wh kWh MWh GWh kJ MJ GJ Pa kPa MPa bar mbar psi m mm cm km kg t l s sec min h hr Btu Gcal"
_ANY_CASE = {unit.lower(): unit for unit in _USUAL.split()}
_RESPELLINGS = (
    (r"(?i)(?:° ?|(?:delta_)?deg ?)C\b", "K"),  # inside a compound unit a degree is a difference
    (r"[·⋅]", "*"),
    (r"(?i)[ _-]?(?:of )?CO2(?:[ _-]?eq?)?", ""),
    (r"(?i)(?<=[a-z])([23])(?!\d)", r"^\1"),
    (r"(?i)/ ?\(?(m(?:\^2)?|kg)[ *.-]?K\)?$", r"/(\1*K)"),  # W/mK is not per millikelvin
    (r"(?i)(?:(?<=Wh)|(?<=W))[ _]?(?:th|el|e|\((?:th|el|e)\))(?!\w)", ""),
    (r"(?i)\b(?:cts?|cents?)\b|\bc(?:€|(?= ?/))", "centicurrency"),
    (r"(?i)\b(?:mio\.?|million) ?", "M"),
    (r"\bMMB(?:tu|TU)\b", "megaBtu"),
)
_A_YEAR = re.compile(r"(?:(?:/|\bper |\bpro ) ?(?:a|y|yr|years?|annum|jahr|an)|\bp\. ?a\.?)\s*$", re.IGNORECASE)
_FAR = 2.0**60
"""A number so large that a scale's offset does not blur its factor."""
_UNIT_CHARACTERS = re.compile(r"(?:[^\W\d]|[ /*()%]|(?:\^|\*\*)-?\d(?![\d^]|\*\*)|1(?= ?/))*")


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("currency = [currency]")
    return registry


def _money(word: str, currency: str) -> str | None:
    """Pint's name for a word such as EUR, k€ or $, if it is money."""
    own = _SYMBOLS.get(currency, currency.upper())
    for prefix in ("", "k", "M"):
        if word.startswith(prefix):
            bare = word.removeprefix(prefix)
            code = _SYMBOLS.get(bare.lower(), bare.upper())
            if code in (own, "CURRENCY") or own in _SHARED_SYMBOLS.get(bare, ()):
                return f"{prefix}currency"
            if code in _CURRENCIES:
                raise InputError(
                    f'is in {code}, but the currency is {currency}. Convert it, or set currency = "{code}".'
                )
    return None


def _as_pint_spells_it(unit: str, kind: Kind, currency: str) -> str:
    if degrees := _TEMPERATURE.fullmatch(unit):
        letter = degrees[1].upper()
        return "K" if letter == "K" else f"{'' if kind == TEMPERATURE else 'delta_'}deg{letter}"
    for typed, spelt in _RESPELLINGS:
        unit = re.sub(typed, spelt, unit)
    return re.sub(r"[^\W\d]*[€$£¥]|[^\W\d]+", lambda word: _money(word[0], currency) or _proper_case(word[0]), unit)


def _proper_case(word: str) -> str:
    if re.fullmatch(r"mWh?", word):
        raise InputError(f"is in {word}, which has the prefix milli. Write M{word[1:]}, or convert it to k{word[1:]}.")
    return _ANY_CASE.get(word.lower(), word)


@cache
def conversion(unit: str, kind: Kind, currency: str = "EUR") -> tuple[float, float]:
    """The factor and offset that take a number in `unit` to the internal unit of `kind`."""
    unit = plain(unit)
    if unit == kind.label(currency) or (unit == "-" and not kind.unit) or (not unit and kind.unit_is_optional):
        return 1 / kind.scale, -kind.offset / kind.scale
    example = f'such as "{kind.label(currency)}"' if kind.unit else 'a plain number or "%"'
    if not unit:
        raise InputError(f"has no unit. Add a unit of {kind.name}, {example}.")
    if pressure := _GAUGE.fullmatch(unit) or _ABSOLUTE.fullmatch(unit):
        above_atmosphere = kind == PRESSURE and pressure.re is _GAUGE
        return conversion(pressure[1], kind, currency)[0], ATMOSPHERE * above_atmosphere
    spelt = _as_pint_spells_it(unit, kind, currency)
    try:
        if not 0 < len(spelt) <= 60 or not _UNIT_CHARACTERS.fullmatch(spelt):
            raise ValueError(spelt)
        parsed = _registry().parse_units(spelt)
    except Exception:  # pint's parser lets all sorts through, from TokenError to AssertionError
        raise InputError(f'has the unknown unit "{unit}". Use a unit of {kind.name}, {example}.') from None
    try:
        zero, far = (_registry().Quantity(x, parsed).m_as(kind.unit) for x in (0.0, _FAR))
    except TypeError:
        raise InputError(f'is in "{unit}", which is no unit of {kind.name}. Use one, {example}.') from None
    return (far - zero) / _FAR / kind.scale, kind.internal(zero)


def split(text: str) -> tuple[float, str]:
    """The number and the unit in a text such as "0,18 m". A lone point marks decimals."""
    values, unit = readings(text)
    if not values:
        raise InputError("does not start with a number. Write a number, then its unit.")
    if is_ambiguous(values) and abs(values["."]) > abs(values[","]):
        raise InputError(
            f"is ambiguous: the comma may mark decimals or thousands. Write {values[',']:g} or {values['.']:g}."
        )
    return next(iter(values.values())), unit


def is_yearly(value: object) -> bool:
    """Whether a value is written as so much a year, such as "200 MWh/a"."""
    return isinstance(value, str) and bool(_A_YEAR.search(value))


def parse(value: object, kind: Kind, currency: str = "EUR") -> float:
    """Reads a value as people type it. An error's message continues a sentence that starts with the key."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise InputError(f'must be a {kind.name}, such as "{kind.text(kind.nominal, currency)}".')
    try:
        number, unit = split(value) if isinstance(value, str) else (float(value), "")
    except OverflowError:
        number, unit = math.inf, ""
    if math.isfinite(number):
        factor, offset = conversion(unit, kind, currency)
        number = number * factor + offset
    if not math.isfinite(number):
        raise InputError("is not a finite number. Give one.")
    return number
