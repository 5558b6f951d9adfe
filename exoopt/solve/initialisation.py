"""Starting values that spread from what is known, through the equations and the components' hints."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from exoopt.core.initial_values import Hint, Trust
from exoopt.solve.ordering import is_unknown
from exoopt.solve.symbols import Slots, is_explicit

_EQUATION, _FORMER_VALUE = 0, Trust.EXACT + 1


class Starts:
    """Plans the order in which unknowns get their starting values.

    An equation with one unknown left gives it, if it can be rearranged. Where none does, the most trusted hint
    breaks the deadlock. A quantity that already has a value, as one that was just freed does, comes before any guess.
    """

    def __init__(self, slots: Slots, equations: Sequence[Any], hints: Sequence[Hint]) -> None:
        self.slots = slots
        hints = [hint for hint in hints if hint.quantity in slots and is_unknown(hint.quantity)]
        valued = [x for x in slots.leaves if is_unknown(x) and x.value is not None and hasattr(x, "changed")]
        valued.sort(key=lambda quantity: -quantity.changed)
        self._rules: list[tuple[int, Any]] = [(_EQUATION, equation) for equation in equations]
        self._rules += [(_FORMER_VALUE, Hint(quantity, quantity.value, Trust.EXACT)) for quantity in valued]
        self._rules += [(hint.trust, hint) for hint in hints]
        self._needs = [
            {slot for slot in slots.held_by(rule.expression if rank else rule.expr) if is_unknown(slots.leaves[slot])}
            for rank, rule in self._rules
        ]

    def plan(self, wanted: Iterable[int], solved: set[int]) -> Iterator[tuple[int, Any]]:
        """Slots in turn, each with the equation or hint that gives it, until none of `wanted` is left."""
        wanted, known = set(wanted), set(solved)
        missing = [needs - known for needs in self._needs]
        waiting = defaultdict(list)
        ready: list[tuple[int, int]] = []

        def offer(number: int) -> None:
            rank = self._rules[number][0]
            if len(missing[number]) == (rank == _EQUATION):
                heapq.heappush(ready, (rank, number))

        for number, slots in enumerate(missing):
            offer(number)
            for slot in slots:
                waiting[slot].append(number)
        while wanted and ready:
            number = heapq.heappop(ready)[1]
            rule = self._rules[number][1]
            if isinstance(rule, Hint):
                slot = self.slots[rule.quantity]
            elif not (missing[number] and is_explicit(self.slots, rule, slot := min(missing[number]))):
                continue
            if slot in known:
                continue
            yield slot, rule
            known.add(slot)
            wanted.discard(slot)
            for other in waiting[slot]:
                missing[other].remove(slot)
                offer(other)
