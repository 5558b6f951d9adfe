"""A column's heading: its name, whatever the letter case and spacing, and its unit."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

from exoopt.core.numbers import plain
from exoopt.io.tabular.cells import Cell, as_text

_WORD = (
    r"(?:[kmg]?(?:wh?|j)(?:_?(?:th|el))?|[kmc]?m\^?[23]?k?|[km]?pa|m?bar[ag]?|kg|[tlhsk%]|min|sec|"
    r"(?:°|deg ?)?[cf]|eur|usd|gbp|chf|ct|[€$£])"
)
_UNIT = re.compile(rf"{_WORD}(?: ?[/*·] ?\(?{_WORD}\)?){{0,3}}", re.IGNORECASE)
_BRACKETED = (re.compile(r"(.*?)\[(.*?)\].*"), re.compile(r"(.*?)\((.*)\)"))
_BEFORE_SUFFIX = re.compile(r"[ _]in[ _]| ?[/,] ?|[ _]")


@lru_cache(maxsize=2**16)
def folded(name: str) -> str:
    """What is left of a name without letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", plain(name).casefold())


def is_unit(cell: Cell) -> bool:
    """Whether a text looks like a unit. Whether it is a valid one is for `units` to say."""
    text = plain(as_text(cell))
    return bool(_UNIT.fullmatch(text) or re.fullmatch(r"-|\[.*\]|\(.*\)", text))


@dataclass(frozen=True)
class Heading:
    text: str
    """As it is written."""
    name: str
    unit: str = ""
    certain: bool = True
    """False where the unit may be part of the name, as in "Block W"."""

    def with_unit(self, cell: Cell) -> Heading:
        """With the unit from a row of units below the headings."""
        unit = plain(as_text(cell))
        unit = unit[1:-1].strip() if unit[:1] in ("[", "(") else unit
        return self if unit in ("", "-") else Heading(self.text, self.name if self.certain else self.text, unit)


@lru_cache(maxsize=2**14)
def read_heading(cell: Cell) -> Heading:
    """Understands `length [m]`, `length (m)`, `length_m`, `length in m` and `length / m`."""
    text = plain(as_text(cell))
    if len(text) > 300:
        return Heading(text, text)
    for pattern in _BRACKETED:
        if match := pattern.fullmatch(text):
            unit = match[2].strip().removeprefix("in ")
            return Heading(text, match[1].strip(), "" if unit == "-" else unit)
    if len(text) > 1 and _UNIT.fullmatch(text):
        return Heading(text, text, text)
    for gap in _BEFORE_SUFFIX.finditer(text):
        if _UNIT.fullmatch(unit := text[gap.end() :]):
            return Heading(text, text[: gap.start()], unit, certain=len(unit) > 1)
    return Heading(text, text)
