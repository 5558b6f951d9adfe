"""Parses a case file, and says what to do about a slip in its syntax."""

from __future__ import annotations

import re
import tomllib
from pathlib import Path
from typing import Any

from exoopt.core.errors import InputError
from exoopt.io.tabular.tables import read_text

MOST_LEVELS = 30
_SLIPS = {
    r"[\u00a0\u2007\u202f\u3000]": "It holds a no-break or wide space. Retype it as a plain one.",
    r"[\u201c-\u201e]|= *[\u2018\u2019]": 'It holds curly quotes. Retype them as plain ones: ".',
    r'"[^"]*\\': "A backslash in double quotes is an escape. Write a path with forward slashes.",
    r"= *-?\d+,\d+ *(#|$)": "A bare number takes a decimal point: 0.92.",
    r"= *(True|False|TRUE|FALSE|yes|no)\b": "Write true or false, in lower case.",
    r"^[^#}]*= *\{[^}]*$": "A table in braces must close on the same line.",
}


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return _shallow(tomllib.loads(text), path.name)
    except RecursionError:
        raise _too_deep(path.name) from None
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip(" \t\r") if number else ""
        shown = f" The line is: {line[:120]}" * bool(line)
        raise InputError(f"{path.name} is not valid TOML: {error}. {_remedy(str(error), line)}{shown}") from None


def _shallow(data: dict[str, Any], name: str) -> dict[str, Any]:
    level: list[Any] = [data]
    for _ in range(MOST_LEVELS):
        inner = (own for value in level for own in (value.values() if isinstance(value, dict) else value))
        if not (level := [own for own in inner if isinstance(own, dict | list)]):
            return data
    raise _too_deep(name)


def _too_deep(name: str) -> InputError:
    return InputError(f"{name} nests tables or lists beyond the limit of {MOST_LEVELS} levels. Flatten them.")


def _remedy(error: str, line: str) -> str:
    if re.search("overwrite|twice|Duplicate|redefine|mutate", error):
        return "Write each key and each table once. Nothing can be added to a table in braces: give it a [heading]."
    remedies = (remedy for slip, remedy in _SLIPS.items() if re.search(slip, line))
    return next(remedies, 'Write key = value, with texts and units in quotes: length = "300 m".')
