"""Which equation determines which unknown, and in what order: the block triangular form."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from exoopt.core.errors import SpecificationError, listing
from exoopt.core.quantity import label
from exoopt.costing.ledgers import Equations
from exoopt.solve.symbols import Slots, is_explicit

Pair = tuple[Any, int]
"""An equation, and the slot of the unknown that it determines."""


@dataclass
class Level:
    """Equations to solve simultaneously, then the ones that follow from them one by one."""

    implicit: list[Pair] = field(default_factory=list)
    explicit: list[Pair] = field(default_factory=list)


def is_unknown(leaf: Any) -> bool:
    return bool(leaf.is_variable_type() and not leaf.fixed)


class Incidence:
    """Which unknowns each equation holds."""

    def __init__(self, slots: Slots, equations: list[Any]) -> None:
        self.slots, self.equations = slots, equations
        self.held = [slots.held_by(equation.expr) for equation in equations]
        self.unknowns = [slot for slot, leaf in enumerate(slots.leaves) if is_unknown(leaf)]
        counts = np.cumsum([0, *map(len, self.held)])
        indices = np.fromiter((slot for held in self.held for slot in held), dtype=np.int32, count=counts[-1])
        whole = sparse.csr_array((np.ones(len(indices)), indices, counts), (len(equations), len(slots.leaves)))
        self.matrix = whole[:, self.unknowns]
        self.column_of = maximum_bipartite_matching(self.matrix, perm_type="column")

    def require_square(self, name: str) -> None:
        """Names what to free or fix, from the Dulmage-Mendelsohn decomposition."""
        row_of = np.full(len(self.unknowns), -1)
        matched = np.flatnonzero(self.column_of >= 0)
        row_of[self.column_of[matched]] = matched
        faults = []
        if spare := np.flatnonzero(self.column_of < 0).tolist():
            rows = _alternating_reach(self.matrix, row_of, spare)
            leaves = [self.slots.leaves[slot] for slot in {slot: None for row in rows for slot in self.held[row]}]
            fixed = _suspects_first([leaf for leaf in leaves if leaf.is_variable_type() and leaf.fixed])
            added = [label(self.equations[row]) for row in rows if _is_users(self.equations[row])]
            remedies = [f"Free one of: {listing(fixed, 40)}."] * bool(fixed)
            if added or not fixed:
                equations = added or [label(self.equations[row]) for row in rows]
                remedies.append(f"{'Or remove' if fixed else 'Remove'} one of the equations {listing(equations)}.")
            faults.append(f"over-specified by {len(spare)}. {' '.join(remedies)}")
        if spare := np.flatnonzero(row_of < 0).tolist():
            columns = _alternating_reach(self.matrix.T.tocsr(), self.column_of, spare)
            free = _suspects_first(_causes([self.slots.leaves[self.unknowns[column]] for column in columns]))
            faults.append(f"under-specified by {len(spare)}. Fix one of: {listing(free, 20)}.")
        if faults:
            raise SpecificationError(f"{name} is " + " It is also ".join(faults))

    def phases(self) -> list[list[Level]]:
        """The levels in the order of solving. A new phase starts wherever a mean over all steps is needed."""
        needs = self.matrix[:, self.column_of].tocoo()
        _, block_of = connected_components(needs, connection="strong")
        members, before = defaultdict(list), defaultdict(set)
        for row, block in enumerate(block_of.tolist()):
            members[block].append((self.equations[row], self.unknowns[self.column_of[row]]))
        for block, other in zip(block_of[needs.row].tolist(), block_of[needs.col].tolist(), strict=True):
            before[block].update({other} - {block})
        ready: dict[int, tuple[int, int]] = {}
        levels: dict[tuple[int, int], Level] = defaultdict(Level)
        for block in TopologicalSorter(before).static_order():
            pairs = members[block]
            phase, level = max((ready[other] for other in before[block]), default=(0, 0))
            if len(pairs) == 1 and is_explicit(self.slots, *pairs[0]):
                levels[phase, level].explicit += pairs
                is_mean = getattr(self.slots.leaves[pairs[0][1]], "is_mean", False)
                ready[block] = (phase + 1, 0) if is_mean else (phase, level)
            else:
                ready[block] = phase, level + 1
                levels[phase, level + 1].implicit += pairs
        count = max((phase for phase, _ in levels), default=0) + 1
        return [[levels[key] for key in sorted(levels) if key[0] == phase] for phase in range(count)]


def _alternating_reach(matrix: sparse.csr_array, partner: np.ndarray, start: list[int]) -> list[int]:
    """The rows reached from `start` by going to a column and on to the row that is matched to it."""
    reached, seen = list(start), set(start)
    for row in reached:
        for other in partner[matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]].tolist():
            if other not in seen:
                seen.add(other)
                reached.append(other)
    return reached


def _causes(variables: list[Any]) -> list[Any]:
    """Leaves out the exergies and costs, which are undetermined only because the physics is."""

    def follows(variable: Any) -> bool:
        is_figure = variable.local_name.endswith(("_exergy", "unit_cost")) and not getattr(variable, "changed", 0)
        return is_figure or isinstance(variable.parent_block(), Equations)

    return [variable for variable in variables if not follows(variable)] or variables


def _suspects_first(variables: list[Any]) -> list[str]:
    """The latest change leads. The others keep their order, with zero defaults last."""
    latest = max(variables, key=lambda variable: getattr(variable, "changed", 0), default=None)
    ordered = sorted(variables, key=lambda x: (x is not latest, x.fixed and not x.value, not hasattr(x, "kind")))
    return [label(variable) for variable in ordered]


def _is_users(equation: Any) -> bool:
    """Whether it was added with plain Pyomo, at the top of the model."""
    return not hasattr(equation, "settles") and equation.parent_block().parent_block() is None
