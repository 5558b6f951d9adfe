"""Finds cases and models by name."""

from __future__ import annotations

import filecmp
import importlib.util
import shutil
import sys
import tomllib
from importlib import metadata, resources
from pathlib import Path
from types import ModuleType
from typing import Any

from exoopt.casefile.writing import write_case
from exoopt.core.errors import InputError, suggest
from exoopt.core.footprint import note_file
from exoopt.io.pandapipes.saved import is_network
from exoopt.io.tabular.text import read_text
from exoopt.saving.atomic_writes import replacing


def bundled_cases() -> dict[str, Path]:
    folder = Path(str(resources.files("exoopt.cases")))
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def list_cases() -> dict[str, str]:
    """The name and title of each bundled case."""
    return {name: tomllib.loads(path.read_text("utf-8")).get("title", "") for name, path in bundled_cases().items()}


def copy_case(name: str, folder: str | Path = ".") -> Path:
    """Copies a bundled case and the files that it reads into a folder, and returns the copy's path.

    A network that pandapipes has saved becomes a case with tables to edit.
    """
    bundled, folder = bundled_cases(), Path(folder).expanduser()
    if Path(name).is_file() and (converted := from_pandapipes(Path(name))):
        return write_case(*converted, folder, Path(name).stem)
    if name not in bundled:
        raise InputError(f"there is no bundled case {name}. {suggest(name, bundled)}")
    case = bundled[name]
    text = case.read_text("utf-8")
    files = [case, *(path for path in case.parent.iterdir() if f'"{path.name}"' in text)]
    for path in files:
        copy = folder / path.name
        if copy.exists() and (path is case or not filecmp.cmp(path, copy, shallow=False)):
            raise InputError(f"{copy} exists, and is left as it is. Choose another folder.")
    with replacing(folder) as scratch:
        for path in files:
            shutil.copyfile(path, scratch / path.name)
    return folder / case.name


def from_pandapipes(path: Path) -> tuple[dict[str, Any], list[str]] | None:
    """The case and what did not carry over, if the file is a network that pandapipes has saved."""
    if path.suffix.lower() != ".json" or not is_network(text := read_text(path)):
        return None
    from exoopt.io.pandapipes.conversion import as_grid_case

    try:
        return as_grid_case(text)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def find_case(name: str | Path) -> Path:
    """A path, or else the name of a bundled case."""
    path, bundled = Path(name).expanduser(), bundled_cases()
    if path.is_file():
        return path
    if str(name) in bundled:
        return bundled[str(name)]
    if path.is_dir():
        raise InputError(f"{name} is a folder. Name the case file in it.")
    beside = [str(file) for file in path.parent.glob("*.toml")]
    raise InputError(f"{name} is neither a file nor a bundled case. {suggest(str(name), [*beside, *bundled])}")


def find_model(name: str, folder: Path) -> ModuleType:
    """A module with a class `Case` and a function `build`."""
    if not name.endswith(".py"):
        installed = metadata.entry_points(group="exoopt.models")
        if name not in installed.names:
            raise InputError(f"model ({name}) is unknown. {suggest(name, sorted(installed.names))}")
        return installed[name].load()
    path = (folder / name).resolve()
    spec = importlib.util.spec_from_file_location(f"exoopt_model_{path.stem}", path)
    if not (path.is_file() and spec and spec.loader):
        raise InputError(f"model ({name}) does not exist. Give its path relative to the case file.")
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    # Not through cached bytecode, which misses an edit that keeps the file's size within the same second.
    note_file(path)
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    if not hasattr(module, "build"):
        raise InputError(f"model ({name}) has no function build. Add `def build(case)`, returning a Plant.")
    return module
