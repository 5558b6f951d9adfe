"""Reads a value that changes from step to step."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.core.series import Series, Timeline


def read_series(source: Any, kind: units.Kind, *, currency: str = "EUR", **options: Any) -> Series:
    frame = pd.DataFrame(source) if hasattr(source, "iloc") else pd.read_csv(source)
    stamps = frame.index if isinstance(frame.index, pd.DatetimeIndex) else None
    if "time" in frame:
        stamps = pd.DatetimeIndex(frame.pop("time"))
    columns = {re.sub(r"\s*\[.*", "", str(name)): name for name in frame}
    heading = columns[options.get("column") or next(iter(columns))]
    unit = options.get("unit") or "".join(re.findall(r"\[(.*)\]", str(heading)))
    factor, offset = units.conversion(unit, kind, currency)
    step = options.get("step") if stamps is None else (stamps[1] - stamps[0]) / pd.Timedelta(hours=1)
    return Series(
        frame[heading].to_numpy(float) * options.get("scale", 1) * factor + offset, str(heading), step, stamps
    )


def align(series: list[Series]) -> Timeline:
    if len({len(one.values) for one in series}) > 1:
        raise InputError("The series differ in length.")
    step = next((one.step_hours for one in series if one.step_hours), 1.0)
    for one in series:
        if one.stamps is not None:
            return Timeline(one.stamps, step)
    return Timeline(
        pd.date_range("2001-01-01", periods=len(series[0].values), freq=pd.Timedelta(hours=step)), step, False
    )
