"""What it takes to clone and pickle a plant: its nested functions, its depth, and leaving out what is compiled."""

from __future__ import annotations

import io
import marshal
import pickle
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from types import CellType, FunctionType
from typing import Any, NamedTuple, TypeVar

Copy = TypeVar("Copy")
_STACK, _DEPTH = 250 * 2**20, 500_000
_within = threading.local()


class NotCopied:
    """A copy of the plant has None in its place, and makes its own."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


def is_copying() -> bool:
    return hasattr(_within, "copying")


def at_any_depth(copy: Callable[[], Copy]) -> Copy:
    """Copying follows a network from pipe to pipe, far deeper than Python allows by default."""

    def marked() -> Copy:
        _within.copying = True
        return copy()

    limit, size = sys.getrecursionlimit(), threading.stack_size(_STACK)
    sys.setrecursionlimit(max(limit, _DEPTH))
    try:
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(marked).result()
    finally:
        sys.setrecursionlimit(limit)
        threading.stack_size(size)


def pickled(thing: Any) -> bytes:
    """By the pickler that is written in Python, as the other has a limit of depth that cannot be raised."""
    pickle._Pickler(file := io.BytesIO()).dump(thing)
    return file.getvalue()


class Closure(NamedTuple):
    code: bytes
    module: str
    defaults: tuple[Any, ...] | None
    cells: list[Any]


def taken_apart(function: Any) -> Any:
    if not (isinstance(function, FunctionType) and "<" in function.__qualname__ and function.__module__ in sys.modules):
        return function
    cells = [taken_apart(cell.cell_contents) for cell in function.__closure__ or ()]
    return Closure(marshal.dumps(function.__code__), function.__module__, function.__defaults__, cells)


def put_together(parts: Any) -> Any:
    if not isinstance(parts, Closure):
        return parts
    __import__(parts.module)
    cells = tuple(CellType(put_together(cell)) for cell in parts.cells)
    return FunctionType(marshal.loads(parts.code), vars(sys.modules[parts.module]), None, parts.defaults, cells)
