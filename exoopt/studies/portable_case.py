"""A case with the contents of its files, so that every point of a study reads the same, on any machine."""

from __future__ import annotations

import inspect
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from exoopt.casefile.case import Case
from exoopt.casefile.fields import Context
from exoopt.casefile.source import CaseSource
from exoopt.core.errors import InputError
from exoopt.core.numbers import readings


@dataclass(frozen=True)
class PortableCase:
    source: CaseSource
    files: dict[str, bytes]
    """By the name that the case has for each."""

    @classmethod
    def pack(cls, source: CaseSource, changes: Iterable[Mapping[str, Any]]) -> PortableCase:
        """Holds the files of the case as it is, and of the case with each of the `changes`."""
        variants = [source, *map(source.with_values, changes)]
        # A file that one key names may be readable only once another key has changed too, so every text counts.
        names = {text for own in variants for text in _texts([own.data, own.overrides])}
        for variant in variants:
            with suppress(InputError):
                variant.validated(getattr(variant.module(), "Case", Case), names)
        contents = {name: _read(name, source.folder) for name in sorted(names)}
        return cls(source, {name: content for name, content in contents.items() if content is not None})

    @contextmanager
    def unpacked(self) -> Iterator[CaseSource]:
        """The case. It reads its own files where they are here and unchanged, and else copies of them."""
        absent = [name for name, content in self.files.items() if _read(name, self.source.folder) != content]
        if not absent:
            yield self.source
            return
        with tempfile.TemporaryDirectory(prefix="exoopt-") as folder:
            copies = {name: Path(folder, str(number), Path(name).name) for number, name in enumerate(absent)}
            for name, path in copies.items():
                path.parent.mkdir()
                path.write_bytes(self.files[name])
            yield replace(self.source, copies=copies)

    def code(self) -> list[bytes | None]:
        """The source of the model, and of the modules beside it that it uses."""
        with suppress(InputError):
            model = self.source.module()
            modules = [model, *map(inspect.getmodule, vars(model).values())]
            paths = {Path(file) for module in modules if (file := getattr(module, "__file__", None))}
            return [_read(path) for path in sorted(paths) if path.is_relative_to(Path(str(model.__file__)).parent)]
        return []


def may_name_a_file(value: Any) -> bool:
    return any(Path(text).suffix[1:2].isalpha() or not readings(text)[0] for text in _texts(value))


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str | Path):
        yield str(value)
    elif isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)


def _read(name: str | Path, folder: Path = Path()) -> bytes | None:
    try:
        path = Context(folder).path(name)
        return path.read_bytes() if path.is_file() else None
    except (OSError, ValueError, RuntimeError):  # The text need not be a path at all.
        return None
