"""Writes a graph's nodes to a tape, each with its derivatives, by copying or calling its kernel's recipes."""

from __future__ import annotations

import numpy as np

from exoopt.core.machine_code import compiled
from exoopt.solve.compile.kernels import CONSTANT, LEAF
from exoopt.solve.compile.tape import ACCUMULATE, CALL, CONST, FETCH, INPUT, OUTPUT, PASS, SCALE, write

ONE = 0
"""The instruction that gives the number one."""
_VALUE, _FIRST, _COUNT, _SOURCE, _SEED = range(5)


def node_table(size: int, inputs: np.ndarray, moving: np.ndarray, constants: list[int], first: int) -> np.ndarray:
    """Numbers the nodes that are `inputs`, those that are `moving` from 1, and the `constants` from `first`."""
    table = np.zeros((size, 5), np.int32)
    table[inputs, _SOURCE], table[constants, _SOURCE] = np.arange(len(inputs)), first + np.arange(len(constants))
    table[moving, _SEED] = 1 + np.arange(len(moving))
    return table


@compiled
def first_uses(ends: np.ndarray, arguments: np.ndarray, use: np.ndarray) -> None:
    """Passes each node's `use` on to its arguments, which keep the lowest."""
    for node in range(len(use) - 1, -1, -1):
        for at in range(ends[node], ends[node + 1]):
            use[arguments[at]] = min(use[arguments[at]], use[node])


@compiled
def record(
    graph: tuple[np.ndarray, np.ndarray, np.ndarray],
    book: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    order: np.ndarray,
    roots: np.ndarray,
    nodes: np.ndarray,
    copies: np.ndarray,
    places: np.ndarray,
    code: np.ndarray,
    slopes: np.ndarray,
    pattern: np.ndarray,
    called: np.ndarray,
    at: int,
    seeds_from: int,
) -> tuple[int, int, bool]:
    """Returns the length of the tape or -1 if it needs more room, that of `pattern`, and whether the slopes vary.

    `order` holds nodes, and -1 - r for the output of row r of `roots`: a node, and the leaf that it defines or -1.
    `copies` has, for each instruction of the book, its latest copy on the tape and the call that this was for.
    A node's slopes are rows of `slopes`, each a column of the Jacobian and the instruction that gives it. If
    `seeds_from` is not negative there is one column, and the inputs from there on are the changes of the leaves.
    `called` takes a row for each subroutine, which marks the recipes that it works out.
    While a tape is written, an instruction's second integer says whether it moves with a seeded leaf.
    """
    kernels, ends, arguments = graph
    listed, of_kernel, recipes, steps = book
    used = entries = called_until = 0
    varies = False
    for place, node in enumerate(order):
        if node < 0:
            row = -1 - node
            root, leaf = roots[row, 0], roots[row, 1]
            if at + nodes[root, _COUNT] + 1 >= len(code):
                return -1, 0, False
            if leaf >= 0:
                for field in range(_SOURCE):
                    nodes[leaf, field] = nodes[root, field]
            if seeds_from < 0:
                at = write(code, at, OUTPUT, nodes[root, _VALUE], row)
            for own in range(nodes[root, _FIRST], nodes[root, _FIRST] + nodes[root, _COUNT]):
                at = write(code, at, OUTPUT, slopes[own, 1], entries + (len(roots) if seeds_from < 0 else 0))
                pattern[entries, 0], pattern[entries, 1] = row, slopes[own, 0]
                entries += 1
                varies |= code[slopes[own, 1], 1] > 0
            continue

        room = 2 * len(listed) + 2
        for position in range(ends[node], ends[node + 1]):
            room += 2 * nodes[arguments[position], _COUNT]
        if max(at, used) + room >= len(code):
            return -1, 0, False
        kernel, first = kernels[node], used
        if kernel in (LEAF, CONSTANT):
            nodes[node, _VALUE], seed = at, nodes[node, _SEED] - 1
            at = write(code, at, INPUT if kernel == LEAF else CONST, nodes[node, _SOURCE], 0)
            if seed >= 0:
                code[at - 1, 1], slopes[used, 0], slopes[used, 1] = 1, seed, ONE
                if seeds_from >= 0:
                    slopes[used, 0], slopes[used, 1] = 0, at
                    at = write(code, at, INPUT, seeds_from + seed, 0)
                used += 1
        else:
            recipe, call, start = of_kernel[kernel, 0], node - of_kernel[kernel, 1], ends[node] - 1
            count = ends[node + 1] - ends[node]
            is_called = of_kernel[kernel, 2]
            if is_called and place >= called_until:
                at, called_until = _call(graph, book, order, place, roots, nodes, copies, called, code, at)
                if at < 0:
                    return -1, 0, False
            for position in range(1, 1 if is_called else count + 1):
                copies[recipes[recipe + position, 3], 0] = nodes[arguments[start + position], _VALUE]
            for position in range(count + 1):
                argument, result = arguments[start + position] if position else node, recipes[recipe + position, 2]
                if position and (result < 0 or not nodes[argument, _COUNT]):
                    continue
                for step in range(recipes[recipe + position, 0], 0 if is_called else recipes[recipe + position, 1]):
                    own = steps[step]
                    if copies[own, 1] != call:
                        a, b = copies[listed[own, 1], 0], copies[listed[own, 2], 0]
                        copies[own, 0], copies[own, 1] = at, call
                        at = _derived(code, at, listed[own, 0], a, b)
                if not position:
                    nodes[node, _VALUE] = copies[result, 0]
                    continue
                factor = copies[result, 0]
                for own in range(nodes[argument, _FIRST], nodes[argument, _FIRST] + nodes[argument, _COUNT]):
                    column, term = slopes[own, 0], slopes[own, 1]
                    if term == ONE:
                        term = factor
                    elif factor != ONE:
                        term, at = at, _derived(code, at, SCALE, factor, term)
                    if places[column] < first:
                        places[column], slopes[used, 0], slopes[used, 1] = used, column, term
                        used += 1
                    else:
                        earlier, slopes[places[column], 1] = slopes[places[column], 1], at
                        at = _derived(code, at, ACCUMULATE, earlier, term)
        nodes[node, _FIRST], nodes[node, _COUNT] = first, used - first
    return at, entries, varies


@compiled
def _call(
    graph: tuple[np.ndarray, np.ndarray, np.ndarray],
    book: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    order: np.ndarray,
    first: int,
    roots: np.ndarray,
    nodes: np.ndarray,
    copies: np.ndarray,
    called: np.ndarray,
    code: np.ndarray,
    at: int,
) -> tuple[int, int]:
    """One call for the neighbours in `order` that are results of the same formula. Returns where both go on."""
    kernels, ends, arguments = graph
    listed, of_kernel, recipes, _ = book
    call, wanted, last = order[first] - of_kernel[kernels[order[first]], 1], called[-1], first
    wanted[:], passed, moves, lowest, highest = 0, at, 0, len(recipes), 0
    for last in range(first, len(order) + 1):
        node = order[min(last, len(order) - 1)]
        if last < len(order) and node < 0 and roots[-1 - node, 1] < 0:
            continue
        if last == len(order) or node < 0 or node - of_kernel[kernels[node], 1] != call:
            break
        recipe = of_kernel[kernels[node], 0]
        wanted[recipe], lowest, highest = 1, min(lowest, recipe), max(highest, recipe + 1 + ends[node + 1] - ends[node])
        for position in range(1, ends[node + 1] - ends[node] + 1):
            argument, port = arguments[ends[node] + position - 1], recipes[recipe + position, 3]
            wanted[recipe + position] = recipes[recipe + position, 2] >= 0 and nodes[argument, _COUNT] > 0
            if not passed <= copies[port, 1] < at:
                copies[port, 1], moves = at, moves | code[nodes[argument, _VALUE], 1]
                at = write(code, at, PASS, nodes[argument, _VALUE], port)

    # A row is read as whole words. The first that is empty takes a new subroutine.
    words, number = called.view(np.uint64), 0
    while not _serves(words, number):
        number += 1
    if number == len(called) - 1:
        return -1, 0
    for place in range(words.shape[1]):
        words[number, place] = words[-1, place]
    for own in range(passed, at):
        code[own, 3] += number * len(listed)
    at = write(code, at, CALL, number, 0)
    for row in range(lowest, highest):
        if wanted[row]:
            copies[recipes[row, 2], 0] = at
            at = write(code, at, FETCH, number * len(listed) + recipes[row, 2], 0)
            code[at - 1, 1] = moves
    return at, last


@compiled
def _serves(words: np.ndarray, number: int) -> bool:
    """Whether that row is the same as the last, or empty."""
    is_same = is_empty = True
    for place in range(words.shape[1]):
        is_same &= words[number, place] == words[-1, place]
        is_empty &= words[number, place] == 0
        if not (is_same or is_empty):
            return False
    return True


@compiled
def _derived(code: np.ndarray, at: int, operation: int, a: int, b: int) -> int:
    code[at, 0], code[at, 1], code[at, 2], code[at, 3] = operation, code[a, 1] | code[b, 1], a, b
    return at + 1


@compiled
def transpose(code: np.ndarray, length: int, rows: np.ndarray, seeds_from: int, adjoint: np.ndarray) -> int:
    """Appends to a tape of changes the sweep that runs backward through them, and returns the new length.

    Its inputs from `seeds_from` on are then the derivatives by the roots, and its outputs those by the leaves.
    """
    at = length
    for own in range(length - 1, -1, -1):
        operation, a, b, term = code[own, 0], code[own, 2], code[own, 3], adjoint[own]
        if operation == OUTPUT:
            code[own, 0] = CONST  # Nothing uses it, so it is dropped.
            term, at, b = at, write(code, at, INPUT, seeds_from + rows[b], 0), -1
        elif term < 0:
            continue
        elif operation == INPUT:
            at, a, b = write(code, at, OUTPUT, term, a - seeds_from), -1, -1
        elif operation == SCALE:
            term, at, a = at, write(code, at, SCALE, a, term), -1
        for operand in (a, b):
            if operand >= 0 and adjoint[operand] < 0:
                adjoint[operand] = term
            elif operand >= 0:
                earlier, adjoint[operand] = adjoint[operand], at
                at = write(code, at, ACCUMULATE, earlier, term)
    return at
