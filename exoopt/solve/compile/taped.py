"""Functions on a tape. Each kind of kernel is differentiated once, however many nodes stand for it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from exoopt.solve.compile.functions import Request, Slopes
from exoopt.solve.compile.graph import Graph
from exoopt.solve.compile.kernels import CONSTANT, LEAF
from exoopt.solve.compile.linking import Program, linked
from exoopt.solve.compile.nodes import copied
from exoopt.solve.compile.recipes import Recipes, recipes_of
from exoopt.solve.compile.recording import first_uses, node_table, record, transpose
from exoopt.solve.compile.tape import CONST, OUTPUT


class _Recording(NamedTuple):
    program: Program
    pattern: np.ndarray
    varies: bool


class _Route(NamedTuple):
    """The way through a graph to a request's nodes."""

    roots: np.ndarray
    """Each of those, and the leaf that it defines or -1."""
    order: np.ndarray
    """The nodes to work out, and -1 - r for the output of root r."""
    columns: np.ndarray

    @classmethod
    def to(cls, request: Request, graph: Graph) -> _Route:
        count, leaf_nodes, unknowns = (
            len(request.nodes),
            copied(graph.leaf_nodes),
            np.array(request.unknowns, dtype=int),
        )
        roots, rows = np.full((count, 2), -1, np.int32), np.arange(count, dtype=np.int32)
        roots[:, 0] = request.nodes
        use = np.full(len(graph), count, np.int32)  # For each node, the first root that needs it.
        np.minimum.at(use, roots[:, 0], rows)
        first_uses(copied(graph.ends), copied(graph.arguments), use)
        if is_chain := len(request.defines):
            roots[:, 1] = leaf_nodes[request.defines]
            use[roots[:, 1]] = count
        is_known = use[leaf_nodes] < count
        is_known[unknowns] = False

        # An output follows its node at once, which frees its register.
        needed = np.flatnonzero(use < count).astype(np.int32)
        keys = (use[needed], rows) if is_chain else (needed, roots[:, 0])
        order = np.concatenate([needed, -1 - rows])[np.concatenate(keys).argsort(kind="stable")]
        return cls(roots, order, np.concatenate([unknowns, np.flatnonzero(is_known)]))


class TapedFunction:
    """It keeps no route, which takes as much memory as a third of its tape."""

    is_taped = True

    def __init__(self, graph: Graph, request: Request, route: _Route, book: Recipes) -> None:
        self._graph, self._request, self._book, self.columns = graph, request, book, route.columns
        program, pattern, varies = self._recorded(route, np.arange(len(request.unknowns)))
        self.pattern, self.is_linear = (pattern[:, 0].astype(int), pattern[:, 1].astype(int)), not varies
        self.width = len(request.nodes) + len(pattern)
        self._tape = linked(program, book, self.width)

    @classmethod
    def of(cls, graph: Graph, request: Request) -> TapedFunction | None:
        """None unless it is all plain arithmetic."""
        route = _Route.to(request, graph)
        kernels = np.flatnonzero(np.bincount(copied(graph.kernels)[route.order[route.order >= 0]])).tolist()
        book = recipes_of(kernel for kernel in kernels if kernel not in (LEAF, CONSTANT))
        return book and cls(graph, request, route, book)

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        return self._tape(inputs, by_output=True)

    def of_state(self, state: np.ndarray) -> np.ndarray:
        return self._tape(state, self.columns)

    def forward(self, moving: np.ndarray) -> Slopes:
        program, pattern, _ = self._changes(moving)
        return self._slopes(moving, program, pattern[:, 0], len(self._request.nodes))

    def backward(self, moving: np.ndarray) -> Slopes:
        program, pattern, _ = self._changes(moving)
        code = program.code
        both = np.empty((3 * len(code), 4), np.int32)
        both[: len(code)] = code
        rows, adjoints = pattern[:, 0].copy(), np.full(len(code), -1, np.int32)
        both = both[: transpose(both, len(code), rows, len(self.columns), adjoints)]
        outputs = np.flatnonzero(both[:, 0] == OUTPUT)
        reached, both[outputs, 3] = both[outputs, 3], np.arange(len(outputs))
        return self._slopes(moving, program._replace(code=both), reached, int(moving.sum()))

    def _slopes(self, moving: np.ndarray, program: Program, reached: np.ndarray, height: int) -> Slopes:
        tape = linked(program, self._book, len(reached))

        def carry(state: np.ndarray, seeds: np.ndarray) -> np.ndarray:
            steps, rows, cases = seeds.shape
            inputs = state.take(self.columns, axis=1).repeat(cases, axis=0)
            found = tape(np.hstack([inputs, seeds.transpose(0, 2, 1).reshape(steps * cases, rows)]))
            carried = np.zeros((steps, height, cases))
            # An infinite slope, as of a root at zero, belongs to an input that sits on its bound.
            found[~np.isfinite(found)] = 0.0
            carried[:, reached] = found.reshape(steps, cases, len(reached)).transpose(0, 2, 1)
            return carried

        return Slopes(self.columns[moving], carry)

    def _changes(self, moving: np.ndarray) -> _Recording:
        return self._recorded(_Route.to(self._request, self._graph), np.flatnonzero(moving), len(self.columns))

    def _recorded(self, route: _Route, moving: np.ndarray, seeds_from: int = -1) -> _Recording:
        """With derivatives by the inputs `moving`."""
        graph, book, inputs = self._graph, self._book, copied(self._graph.leaf_nodes)[self.columns]
        shared = {value: at for at, value in enumerate(dict.fromkeys([1.0, *book.constants.values()]))}
        arrays = copied(graph.kernels), copied(graph.ends), copied(graph.arguments)
        length, room = -1, 10 * len(route.order) + len(book.code) + len(shared)
        subroutines = 64
        while length < 0:
            room, subroutines = 4 * room, 4 * subroutines  # What is never written takes no memory.
            called = np.zeros((subroutines, -(-len(book.recipes) // 8) * 8), np.uint8)
            code, slopes, pattern = (np.empty((room, width), np.int32) for width in (4, 2, 2))
            code[: len(shared)] = [(CONST, 0, at, 0) for at in shared.values()]
            copies = np.full((len(book.code), 2), -1, np.int32)
            copies[list(book.constants), 0] = [shared[value] for value in book.constants.values()]
            nodes = node_table(len(graph), inputs, inputs[moving], list(graph.constant_at), len(shared))
            work = nodes, copies, np.full(len(moving), -1, np.int32), code, slopes, pattern, called
            length, entries, varies = record(arrays, book[:4], route.order, route.roots, *work, len(shared), seeds_from)
        constants = np.array([*shared, *graph.constant_at.values()])
        return _Recording(
            Program(code[:length], constants, called[:-1][called[:-1].any(axis=1)], shared),
            pattern[:entries].copy(),
            varies,
        )
