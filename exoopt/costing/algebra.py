"""What a costing method writes, and what it needs of whoever solves it.

A method states linear rules whose factors are exergies. `Ledgers` makes them constraints of a Pyomo model, in
which the exergies are variables; `SparseAlgebra` solves them at once, where the exergies are numbers.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

from exoopt.core.outputs import Check
from exoopt.core.smoothing import Expr, share

Unknown: TypeAlias = Any
"""A flow, a process, a text, or a tuple of these."""
Terms: TypeAlias = list[tuple[Expr, Unknown]]
Values: TypeAlias = Mapping[Unknown, Expr]


class Rule(NamedTuple):
    """`own` x `unknown` = its source + the sum of each term's factor times that term's unknown"""

    unknown: Unknown
    terms: Terms
    own: Expr = 1


class Algebra(Protocol):
    tiny: float
    """An exergy that changes no result, added to a divisor that may be zero."""
    negligible: float
    """An exergy well above the rounding errors of a solution."""

    def total(self, parts: Sequence[Expr]) -> Expr:
        """The sum of exergies."""

    def solve(self, name: str, rules: Sequence[Rule], sources: Mapping[Any, Values]) -> dict[Any, Values]:
        """The unknowns, for each set of sources."""

    def enforce(self, check: Check) -> None:
        """Rejects a state that fails the check, as soon as that is known."""

    def require_a_way_out(self, rules: Sequence[Rule], exits: Values) -> None:
        """Names the processes whose cost never leaves. `exits` holds the part of an unknown that does."""


def shares(parts: Sequence[Expr], algebra: Algebra, tiny: float | None = None) -> list[Expr]:
    """Each part over their sum; equal where that is zero."""
    whole = algebra.total(parts)
    return [share(part, whole, len(parts), tiny or algebra.tiny) for part in parts]


def with_terms(rules: Iterable[Rule], more: Mapping[Unknown, Terms]) -> list[Rule]:
    return [rule._replace(terms=rule.terms + more[rule.unknown]) if rule.unknown in more else rule for rule in rules]


def upstream(terms: Mapping[Unknown, Sequence[tuple[Expr, Unknown]]], ends: Iterable[Unknown]) -> list[Unknown]:
    """The `ends`, and every unknown that they depend on."""
    found = list(dict.fromkeys(ends))
    seen: set[Hashable] = set(found)
    for unknown in found:
        for _, other in terms.get(unknown, ()):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def reversed_rules(rules: Iterable[Rule], tag: str, ends: Mapping[Unknown, Terms]) -> list[Rule]:
    """Rules in (tag, unknown) that carry what `ends` are given back along the paths that lead to them."""
    terms = {rule.unknown: rule.terms for rule in rules}
    reached = upstream(terms, ends)
    back: dict[Unknown, Terms] = defaultdict(list)
    for unknown in reached:
        for factor, other in terms[unknown]:
            back[other].append((factor, (tag, unknown)))
    return [Rule((tag, unknown), back[unknown] + ends.get(unknown, [])) for unknown in reached]
