"""The errors that a user is meant to read."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from exoopt.core.result import Result


class ExooptError(Exception):
    """Base of every error that exoopt raises on purpose."""


class InputError(ExooptError, ValueError):
    """The input is wrong. The message names the file, key, cause and remedy."""


class SpecificationError(InputError):
    """The model fixes too many or too few quantities."""


class SolveError(ExooptError):
    """No valid state was found. `result` holds the rejected figures, where there are any."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result


def listing(names: Iterable[object], most: int = 8) -> str:
    """Joins names for a message, cutting a long list short."""
    words = [str(name) for name in names]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def suggest(name: str, valid: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest valid one, or else the choices."""
    by_lower_case = {choice.lower(): choice for choice in valid}
    if nearest := difflib.get_close_matches(name.lower(), by_lower_case, n=1):
        return f"Did you mean {by_lower_case[nearest[0]]}?"
    return f"Use one of: {listing(by_lower_case.values(), most=16)}." if by_lower_case else "Remove it."
