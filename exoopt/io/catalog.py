"""Finds cases and models by name."""

from __future__ import annotations

import importlib.util
import sys
import tomllib
from importlib import metadata, resources
from pathlib import Path
from types import ModuleType

from exoopt.core.errors import InputError, suggest


def bundled_cases() -> dict[str, Path]:
    folder = Path(str(resources.files("exoopt.cases")))
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def bundled_titles() -> dict[str, str]:
    return {name: tomllib.loads(path.read_text("utf-8")).get("title", "") for name, path in bundled_cases().items()}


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
    spec.loader.exec_module(module)
    if not hasattr(module, "build"):
        raise InputError(f"model ({name}) has no function build. Add `def build(case)`, returning a Plant.")
    return module
