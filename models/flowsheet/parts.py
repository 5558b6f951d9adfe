"""Makes one flowsheet a part of another. Its components are named after it, as in "unit.compressor"."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from exoopt import InputError
from exoopt.schema import Context

_DEEPEST, MOST_COMPONENTS = 10, 2000
_TAKEN = {"components", "connections", "equal", "fluids", "model", "title", "format"}


def include_parts(data: dict[str, Any], context: Context, depth: int = 0) -> None:
    rows = data.get("components")
    for name, row in list(rows.items()) if isinstance(rows, dict) else ():
        if not (isinstance(row, Mapping) and row.get("kind") == "flowsheet"):
            continue
        key = f"components.{name}"
        if depth > _DEEPEST or len(data["components"]) > MOST_COMPONENTS:
            raise InputError(f"{key} holds parts more than {_DEEPEST} deep, or itself. Remove one.")
        part = _read(key, row.get("file"), context)
        for own in sorted(part.keys() - _TAKEN):
            if part[own] != data.get(own):
                raise InputError(f"{key}: {row['file']} has its own {own}. Remove it, or give this case the same.")
        include_parts(part, context, depth + 1)
        for own in sorted(row.keys() - {"kind", "file"}):
            if own not in part["components"] or not isinstance(row[own], Mapping):
                raise InputError(f"{key}.{own} is no component of {row['file']}. Write {key}.COMPONENT.KEY.")
            part["components"][own] = _merged(part["components"][own], row[own])
        del data["components"][name]
        data["components"] |= {f"{name}.{own}": terms for own, terms in part["components"].items()}
        chains = [
            " -> ".join(f"{name}.{x.strip()}" for x in str(own).split("->")) for own in part.get("connections", ())
        ]
        data["connections"] = [*data.get("connections", ()), *chains]
        data["equal"] = [*data.get("equal", ()), *([f"{name}.{x}" for x in own] for own in part.get("equal", ()))]
        for fluid, terms in part.get("fluids", {}).items():
            if data.setdefault("fluids", {}).setdefault(fluid, terms) != terms:
                raise InputError(f"{key}: {row['file']} has another fluid named {fluid}. Rename one.")


def _read(key: str, file: Any, context: Context) -> dict[str, Any]:
    if not isinstance(file, str):
        raise InputError(f'{key}.file is missing. Name the part\'s case, as in file = "unit.toml".')
    try:
        part = context.toml(file)
    except InputError as error:
        raise InputError(f"{key}.file cannot be read: {error}") from None
    if not isinstance(part.get("components"), dict):
        raise InputError(f"{key}.file ({file}) has no table [components]. Name a flowsheet.")
    return _seen_from_above(part, Path(file).parent)


def _seen_from_above(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """With paths from the folder of the case that holds it."""
    for key, value in table.items():
        if isinstance(value, dict):
            _seen_from_above(value, folder)
        elif isinstance(value, str) and (key == "file" or (key == "kind" and ".py:" in value)):
            table[key] = (folder / value).as_posix()
    return table


def _merged(table: Any, changes: Any) -> Any:
    if not (isinstance(table, Mapping) and isinstance(changes, Mapping)):
        return changes
    return {**table, **{key: _merged(table.get(key), own) for key, own in changes.items()}}
