"""Chooses how a function is compiled.

CasADi starts at once, but its time to compile grows with every instance of a component, and it asks CoolProp for one
state at a time. A tape takes half a second to load, and next to nothing to compile. It reads real fluids from tables,
which take about as long to fill.
"""

from __future__ import annotations

from exoopt.solve.compile.functions import BatchFunction, Request
from exoopt.solve.compile.graph import Graph
from exoopt.solve.compile.symbolic import SymbolicFunction

MANY_NODES = 6_000
MANY_NODES_TIMES_STEPS = 5_000_000
MANY_STEPS_OF_REAL_FLUIDS = 100


def repays_a_tape(graph: Graph, steps: int) -> bool:
    if graph.calls_out:
        return steps >= MANY_STEPS_OF_REAL_FLUIDS
    return len(graph) > MANY_NODES or len(graph) * steps > MANY_NODES_TIMES_STEPS


def compile_function(graph: Graph, request: Request, *, on_tape: bool) -> BatchFunction:
    if on_tape:
        from exoopt.solve.compile.taped import TapedFunction

        if function := TapedFunction.of(graph, request):
            return function
    return SymbolicFunction.of(graph, request)
