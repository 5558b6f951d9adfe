"""Starting values that spread from what is known, through the equations and the components' hints."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
from pyomo.core import sin

from exoopt.core.initial_values import Hint, Trust
from exoopt.core.quantity import Quantity, bounds, nominal
from exoopt.core.units import TEMPERATURE
from exoopt.solve.compile import kernels
from exoopt.solve.compile.translation import innermost_first
from exoopt.solve.model_graph import ModelGraph, is_unknown

_EQUATION, _FORMER_VALUE = 0, Trust.EXACT + 1
_LONGEST_DELAY = 1.99
"""In ranks of trust."""
Plan = list[tuple[int, int | Hint]]
"""Slots in turn, each with the hint or the residual that gives it."""


class Starts:
    """Plans the order in which unknowns get their starting values.

    An equation with one unknown left gives it, if it can be rearranged. Where none does, the most trusted hint
    breaks the deadlock. A quantity that already has a value, as one that was just freed does, comes before any guess.
    """

    def __init__(self, model: ModelGraph) -> None:
        graph = self._graph = model.graph
        hints = [hint for hint in model.sheet.hints if hint.quantity in graph and is_unknown(hint.quantity)]
        valued = [x for x in graph.leaves if isinstance(x, Quantity) and not x.fixed and x.value is not None]
        valued.sort(key=lambda quantity: -quantity.changed)
        self._rules: list[tuple[int, int | Hint]] = [(_EQUATION, residual) for residual in model.residuals]
        self._rules += [(_FORMER_VALUE, Hint(quantity, quantity.value, Trust.EXACT)) for quantity in valued]
        self._rules += [(hint.trust, hint) for hint in hints]
        held = graph.incidence([graph.node(x.expression) if isinstance(x, Hint) else x for _, x in self._rules])
        entries = list(zip(held.indices.tolist(), (held.data == 1).tolist(), strict=True))
        self._needs = [
            {slot: is_explicit for slot, is_explicit in entries[first:last] if is_unknown(graph.leaves[slot])}
            for first, last in pairwise(held.indptr.tolist())
        ]

    def plan(self, wanted: Iterable[int], solved: set[int], seed: int = 0) -> Iterator[tuple[int, int | Hint]]:
        """Until none of `wanted` is left. With a `seed` it takes the rough hints in another order."""
        wanted, known = set(wanted), set(solved)
        missing = [needs.keys() - known for needs in self._needs]
        waiting = defaultdict(list)
        ready: list[tuple[float, int]] = []
        delays = np.random.default_rng(seed).uniform(0, _LONGEST_DELAY * bool(seed), len(self._rules))

        def offer(number: int) -> None:
            rank = self._rules[number][0]
            if len(missing[number]) == (rank == _EQUATION):
                heapq.heappush(ready, (rank + delays[number] * (Trust.NEARBY <= rank < Trust.WILD), number))

        for number, slots in enumerate(missing):
            offer(number)
            for slot in slots:
                waiting[slot].append(number)
        while wanted and ready:
            number = heapq.heappop(ready)[1]
            rule = self._rules[number][1]
            if isinstance(rule, Hint):
                slot = self._graph.slot(rule.quantity)
            elif not (missing[number] and self._needs[number][slot := min(missing[number])]):
                continue
            if slot in known:
                continue
            yield slot, rule
            known.add(slot)
            wanted.discard(slot)
            for other in waiting[slot]:
                missing[other].remove(slot)
                offer(other)


class Guesses:
    """Rewrites nodes with its guess in place of every unknown that has not been solved."""

    def __init__(self, model: ModelGraph, solved: set[int]) -> None:
        self._model, self._graph, self._solved = model, model.graph, solved
        self._rewritten: dict[int, int] = {}

    def follow(self, plan: Plan, *, shifted: bool = False) -> Guesses:
        """Takes starting values from equations and hints, unless they come out undefined or out of bounds.

        If `shifted`, each attempt moves the rough hints in another way, and the equations follow them.
        """
        graph = self._graph
        for number, (slot, rule) in enumerate(plan, start=1):
            variable = graph.leaves[slot]
            if isinstance(rule, Hint):
                hinted = rule.expression
                if shifted and rule.trust >= Trust.NEARBY:
                    shift = sin(self._model.attempt**2 * number)
                    hinted = hinted + 15 * shift if variable.kind == TEMPERATURE else hinted * 3**shift
            value = self(graph.node(hinted) if isinstance(rule, Hint) else graph.isolate(rule, slot))
            guess = variable.guess if isinstance(variable, Quantity) else None
            limits = np.clip(bounds([variable]), -1e12, 1e12).ravel().tolist()
            lower, upper, fallback = graph.nodes([*limits, guess if isinstance(guess, float) else nominal(variable)])
            above, below = (graph.apply(kernels.AT_MOST, pair) for pair in ([lower, value], [value, upper]))
            within = graph.apply(kernels.MULTIPLY, [above, below])
            self._rewritten[graph.leaf_nodes[slot]] = graph.apply(kernels.CHOOSE, [within, value, fallback])
        return self

    def of_unknown(self, slot: int) -> int:
        node = self._graph.leaf_nodes[slot]
        if node not in self._rewritten:
            self._rewritten[node] = self._guess(node, slot)
        return self._rewritten[node]

    def __call__(self, node: int) -> int:
        try:
            return self._rewrite(node)
        except RecursionError:
            for own in innermost_first([node], self._graph.arguments_of, int):
                self._rewrite(own)
            return self._rewrite(node)

    def _rewrite(self, node: int) -> int:
        if (new := self._rewritten.get(node)) is None:
            graph = self._graph
            if graph.kernels[node] == kernels.LEAF:
                slot = graph.slot_at(node)
                new = node if slot in self._solved or not is_unknown(graph.leaves[slot]) else self._guess(node, slot)
            else:
                arguments = [self._rewrite(own) for own in graph.arguments_of(node)]
                is_same = arguments == list(graph.arguments_of(node))
                new = node if is_same else graph.apply_apart(graph.kernels[node], arguments)
            self._rewritten[node] = new
        return new

    def _guess(self, node: int, slot: int) -> int:
        leaf = self._graph.leaves[slot]
        guess = leaf.guess if isinstance(leaf, Quantity) else None
        if type(guess) is float:
            return self._graph.constant(guess)
        # The fallback also serves guesses that refer to each other.
        self._rewritten[node] = fallback = self._graph.constant(nominal(leaf) if leaf.value is None else leaf.value)
        return fallback if guess is None else self(self._graph.node(guess))
