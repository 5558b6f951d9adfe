"""Which columns of a table give the time, and the steps that they describe."""

from __future__ import annotations

import re
import zoneinfo
from dataclasses import replace

import numpy as np
import pandas as pd

from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.io.tabular.cells import CellError, Spelling, as_text, quoted
from exoopt.io.tabular.columns import Columns, Holds, holds
from exoopt.io.tabular.dates import DAY, HOUR, MINUTE, Moments, read_moments, stamp_parts
from exoopt.io.tabular.headings import folded
from exoopt.io.tabular.periods import is_month, is_week, month_starts, week_starts
from exoopt.io.tabular.sheets import is_counter
from exoopt.io.tabular.steps import Steps, regular_steps

_ROLES = {
    "year": "year|yr|yyyy|jahr|année|año|anno|år",
    "month": "month|monat|mois|mes|mese|maand|måned",
    "week": "(?:iso|calendar)?week(?:no|number)?|(?:kalender)?woche|semaine|semana|settimana|uge",
    "day": "day|dayof(?:the)?year|doy|dd|tag|jour|d[ií]a|giorno|dag",
    "season": "quarter|quartal|season|saison",
    "hour": "hour|hh|hr|hourof(?:the)?(?:year|day)|hoy|hourending|stunde|heure|hora|ora",
    "minute": "minutes?|min",
    "time": r"(?:elapsed|local|start|unix|utc|sim(?:ulation)?)?(?:date|time|datetime|timestamp|epoch|seconds)(?:utc)?|"
    "zeit|uhrzeit|zeitstempel|(?:mess)?datum|fecha",
    "count": "(?:time)?step|index|row|no|nr|unnamed0",
}
_ROLE_NAMES = re.compile("|".join(f"(?P<{role}>{names})" for role, names in _ROLES.items()))
_HOUR_TO_HOUR = re.compile(r"(\d\d?)\s*[-\N{EN DASH}]\s*(\d\d?)")
_ZONES_IN_HEADINGS = {"CET/CEST": "Europe/Berlin", "EET/EEST": "Europe/Helsinki", "WET/WEST": "Europe/Lisbon"}
_DIGITS_OF_A_DATE = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d(?:\d\d){0,3}")
_WORKBOOK_MIDNIGHT = "1900-01-01 00:00:00"
"""How a workbook stores the time 24:00."""
_SPREADSHEET_EPOCH = 25569
"""1 January 1970 as a spreadsheet counts days."""


class TimeColumns:
    """The columns that hold dates, times of day, elapsed time or a count of the rows."""

    def __init__(self, table: Columns, spelling: Spelling) -> None:
        self.table, self.spelling = table, spelling
        self.stamps: list[int] = []
        self.roles: dict[str, int] = {}
        for column, heading in enumerate(table.headings):
            if role := self._role_by_cells(column):
                self.roles.setdefault(role, column)
            elif isinstance(cell := table.example[column], str) and holds(cell) is Holds.TIME:
                self.stamps.append(column)
            elif role := self._role(column, heading.name or heading.text):
                self.roles.setdefault(role, column)
        if "hour" not in self.roles:
            self.roles.pop("minute", None)  # min is more likely a minimum
        self.all = {*self.stamps, *self.roles.values()}

    def _role_by_cells(self, column: int) -> str | None:
        table = self.table
        if not isinstance(example := table.example[column], str) or len(table.headings) == 1:
            return None
        if _HOUR_TO_HOUR.fullmatch(example) and re.match("hour|stunde|time", folded(table.headings[column].text)):
            return "hour"
        for role, is_one in (("week", is_week), ("month", is_month)):
            if is_one(example):
                firsts = {text[:3] for text in self._texts(column)[:3]}  # "Jan 24" is a day if "Jan 25" follows.
                return role if holds(example) is not Holds.TIME or len(firsts) == 3 else None
        return None

    def _role(self, column: int, name: str) -> str | None:
        table = self.table
        if table.example[column] == "" or len(table.headings) == 1:
            return None
        if named := _ROLE_NAMES.fullmatch(folded(name)):
            return named.lastgroup
        if name == "MM" and "dd" in (folded(own.text) for own in table.headings):
            return "month"
        if column > 0:
            return None
        heading = table.headings[0]
        if heading.unit.lower() in ("s", "sec", "min", "h") and (heading.certain or name == "t"):
            return "time"
        if folded(name) == "hours":
            return "hour"
        return "count" if not name and is_counter(table.cells(0)) else None

    def steps(self, order: str | None, zone: zoneinfo.ZoneInfo | None, *, step_given: bool, gaps: bool) -> Steps:
        """`order` is that of day and month."""
        table, others = self.table, [n for n in range(len(self.table.headings)) if n not in self.all]
        named = [own for n in self.stamps for text, own in _ZONES_IN_HEADINGS.items() if text in table.headings[n].text]
        zone = zone or (zoneinfo.ZoneInfo(named[0]) if named else None)

        def blank(position: int) -> bool:
            return all(holds(table.cells(column)[position]) is not Holds.NUMBER for column in others)

        try:
            if moments := self._written(order) or self._numbered(order, step_given) or self._periods(step_given):
                return regular_steps(moments, table.rows, zone, blank, gaps=gaps)
            self._require_even_count(step_given)
        except CellError as error:
            raise InputError(f"{table.name}, row {table.rows[error.position]}: {error}") from None
        if not step_given and len(table.rows) not in (1, 8760, 8784):
            self._require_no_other_time(others)
        return Steps()

    def _periods(self, step_given: bool) -> Moments | None:
        """From days, weeks or months, each of which has one row."""
        role = next((own for own in ("day", "week", "month") if own in self.roles), None)
        if role is None or (role == "day" and not self._holds_numbers(role)):
            return None
        texts = self._texts(self.roles[role])
        if len(set(texts[:8])) < min(len(texts), 8) / 2 or len(texts) == 1:
            return None  # It only says which period each shorter step falls in.
        years = self._numbers("year").astype(int).clip(1900, 2199).tolist() if self._holds_numbers("year") else None
        if role != "day":
            return (week_starts if role == "week" else month_starts)(texts, years)
        if years is None:
            return _elapsed(24 * self._numbers(role))
        new_years = (np.array(years) - 1970).astype("M8[Y]").astype("M8[s]").astype(np.int64)
        return Moments(new_years + np.rint((self._numbers(role).clip(0, 400) - 1) * DAY).astype(np.int64))

    def _require_no_other_time(self, others: list[int]) -> None:
        """A column that names periods, or a first one of texts that all differ, may be time."""
        table = self.table
        suspects = [self.roles[role] for role in ("day", "week", "month", "season", "year") if role in self.roles]
        if 0 in others and others[1:] and holds(table.example[0]) is Holds.TEXT:
            suspects += [0] * (len(set(table.cells(0))) == len(table.rows))
        for column in suspects:
            if len(set(table.cells(column))) > 1:
                raise InputError(
                    f"{table.name}: column {table.label(column)} may be time, but {quoted(table.example[column])} "
                    'does not say how long a row lasts. Add step = "1 h", or whichever it is, beside file; or give '
                    "each row its date."
                )

    def _texts(self, column: int) -> list[str]:
        return list(map(as_text, self.table.cells(column)))

    def _numbers(self, role: str) -> np.ndarray:
        return self.spelling.numbers(self.table.cells(self.roles[role]))[0].clip(
            -1e15, 1e15
        )  # so that sums stay finite

    def _hours(self) -> np.ndarray:
        if not self._holds_numbers("hour"):  # Such as "00 - 01".
            spans = list(map(_HOUR_TO_HOUR.fullmatch, texts := self._texts(self.roles["hour"])))
            for position in (own for own, span in enumerate(spans) if span is None):
                raise CellError(position, f"{quoted(texts[position])} is no hour. Write it as the other rows do.")
            return np.array([float(span[1]) for span in spans if span])
        return self._numbers("hour") + (self._numbers("minute") / 60 if "minute" in self.roles else 0)

    @property
    def _has_hours(self) -> bool:
        example = as_text(self.table.example[self.roles["hour"]]) if "hour" in self.roles else ""
        return self._holds_numbers("hour") or bool(_HOUR_TO_HOUR.fullmatch(example))

    def _holds_numbers(self, role: str) -> bool:
        return role in self.roles and holds(self.table.example[self.roles[role]]) is Holds.NUMBER

    def _written(self, order: str | None) -> Moments | None:
        """From dates and times of day, in one column or several."""
        parts = {column: stamp_parts(self.table.example[column]) for column in self.stamps}
        date = next((column for column, (has_date, _) in parts.items() if has_date), None)
        time = next((column for column, found in parts.items() if found == (False, True)), None)
        if date is None and "time" in self.roles:
            example = as_text(self.table.example[self.roles["time"]])
            date = self.roles["time"] if _DIGITS_OF_A_DATE.fullmatch(example) else None
        if date is not None:
            moments = self._stored(date) if time is None and "hour" not in self.roles else None
            moments = moments or read_moments(self._with_times(self._texts(date), time), order)
            if moments.offsets is None and "utc" in folded(self.table.headings[date].text):
                return replace(moments, offsets=np.zeros_like(moments.seconds))
            return moments
        if "month" in self.roles and self._holds_numbers("day"):
            fields = [self._texts(self.roles[role]) for role in ("year", "month", "day") if role in self.roles]
            return read_moments(self._with_times(list(map("/".join, zip(*fields, strict=True))), time), "month-first")
        return None if time is None else read_moments(self._texts(time), order)

    def _with_times(self, dates: list[str], time: int | None) -> list[str]:
        """The dates, with the time of day if that has columns of its own."""
        if time is not None:
            times = ["24:00" if text == _WORKBOOK_MIDNIGHT else text for text in self._texts(time)]
        elif self._has_hours:
            times = [f"{minute // 60:.0f}:{minute % 60:02.0f}" for minute in np.rint(self._hours() * 60)]
        else:
            return dates
        days = [date.removesuffix(" 00:00:00") for date in dates]  # as workbooks and DataFrames store a day
        if stamp_parts(days[len(days) // 2])[1] or (days != dates and stamp_parts(days[min(1, len(days) - 1)])[1]):
            return dates
        return [f"{day} {time}".strip() for day, time in zip(days, times, strict=True)]

    def _stored(self, column: int) -> Moments | None:
        """A DataFrame's own times need no parsing."""
        if self.table.frame is None or (stored := self.table.frame.iloc[:, column]).dtype.kind != "M" or stored.hasnans:
            return None
        index = pd.DatetimeIndex(stored)
        clock = index.tz_localize(None).round("s").as_unit("s").asi8
        return Moments(clock, index.tz and clock - index.tz_convert(None).round("s").as_unit("s").asi8)

    def _numbered(self, order: str | None, step_given: bool) -> Moments | None:
        """From Unix time, a spreadsheet's days or elapsed time."""
        if self._holds_numbers("time"):
            values, heading = self._numbers("time"), self.table.headings[self.roles["time"]]
            if 3e8 < values.min() <= values.max() < 5e9 or 3e11 < values.min() <= values.max() < 5e12:
                seconds = np.rint(values / (1000 if values[0] > 5e9 else 1)).astype(np.int64)
                return Moments(seconds, np.zeros_like(seconds))
            if heading.unit or folded(heading.name) == "seconds":
                try:
                    return _elapsed(values * units.conversion(heading.unit or "s", units.DURATION)[0])
                except InputError as error:
                    raise InputError(f"{self.table.name}: column {heading.text} {error}") from None
            if 20_000 < values.min() <= values.max() < 80_000 and (abs(np.diff(values)) <= 7).any():
                return Moments(np.rint((values - _SPREADSHEET_EPOCH) * DAY / MINUTE).astype(np.int64) * MINUTE)
        elif "time" in self.roles:
            return read_moments(self._texts(self.roles["time"]), order)  # says what is wrong with them
        if not self._has_hours:
            return None
        hours = self._hours()
        if step_given and (np.diff(hours) == 0).any():
            return None  # the hour that each shorter step falls in
        midnights = np.cumsum(np.diff(hours, prepend=hours[0]) < -12) if hours.max() < 25 else 0
        return _elapsed(hours + 24 * midnights)

    def _require_even_count(self, step_given: bool) -> None:
        """A count gives no step, but it shows a gap."""
        role = next(filter(self._holds_numbers, ("time", "count")), None)
        if role is None or not len(rises := np.diff(values := self._numbers(role))):
            return
        label, usual = self.table.label(self.roles[role]), np.sort(rises)[(len(rises) - 1) // 2]
        for before in np.flatnonzero(~np.isclose(rises, usual, rtol=0.1))[:1]:
            fault = "a gap. Fill it in" if rises[before] > usual else "a duplicate or out of order. Correct it"
            raise CellError(
                before + 1, f"{label} goes from {values[before]:g} to {values[before + 1]:g}, which is {fault}."
            )
        if usual != 1 and role == "time" and not step_given:
            raise InputError(f"{self.table.name}: column {label} has no unit. Write it as {label} [s] or {label} [h].")


def _elapsed(hours: np.ndarray) -> Moments:
    return Moments(np.rint(hours.clip(-1e9, 1e9) * HOUR).astype(np.int64), dated=False)
