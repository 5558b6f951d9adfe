"""Lets a nested function be copied or pickled with the objects that it refers to."""

from __future__ import annotations

import marshal
import sys
from types import CellType, FunctionType
from typing import Any, NamedTuple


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
