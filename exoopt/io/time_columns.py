"""Which columns of a table give the time, and the steps that they describe."""

from __future__ import annotations

import re
import zoneinfo
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.io.cells import Cell, CellError, Spelling, as_text
from exoopt.io.columns import Columns, Holds, holds
from exoopt.io.dates import DAY, HOUR, MINUTE, Moments, read_moments, stamp_parts
from exoopt.io.headings import folded
from exoopt.io.sheets import is_counter
from exoopt.io.steps import Steps, regular_steps

_ROLES = {
    "year": "year|yr|jahr",
    "month": "month|monat",
    "day": "day|tag",
    "hour": "hours?|hr|hourof(?:the)?(?:year|day)|hoy|hourending|stunde|heure|hora|ora",
    "minute": "minutes?|min",
    "time": r"(?:elapsed|local|start|unix|utc|sim(?:ulation)?)?(?:date|time|datetime|timestamp|epoch|seconds)(?:utc)?|"
    "zeit|uhrzeit|zeitstempel|(?:mess)?datum|fecha",
    "count": "(?:time)?step|index|row|no|nr|unnamed0",
}
_SPREADSHEET_EPOCH = 25569
"""1 January 1970 as a spreadsheet counts days."""


class TimeColumns:
    """The columns that hold dates, times of day, elapsed time or a count of the rows."""

    def __init__(self, table: Columns) -> None:
        self.table = table
        self.stamps = [n for n, cell in enumerate(table.example) if isinstance(cell, str) and holds(cell) is Holds.TIME]
        self.roles: dict[str, int] = {}
        for column, heading in enumerate(table.headings):
            if column not in self.stamps and (role := self._role(column, heading.name or heading.text)):
                self.roles.setdefault(role, column)
        if "hour" not in self.roles:
            self.roles.pop("minute", None)  # min is more likely a minimum
        self.all = {*self.stamps, *self.roles.values()}

    def _role(self, column: int, name: str) -> str | None:
        table = self.table
        if table.example[column] == "" or len(table.headings) == 1:
            return None
        if role := _role_by_name(name):
            return role
        if column == 0 and table.headings[0].unit.lower() in ("s", "sec", "min", "h"):
            return "time"
        return "count" if column == 0 and not name and is_counter(table.cells(0)) else None

    def steps(self, spelling: Spelling, order: str | None, zone: zoneinfo.ZoneInfo | None, step_given: bool) -> Steps:
        try:
            if (moments := self._written(order, spelling)) is not None:
                if any("utc" in folded(self.table.headings[column].text) for column in self.stamps[:1]):
                    offsets = np.zeros_like(moments.seconds) if moments.offsets is None else moments.offsets
                    moments = replace(moments, offsets=offsets)
                return regular_steps(moments, self.table.rows, zone)
            for role in ("time", "hour", "count", "day"):
                if role in self.roles:
                    return self._counted(role, spelling, order, zone, step_given)
        except CellError as error:
            raise InputError(f"{self.table.name}, row {self.table.rows[error.position]}: {error}") from None
        return Steps()

    def _written(self, order: str | None, spelling: Spelling) -> Moments | None:
        """From dates and times of day, in one column or several."""
        table, roles = self.table, self.roles
        parts = {column: stamp_parts(table.example[column]) for column in self.stamps}
        date = next((column for column, (has_date, _) in parts.items() if has_date), None)
        time = next((column for column, found in parts.items() if found == (False, True)), None)
        if date is not None and time is None and "hour" not in roles and (stored := self._stored(date)):
            return stored
        dates: Sequence[Cell]
        if date is not None:
            dates = table.cells(date)
            if parts[date][1]:
                if not all(as_text(cell).endswith(" 00:00:00") or cell == "" for cell in dates):
                    return read_moments(dates, order)
                dates = [as_text(cell).removesuffix(" 00:00:00") for cell in dates]  # a workbook's plain dates
        elif {"month", "day"} <= roles.keys():
            fields = [table.cells(roles[role]) for role in ("year", "month", "day") if role in roles]
            dates, order = ["/".join(map(as_text, row)) for row in zip(*fields, strict=True)], "month-first"
        elif (
            "time" in roles
            and re.fullmatch(r"(?:19|20)\d\d[01]\d[0-3]\d(?:\d\d){0,3}", as_text(table.example[roles["time"]]))
            and not self._is_epoch()
        ):
            dates = table.cells(roles["time"])
        else:
            return None if time is None else read_moments(table.cells(time), order)
        if time is not None:
            # A workbook stores 24:00 as the start of its first day.
            times = [re.sub(r"^1900-01-01 00:00:00$", "24:00", as_text(cell)) for cell in table.cells(time)]
        elif "hour" in roles:
            minutes = spelling.numbers(table.cells(roles["hour"]))[0] * 60
            minutes += spelling.numbers(table.cells(roles["minute"]))[0] if "minute" in roles else 0
            times = [f"{round(minute) // 60}:{round(minute) % 60:02}" for minute in minutes]
        else:
            return read_moments(dates, order)
        return read_moments([f"{as_text(day)} {time}".strip() for day, time in zip(dates, times, strict=True)], order)

    def _is_epoch(self) -> bool:
        return self.table.headings[self.roles["time"]].unit != ""

    def _stored(self, column: int) -> Moments | None:
        """A DataFrame's own times need no parsing."""
        if self.table.frame is None or self.table.frame.dtypes.iloc[column].kind != "M":
            return None
        index = pd.DatetimeIndex(self.table.frame.iloc[:, column])
        if index.hasnans:
            return None
        clock = index.tz_localize(None).round("s").as_unit("s").asi8
        return Moments(clock, index.tz and clock - index.tz_convert(None).round("s").as_unit("s").asi8)

    def _counted(
        self, role: str, spelling: Spelling, order: str | None, zone: zoneinfo.ZoneInfo | None, step_given: bool
    ) -> Steps:
        """From numbers: elapsed time, Unix time, a spreadsheet's days, or a count."""
        table, column = self.table, self.roles[role]
        if holds(table.example[column]) is Holds.TEXT and role == "time":
            read_moments(table.cells(column), order)  # says what is wrong with them
        if holds(table.example[column]) is Holds.TEXT:
            return Steps()
        values, heading = spelling.numbers(table.cells(column))[0], table.headings[column]
        lowest, rises = values.min(), np.diff(values)
        if role == "time" and lowest > 3e8 and values.max() < 5e12:
            seconds = np.rint(values / (1000 if lowest > 1e11 else 1)).astype(np.int64)
            return regular_steps(Moments(seconds, np.zeros_like(seconds)), table.rows, zone)
        if (
            role == "time"
            and not heading.unit
            and lowest > 20_000
            and values.max() < 80_000
            and (abs(rises) <= 7).any()
        ):
            minutes = np.rint((values - _SPREADSHEET_EPOCH) * DAY / MINUTE).astype(np.int64)
            return regular_steps(Moments(minutes * MINUTE), table.rows, zone)
        if role == "hour" and values.max() <= 24:
            values = values + 24 * np.cumsum(np.diff(values, prepend=values[0]) < -12)
        if unit := heading.unit or ("h" if role == "hour" else "s" if folded(heading.name) == "seconds" else ""):
            try:
                hours = values * units.conversion(unit, units.DURATION)[0]
            except InputError as error:
                raise InputError(f"{table.name}: column {heading.text} {error}") from None
            if role == "hour" and step_given and (rises == 0).any():
                return Steps()  # the hour that each shorter step falls in
            return regular_steps(
                Moments(np.rint(hours.clip(-1e9, 1e9) * HOUR).astype(np.int64), dated=False), table.rows
            )
        if role == "day" or not len(rises):
            return Steps()
        rise = np.sort(rises)[(len(rises) - 1) // 2]
        for position in np.flatnonzero(~np.isclose(rises, rise, rtol=0.1))[:1] + 1:
            raise CellError(
                position,
                f"{table.label(column)} goes from {values[position - 1]:g} to {values[position]:g}, which is "
                f"{'a gap. Fill it in' if rises[position - 1] > rise else 'a duplicate or out of order. Correct it'}.",
            )
        if rise != 1 and role == "time" and not step_given:
            raise InputError(f"{table.name}: column {heading.text} has no unit. Write it as {heading.text} [s] or [h].")
        return Steps()


def _role_by_name(name: str) -> str | None:
    match = _ROLE_NAMES.fullmatch(folded(name))
    return match and match.lastgroup


_ROLE_NAMES = re.compile("|".join(f"(?P<{role}>{names})" for role, names in _ROLES.items()))
