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

from exoopt.core.errors import ExooptError, InputError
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
PART_PER_HOUR = Kind("part in an hour", "%/h", 100.0, nominal=1e-3)
LINEAR_HEAT_CAPACITY = Kind("heat capacity per metre", "J/(m*K)", 1e3)
HOURS = Kind("number of hours", "h", unit_is_optional=True)
YEARS = Kind("number of years", "years", unit_is_optional=True)
DENSITY = Kind("density", "kg/m^3", nominal=1e3)
SPECIFIC_ENERGY = Kind("specific energy", "kJ/kg", nominal=100.0)
SPECIFIC_HEAT = Kind("specific heat or entropy", "kJ/(kg*K)")
CONDUCTANCE = Kind("thermal conductance", "kW/K", nominal=10.0)
HEAT_TRANSFER_COEFFICIENT = Kind("heat transfer coefficient", "W/(m^2*K)", 1e3)
LINEAR_CONDUCTANCE = Kind("heat loss per metre and kelvin", "W/(m*K)", 1e3, nominal=1e-3)
CONDUCTIVITY = Kind("thermal conductivity", "W/(m*K)", 1e3, nominal=1e-4)
IRRADIANCE = Kind("irradiance", "W/m^2", 1e3)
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
_MULTIPLES = (  # The commonest conversions, for which pint need not be loaded: that takes half a second.
    {"W": 1.0, "kW": 1e3, "MW": 1e6, "GW": 1e9},
    {"kWh": 1.0, "MWh": 1e3, "GWh": 1e6},
    {"mm": 1.0, "m": 1e3, "km": 1e6},
    {"Pa": 1.0, "kPa": 1e3, "bar": 1e5, "MPa": 1e6},
)
_RESPELLINGS = (
    (r"(?i)(?:° ?|(?:delta_)?deg ?)C\b", "K"),  # inside a compound unit a degree is a difference
    (r"[·⋅]", "*"),
    (r"(?i)[ _-]?(?:of )?CO2(?:[ _-]?eq?)?", ""),
    (r"(?i)(?<=[a-z])([23])(?!\d)", r"^\1"),
    (r"(?i)/ ?\(?(m(?:\^2)?|kg)[ *.-]?K\)?$", r"/(\1*K)"),  # W/mK is not per millikelvin
    (r"(?i)(?:(?<=Wh)|(?<=W))[ _]?(?:th|el|e|\((?:th|el|e)\))(?!\w)", ""),
    (r"(?i)\b(?:cts?|cents?)\b|\bc(?:€|(?= ?/))", "centicurrency"),
    (r"(?i)\b(?:mio\.?|million) ?", "M"),
    (r"(?i)\bMMBtu\b", "megaBtu"),
    (r"(?i) ?\bp\. ?a\.?$", "/year"),
)
_A_YEAR = re.compile(r"(?:(?:/|\bper |\bpro ) ?(?:a|y|yr|years?|annum|jahr|an)|\bp\. ?a\.?)\s*$", re.IGNORECASE)
_SIMPLE = re.compile(r"(-?[0-9]+(?:\.[0-9]+)?)(?: ([A-Za-z][!-~]*))?")
_MEANT = {"calorie": "international_calorie", "year": "common_year"}
"""By pint's names. District heating counts 4.1868 J to a calorie, and 8760 hours to a year."""
_AMBIGUOUS = {
    "ton": "a metric, a short or a long ton. Write t, short_ton or long_ton",
    "hundredweight": "100 or 112 lb. Write kg or lb",
    "grain": "grams or grains. Write g",
    "gallon": "a US or an imperial gallon. Write l, US_liquid_gallon or imperial_gallon",
    "quart": "a US or an imperial quart. Write l",
    "pint": "a US or an imperial pint. Write l",
    "barrel": "one of several barrels. Write m^3 or oil_barrel",
    "horsepower": "735 or 746 W. Write kW",
    "month": "28 to 31 days. Write h, days or years",
    "mil": "a thousandth of an inch, a millimetre or a million. Write mm",
    "number_meter": "a normal cubic metre or a count of yarn. Write kg or kWh",
}
_AMBIGUOUS_AS_TYPED = {
    r"\b[mM] ?(?i:btu)": "a thousand or a million Btu. Write kBtu or MMBtu",
    r"\b(?:mt|MT|mT)\b": "a metric ton, a thousandth of one or a million. Write t or Mt",
    r"\bm(?:cal|toe|therms?)\b": "milli or mega. Write it with the prefix k or M",
}
_PURE_NUMBERS = {"percent", "permille", "ppm"}
_HIGHEST_POWER = 4
_FAR = 2.0**60
"""A number so large that a scale's offset does not blur its factor."""
_POWER = r"(?:(?:\^|\*\*) ?-?\d|squared|cubed)"
_TOWER = re.compile(rf"{_POWER}[ )]*{_POWER}")
"""Powers of powers, which pint would take for ever to work out."""
_UNIT_CHARACTERS = re.compile(r"(?:[^\W\d]|[ /*()%]|(?:\^|\*\*)-?\d(?![\d^]|\*\*)|1(?= ?/))*")


@cache
def _registry() -> Any:
    try:
        import pint
    except Exception as error:  # An old pint fails in many ways beside newer packages.
        raise ExooptError(f"the package pint does not load ({error}). Run: pip install --upgrade pint") from None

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
    if kind in (LINEAR_CONDUCTANCE, HEAT_TRANSFER_COEFFICIENT):
        unit = re.sub(r"/ ?\(?K[ *.·-]?m(\^?2)?\)?$", r"/(m\1*K)", unit)  # W/Km is not per kilometre
    for typed, spelt in _RESPELLINGS:
        unit = re.sub(typed, spelt, unit)
    return re.sub(r"[^\W\d]*[€$£¥]|[^\W\d]+", lambda word: _money(word[0], currency) or _proper_case(word[0]), unit)


def _proper_case(word: str) -> str:
    if re.fullmatch(r"mWh?", word):
        raise InputError(f"is in {word}, which has the prefix milli. Write M{word[1:]}, or convert it to k{word[1:]}.")
    return _ANY_CASE.get(word.lower(), word)


def _as_meant(parsed: Any, typed: str) -> Any:
    """Raises TypeError for what can be no unit of this field."""
    registry, meant = _registry(), {}
    for name, power in registry.Quantity(1, parsed).unit_items():
        prefix, bare, _ = registry.parse_unit_name(name)[0]
        is_spelt_out = any(word in typed for word in ("short_", "US_", "hydraulic_"))
        if bare in _AMBIGUOUS and not is_spelt_out:
            raise InputError(f'is in "{typed}", which may mean {_AMBIGUOUS[bare]}.')
        if abs(power) > _HIGHEST_POWER or (registry.Unit(name).dimensionless and bare not in _PURE_NUMBERS):
            raise TypeError(name)
        meant[prefix + _MEANT[bare] if bare in _MEANT and "_" not in typed else name] = power
    return registry.Unit(registry.UnitsContainer(meant))


@cache
def conversion(unit: str, kind: Kind, currency: str = "EUR") -> tuple[float, float]:
    """The factor and offset that take a number in `unit` to the internal unit of `kind`."""
    unit = plain(unit)
    if unit == kind.label(currency) or (unit == "-" and not kind.unit) or (not unit and kind.unit_is_optional):
        return 1 / kind.scale, -kind.offset / kind.scale
    for sizes in _MULTIPLES:
        if unit in sizes and kind.unit in sizes:
            return sizes[unit] / sizes[kind.unit] / kind.scale, 0.0
    example = f'such as "{kind.label(currency)}"' if kind.unit else 'a plain number or "%"'
    if not unit:
        raise InputError(f"has no unit. Add a unit of {kind.name}, {example}.")
    if pressure := _GAUGE.fullmatch(unit) or _ABSOLUTE.fullmatch(unit):
        above_atmosphere = kind == PRESSURE and pressure.re is _GAUGE
        return conversion(pressure[1], kind, currency)[0], ATMOSPHERE * above_atmosphere
    spelt = _as_pint_spells_it(unit, kind, currency)
    for typed, meanings in _AMBIGUOUS_AS_TYPED.items():
        if re.search(typed, unit):
            raise InputError(f'is in "{unit}", which may mean {meanings}.')
    registry = _registry()
    try:
        if not 0 < len(spelt) <= 60 or not _UNIT_CHARACTERS.fullmatch(spelt) or _TOWER.search(spelt):
            raise ValueError(spelt)
        parsed = registry.parse_units(spelt)
    except Exception:  # pint's parser lets all sorts through, from TokenError to AssertionError
        raise InputError(f'has the unknown unit "{unit}". Use a unit of {kind.name}, {example}.') from None
    try:
        given, wanted = _as_meant(parsed, unit), _as_meant(registry.parse_units(kind.unit), unit)
        zero, far = (registry.Quantity(x, given).m_as(wanted) for x in (0.0, _FAR))
    except TypeError:
        raise InputError(f'is in "{unit}", which is no unit of {kind.name}. Use one, {example}.') from None
    return (far - zero) / _FAR / kind.scale, kind.internal(zero)


def split(text: str) -> tuple[float, str]:
    """The number and the unit in a text such as "0,18 m". A lone point marks decimals."""
    if simple := _SIMPLE.fullmatch(text):
        return float(simple[1]), simple[2] or ""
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
