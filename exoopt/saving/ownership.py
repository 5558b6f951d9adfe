"""Which files may be replaced: only those that exoopt wrote and nobody has changed since."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

from exoopt.core.errors import InputError, listing

_MARK, _DIGITS = b"exoopt-sha256:", 64
BLANK_SEAL = _MARK.decode() + "0" * _DIGITS
"""Stands near the end of a file, until `seal` puts the file's own checksum in its place."""


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def seal(path: Path) -> None:
    path.write_bytes(_sealed(path.read_bytes()))


def has_seal(data: bytes) -> bool:
    return _MARK in data


def seal_holds(data: bytes) -> bool:
    return has_seal(data) and _sealed(data) == data


def _sealed(data: bytes) -> bytes:
    before, _, rest = data.rpartition(_MARK)
    after = rest[_DIGITS:]
    return before + _MARK + hashlib.sha256(before + after).hexdigest().encode() + after


def _is_input(path: Path, inputs: Iterable[Path]) -> bool:
    return path.exists() and any(own.exists() and path.samefile(own) for own in inputs)


def require_replaceable(
    paths: Iterable[Path], is_untouched: Callable[[Path], bool], inputs: Collection[Path], force: bool
) -> None:
    """Refuses to replace an input of the run and, unless forced, anything that holds somebody's work."""
    present = [path for path in paths if path.exists()]
    if read := [str(path) for path in present if _is_input(path, inputs)]:
        raise InputError(f"saving would overwrite {listing(read)}, which this run reads. Save somewhere else.")
    if not force and (kept := [str(path) for path in present if not _holds_no_work(path, is_untouched)]):
        raise InputError(
            f"saving would overwrite {listing(kept)}, which no earlier result wrote, or which was changed since. "
            "Save somewhere else, or give --force (force=True in Python)."
        )


def _holds_no_work(path: Path, is_untouched: Callable[[Path], bool]) -> bool:
    try:
        return path.stat().st_size == 0 or is_untouched(path)
    except (OSError, InputError):
        return False
