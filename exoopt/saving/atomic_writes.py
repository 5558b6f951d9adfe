"""Writes files so that earlier ones are replaced only once the new ones are complete."""

from __future__ import annotations

import os
import shutil
import signal
import threading
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from exoopt.core.errors import InputError


def require_folder(folder: Path) -> None:
    """Refuses a folder that cannot be made or written to."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    except OSError as error:
        raise InputError(f"cannot save to {folder}: {error.strerror}. Choose another place.") from None
    if not nearest.is_dir():
        raise InputError(f"cannot save to {folder}: {nearest} is a file. Name a folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"cannot save to {folder}: you may not write to {nearest}. Choose another place.")


def require_file(path: Path) -> None:
    """Refuses a file that cannot be made or replaced."""
    require_folder(path.parent)
    try:
        is_special = path.exists() and not path.is_file()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another name.") from None
    if is_special:
        raise InputError(f"cannot write {path}: a folder or a device has that name. Choose another name.")


@contextmanager
def replacing(folder: Path, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """A scratch folder. If the block ends well, its files move into `folder`, and the `outdated` ones there go."""
    created = [parent for parent in (folder, *folder.parents) if not parent.exists()]
    scratch = None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # On Windows, files that are moved out of a folder from mkdtemp stay private to their owner.
        scratch = folder / f".exoopt-{uuid.uuid4().hex[:12]}"
        scratch.mkdir()
        yield scratch
        with _uninterrupted():
            written = [path.name for path in scratch.iterdir()]
            for name in written:
                (scratch / name).replace(folder / name)
            for name in set(outdated) - set(written):
                (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror or error}. Close any file that is open there, or choose "
            "another folder."
        ) from None
    finally:
        with _uninterrupted(), suppress(OSError):
            if scratch:
                shutil.rmtree(scratch)
            for parent in created:
                parent.rmdir()  # Fails, as it should, once there is anything in it.


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Puts off Ctrl-C until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda own, _: caught.append(own)) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for own in caught[:1]:
            signal.raise_signal(own)
