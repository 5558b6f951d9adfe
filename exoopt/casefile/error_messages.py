"""Pydantic's findings, in words that name the key, the cause and the remedy."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from exoopt.casefile.fields import SeriesSource
from exoopt.core.errors import suggest

_EXPECTED = {
    "dict_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
    "list_type": "a list",
    "string_type": "a text in quotes",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "float_type": "a plain number",
    "float_parsing": "a plain number",
    "int_parsing": "a whole number",
}


def error_message(error: ValidationError, schema: type[BaseModel], data: Mapping[str, Any]) -> tuple[str, str]:
    """The first fault's key and message. A misspelt key comes before the missing one that it stands for."""
    fault = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    path = _path_in(data, fault["loc"], keep_last=fault["type"] in ("missing", "extra_forbidden"))
    return ".".join(path), _message(fault, path, schema)


def _message(fault: ErrorDetails, path: list[str], schema: type[BaseModel]) -> str:
    kind, context = fault["type"], fault.get("ctx", {})
    key, value = ".".join(path), fault["input"]
    if kind == "extra_forbidden":
        return f"{key} is an unknown key. {suggest(path[-1], _keys_at(schema, fault['loc'][:-1]))}"
    if kind == "missing":
        return f"{key} is missing. Add it."
    if kind == "union_tag_not_found":
        return f"{key}.kind is missing. {suggest('', _tags_at(schema, fault['loc']))}"
    if kind == "union_tag_invalid":
        return f"{key}.kind ({context['tag']}) is unknown. {suggest(context['tag'], _tags_at(schema, fault['loc']))}"
    named = f"{key} ({value})" if isinstance(value, str | int | float) else key
    if kind == "value_error":
        return f"{named} {context['error']}".strip()
    if expected := context.get("expected") or _EXPECTED.get(kind):
        return f"{named} must be {expected}. Correct it."
    return f"{named} is not valid: {fault['msg'][0].lower()}{fault['msg'][1:]}. Correct it."


def _path_in(data: Any, location: tuple[str | int, ...], *, keep_last: bool) -> list[str]:
    """The location without the names of union members, which pydantic mixes in."""
    path = []
    for number, part in enumerate(location, start=1):
        if isinstance(data, list) and isinstance(part, int):
            data = data[part]
            path.append(str(part + 1))
        elif isinstance(data, Mapping) and part in data:
            data = data[part]
            path.append(str(part))
        elif keep_last and number == len(location):
            path.append(str(part))
    return path or [str(part) for part in location]


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)


def _tag(section: type[BaseModel]) -> tuple[str, ...]:
    return get_args(section.model_fields["kind"].annotation) if "kind" in section.model_fields else ()


def _sections_at(schema: type[BaseModel], location: tuple[str | int, ...]) -> list[type[BaseModel]]:
    """Follows field names and tags; anything else in the location is the name of a row."""
    sections, in_rows = [schema], False
    for part in location:
        fields = [f for section in sections for name, f in section.model_fields.items() if part in (name, f.alias)]
        if in_rows:
            in_rows = False
        elif fields:
            sections = [found for f in fields for found in _sections(f.annotation)] or [SeriesSource]
            in_rows = any("dict[" in str(f.annotation) for f in fields)
        else:
            sections = [section for section in sections if part in _tag(section)] or sections
    return sections


def _keys_at(schema: type[BaseModel], location: tuple[str | int, ...]) -> list[str]:
    return [f.alias or name for section in _sections_at(schema, location) for name, f in section.model_fields.items()]


def _tags_at(schema: type[BaseModel], location: tuple[str | int, ...]) -> list[str]:
    return [tag for section in _sections_at(schema, location) for tag in _tag(section)]
