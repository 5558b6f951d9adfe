"""Tells whoever is going to save a result which files the run reads, and which tables it will have."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from typing import ParamSpec

from exoopt.core.result import Result

Arguments = ParamSpec("Arguments")


@dataclass
class Footprint:
    files: list[Path] = field(default_factory=list)
    tables: list[str] = field(default_factory=list)
    check: Callable[[Footprint], None] = lambda _: None
    """Called once the inputs are read, so that a clash stops the run before the solve."""


_recorded: ContextVar[tuple[Footprint, ...]] = ContextVar("footprints", default=())


@contextmanager
def recording(footprint: Footprint) -> Iterator[Footprint]:
    token = _recorded.set((*_recorded.get(), footprint))
    try:
        yield footprint
    finally:
        _recorded.reset(token)


def note_file(path: Path) -> None:
    for footprint in _recorded.get():
        if path.absolute() not in footprint.files:
            footprint.files.append(path.absolute())


def note_tables(names: Iterable[str]) -> None:
    """To be called once the inputs are read."""
    for footprint in _recorded.get():
        footprint.tables = list(names)
        footprint.check(footprint)


def remembering_files(run: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Makes a function's result list the files that the function read."""

    @wraps(run)
    def remembering(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        with recording(Footprint()) as footprint:
            result = run(*arguments, **options)
        result.files = list(dict.fromkeys([*result.files, *footprint.files]))
        return result

    return remembering
