"""Each kind of kernel as instructions, for its value and its derivative by each argument. Worked out once."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import NamedTuple

import casadi as ca
import numpy as np

from exoopt.solve.compile.kernels import KERNELS, Routine
from exoopt.solve.compile.tape import ADD, CONST, DIV, INPUT, MUL, OPERATIONS, POW, call_out

_OPERATION_OF = {getattr(ca, f"OP_{name}"): n for n, name in enumerate(OPERATIONS) if hasattr(ca, f"OP_{name}")}
_OPERATION_OF |= {ca.OP_SQ: MUL, ca.OP_TWICE: ADD, ca.OP_CONSTPOW: POW}
_LONGEST_COPIED = 30


class _Listing(NamedTuple):
    """A routine's instructions. The first are its arguments, and then the number one."""

    code: list[tuple[int, int, int]]
    constants: dict[int, float]
    results: dict[tuple[int, int], tuple[int, list[int]]]
    """By result, and by argument or -1 for the value: the instruction that gives it, and all that this needs."""


@cache
def _listing(routine: Routine) -> _Listing | None:
    """None if a tape lacks one of its operations."""
    results, count = ca.vertcat(*routine.results), len(routine.arguments)
    # A sweep back from each result: most depend on several unknowns through the same long way.
    gradients = [ca.gradient(result, ca.vertcat(*routine.arguments)).T for result in routine.results]
    slopes = ca.horzsplit(ca.sparsify(ca.vertcat(*gradients)))
    function = ca.Function("routine", routine.arguments, [results, *slopes], {"cse": True})
    listing = _Listing([(INPUT, 0, 0)] * count + [(CONST, 0, 0)], {count: 1.0}, {})
    held: dict[int, int] = {}
    for number in range(function.n_instructions()):
        operation, reads = function.instruction_id(number), function.instruction_input(number)
        writes = function.instruction_output(number)
        if operation == ca.OP_OUTPUT:
            row = function.sparsity_out(writes[0]).row(writes[1])
            listing.results[row, writes[0] - 1] = held[reads[0]], _needs(listing.code, held[reads[0]])
        elif operation == ca.OP_INPUT:
            held[writes[0]] = reads[0]
        else:
            if operation == ca.OP_CONST:
                listing.constants[len(listing.code)] = function.instruction_constant(number)
                listing.code.append((CONST, 0, 0))
            elif operation == ca.OP_INV:
                listing.code.append((DIV, count, held[reads[0]]))
            elif operation in _OPERATION_OF:
                listing.code.append((_OPERATION_OF[operation], held[reads[0]], held[reads[-1]]))
            else:
                return None
            held[writes[0]] = len(listing.code) - 1
    return listing


@cache
def _calling_out(in_bulk: Callable[..., np.ndarray]) -> _Listing:
    calls = [(call_out(partial(in_bulk, order)), 0, 1) for order in range(3)]
    results = {(0, order - 1): (2 + order, [2 + order]) for order in range(3)}
    return _Listing([(INPUT, 0, 0), (INPUT, 0, 0), *calls], {}, results)


def _needs(code: list[tuple[int, int, int]], last: int) -> list[int]:
    needed = {last}
    for at in range(last, -1, -1):
        if at in needed and code[at][0] > INPUT:
            needed.update(code[at][1:])
    return sorted(at for at in needed if code[at][0] > INPUT)


class Recipes(NamedTuple):
    """The listings of some kernels, numbered as one."""

    code: np.ndarray
    kernels: np.ndarray
    """By kernel: the row of its value's recipe, which those of its derivatives follow; which result it is; and
    whether it is long enough to be called as a subroutine, and not copied."""
    recipes: np.ndarray
    """By row: where its steps start and end, the instruction that gives it or -1 for zero, and that of the argument."""
    steps: np.ndarray
    constants: dict[int, float]


def recipes_of(numbers: Iterable[int]) -> Recipes | None:
    code: list[tuple[int, int, int]] = [(INPUT, 0, 0)]
    kernels, recipes, steps = np.zeros((len(KERNELS), 3), np.int32), [(0, 0, 0, 0)], [0]
    constants: dict[int, float] = {}
    starts: dict[int, int] = {}
    for kernel in map(KERNELS.__getitem__, numbers):
        listing = _listing(kernel.routine) if kernel.routine else kernel.in_bulk and _calling_out(kernel.in_bulk)
        if listing is None:
            return None
        if id(listing) not in starts:
            start = starts[id(listing)] = len(code)
            code += [(operation, start + a, start + b) for operation, a, b in listing.code]
            constants |= {start + at: value for at, value in listing.constants.items()}
        count = len(kernel.routine.arguments if kernel.routine else kernel.positions)
        start, is_long = starts[id(listing)], len(listing.code) > _LONGEST_COPIED + 2 * count
        kernels[kernel.number] = len(recipes), kernel.result, is_long
        for position in (-1, *kernel.positions):
            result, needs = listing.results.get((kernel.result, position), (-1 - start, []))
            recipes.append((len(steps), len(steps) + len(needs), start + result, start + position))
            steps += [start + at for at in needs]
    return Recipes(np.array(code, np.int32), kernels, np.array(recipes, np.int32), np.array(steps, np.int32), constants)
