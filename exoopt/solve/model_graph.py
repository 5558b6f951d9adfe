"""All that the solver needs of a Pyomo model, read into one graph."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import Any

from pyomo.core import Param

from exoopt.core.flowsheet import Flowsheet
from exoopt.core.pyomo_parts import Equation
from exoopt.core.quantity import Quantity
from exoopt.core.smoothing import Expr
from exoopt.solve.compile.graph import Graph
from exoopt.solve.compile.nodes import integers
from exoopt.solve.model_contents import Contents


def is_unknown(leaf: Any) -> bool:
    return not getattr(leaf, "_fixed", True)


class ModelGraph:
    """`expressions` are whatever else will be evaluated at the model's solutions."""

    def __init__(self, sheet: Flowsheet, expressions: Iterable[Expr] = (), contents: Contents | None = None) -> None:
        self.sheet, self.contents, self.graph = sheet, contents or Contents(sheet), Graph()
        self.equations = self.contents.equations
        self.residuals: Sequence[int] = integers(self.graph.residuals(self.equations))
        self.switches = [self.graph.slot(switch) for switch, _ in sheet.switches]
        self.stay_on = self.graph.nodes(margin for _, margin in sheet.switches)
        self.nodes = integers(self.graph.nodes(expressions))
        self.unknowns: Sequence[int] = integers([slot for slot, x in enumerate(self.graph.leaves) if is_unknown(x)])
        self.means = self._slots(sheet.means)
        self.homotopies = self._slots(sheet.homotopies)

    def leave_out(self, rows: Collection[int]) -> None:
        self.equations = [own for row, own in enumerate(self.equations) if row not in rows]
        self.residuals = [own for row, own in enumerate(self.residuals) if row not in rows]

    def _slots(self, leaves: Iterable[Any]) -> list[int]:
        return [self.graph.slot(leaf) for leaf in leaves if leaf in self.graph]

    @cached_property
    def attempt(self) -> Param:
        """Stands for the number of a restart, in starting values."""
        attempt = Param(initialize=0.0, mutable=True)
        attempt.construct()
        self.graph.node(attempt)
        return attempt

    def fingerprint(self) -> list[Any]:
        """What the model is, apart from the values of its inputs."""
        graph = self.graph
        arrays = [own.tobytes() for own in (graph.kernels, graph.arguments, graph.ends)]
        return [*arrays, dict(graph.constant_at), self.residuals, self.stay_on, self.nodes, self.unknowns, self.means]

    def route(self) -> list[Any]:
        """The fingerprint, with all that decides how the solver gets to the solution or names a failure."""
        graph, sheet = self.graph, self.sheet
        starts = [graph.nodes([hint.quantity, hint.expression, int(hint.trust)]) for hint in sheet.hints]
        settled = (own.settles for own in self.equations if isinstance(own, Equation) and own.settles in graph)
        starts.append(graph.nodes([self.attempt, *settled]))
        leaves: list[Any] = []
        for leaf in graph.leaves:  # Grows as guesses bring in more.
            if isinstance(leaf, Quantity):
                leaves.append((leaf.kind, None if leaf.guess is None else graph.node(leaf.guess)))
            if leaf.is_variable_type():
                leaves.append((leaf.bounds, leaf.fixed or (leaf.value,)))
        changed = [(x.changed, slot) for slot in self.unknowns if isinstance(x := graph.leaves[slot], Quantity)]
        names = [getattr(block, "title", None) or block.local_name for block in sheet.block_data_objects()]
        return [*self.fingerprint(), starts, leaves, [slot for _, slot in sorted(changed)], names, self.homotopies]
