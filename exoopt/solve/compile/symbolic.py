"""Functions that CasADi compiles and differentiates as a whole."""

from __future__ import annotations

import threading
from collections.abc import Mapping, Sequence
from functools import cache

import casadi as ca
import numpy as np
from scipy import sparse

from exoopt.solve.compile.functions import Request, Slopes
from exoopt.solve.compile.graph import Graph
from exoopt.solve.compile.translation import Translator

_LARGEST_DENSE = 50_000
"""Up to so many entries, setting up a sparse matrix takes longer than it saves."""
_compiling = threading.Lock()


def column(parts: Sequence[ca.SX]) -> ca.SX:
    return ca.vertcat(ca.SX(0, 1), *parts)


def translated(graph: Graph, request: Request) -> tuple[dict[int, ca.SX], list[ca.SX]]:
    """The symbols by slot, and the nodes in terms of them."""
    translate, values = Translator(graph), []
    for slot in request.unknowns:
        translate(graph.leaf_nodes[slot])
    for number, node in enumerate(request.nodes):
        values.append(translate(node))
        if len(request.defines):
            translate.done[graph.leaf_nodes[request.defines[number]]] = values[-1]
    return translate.symbols, values


class _Bound:
    """A CasADi function that reads and writes these arrays. CasADi keeps neither them nor its buffer alive."""

    def __init__(self, function: ca.Function, inputs: np.ndarray, outputs: np.ndarray) -> None:
        self.inputs, self.outputs = inputs, outputs
        self._buffer, self._evaluate = function.buffer()
        if inputs.size:
            self._buffer.set_arg(0, inputs.data)
        self._buffer.set_res(0, outputs.data)

    def evaluate(self) -> None:
        self._evaluate()


class SymbolicFunction:
    """`symbols` are by slot. The first `unknowns` of them are those of the Jacobian."""

    is_taped = False

    def __init__(
        self, symbols: Mapping[int, ca.SX], values: Sequence[ca.SX], unknowns: int = 0, *, is_hot: bool = True
    ) -> None:
        """Unless it `is_hot`, it is called too seldom to repay a search for common parts."""
        self._by_slot, self.columns = symbols, np.array(list(symbols), dtype=int)
        self.symbols, outputs = column(list(symbols.values())), ca.densify(column(values))
        self._count, self.is_linear, self.pattern = outputs.numel(), True, (self.columns[:0], self.columns[:0])
        if unknowns:
            jacobian = ca.jacobian(outputs, self.symbols[:unknowns])
            self.is_linear, self.pattern = not ca.depends_on(jacobian, self.symbols[:unknowns]), _pattern(jacobian)
            outputs = ca.vertcat(outputs, ca.vec(jacobian.nz[:]))
        self.width, self._backward = outputs.numel(), dict[bytes, Slopes]()
        self._mapped = {1: ca.Function("f", [self.symbols], [outputs], {"cse": is_hot})}
        self._idle: list[_Bound] = []
        """Those for one step that no thread is using. Making one takes longer than a small plant's equations."""

    @classmethod
    def of(cls, graph: Graph, request: Request) -> SymbolicFunction:
        return cls(*translated(graph, request), len(request.unknowns))

    def of_state(self, state: np.ndarray) -> np.ndarray:
        return self(state.take(self.columns, axis=1))

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        if len(inputs) == 1 and self.width:
            return self._one_step(inputs)
        inputs = np.ascontiguousarray(inputs)
        outputs = np.empty((len(inputs), self.width))
        done = 0
        while done < len(inputs) and self.width:
            size = 1 << (len(inputs) - done).bit_length() - 1  # Powers of two, so that few maps serve.
            if size not in self._mapped:
                self._mapped[size] = self._mapped[1].map(size)
            _Bound(self._mapped[size], inputs[done : done + size], outputs[done : done + size]).evaluate()
            done += size
        return outputs

    def _one_step(self, inputs: np.ndarray) -> np.ndarray:
        try:
            bound = self._idle.pop()
        except IndexError:
            bound = _Bound(self._mapped[1], np.empty(inputs.shape), np.empty((1, self.width)))
        bound.inputs[:] = inputs
        bound.evaluate()
        outputs = bound.outputs.copy()
        self._idle.append(bound)
        return outputs

    def forward(self, moving: np.ndarray) -> Slopes:
        jacobian = _Jacobian(self._by_slot, self._values(), self._moving(moving))
        return Slopes(self.columns[moving], jacobian.times)

    def backward(self, moving: np.ndarray) -> Slopes:
        if (key := moving.tobytes()) not in self._backward:  # A search asks again at every design.
            self._backward[key] = self._swept_back(moving)
        return self._backward[key]

    def _swept_back(self, moving: np.ndarray) -> Slopes:
        """One reverse sweep is as cheap as the function. A network's Jacobian by all its inputs is not, having full
        rows and full columns, and is formed only where the sweep meets zero times infinity."""
        seeds, values, inputs = ca.SX.sym("seed", self._count), self._values(), self._moving(moving)
        seeded = {**self._by_slot, **{-1 - number: seeds[number] for number in range(self._count)}}
        sweep = SymbolicFunction(seeded, [ca.gradient(ca.dot(seeds, values), inputs)], is_hot=False)
        jacobian = cache(lambda: _Jacobian(self._by_slot, values, inputs))

        def carry(state: np.ndarray, adjoints: np.ndarray) -> np.ndarray:
            own = state.take(self.columns, axis=1)
            pulled = np.stack([sweep(np.hstack([own, figure])) for figure in adjoints.transpose(2, 0, 1)], axis=2)
            if np.isfinite(pulled).all():
                return pulled
            with _compiling:
                whole = jacobian()
            return np.where(np.isfinite(pulled), pulled, whole.times(state, adjoints, transposed=True))

        return Slopes(self.columns[moving], carry)

    def _values(self) -> ca.SX:
        return self._mapped[1](self.symbols)[: self._count, 0]

    def _moving(self, moving: np.ndarray) -> ca.SX:
        return column([symbol for symbol, moves in zip(self._by_slot.values(), moving, strict=True) if moves])


def _pattern(matrix: ca.SX) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = matrix.sparsity().get_triplet()
    return np.array(rows, dtype=int), np.array(columns, dtype=int)


class _Jacobian:
    def __init__(self, symbols: Mapping[int, ca.SX], values: ca.SX, inputs: ca.SX) -> None:
        jacobian = ca.jacobian(values, inputs)
        self._shape, self._pattern = (values.numel(), inputs.numel()), _pattern(jacobian)
        self._entries = SymbolicFunction(symbols, [ca.vec(jacobian.nz[:])] if jacobian.nnz() else [], is_hot=False)

    def times(self, state: np.ndarray, right: np.ndarray, *, transposed: bool = False) -> np.ndarray:
        """The Jacobians of all the steps lie along one diagonal."""
        order = slice(None, None, -1 if transposed else 1)
        (height, width), (rows, columns), (steps, _, cases) = self._shape[order], self._pattern[order], right.shape
        # An infinite slope, as of a root at zero, belongs to an input that sits on its bound.
        entries = np.nan_to_num(self._entries.of_state(state), posinf=0.0, neginf=0.0).ravel()
        step = np.arange(steps)[:, None]
        where, shape = (
            ((rows + step * height).ravel(), (columns + step * width).ravel()),
            (steps * height, steps * width),
        )
        if steps > 1 or height * width > _LARGEST_DENSE:
            matrix = sparse.coo_array((entries, where), shape).tocsr()
        else:
            matrix = np.zeros(shape)
            matrix[where] = entries
        return (matrix @ right.reshape(steps * width, cases)).reshape(steps, height, cases)
