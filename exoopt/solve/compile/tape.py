"""A straight list of arithmetic instructions, and the machine that runs it on many steps side by side.

An instruction is a row of four integers: its operation, its result and two operands. While a tape is being written,
an operand is the number of the instruction that gives it. Linking then puts registers in their place.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import int64, njit, uint64, void
from numba.extending import intrinsic

from exoopt.core.machine_code import aligned, compiled
from exoopt.solve.compile.functions import LANES
from exoopt.solve.compile.subroutines import Native, native

OPERATIONS = (
    *("CONST", "INPUT", "FETCH", "CALL", "RETURN", "OUTPUT", "PASS", "MOVE", "MUL", "ADD", "SUB", "DIV", "SCALE"),
    *("ACCUMULATE", "NEG", "IF_ELSE_ZERO", "NOT", "LE", "LT", "SQRT", "FABS", "EXP", "LOG", "POW", "EQ", "AND", "OR"),
    *("FMIN", "FMAX", "SIGN", "FLOOR", "CEIL", "SIN", "COS", "TAN", "TANH", "ATAN"),
)
"""The arithmetic has CasADi's names. SCALE and ACCUMULATE multiply and add derivatives; for SCALE, zero times
infinity is zero. PASS and FETCH take values to and from a subroutine, and linking turns both into a MOVE."""
CONST, INPUT, FETCH, CALL, RETURN, OUTPUT, PASS, MOVE, MUL, ADD, SUB, DIV, SCALE, ACCUMULATE, NEG = range(15)
IF_ELSE_ZERO, NOT, LE, LT, SQRT, FABS, EXP, LOG, POW, EQ, AND, OR, FMIN, FMAX, SIGN, FLOOR, CEIL = range(15, 32)
SIN, COS, TAN, TANH, ATAN = range(32, 37)
_FEW = 4
_CALLS_BEFORE_COMPILING = {1: 30_000, LANES: 15_000}
_FIRST_CALL_OUT = len(OPERATIONS)
_CALLED_OUT: list[Callable[[np.ndarray, np.ndarray], np.ndarray]] = []


def call_out(function: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> int:
    """A new operation, for which the machine stops and has a Python function work on all the lanes.

    It may not stand in a subroutine.
    """
    _CALLED_OUT.append(function)
    return _FIRST_CALL_OUT + len(_CALLED_OUT) - 1


@compiled
def write(code: np.ndarray, at: int, operation: int, a: int, b: int) -> int:
    """Returns where the next instruction goes."""
    code[at, 0], code[at, 1], code[at, 2], code[at, 3] = operation, 0, a, b
    return at + 1


class Tape:
    def __init__(self, code: np.ndarray, constants: np.ndarray, registers: int, width: int) -> None:
        self._code, self._constants, self._registers, self.width = code.view(np.uint32), constants, registers, width
        self._returns = np.flatnonzero(code[:, 0] == RETURN)
        """The main code ends at the first, and a subroutine at each other."""
        self._uses = np.bincount(code[code[:, 0] == CALL, 3], minlength=len(self._returns) - 1)
        self._passes = dict.fromkeys((1, LANES), 0)
        self._natives = np.zeros((LANES + 1, len(self._uses), 2), np.int64)
        """By the number of lanes and the subroutine: the address of any machine code, and of its first register."""
        self._kept: list[Native] = []

    def __len__(self) -> int:
        return len(self._code)

    def __call__(self, inputs: np.ndarray, columns: np.ndarray | None = None, *, by_output: bool = False) -> np.ndarray:
        """`columns` says where in a row each input is, if they are not in order.

        With `by_output`, an output's steps lie side by side in memory, as a register's do. That is quicker to write.
        """
        inputs, outputs = np.ascontiguousarray(inputs), aligned(len(inputs) * self.width)
        columns = np.arange(inputs.shape[1]) if columns is None else columns
        strides = (1, len(inputs)) if by_output else (self.width, 1)
        registers = aligned(self._registers * (LANES if len(inputs) >= _FEW else len(inputs)))
        for first in range(0, len(inputs), LANES):
            given, found, at = inputs[first : first + LANES], outputs[first * strides[0] :], 0
            # All the lanes in machine code take less time than some of them on the tape.
            lanes = LANES if _FEW <= len(given) < LANES and self._natives[LANES].any() else len(given)
            machine = self._code, self._constants, self._count_a_pass(lanes), lanes, registers
            while at := _run(*machine, given, columns, found, strides, at):
                operation, result, a, b = self._code[at - 1].tolist()
                used = registers[: self._registers * lanes].reshape(-1, lanes)[:, : len(given)]
                used[result] = _CALLED_OUT[operation - _FIRST_CALL_OUT](used[a], used[b])
        return outputs.reshape(len(inputs), self.width, order="F" if by_output else "C")

    def _count_a_pass(self, lanes: int) -> np.ndarray:
        """A subroutine gets machine code once it has taken about as long as making that will."""
        if lanes in self._passes:
            passes = self._passes[lanes] = self._passes[lanes] + 1
            if passes.bit_count() == 1:
                is_due = self._uses * passes >= _CALLS_BEFORE_COMPILING[lanes]
                for number in np.flatnonzero(is_due & (self._natives[lanes, :, 0] == 0)).tolist():
                    self._compile(number, lanes)
        return self._natives[lanes]

    def _compile(self, number: int, lanes: int) -> None:
        body = self._code[self._returns[number] + 1 : self._returns[number + 1]].tolist()
        first = min((min(own[1:]) for own in body), default=0)
        listing = tuple((OPERATIONS[own], r - first, a - first, b - first) for own, r, a, b in body)
        if made := native(listing, lanes):
            self._kept.append(made)
            self._natives[lanes, number, 1] = 8 * lanes * first
            self._natives[lanes, number, 0] = made.address  # Last, as another thread may be running the tape.


@intrinsic
def _whole_register(_: Any, w: Any, operation: Any, r: Any, a: Any, b: Any) -> Any:
    """A move or one of the four basic operations on all the lanes, as vector instructions with no loop around them."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data, vector = context.make_array(w)(context, builder, arguments[0]).data, ir.VectorType(ir.DoubleType(), LANES)
        result, *operands = (builder.bitcast(builder.gep(data, [own]), vector.as_pointer()) for own in arguments[2:])
        # Processors foresee comparisons far better than jumps by a table, which halves the time of a whole tape.
        set.add(builder.function.attributes, '"no-jump-tables"="true"')
        end = builder.append_basic_block()
        switch = builder.switch(arguments[1], end)
        for number, name in ((MOVE, ""), (MUL, "fmul"), (ADD, "fadd"), (SUB, "fsub"), (DIV, "fdiv")):
            switch.add_case(number, case := builder.append_basic_block())
            builder.position_at_end(case)
            first, second = (builder.load(own, align=8) for own in operands)
            builder.store(getattr(builder, name)(first, second) if name else first, result, align=8)
            builder.branch(end)
        builder.position_at_end(end)

    return void(w, operation, r, a, b), generate


@intrinsic
def _call_native(_: Any, function: Any, argument: Any) -> Any:
    """Both are addresses."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = ir.DoubleType().as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer]).as_pointer()
        builder.call(builder.inttoptr(arguments[0], kind), [builder.inttoptr(arguments[1], pointer)])

    return void(int64, int64), generate


@compiled
def _run(
    code: np.ndarray,
    constants: np.ndarray,
    natives: np.ndarray,
    lanes: int,
    w: np.ndarray,
    inputs: np.ndarray,
    columns: np.ndarray,
    outputs: np.ndarray,
    strides: tuple[int, int],
    at: int,
) -> int:
    """From the instruction `at`. Returns 0 at the end, or where to go on after a call out."""
    if lanes == 1:  # Given as a literal, which takes every loop away.
        return _on_lanes(code, constants, natives, uint64(1), w, inputs, columns, outputs, strides, at)
    return _on_lanes(code, constants, natives, uint64(lanes), w, inputs, columns, outputs, strides, at)


@njit(inline="always")
def _on_lanes(
    code: Any,
    constants: Any,
    natives: Any,
    lanes: Any,
    w: Any,
    inputs: Any,
    columns: Any,
    outputs: Any,
    strides: Any,
    first: int,
) -> Any:
    steps, to_next_step, to_next_output = min(lanes, uint64(len(inputs))), uint64(strides[0]), uint64(strides[1])
    # Each common operation has a loop of its own, which the compiler turns into vector instructions.
    at, caller = uint64(first), uint64(0)
    while True:
        row, at = at, at + uint64(1)
        operation, r, a, b = code[row, 0], code[row, 1] * lanes, code[row, 2] * lanes, code[row, 3] * lanes
        if lanes == LANES and MOVE <= operation <= DIV:
            _whole_register(w, operation, r, a, b)  # type: ignore[call-arg]
        elif operation == MOVE:
            for s in range(lanes):
                w[r + s] = w[a + s]
        elif operation == CALL and natives[code[row, 3], 0]:
            _call_native(natives[code[row, 3], 0], int64(w.ctypes.data) + natives[code[row, 3], 1])  # type: ignore[call-arg]
        elif operation == CALL:
            caller, at = at, uint64(code[row, 2])
        elif operation == RETURN:
            if not caller:
                return 0
            caller, at = uint64(0), caller
        elif operation == MUL:
            for s in range(lanes):
                w[r + s] = w[a + s] * w[b + s]
        elif operation == ADD or operation == ACCUMULATE:  # noqa: SIM109
            for s in range(lanes):
                w[r + s] = w[a + s] + w[b + s]
        elif operation == SUB:
            for s in range(lanes):
                w[r + s] = w[a + s] - w[b + s]
        elif operation == DIV:
            for s in range(lanes):
                w[r + s] = w[a + s] / w[b + s]
        elif operation == SCALE:
            for s in range(lanes):
                x, y = w[a + s], w[b + s]
                w[r + s] = 0.0 if (x == 0) | (y == 0) else x * y
        elif operation == IF_ELSE_ZERO:
            for s in range(lanes):
                x, y = w[a + s], w[b + s]
                w[r + s] = y if x else 0.0
        elif operation == NOT:
            for s in range(lanes):
                w[r + s] = w[a + s] == 0
        elif operation == LE:
            for s in range(lanes):
                w[r + s] = w[a + s] <= w[b + s]
        elif operation == NEG:
            for s in range(lanes):
                w[r + s] = -w[a + s]
        elif operation == FABS:
            for s in range(lanes):
                w[r + s] = abs(w[a + s])
        elif operation == SQRT:
            for s in range(lanes):
                w[r + s] = math.sqrt(w[a + s])
        elif operation == INPUT:
            a = uint64(columns[code[row, 2]])
            for s in range(steps):
                w[r + s] = inputs[s, a]
            for s in range(steps, lanes):
                w[r + s] = w[r]
        elif operation == OUTPUT and to_next_step == 1:
            r = code[row, 3] * to_next_output
            for s in range(steps):
                outputs[r + s] = w[a + s]
        elif operation == OUTPUT:
            r = code[row, 3] * to_next_output
            for s in range(steps):
                outputs[r + s * to_next_step] = w[a + s]
        elif operation >= _FIRST_CALL_OUT:
            return int64(at)
        else:
            for s in range(lanes):
                w[r + s] = constants[code[row, 2]] if operation == CONST else _rare(operation, w[a + s], w[b + s])


@compiled
def _rare(operation: int, x: float, y: float) -> float:
    if operation == EXP:
        return math.exp(x)
    if operation == LOG:
        return math.log(x)
    if operation == POW:
        return x**y
    if operation == LT:
        return 1.0 * (x < y)
    if operation == EQ:
        return 1.0 * (x == y)
    if operation == AND:
        return 1.0 * (x != 0 and y != 0)
    if operation == OR:
        return 1.0 * (x != 0 or y != 0)
    if operation == FMIN:
        return y if y < x or x != x else x
    if operation == FMAX:
        return y if y > x or x != x else x
    if operation == SIGN:
        return 1.0 if x > 0 else -1.0 if x < 0 else x
    if operation == FLOOR:
        return np.floor(x)
    if operation == CEIL:
        return np.ceil(x)
    if operation == SIN:
        return math.sin(x)
    if operation == COS:
        return math.cos(x)
    if operation == TAN:
        return math.tan(x)
    return math.tanh(x) if operation == TANH else math.atan(x)
