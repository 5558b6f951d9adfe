"""Sections of a case that come from a table: `pipes = "pipes.csv"`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic import BaseModel

from exoopt.casefile.fields import LAYER_OPTIONS, Context, Measured, Section, SeriesSource
from exoopt.core.errors import InputError, suggest
from exoopt.io.layers import is_layer

_OPTIONS = ("file", "sheet", "decimal", "encoding", "headings")
_LAYER_OPTIONS = (*LAYER_OPTIONS, "headings")
_LINE_OPTIONS = (*_LAYER_OPTIONS, "tolerance", "return_file", "return_layer", "return_where")


@dataclass(frozen=True)
class Rows:
    """Marks a field `dict[str, SomeSection]` as one that a table may fill, a named row to each entry."""

    name: str = "name"
    """The column that names a row."""
    shapes: Literal["lines", "places"] | None = None
    """What its rows are on a map, if a layer may fill it too."""


def expand_tables(schema: type[BaseModel], data: dict[str, Any], context: Context) -> dict[str, str]:
    """Replaces each table's file by its rows. Returns where each row stands, by its key."""
    origins: dict[str, str] = {}
    for key, field in schema.model_fields.items():
        marker = next((item for item in field.metadata if isinstance(item, Rows)), None)
        options = _source(key, data.get(key), marker) if marker else None
        if marker is None or options is None:
            continue
        amended = {name: options.pop(name) for name in list(options) if name not in _options(options["file"], marker)}
        expected = list(dict.fromkeys([marker.name, *_keys(get_args(field.annotation)[1])]))
        data[key] = rows = {}
        for record in _records(key, options, marker, expected, context):
            name = record.values.get(marker.name)
            if not name:
                raise InputError(f"{record.where}: the row has no {marker.name}. Give each row its own.")
            if name in rows:
                first = origins[f"{key}.{name}"]
                raise InputError(f"{record.where}: {name} is also the {marker.name} in {first}. Rename one.")
            rows[name] = _nested({own: cell for own, cell in record.values.items() if own != marker.name}, record.where)
            origins[f"{key}.{name}"] = record.where
        for name, own in amended.items():
            if name not in rows and not own.keys() >= _required(field.annotation):
                raise InputError(f"{key}.{name} is no row of the table that {key}.file names. {suggest(name, rows)}")
            rows[name] = _merged(rows.get(name, {}), own)
    return origins


def _options(file: Any, marker: Rows) -> tuple[str, ...]:
    if marker.shapes and is_layer(file):
        return _LINE_OPTIONS if marker.shapes == "lines" else _LAYER_OPTIONS
    return _OPTIONS


def says_how_to_read(schema: type[BaseModel], data: dict[str, Any], key: str) -> bool:
    """Whether a dotted key stands beside a section's file. That file then becomes a table that can hold it."""
    section, option, *_ = key.split(".")
    field, source = schema.model_fields.get(section), data.get(section)
    has_rows = field is not None and any(isinstance(item, Rows) for item in field.metadata)
    has_file = isinstance(source, str | Path) or (isinstance(source, Mapping) and isinstance(source.get("file"), str))
    if not (has_file and option in (*_OPTIONS, *_LINE_OPTIONS) and (has_rows or is_layer(source))):
        return False
    data[section] = source if isinstance(source, Mapping) else {"file": source}
    return True


def _records(key: str, options: dict[str, Any], marker: Rows, expected: list[str], context: Context) -> list[Any]:
    from exoopt.casefile.layer_sections import layer_records
    from exoopt.io.tabular.tables import read_records

    if marker.shapes and is_layer(options["file"]):
        layer = context.layer(key, options, marker.shapes, _LINE_OPTIONS)
        return layer_records(layer, expected, options.get("headings", {}), key[0], context.warnings)
    file = options.pop("file")
    return read_records(context.path(file) if isinstance(file, str | Path) else file, expected=expected, **options)


def _source(key: str, value: Any, marker: Rows) -> dict[str, Any] | None:
    if isinstance(value, str | Path) or hasattr(value, "iloc"):
        return {"file": value}
    if not isinstance(value, Mapping) or isinstance(value.get("file", {}), Mapping):
        return None
    for option in value.keys() - (allowed := _options(value["file"], marker)):
        if not isinstance(value[option], Mapping):
            raise InputError(f"{key}.{option} is an unknown key beside {key}.file. {suggest(option, allowed)}")
    if not isinstance(value.get("headings", {}), Mapping):
        raise InputError(f'{key}.headings must be a table. Write it as {{ "Pipe ID" = "name" }}.')
    return dict(value)


def _required(annotation: Any) -> set[str]:
    return {own.alias or name for name, own in get_args(annotation)[1].model_fields.items() if own.is_required()}


def _merged(row: Any, changes: Any) -> Any:
    if not (isinstance(row, Mapping) and isinstance(changes, Mapping)):
        return changes
    return {**row, **{key: _merged(row.get(key), value) for key, value in changes.items()}}


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _keys(section: type[Section]) -> Iterator[str]:
    for name, field in section.model_fields.items():
        key, parts = field.alias or name, [*field.metadata, *_parts(field.annotation)]
        inner = [part for part in parts if isinstance(part, type) and issubclass(part, Section)]
        if not inner or any(isinstance(part, Measured) for part in parts):
            yield key
        if any(isinstance(part, Measured) and part.series for part in parts):
            inner.append(SeriesSource)
        yield from (f"{key}.{own}" for part in inner for own in _keys(part))


def _nested(cells: Mapping[str, str], where: str) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for key, cell in sorted(cells.items()):
        *tables, last = key.split(".")
        table = row
        for name in tables:
            if not isinstance(table := table.setdefault(name, {}), dict):
                raise InputError(f"{where}: the row gives both {name} and {key}. Empty one of the two cells.")
        table[last] = cell
    return row
