"""Reads a case file and builds its model."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, get_origin

from pydantic import ValidationError

from exoopt.casefile.case import Case
from exoopt.casefile.discovery import find_case, find_model, from_pandapipes
from exoopt.casefile.error_messages import error_message
from exoopt.casefile.fields import Context, dotted_items
from exoopt.casefile.table_sections import expand_tables, says_how_to_read
from exoopt.casefile.toml import read_toml
from exoopt.core.errors import InputError, suggest
from exoopt.core.footprint import note_file, note_tables
from exoopt.core.garbage_collection import without_collecting
from exoopt.core.inputs import GivenSeries
from exoopt.io.exergy import TABLE_SUFFIXES

log = logging.getLogger("exoopt")
Schema = TypeVar("Schema", bound=Case)


@dataclass(frozen=True)
class CaseSource:
    """All that is needed to build a case again, here or in another process."""

    file: str
    """The file's name, for messages."""
    data: Mapping[str, Any]
    folder: Path = Path()
    overrides: Mapping[str, Any] = field(default_factory=dict)
    copies: Mapping[str, Path] = field(default_factory=dict)
    """Files to read in place of those of these names, where the case has travelled without its folder."""
    factors: Mapping[str, float] = field(default_factory=dict)
    """What multiplies some keys' values or series, in internal units, once they are validated."""
    notes: Sequence[str] = ()
    """What did not carry over from another tool's file."""

    @classmethod
    def open(cls, case: str | Path | Mapping[str, Any]) -> CaseSource:
        """From a path, a bundled case's name, or the contents of a case file as a dictionary."""
        if isinstance(case, Mapping):
            return cls("case", case, Path.cwd())
        path = find_case(case)
        if converted := from_pandapipes(path):
            return cls(path.name, converted[0], path.parent.resolve(), notes=converted[1])
        if path.suffix.lower() in TABLE_SUFFIXES:
            from exoopt.io.exergy.table_files import as_case

            return cls(path.name, as_case(path), path.parent.resolve())
        return cls(path.name, read_toml(path), path.parent.resolve())

    def with_values(self, overrides: Mapping[str, Any]) -> CaseSource:
        return replace(self, overrides={**self.overrides, **overrides})

    @contextmanager
    def naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise type(error)(f"{self.file}: {error}") from None

    def module(self) -> ModuleType:
        """That of the case's model."""
        model = self._plain().get("model")
        if not isinstance(model, str):
            raise InputError('model is missing. Add a first line such as model = "thermal_grid".')
        return find_model(str(self.copies.get(model, model)), self.folder)

    def build(self) -> Any:
        """The plant, with its `source`, its validated `case` and the other `files` that it reads."""
        with self.naming_the_file(), without_collecting():
            log.info("reading %s", self.file)
            module = self.module()
            case, files = self.validated(getattr(module, "Case", Case))
            log.info("building the model of %s", self.file)
            plant = module.build(case)
            plant.source, plant.case, plant.files = self, case, files
            if case.fix or case.free:
                plant.add_costs()
                plant.free(*case.free)
                for name, value in dotted_items(case.fix):
                    plant.fix(name, value)
            for name, value in dotted_items(case.start):
                plant.start_from(name, value)
            if case.measurements:
                plant.measure(case.measurements, Context(self.folder, case.currency, copies=self.copies))
        note_tables([*plant.tables, *(f"{table}_steps" for table in plant.tables if plant.timeline)])
        return plant

    def _plain(self) -> dict[str, Any]:
        """A copy of the data, with the overrides that are not dotted."""
        data: dict[str, Any] = _copy(self.data)
        _override(data, {key: value for key, value in self.overrides.items() if "." not in key})
        return data

    def validated(self, schema: type[Schema], named: set[str] | None = None) -> tuple[Schema, list[Path]]:
        """The case, and the other files that it reads. Their names join `named`, even if the case is refused."""
        data = self._plain()
        context = Context(self.folder, str(data.get("currency", "EUR")), copies=self.copies)
        context.named = context.named if named is None else named
        dotted = {key: value for key, value in self.overrides.items() if "." in key}
        first = [key for key in dotted if says_how_to_read(schema, data, key) or schema.is_read_first(key)]
        _override(data, {key: dotted.pop(key) for key in first})
        origins = expand_tables(schema, data, context)
        prepared = schema.prepare(data, context)
        dotted = _for_each_row(data, dotted)
        rows_before = {key: list(rows) for key, rows in data.items() if _holds_rows(schema, key, rows)}
        _override(data, dotted)
        try:
            case = schema.model_validate(data, context=context)
        except ValidationError as error:
            key, message = error_message(error, schema, data)
            section, _, row = key.rpartition(".")[0].partition(".")
            if row and row not in rows_before.get(section, [row]) and " is missing" in message:
                message = (
                    f"the case has no {section}.{row}. {suggest(row, rows_before[section])} As a new one, {message}"
                )
            rows = [where for row, where in origins.items() if f"{key}.".startswith(f"{row}.")]
            raise InputError(": ".join([*rows[:1], message])) from None
        case._prepared = prepared
        case.interpret(context)
        case.name_keys()
        case._warnings = (*self.notes, *context.warnings)
        case._name, case._overridden = Path(self.file).stem, frozenset([*self.overrides, *dotted])
        if series := [value.series for _, value in case.leaves() if isinstance(value, GivenSeries)]:
            from exoopt.io.tabular.series import align, fit, timing_warnings

            case._timeline = timeline = align(series)
            case._warnings += tuple(timing_warnings(series))
            case.change_series(lambda one: fit(one, timeline))
        if self.factors:
            case.change_values(lambda own: own.times(self.factors.get(own.keys[-1], 1.0)))
        for name in _files_in(case.measurements):
            context.path(name)
        for path in context.files:
            note_file(path)
        return case, list(dict.fromkeys(context.files))


def _files_in(value: Any) -> Iterator[str | Path]:
    if isinstance(value, Path) or (isinstance(value, str) and Path(value).suffix[1:].isalpha()):
        yield value
    for own in value.values() if isinstance(value, Mapping) else ():
        yield from _files_in(own)


def _copy(value: Any) -> Any:
    return {key: _copy(item) for key, item in value.items()} if isinstance(value, Mapping) else value


def _holds_rows(schema: type[Case], key: str, value: Any) -> bool:
    own = schema.model_fields.get(key)
    return own is not None and get_origin(own.annotation) is dict and isinstance(value, Mapping) and bool(value)


def _for_each_row(data: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Writes out each key such as `pipes.*.diameter`."""
    written: dict[str, Any] = {}
    for key, value in overrides.items():
        section, star, rest = key.partition(".*.")
        rows = data.get(section) if star else None
        keys = [f"{section}.{row}.{rest}" for row in rows] if isinstance(rows, Mapping) else [key]
        written |= dict.fromkeys(keys, value)
    return written


def _override(data: dict[str, Any], overrides: Mapping[str, Any]) -> None:
    """Sets dotted keys. None removes a key."""
    for key, value in overrides.items():
        table, rest = data, key
        while "." in rest and rest not in table:
            # A name in the file may itself hold dots, as those in design.vary do.
            name = max((own for own in table if rest.startswith(f"{own}.")), key=len, default=rest.split(".")[0])
            if not isinstance(table.setdefault(name, {}), dict):
                raise InputError(f"{key} cannot be set: {name} is a single value. Set {name} itself.")
            table, rest = table[name], rest[len(name) + 1 :]
        if value is None:
            table.pop(rest, None)
        else:
            table[rest] = _copy(value)
