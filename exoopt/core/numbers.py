"""Numbers as people spell them: 1234.5, 1,234.5, 1.234,5 or 1 234,5."""

from __future__ import annotations

import re
import unicodedata

_SIGNS = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{RIGHT SINGLE QUOTATION MARK}": "'",
        "\N{MASCULINE ORDINAL INDICATOR}": "°",
        "\N{RING ABOVE}": "°",
    }
)
_MONEY_FIRST = re.compile(r"([-+]?)([€$£¥]|[A-Z]{3}(?= )) ?([-+]?[\d.,]+(?:[ ']\d{3}[\d.,]*)*) ?")
_LEADING_NUMBER = re.compile(r"([-+]? ?[.,]?\d(?:[\d.,]|[ '](?=\d))*(?:[eE][-+]?\d+)?) ?(.*)")
_SPELLINGS = {
    decimal: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}([ '{thousands}])(?:\d\d\1)*\d{{3}}(?:\1\d{{3}})*)"
        rf"(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for decimal, thousands in (".,", ",.")
}


def plain(text: str) -> str:
    """The text with ordinary spaces, signs and digits in place of typographic ones."""
    if not text.isascii():
        text = re.sub(r"(?<=\d)(?=[⁻⁰¹²³⁴-⁹])", "^", text)  # 10³ must not become 103
        text = unicodedata.normalize("NFKC", text.translate(_SIGNS)).translate(_SIGNS)
    return " ".join(text.split())


def readings(text: str) -> tuple[dict[str, float], str]:
    """The number at the start of a text under each decimal mark that fits it, and the rest of the text.

    "0,18 m" gives `{",": 0.18}` and "m". "1,234" has two readings, and "n/a" none.
    """
    text = plain(text)
    if money := _MONEY_FIRST.match(text):
        text = f"{money[1]}{money[3]} {money[2]}{text[money.end() :]}"
    if not (match := _LEADING_NUMBER.fullmatch(text)):
        return {}, text
    digits = re.sub(r"^([-+]) ", r"\1", match[1])
    values = {}
    for decimal, spelling in _SPELLINGS.items():
        if (fit := spelling.fullmatch(digits)) and not (fit[1] and "e" in digits.lower()):
            values[decimal] = float(digits.replace(fit[1] or " ", "").replace(decimal, "."))
    return values, match[2]


def is_ambiguous(values: dict[str, float]) -> bool:
    return len(values) == 2 and values["."] != values[","]
