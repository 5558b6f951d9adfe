"""From a graph's nodes to CasADi's expressions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Protocol

import casadi as ca

from exoopt.solve.compile.kernels import CONSTANT, KERNELS, LEAF


class Nodes(Protocol):
    @property
    def kernels(self) -> Sequence[int]: ...
    @property
    def slot_at(self) -> Mapping[int, int]: ...
    @property
    def constant_at(self) -> Mapping[int, float]: ...
    def arguments_of(self, node: int) -> Sequence[int]: ...


class Translator:
    """Translates each node once. A leaf becomes a symbol unless it has been defined."""

    def __init__(self, graph: Nodes) -> None:
        self._graph = graph
        self.symbols: dict[int, ca.SX] = {}
        """By slot, the leaves that the translations depend on."""
        self.done: dict[int, ca.SX] = {}

    def __call__(self, node: int) -> ca.SX:
        if (result := self.done.get(node)) is None:
            graph = self._graph
            if (kernel := graph.kernels[node]) == LEAF:
                result = self.leaf(graph.slot_at[node])
            elif kernel == CONSTANT:
                result = ca.SX(graph.constant_at[node])
            else:
                result = KERNELS[kernel].apply(*map(self, graph.arguments_of(node)))
            self.done[node] = result
        return result

    def leaf(self, slot: int) -> ca.SX:
        # Each needs its own name: CasADi's search for common parts can merge two symbols that share one.
        symbol = self.symbols[slot] = ca.SX.sym(f"x{slot}")
        return symbol
