"""Measured values beside the results that they belong to. Minimising their `deviation` calibrates a model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError
from pyomo.core import sqrt

from exoopt.casefile.fields import Context, SeriesSource
from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.errors import InputError
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.inputs import GivenSeries
from exoopt.core.outputs import Cell, Output
from exoopt.core.result import Result
from exoopt.core.smoothing import TINY, Expr, total
from exoopt.design.names import results_named
from exoopt.design.reporting import note

_ACCURACY = {units.TEMPERATURE: 1.0, units.PRESSURE: 10.0, units.PRESSURE_DIFFERENCE: 10.0}
_RELATIVE_ACCURACY = 0.05
"""What makes deviations of several kinds comparable: 1 K, 0.1 bar, or this part of the mean of any other kind."""
_ROUNDED = 1e-4
"""The size below which a deviation counts as its square does, so that their mean has a slope everywhere."""


class Measurement(NamedTuple):
    name: str
    output: Output
    measured: float | GivenSeries


class Measurements(Component):
    """Gives the table `deviations`, and in the summary their root mean square `deviation`.

    `mean_deviation` is the mean of their sizes, which a faulty sensor sways less.
    """

    def __init__(self, measurements: list[Measurement]) -> None:
        super().__init__()
        self.refer(measurements=measurements)

    def build(self) -> None:
        by_kind: dict[units.Kind, list[float]] = {}
        for _, output, measured in self.measurements:
            by_kind.setdefault(output.kind, []).append(float(np.nanmean(np.abs(_values(measured)))))
        (first, *others), squares, counts = by_kind, [], []
        scales = {kind: _ACCURACY.get(kind, _RELATIVE_ACCURACY * fmean(x) or 1.0) for kind, x in by_kind.items()}
        for number, measurement in enumerate(self.measurements):
            square, count = self._compare(number, measurement)
            squares.append(square / scales[measurement.output.kind] ** 2 if others else square)
            counts.append(count)
        kind = units.NUMBER if others else _difference(first)
        self.sheet.summary["deviation"] = Output(sqrt(total(squares) / sum(counts) + 1e-30), kind, over="mean")
        sizes = (sqrt(square / count + _ROUNDED**2) for square, count in zip(squares, counts, strict=True))
        self.sheet.summary["mean_deviation"] = Output(total(sizes) / len(counts), kind, over="mean")

    def _compare(self, number: int, measurement: Measurement) -> tuple[Expr, float]:
        """The mean over all steps of the squared deviation, and the part of the time that has a measurement."""
        (name, output, given), timeline = measurement, self.sheet.timeline
        kind, computed = output.kind, output.value if output.per is None else output.value / (output.per + TINY)
        present: Expr = 1.0
        coverage = 1.0
        if isinstance(given, GivenSeries) and timeline and (gaps := np.isnan(given.values)).any():
            flags, values = (replace(given.series, values=own) for own in (1.0 - gaps, np.nan_to_num(given.values)))
            present = self.quantity(f"present_{number}", default=GivenSeries(flags, units.NUMBER))
            given, coverage = GivenSeries(values, kind), float(np.average(~gaps, weights=timeline.hours))
        measured = self.quantity(f"measured_{number}", kind, default=given)
        square = present * (computed - measured) ** 2
        square = self.mean(f"square_{number}", units.NUMBER, square) if timeline else square
        level, span = units.Kind("", "", kind.scale, kind.offset), units.Kind("", "", kind.scale)
        cells: dict[str, Cell] = {
            "measured": Output(present * measured, level, present),
            "computed": Output(present * computed, level, present),
            "deviation": Output(present * (computed - measured), span, present),
        }
        cells |= {"rms": Output(sqrt(square / coverage + 1e-30), span)} if timeline else {}
        self.sheet.report("deviations", name, cells | {"unit": kind.label(self.sheet.currency)})
        return square, coverage


def _difference(kind: units.Kind) -> units.Kind:
    return units.TEMPERATURE_DIFFERENCE if kind is units.TEMPERATURE else kind


def _values(measured: float | GivenSeries) -> Any:
    return measured.values if isinstance(measured, GivenSeries) else measured


def summarise_deviations(result: Result) -> None:
    """Adds the median of their sizes, where all are of one kind."""
    rows: list[Any] = list(result.tables.get("deviations", {}).values())
    sizes = [abs(own) for row in rows if (own := row.get("rms", row["deviation"])) is not None]
    if sizes and len({row["unit"] for row in rows}) == 1:
        note(result, "median_deviation", median(sizes), result.units["summary"]["deviation"])


def read_measurements(sheet: Flowsheet, typed: Any, context: Context) -> list[Measurement]:
    measurements = []
    for pattern, value in _entries(sheet, typed, context):
        try:
            named = results_named(sheet, pattern)
            found = [
                own for name, output in named.items() if (own := _read(sheet, pattern, name, output, value, context))
            ]
            if not found:
                raise InputError("its file has values for none of the rows. Head each column with a row's name.")
        except InputError as error:
            raise InputError(f"measurements.{pattern}: {error}") from None
        measurements += found
    return list({own.name: own for own in measurements}.values())


def _is_source(value: Any) -> bool:
    return hasattr(value, "iloc") or (isinstance(value, Mapping) and "file" in value)


def _entries(sheet: Flowsheet, typed: Any, context: Context, key: str = "") -> Iterator[tuple[str, Any]]:
    """By dotted name. The file of a whole table has a column `name`, and one for each figure that is measured."""
    if (not key or key in sheet.tables) and (isinstance(typed, str | Path) or _is_source(typed)):
        from exoopt.io.tabular.tables import read_records

        options = dict(typed) if isinstance(typed, Mapping) else {"file": typed}
        file, columns = options.pop("file"), {own for row in sheet.tables.get(key, {}).values() for own in row}
        for unknown in sorted(options.keys() - {"sheet", "decimal", "encoding", "headings"}):
            raise InputError(f"measurements.{key}.{unknown} is an unknown key beside file. Remove it.")
        source = context.path(file) if isinstance(file, str | Path) else file
        for record in read_records(source, expected=["name", *(sorted(columns) or ["value"])], **options):
            name = record.values.pop("name", "")
            yield from ((f"{key}.{name}.{own}" if key else name, cell) for own, cell in record.values.items())
    elif isinstance(typed, Mapping) and not _is_source(typed):
        for name, value in typed.items():
            yield from _entries(sheet, value, context, f"{key}.{name}" if key else name)
    else:
        yield key, typed


def _read(
    sheet: Flowsheet, pattern: str, name: str, output: Output, value: Any, context: Context
) -> Measurement | None:
    if not _is_source(value):
        try:
            return Measurement(name, output, units.parse(value, output.kind, sheet.currency))
        except InputError as error:
            raise InputError(f"{value} {error}") from None
    from exoopt.io.tabular.series import align, fit

    before, star, after = pattern.partition("*")
    options = {"readings": "each"} | (dict(value) if isinstance(value, Mapping) else {"file": value})
    options |= {"column": name.removeprefix(before).removesuffix(after)} if star else {}
    try:
        series = SeriesSource.model_validate(options).read(output.kind, context, keep_gaps=True).series
    except ValidationError as error:
        raise InputError(f"its key {error.errors()[0]['loc'][0]} is unknown, or has a wrong value.") from None
    except InputError as error:
        if star and f"has no column {options['column']}." in str(error):
            return None
        raise InputError(f"it {error}") from None
    if np.isnan(series.values).all():
        return None
    if len(series.values) == 1:
        return Measurement(name, output, float(series.values[0]))
    if sheet.timeline is None:
        raise InputError(f"{series.source} is a series, but the case is one operating point. Give one value.")
    align([*(given.series for _, given in sheet.series()[:1]), series])
    return Measurement(name, output, GivenSeries(fit(series, sheet.timeline), output.kind))
