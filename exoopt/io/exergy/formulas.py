"""Reads a fuel or product such as `B8 + (B4 - B5)`. Nothing is ever evaluated."""

from __future__ import annotations

import re
from collections.abc import Iterator

from exoopt.core.errors import InputError
from exoopt.io.exergy.exergy_table import Sum

_TOKEN = re.compile(r"""\s*(?:([-+()])|"([^"]+)"|'([^']+)'|([^-+()"'\s][^-+()"']*)|(\S))""")
_DASHES = str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")


def read_formula(text: str) -> list[Sum]:
    """Each bracket is one stream, and so is a run of terms outside brackets.

    What is subtracted belongs to the stream before it. A name that holds a sign or a bracket goes in quotes.
    An error's message continues a sentence that starts with the formula.
    """
    streams: list[tuple[list[str], list[str]]] = []
    in_run = False
    for adds, bracketed, terms in _groups(text.translate(_DASHES)):
        if not streams or (adds and (bracketed or not in_run) and streams[-1][0]):
            streams.append(([], []))
        if adds:
            in_run = not bracketed
        for own, name in terms:
            streams[-1][own != adds].append(name)
    if not all(plus for plus, _ in streams):
        raise InputError("has a stream that only subtracts. Write it as the larger flow minus the smaller.")
    return [Sum(tuple(plus), tuple(minus)) for plus, minus in streams]


def _groups(text: str) -> Iterator[tuple[bool, bool, list[tuple[bool, str]]]]:
    """For each term or bracket: whether it is added, whether it is a bracket, and its signed names."""
    bracket: list[tuple[bool, str]] | None = None
    outer, sign, after_term = True, "", False
    for mark, *names, stray in _TOKEN.findall(text):
        name = "".join(names).strip()
        if mark in ("+", "-") and not sign:
            sign, after_term = mark, False
        elif mark == "(" and bracket is None and not after_term:
            bracket, outer, sign = [], sign != "-", ""
        elif mark == ")" and bracket and after_term:
            yield outer, True, bracket
            bracket = None
        elif name and not after_term:
            if bracket is None:
                yield sign != "-", False, [(True, name)]
            else:
                bracket.append((sign != "-", name))
            sign, after_term = "", True
        else:
            raise _unreadable(f"has {mark or name or stray} where it cannot stand")
    if sign or bracket is not None:
        raise _unreadable("ends too early")


def _unreadable(fault: str) -> InputError:
    return InputError(f'{fault}. Write sums of flows with no bracket inside another, as in "W + (B2 - B1)".')
