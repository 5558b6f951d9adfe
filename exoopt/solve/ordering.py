"""Which equation determines which unknown, and in what order: the block triangular form."""

from __future__ import annotations

from collections.abc import Sequence
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, maximum_flow

from exoopt.core.errors import SpecificationError, listing
from exoopt.core.pyomo_parts import Equation
from exoopt.core.quantity import Quantity, changed_at, label
from exoopt.costing.ledgers import Equations
from exoopt.solve.model_graph import ModelGraph, is_unknown

_LEVELS_TO_A_PHASE = 2**32


class Pairs(NamedTuple):
    """The numbers of some equations, and the slots of the unknowns that they determine."""

    rows: np.ndarray
    slots: np.ndarray


class Level(NamedTuple):
    """Equations to solve simultaneously, then the ones that follow from them one by one."""

    implicit: Pairs
    explicit: Pairs


def matching(matrix: sparse.csr_array) -> np.ndarray:
    """A column for as many rows as can have one of their own, and -1 for the rest."""
    column_of, (rows, columns) = np.full(matrix.shape[0], -1), matrix.nonzero()
    while len(rows):
        # The only entry of a row or a column is in some largest matching, and most of a model goes this way.
        lone = np.flatnonzero((np.bincount(rows)[rows] == 1) | (np.bincount(columns)[columns] == 1))
        for ends in (rows, columns):
            lone = lone[np.unique(ends[lone], return_index=True)[1]]
        column_of[rows[lone]] = columns[lone]
        is_taken = np.zeros(matrix.shape[1], dtype=bool)
        is_taken[columns[lone]] = True
        left = (column_of[rows] < 0) & ~is_taken[columns]
        rows, columns = rows[left], columns[left]
        if len(lone) < len(rows) / 200:
            break
    if len(rows):
        (own_rows, rows), (own_columns, columns) = (np.unique(own, return_inverse=True) for own in (rows, columns))
        found = _by_largest_flow(sparse.csr_array((np.ones(len(rows)), (rows, columns))))
        column_of[own_rows[found >= 0]] = own_columns[found[found >= 0]]
    return column_of


def _by_largest_flow(matrix: sparse.csr_array) -> np.ndarray:
    """By Dinic's method: SciPy's own matching takes hours on some networks."""
    (rows, columns), entries = matrix.shape, matrix.nnz
    source, sink = rows + columns, rows + columns + 1
    heads = np.concatenate([matrix.indices + rows, np.full(columns, sink), np.arange(rows)]).astype(np.int32)
    ends = np.concatenate([matrix.indptr, entries + np.arange(1, columns + 1), [len(heads)] * 2]).astype(np.int32)
    network = sparse.csr_array((np.ones(len(heads), np.int32), heads, ends), (sink + 1, sink + 1))
    flow = maximum_flow(network, source, sink, method="dinic").flow[:rows].tocoo()
    column_of = np.full(rows, -1)
    column_of[flow.row[flow.data > 0]] = flow.col[flow.data > 0] - rows
    return column_of


class Incidence:
    """Which unknowns each equation holds."""

    def __init__(self, model: ModelGraph) -> None:
        self.leaves, self.equations, self.unknowns = model.graph.leaves, model.equations, model.unknowns
        self._means = model.means
        self.whole = model.graph.incidence(model.residuals)
        """By equation and slot, with 1 where the equation can be rearranged for it."""
        self.matrix = self.whole[:, self.unknowns]
        self.column_of = self._matched(_settled(model))

    def _matched(self, settled: Pairs) -> np.ndarray:
        """An equation nearly always goes with the variable that it settles, which leaves a far easier matching."""
        rows, slots = (own[np.unique(settled.slots, return_index=True)[1]] for own in settled)
        columns = np.searchsorted(self.unknowns, slots)
        if len(rows) and np.isin(slots, self.unknowns).all() and self.matrix[rows, columns].all():
            every_row, every_column = map(np.arange, self.matrix.shape)
            other_rows, other_columns = np.delete(every_row, rows), np.delete(every_column, columns)
            if ((found := matching(self.matrix[other_rows][:, other_columns])) >= 0).all():
                column_of = np.empty_like(every_row)
                column_of[rows], column_of[other_rows] = columns, other_columns[found]
                return column_of
        return matching(self.matrix)

    def repeated(self, candidates: Sequence[Any]) -> set[int]:
        """Those of some equations without which the others determine as much."""
        redundant: set[int] = set()
        if candidates and (rank := (self.column_of >= 0).sum()) < len(self.equations):
            row_of = {id(equation): row for row, equation in enumerate(self.equations)}
            for row in (row_of[id(own)] for own in reversed(candidates) if id(own) in row_of):
                others = np.delete(np.arange(len(self.equations)), [*redundant, row])
                if (matching(self.matrix[others]) >= 0).sum() == rank:
                    redundant.add(row)
        return redundant

    def require_square(self, name: str) -> None:
        """Names what to free or fix, from the Dulmage-Mendelsohn decomposition."""
        row_of = np.full(len(self.unknowns), -1)
        matched = np.flatnonzero(self.column_of >= 0)
        row_of[self.column_of[matched]] = matched
        faults = []
        if unmatched := np.flatnonzero(self.column_of < 0).tolist():
            rows = _alternating_reach(self.matrix, row_of, unmatched)
            leaves = [self.leaves[slot] for slot in dict.fromkeys(self.whole[rows].indices.tolist())]
            fixed = _suspects_first([leaf for leaf in leaves if leaf.is_variable_type() and leaf.fixed])
            added = [label(self.equations[row]) for row in rows if _is_users(self.equations[row])]
            remedies = [f"Free one of: {listing(fixed, 8)}."] * bool(fixed)
            if added or not fixed:
                equations = added or [label(self.equations[row]) for row in rows]
                remedies.append(f"{'Or remove' if fixed else 'Remove'} one of the equations {listing(equations)}.")
            faults.append(f"over-specified by {len(unmatched)}. {' '.join(remedies)}")
        if unmatched := np.flatnonzero(row_of < 0).tolist():
            columns = _alternating_reach(self.matrix.T.tocsr(), self.column_of, unmatched)
            free = _suspects_first(_causes([self.leaves[self.unknowns[column]] for column in columns]))
            faults.append(f"under-specified by {len(unmatched)}. Fix one of: {listing(free, 8)}.")
        if faults:
            raise SpecificationError(f"{name} is " + " It is also ".join(faults))

    def phases(self) -> list[list[Level]]:
        """The levels in the order of solving. A new phase starts wherever a mean over all steps is needed."""
        needs, slots = self.matrix[:, self.column_of], np.array(self.unknowns, dtype=int)[self.column_of]
        blocks, block_of = connected_components(needs, connection="strong")
        is_implicit, is_mean = np.bincount(block_of, minlength=blocks) > 1, np.zeros(blocks, dtype=bool)
        is_implicit[block_of[needs.diagonal() != 1]] = True
        is_mean[block_of[np.isin(slots, self._means)]] = True
        order, places = _places(needs.tocoo(), block_of, is_implicit, is_mean)
        rows = np.argsort(np.argsort(order)[block_of], kind="stable")
        levels: dict[tuple[int, int], Level] = {}
        for place in np.unique(places).tolist():
            own = rows[places[block_of[rows]] == place]
            together = is_implicit[block_of[own]]
            pairs = (Pairs(chosen, slots[chosen]) for chosen in (own[together], own[~together]))
            levels[divmod(place, _LEVELS_TO_A_PHASE)] = Level(*pairs)
        count = max((phase for phase, _ in levels), default=0) + 1
        return [[levels[key] for key in sorted(levels) if key[0] == phase] for phase in range(count)]


def _settled(model: ModelGraph) -> Pairs:
    graph, pairs = model.graph, list[tuple[int, int]]()
    for row, own in enumerate(model.equations):
        if type(own) is Equation and own.settles is not None and own.settles in graph and is_unknown(own.settles):
            pairs.append((row, graph.slot(own.settles)))
    return Pairs(*np.array(pairs, dtype=int).reshape(-1, 2).T)


def _places(
    needs: sparse.coo_array, block_of: np.ndarray, is_implicit: np.ndarray, is_mean: np.ndarray
) -> tuple[list[int], np.ndarray]:
    """The blocks in an order of solving, and for each its phase and level as one number."""
    later, earlier, count = block_of[needs.row], block_of[needs.col], len(is_implicit)
    apart = later != earlier
    links = sparse.csr_array((np.ones(apart.sum()), (later[apart], earlier[apart])), (count, count))
    before, ends = links.indices.tolist(), links.indptr.tolist()
    order = list(range(count))
    if (earlier > later).any():  # SciPy numbers them in such an order, but does not promise to.
        order = list(TopologicalSorter({own: before[ends[own] : ends[own + 1]] for own in order}).static_order())
    places, ready = [0] * count, [0] * count
    rises, waits = is_implicit.tolist(), (is_mean & ~is_implicit).tolist()
    for block in order:
        place = 0
        for other in before[ends[block] : ends[block + 1]]:
            if ready[other] > place:  # Twice as fast as `max`.
                place = ready[other]
        place = places[block] = place + rises[block]
        ready[block] = place - place % _LEVELS_TO_A_PHASE + _LEVELS_TO_A_PHASE if waits[block] else place
    return order, np.array(places, dtype=int)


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
        is_figure = variable.local_name.endswith(("_exergy", "unit_cost")) and not changed_at(variable)
        return is_figure or isinstance(variable.parent_block(), Equations)

    return [variable for variable in variables if not follows(variable)] or variables


def _suspects_first(variables: list[Any]) -> list[str]:
    """The latest change leads. Its neighbours follow, and zero defaults and what nobody gives come last."""
    latest = max(variables, key=changed_at, default=None)
    near = None if latest is None else latest.parent_block()

    def rank(x: Any) -> tuple[bool, ...]:
        is_derived = not x.fixed and x.local_name.endswith(("_h", "_s", "_drop", "_difference", "_approach"))
        return (
            x is not latest,
            x.fixed and not x.value,
            is_derived,
            x.parent_block() is not near,
            not isinstance(x, Quantity),
        )

    ordered = sorted(variables, key=rank)
    return [label(variable) for variable in ordered]


def _is_users(equation: Any) -> bool:
    """Whether it was added with plain Pyomo, at the top of the model."""
    return not isinstance(equation, Equation) and equation.parent_block().parent_block() is None
