"""From a graph's nodes to CasADi's expressions."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import casadi as ca

from exoopt.solve.compile.kernels import CONSTANT, KERNELS, LEAF
from exoopt.solve.compile.nodes import Nodes

Part = TypeVar("Part")


def innermost_first(
    roots: Sequence[Part], parts_of: Callable[[Part], Sequence[Part]], key: Callable[[Part], int]
) -> Iterator[Part]:
    """Each part once, after all those that it holds. It does not recurse, so no expression is too deep."""
    seen: set[int] = set()
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        part, is_ready = stack.pop()
        if is_ready:
            yield part
        elif key(part) not in seen:
            seen.add(key(part))
            stack.append((part, True))
            stack += [(own, False) for own in reversed(parts_of(part))]


class Translator:
    """Translates each node once. A leaf becomes a symbol unless it has been defined."""

    def __init__(self, graph: Nodes) -> None:
        self._graph = graph
        self.symbols: dict[int, ca.SX] = {}
        """By slot, the leaves that the translations depend on."""
        self.done: dict[int, ca.SX] = {}

    def __call__(self, node: int) -> ca.SX:
        graph, done = self._graph, self.done
        if node not in done:
            for own in innermost_first([node], lambda x: () if x in done else graph.arguments_of(x), int):
                self._translate(own)
        return done[node]

    def _translate(self, node: int) -> None:
        if node not in self.done:
            graph = self._graph
            if (kernel := graph.kernels[node]) == LEAF:
                result = self.leaf(graph.slot_at(node))
            elif kernel == CONSTANT:
                result = ca.SX(graph.constant_at[node])
            else:
                result = KERNELS[kernel].apply(*map(self.done.__getitem__, graph.arguments_of(node)))
            self.done[node] = result

    def leaf(self, slot: int) -> ca.SX:
        # Each needs its own name: CasADi's search for common parts can merge two symbols that share one.
        symbol = self.symbols[slot] = ca.SX.sym(f"x{slot}")
        return symbol
