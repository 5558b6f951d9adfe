"""Names, numbers and units as a reader wants to see them."""

from __future__ import annotations

import math
import re

from exoopt.core.result import Result, Value

_SIGNS = {"degC": "°C", "^2": "²", "^3": "³", "*": "·"}
_ABBREVIATIONS = {"co2": "CO₂", **{word: word.upper() for word in ("cop", "gwp", "ua", "speco", "mopsa", "dn")}}
_LARGER = {"kW": ("MW", "GW"), "MWh": ("GWh", "TWh"), "kg": ("t", "kt")}


def figure(value: Value) -> str:
    """Four significant digits, and every digit before the decimal point."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str | int):
        return "".join(character if character.isprintable() else " " for character in str(value))
    if abs(value) < 1e-6:
        return "0"
    if not 1e-3 <= abs(value) < 1e12:
        return f"{value:.2e}"
    return f"{value:.{max(3 - math.floor(math.log10(abs(value))), 0)}f}"


def grouped(value: Value) -> str:
    """A figure with its thousands apart. A space means the same in every country, as no comma or point does."""
    if isinstance(value, int | float) and 1e4 <= abs(value) < 1e12:
        return f"{value:,.0f}".replace(",", "\N{NARROW NO-BREAK SPACE}")
    return figure(value)


def short(name: Value, most: int = 28) -> str:
    """A name that fits a picture. Both its ends stay, since names tend to differ at the end."""
    text = figure(name)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def words(key: str) -> str:
    """One of exoopt's own keys as a heading. A user's names never pass through here."""
    text = " ".join(_ABBREVIATIONS.get(word, word) for word in figure(key).split("_"))
    return text[:1].upper() + text[1:]


def heading(key: str) -> str:
    """A dotted key may hold a user's names, and stays as it is typed."""
    return words(key) if key.isidentifier() else figure(key)


def symbol(unit: str | None) -> str:
    return re.sub("|".join(map(re.escape, _SIGNS)), lambda match: _SIGNS[match[0]], figure(unit or ""))


def caption(text: str, unit: str | None) -> str:
    return f"{text} [{symbol(unit)}]" if unit else text


def rounded(value: float, unit: str | None) -> tuple[str, str]:
    """A number of three or four digits, with the unit that makes it so."""
    for larger in _LARGER.get(unit or "", ()):
        if abs(value) >= 1e4:
            value, unit = value / 1e3, larger
    return grouped(round(value)) if abs(value) >= 99.95 else f"{value + 0.0:.3g}", symbol(unit)


def amount(value: float, unit: str | None) -> str:
    return " ".join(rounded(value, unit)).strip()


def verdict(result: Result) -> str:
    return result.status if result.ok else f"NOT SOLVED ({result.status})"
