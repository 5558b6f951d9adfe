"""Makes a tape ready to run: gives each instruction its registers, and joins on the subroutines that it calls."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from exoopt.core.machine_code import compiled
from exoopt.solve.compile.recipes import Recipes
from exoopt.solve.compile.tape import CALL, CONST, FETCH, INPUT, MOVE, OUTPUT, PASS, RETURN, Tape


class Program(NamedTuple):
    """A tape as it was written."""

    code: np.ndarray
    constants: np.ndarray
    called: np.ndarray
    """A row for each subroutine, which marks the book's recipes that it works out."""
    shared: dict[float, int]
    """Where the book's constants are among the `constants`."""


def linked(program: Program, book: Recipes, width: int) -> Tape:
    """The subroutines' constants are loaded first. Then come the main code and each subroutine."""
    main, registers = _allocated(program.code)
    ports = np.zeros((len(program.called), len(book.code)), np.int32)
    prologues, bodies, end = [], [], np.array([[RETURN, 0, 0, 0]], np.int32)
    for wanted, own in zip(program.called, ports, strict=True):
        code, count = _allocated(_subroutine(book, np.flatnonzero(wanted), program.shared))
        operation = code[:, 0]
        code[:, 1] += registers
        code[operation >= OUTPUT, 2] += registers
        code[operation > OUTPUT, 3] += registers
        own[:], registers = registers + count, registers + count + 1  # An argument that it does not use goes last.
        own[code[operation == INPUT, 2]] = code[operation == INPUT, 1]
        own[code[operation == OUTPUT, 3]] = code[operation == OUTPUT, 2]
        prologues.append(code[operation == CONST])
        bodies.append(np.vstack([code[operation > OUTPUT], end]))
    starts = np.cumsum([sum(map(len, prologues)) + len(main) + 1, *map(len, bodies)])
    _resolve(main, ports.ravel(), starts)
    return Tape(np.vstack([*prologues, main, end, *bodies]), program.constants, registers, width)


def _subroutine(book: Recipes, rows: np.ndarray, shared: dict[float, int]) -> np.ndarray:
    """Its arguments come first and its results last. Its constants count as results, and so keep their registers."""
    recipes = book.recipes[rows]
    steps = np.unique(np.concatenate([book.steps[first:last] for first, last in recipes[:, :2]]))
    sources = np.setdiff1d(np.append(book.code[steps, 1:], recipes[:, 2]), steps).tolist()
    place = np.zeros(len(book.code), np.int32)
    place[[*sources, *steps]] = np.arange(len(sources) + len(steps))
    head = [
        (CONST, 0, shared[book.constants[own]], 0) if own in book.constants else (INPUT, 0, own, 0) for own in sources
    ]
    body = [(operation, 0, place[a], place[b]) for operation, a, b in book.code[steps]]
    kept = {*recipes[:, 2].tolist(), *book.constants.keys() & sources}
    return np.array([*head, *body, *((OUTPUT, 0, place[own], own) for own in sorted(kept))], np.int32)


@compiled
def _resolve(code: np.ndarray, ports: np.ndarray, starts: np.ndarray) -> None:
    for at in range(len(code)):
        if code[at, 0] == CALL:
            code[at, 2], code[at, 3] = starts[code[at, 2]], code[at, 2]
        elif code[at, 0] == PASS:
            code[at, 0], code[at, 1], code[at, 3] = MOVE, ports[code[at, 3]], 0
        elif code[at, 0] == FETCH:
            code[at, 0], code[at, 2] = MOVE, ports[code[at, 2]]


def _allocated(code: np.ndarray) -> tuple[np.ndarray, int]:
    """What an output needs of the code, which is overwritten, and how many registers it takes."""
    length, registers = _allocate(code, np.full(len(code), -1, np.int32), np.empty(len(code), np.int32))
    return code[len(code) - length :], registers


@compiled
def _allocate(code: np.ndarray, register: np.ndarray, free: np.ndarray) -> tuple[int, int]:
    """Moves what is kept to the end of `code`. A register is used again at once, so that all stay in cache."""
    kept, registers, freed = len(code), 0, 0
    for at in range(len(code) - 1, -1, -1):
        operation = code[at, 0]
        has_result = not CALL <= operation <= PASS
        if has_result and register[at] < 0:
            continue
        kept -= 1
        for place in range(2, 4):
            operand = code[at, place]
            if operation > PASS or (operation >= OUTPUT and place == 2):
                if register[operand] < 0 and freed:
                    freed -= 1
                    register[operand] = free[freed]
                elif register[operand] < 0:
                    register[operand] = registers
                    registers += 1
                operand = register[operand]
            code[kept, place] = operand
        code[kept, 0], code[kept, 1] = operation, max(register[at], 0)
        if has_result:
            free[freed] = register[at]
            freed += 1
    return len(code) - kept, registers
