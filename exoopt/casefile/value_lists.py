"""Values as people type them on a command line: one, a list such as "100,150 mm", or a range "100:300:50 mm"."""

from __future__ import annotations

import re
import tomllib
from decimal import Decimal
from typing import Any

from exoopt.core.errors import InputError
from exoopt.core.numbers import readings
from exoopt.core.units import split

MOST_VALUES = 1_000_000
_QUOTED = re.compile(r"\"[^\"]*\"|'[^']*'")
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}")


def typed(text: str) -> Any:
    """A value as a case file would hold it, though a text needs no quotes."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text.strip()
    return value if isinstance(value, str | int | float | list | dict) else text.strip()


def typed_list(text: str) -> list[Any]:
    """A unit after the last number alone serves them all. An error's message continues a sentence about the text."""
    items = [value for item in _items(text) for value in _range(item) or [item]]
    *others, last = map(_unit, items)
    if last and not any(others):
        items = [f"{item} {last}" if _unit(item) == "" else item for item in items]
    elif "" in (*others, last) and any(others) and re.search(r"\d,\d", text):
        raise InputError(
            "has numbers with a unit and numbers without. Give each its unit, or only the last; and put semicolons "
            'between values that hold commas, as in "0,15 m; 0,2 m".'
        )
    return list(map(typed, items))


def _items(text: str) -> list[str]:
    """Cuts at semicolons, or else at commas, outside quotes and brackets."""
    masked = _QUOTED.sub(lambda match: "_" * len(match[0]), text)
    while _BRACKETED.search(masked):
        masked = _BRACKETED.sub(lambda match: "_" * len(match[0]), masked)
    has_decimal_commas = ", " in masked and all(_unit(part) for part in masked.split(", "))
    cuts = list(re.finditer(";" if ";" in masked else ", " if has_decimal_commas else ",", masked))
    starts, ends = [0, *(cut.end() for cut in cuts)], [*(cut.start() for cut in cuts), None]
    items = [item for start, end in zip(starts, ends, strict=True) if (item := text[start:end].strip())]
    if not items:
        raise InputError("has no values. List them with commas between, or give a range FROM:TO:STEP.")
    return items


def _unit(item: str) -> str | None:
    """What follows the number, or None if the item is not one number."""
    values, unit = readings(item)
    return unit if values and not re.search(r"[,:]|\.\w+$", unit) else None


def _range(item: str) -> list[str]:
    """The values of FROM:TO:STEP, or none if the item is no range."""
    parts = re.split(r":|\.{2,}", item)
    if len(parts) == 1 or None in map(_unit, parts):
        return []
    if len(parts) != 3:
        raise InputError('is no whole range. Write FROM:TO:STEP, as in "100:300:50 mm".')
    numbers, units = zip(*map(split, parts), strict=True)
    unit = units[1] or units[2]
    in_kelvin = units[2] == "K" and unit.endswith("C")
    if units[0] not in ("", unit) or not (units[2] == unit or in_kelvin):
        raise InputError(f'needs one unit for its start, end and step. Write FROM:TO:STEP, as in "1:3:0.5 {unit}".')
    start, end, step = (Decimal(repr(number)) for number in numbers)  # So that three steps of 0.1 make 0.3.
    if not all(x.is_finite() for x in (start, end, step)) or not abs(end - start) < MOST_VALUES * abs(step):
        raise InputError(f"needs a step that gives at most {MOST_VALUES} values. Take a larger one.")
    step = abs(step).copy_sign(end - start)
    values = ((start + number * step).normalize() for number in range(int((end - start) / step) + 1))
    return [f"{value:f} {unit}".strip() for value in values]
