"""What a model's case file is described with."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, GetCoreSchemaHandler, ValidationInfo
from pydantic_core import core_schema

from exoopt.casefile.toml import read_toml
from exoopt.core import units
from exoopt.core.errors import InputError, listing, suggest
from exoopt.core.inputs import Given, GivenSeries
from exoopt.core.series import Series
from exoopt.core.units import Kind
from exoopt.io.layers import LAYER_SUFFIXES, LINES, PLACES, SIDECARS, Layer, is_layer, read_layer

LAYER_OPTIONS = "file", "layer", "crs", "where", "encoding"

_PREFIX = "_prefix"
"""Where a section keeps the start of its keys. A private attribute of Pydantic's would take ten times as long."""
_SINGLE = {Given, GivenSeries, str, bool, int, float}


@dataclass
class Context:
    """What validators need to know of the file that is being read."""

    folder: Path = Path()
    currency: str = "EUR"
    files: list[Path] = field(default_factory=list)
    """The other files that the case reads."""
    copies: Mapping[str, Path] = field(default_factory=dict)
    """Files to read in place of those of these names."""
    named: set[str] = field(default_factory=set)
    """The names that the case has for its files."""
    layers: dict[str, Layer] = field(default_factory=dict)
    """By key, the layers of maps that have been read. A section's first rows are its layer's features."""
    layer_options: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By key, what stands beside each layer's file."""
    warnings: list[str] = field(default_factory=list)
    _numbers: dict[tuple[int, str | int], Given] = field(default_factory=dict, init=False, repr=False)
    """What each rule has made of each text. The rows of a table repeat many, and all their defaults."""

    def layer(self, key: str, source: Any, shapes: Literal["lines", "places"], more: Sequence[str] = ()) -> Layer:
        """Reads the layer that a key names: a file, or a table with `file` and the keys beside it."""
        options = dict(source) if isinstance(source, Mapping) else {"file": source}
        allowed = [*LAYER_OPTIONS, *more]
        for name in sorted(options.keys() - set(allowed)):
            raise InputError(f"{key}.{name} is an unknown key beside a layer's file. {suggest(name, allowed)}")
        if not is_layer(options.get("file")) or not isinstance(options.get("where", {}), Mapping):
            raise InputError(f"{key} must name a map's file, which ends in {listing(LAYER_SUFFIXES)}. Correct it.")
        path = self.path(file := options["file"])
        for suffix in SIDECARS if path.suffix == ".shp" else ():
            if path.with_suffix(suffix).exists():
                self.path(Path(file).with_suffix(suffix))
        own = {name: options[name] for name in LAYER_OPTIONS[1:] if name in options}
        try:
            self.layers[key] = read_layer(path, LINES if shapes == "lines" else PLACES, **own)
        except InputError as error:
            raise InputError(f"{key} cannot be read: {error}") from None
        self.layer_options[key] = options
        return self.layers[key]

    def toml(self, name: str | Path) -> dict[str, Any]:
        """The contents of another case file."""
        return read_toml(self.path(name))

    def path(self, name: str | Path) -> Path:
        self.named.add(str(name))
        self.files.append(path := self.copies.get(str(name)) or self.folder / Path(name).expanduser())
        return path


class Section(BaseModel):
    """A table of a case file. A field's docstring describes its key in the manual."""

    model_config = ConfigDict(
        extra="forbid",
        validate_default=True,
        arbitrary_types_allowed=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    def key(self, name: str) -> str:
        """The dotted key of one of its fields."""
        prefix, own = self.__dict__.get(_PREFIX, ""), _spellings(type(self)).get(name, name)
        return prefix + own if own else prefix[:-1]

    def name_keys(self, key: str = "") -> None:
        """Tells every value below it which key it has."""
        values, prefix = self.__dict__, key and f"{key}."
        values[_PREFIX] = prefix
        for name, spelt in _spellings(type(self)).items():
            if values.get(name) is not None:
                values[name] = _with_key(values[name], prefix + spelt)

    def change_series(self, change: Callable[[Series], Series]) -> None:
        """Replaces every series below it."""
        self.change_values(lambda x: replace(x, series=change(x.series)) if isinstance(x, GivenSeries) else x)

    def change_values(self, change: Callable[[Given | GivenSeries], Given | GivenSeries]) -> None:
        """Replaces every quantity below it, unchecked."""
        for name, value in list(self):
            self.__dict__[name] = _changed(value, change)

    def filled_from(self, defaults: Section) -> Self:
        """A copy in which `defaults` supplies whatever this section leaves out."""
        filled, written = self.model_copy(), self.model_fields_set
        values, usual, prefix = filled.__dict__, defaults.__dict__, self.__dict__.get(_PREFIX, "")
        for name, spelt in _spellings(type(defaults)).items():
            if name not in written:
                values[name] = None if (value := usual[name]) is None else _with_key(value, prefix + spelt)
            elif type(own := values[name]) not in _SINGLE and isinstance(own, Section):
                values[name] = own.filled_from(value) if isinstance(value := usual[name], Section) else own
        return filled

    def leaves(self) -> Iterator[tuple[str, Any]]:
        """Every key below it, with its value."""
        found: list[tuple[str, Any]] = []
        _gather_leaves(self, "", found)
        return iter(found)

    def given(self, *names: str) -> dict[str, Any]:
        """Some of its values, as keyword arguments for a component."""
        return {name: getattr(self, name) for name in names}


@cache
def _spellings(section: type[Section]) -> dict[str, str]:
    """Each field's key."""
    return {name: own.alias or name for name, own in section.model_fields.items()}


def _with_key(value: Any, key: str) -> Any:
    if (kind := type(value)) in _SINGLE:
        return value.also(key) if kind is Given or kind is GivenSeries else value
    if isinstance(value, Section):
        value = value.model_copy()
        value.name_keys(key)
    elif isinstance(value, dict):
        return {name: _with_key(item, f"{key}.{name}") for name, item in value.items()}
    return value


def _changed(value: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(value, Given | GivenSeries):
        return change(value)
    if isinstance(value, Section):
        value.change_values(change)
    elif isinstance(value, dict):
        return {name: _changed(item, change) for name, item in value.items()}
    return value


def _gather_leaves(value: Any, key: str, found: list[tuple[str, Any]]) -> None:
    if isinstance(value, Section):
        values, prefix = value.__dict__, value.__dict__.get(_PREFIX, "")
        for name, spelt in _spellings(type(value)).items():
            if (own := values.get(name)) is None:
                continue
            if type(own) in _SINGLE:
                found.append((prefix + spelt, own))
            else:
                _gather_leaves(own, prefix + spelt, found)
        for name, own in (value.model_extra or {}).items():
            _gather_leaves(own, prefix + name, found)
    elif isinstance(value, dict):
        for name, item in value.items():
            _gather_leaves(item, f"{key}.{name}", found)
    elif value is not None:
        found.append((key, value))


class SeriesSource(Section):
    """A value that changes from step to step."""

    file: Any
    """A CSV file, a workbook or a weather file, relative to the case file. In Python also a DataFrame or a Series."""
    column: str | int | None = None
    """The column's heading, its number from 1, or a meter's name in a long table. Not needed for a lone one."""
    unit: str | None = None
    """Not needed where the heading gives it. For a power, a unit of energy means energy in each step."""
    scale: Annotated[float, Field(allow_inf_nan=False)] = 1.0
    """Multiplies every value."""
    offset: Annotated[float, Field(allow_inf_nan=False)] = 0.0
    """Added to every value once it is scaled, in the file's unit."""
    step: str | None = None
    """The length of a step, such as "15 min" or "1 month", for a file without times."""
    where: dict[str, str] | None = None
    """Takes only the rows that have these texts in these columns, such as `{ meter = "school" }`."""
    readings: Literal["cumulative", "each"] | None = None
    """Whether the values are a meter's running register, or belong to each step alone."""
    gaps: Literal["interpolate", "hold", "zero"] | None = None
    """How missing rows and empty cells are filled. Without it they are refused."""
    longest_gap: str = "24 h"
    """The longest gap that is filled."""
    sheet: str | None = None
    """The sheet of a workbook."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the file leaves it ambiguous."""
    encoding: str | None = None
    """The text encoding, where the file leaves it ambiguous."""
    dates: Literal["day-first", "month-first"] | None = None
    """The order in dates, where the file leaves it ambiguous."""
    timezone: str | None = None
    """The time zone of local times, such as "Europe/Rome"."""

    def read(self, kind: Kind, context: Context, *, keep_gaps: bool = False) -> GivenSeries:
        from exoopt.io.tabular.series import read_series

        options = {name: value for name, value in self if name not in ("file", "step", "longest_gap")}
        options |= {name: _hours(name, text) for name in ("step", "longest_gap") if (text := getattr(self, name))}
        if self.gaps is None and "longest_gap" in self.model_fields_set:
            raise InputError('has a longest_gap, but does not say how to fill one. Add gaps = "interpolate".')
        options["gaps"] = self.gaps or ("keep" if keep_gaps else None)
        if not isinstance(self.file, str | Path) and not hasattr(self.file, "iloc"):
            raise InputError('has a file that is no path. Write file = "demand.csv".')
        source = context.path(self.file) if isinstance(self.file, str | Path) else self.file
        try:
            return GivenSeries(read_series(source, kind, currency=context.currency, **options), kind)
        except InputError as error:
            raise InputError(f"cannot be read: {error}") from None


def _hours(key: str, text: str) -> float:
    if months := re.fullmatch(r"(\d{0,3}) ?months?", text.strip(), re.IGNORECASE):
        if key == "step" and int(months[1] or 1) != 1:
            raise InputError("has a step of several months, which differ in length. Give values by the month.")
        return units.HOURS_PER_YEAR / 12 if key == "step" else 31 * 24.0 * int(months[1] or 1)
    try:
        return units.parse(text, units.DURATION)
    except InputError as error:
        raise InputError(f"has a {key} that {error}") from None


@dataclass(frozen=True)
class Measured:
    """Marks a field as a quantity: `Annotated[Given, Measured(POWER, at_least=0)]`. Limits are in internal units."""

    kind: Kind
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    series: bool = False
    """Whether it may change from step to step."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return core_schema.with_info_plain_validator_function(self.read)

    def read(self, value: Any, info: ValidationInfo) -> Given | GivenSeries:
        context = info.context or Context()
        given: Given | GivenSeries | None
        if (is_plain := type(value) in (str, int)) and (given := context._numbers.get((id(self), value))) is not None:
            return given
        if isinstance(value, Given | GivenSeries):
            given = value
        elif not isinstance(value, str) and (isinstance(value, Mapping) or hasattr(value, "iloc")):
            if not self.series:
                raise InputError("cannot be a series: it is the same in every step. Give one value.")
            source = value if isinstance(value, Mapping) else {"file": value}
            given = SeriesSource.model_validate(source).read(self.kind, context)
        else:
            number = units.parse(value, self.kind, context.currency)
            given = Given(number, self.kind, (), self, self.kind.total is not None and units.is_yearly(value))
        self.require_in_range(given, context.currency)
        if is_plain and isinstance(given, Given):
            context._numbers[id(self), value] = given
        return given

    def require_in_range(self, given: Given | GivenSeries, currency: str) -> None:
        for limit, words, holds in (
            (self.above, "above", operator.gt),
            (self.at_least, "at least", operator.ge),
            (self.at_most, "at most", operator.le),
        ):
            if limit is not None and (good := holds(given.values, limit)) is not True and not np.all(good):
                fault = f"must be {words} {self.kind.text(limit, currency)}"
                if isinstance(given, GivenSeries):
                    step = int(np.argmin(good))
                    found = self.kind.text(given.values[step], currency)
                    fault += f", but step {step + 1} of {given.series.source} is {found}"
                raise InputError(f"{fault}. Correct the value or its unit.")


Fraction = Annotated[Given, Measured(units.FRACTION, at_least=0, at_most=1)]
Efficiency = Annotated[Given, Measured(units.FRACTION, above=0, at_most=1)]
Positive = Annotated[Given, Measured(units.NUMBER, above=0)]


def default(value: Any) -> Any:
    """A field's default, written as it would be in a case file."""
    return value


def dotted_items(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The values of nested tables, by their dotted keys. A series is one value."""
    for name, value in table.items():
        is_table = isinstance(value, Mapping) and "file" not in value
        yield from (dotted_items(value, f"{prefix}{name}.") if is_table else [(prefix + name, value)])
