"""Names that differ by a slip of the keyboard."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from exoopt.core.errors import listing

_SEPARATORS = re.compile(r"[\s_.\-\N{EN DASH}]+")
_NUMBER_AS_FLOAT = re.compile(r"(\d+)[.,]0")
_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")
_BESIDE_A_LETTER = re.compile(r"(?<!\d) | (?!\d)")


def near_duplicates(names: Iterable[str], what: str) -> list[str]:
    """One warning, or none, about names such as `Hill` beside `hill`. `what` is what they name, such as "nodes".

    Letter case, accents, spaces, hyphens and leading zeros are disregarded, so `n1`, `N-1` and `n01` are alike.
    """
    alike: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        alike.setdefault(_essence(name), []).append(name)
    groups = [" and ".join(f'"{name}"' for name in group[:4]) for group in alike.values() if len(group) > 1]
    if not groups:
        return []
    return [
        f"the names {listing(groups, most=4)} are nearly the same, but count as different {what}. "
        "Spell them alike if they are one, and rename one if they are not."
    ]


def _essence(name: str) -> str:
    if not name.isascii():
        letters = unicodedata.normalize("NFKD", name)
        name = "".join(letter for letter in letters if not "\u0300" <= letter <= "\u036f")  # Latin accents
    if whole := _NUMBER_AS_FLOAT.fullmatch(name):
        name = whole[1]
    name = _LEADING_ZEROS.sub("", name.casefold())
    if name.isalnum():
        return name
    sign = "-" * name.startswith("-")
    return sign + _BESIDE_A_LETTER.sub("", _SEPARATORS.sub(" ", name))  # 1-12 is not 11-2
