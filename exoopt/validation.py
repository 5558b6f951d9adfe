"""Recomputes published figures.

Each entry point of the group `exoopt.validations` is a module whose `figures()` yields them.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from importlib import metadata

from exoopt.core.errors import InputError, suggest
from exoopt.core.result import Result, Value


@dataclass(frozen=True)
class Figure:
    """One published figure, beside what exoopt computes for it."""

    table: str
    """The case and where it was published, as in "ring_base, Table 3"."""
    name: str
    published: float
    computed: float
    unit: str = ""
    relative: float = 0.0
    """The deviation allowed, as a part of the published value. `absolute` is added to it."""
    absolute: float = 0.0
    calibrated: bool = False
    """Whether an input was back-calculated from this very figure, so that agreement is no evidence."""
    differs_because: str = ""
    """Why the figure is known not to reproduce. It is then shown, and does not count as a failure."""

    @property
    def verdict(self) -> str:
        if self.differs_because:
            return "not reproducible"
        if not abs(self.computed - self.published) <= self.relative * abs(self.published) + self.absolute:
            return "MISSED"
        return "calibrated" if self.calibrated else "met"

    def row(self) -> dict[str, Value]:
        tolerance = [f"{100 * self.relative:.3g} %"] * bool(self.relative)
        tolerance += [f"{self.absolute:.3g}"] * bool(self.absolute)
        return {
            "published": float(self.published),
            "computed": float(self.computed),
            "unit": self.unit,
            "deviation": float(self.computed / self.published - 1) if self.published else None,
            "tolerance": " + ".join(tolerance) or None,
            "verdict": self.verdict,
        }


def validate(areas: Iterable[str] = ()) -> Result:
    """A table for each published one, from all areas or from those named. The status is "failed" on any miss."""
    installed = metadata.entry_points(group="exoopt.validations")
    names = list(areas) or [entry.name for entry in installed]
    for name in names:
        if name not in installed.names:
            raise InputError(f"there are no published figures for {name}. {suggest(name, installed.names)}")
    figures = [figure for name in dict.fromkeys(names) for figure in installed[name].load().figures()]
    result = Result("validation")
    for figure in figures:
        result.tables.setdefault(figure.table, {})[figure.name] = figure.row()
        result.units[figure.table] = {"deviation": ""}
    verdicts = [figure.verdict for figure in figures]
    for verdict in ("met", "calibrated", "not reproducible", "MISSED"):
        result.summary[verdict.lower().replace(" ", "_")] = verdicts.count(verdict)
    result.units["summary"] = dict.fromkeys(result.summary, "")
    result.warnings = list(dict.fromkeys(f"{f.table}: {f.differs_because}" for f in figures if f.differs_because))
    result.status = "failed" if "MISSED" in verdicts else "solved"
    return result
