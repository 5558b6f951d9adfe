"""One point of a study: what a worker is given, what it does, and what comes back."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Any

from exoopt.casefile.source import CaseSource
from exoopt.core.errors import InputError, SolveError
from exoopt.core.result import Result, Value
from exoopt.core.version import __version__
from exoopt.plant import Plant
from exoopt.solve.simulation import CompileCache
from exoopt.solve.solution import on_threads
from exoopt.studies.portable_case import PortableCase

_one_at_a_time = threading.Lock()  # Threads cannot build Pyomo or CasADi expressions side by side.
cache = CompileCache(maxlen=3)
"""What this process last compiled."""


@dataclass(frozen=True)
class Point:
    values: Mapping[str, Any] = field(default_factory=dict)
    """The keys that it sets."""
    factors: Mapping[str, float] = field(default_factory=dict)
    """The values or series that it scales."""

    def plant(self, source: CaseSource) -> Plant:
        for key, factor in self.factors.items():
            if factor < 0:
                raise InputError(f"{key} would change its sign, times {factor:.3g}. Narrow its distribution.")
        return replace(source, factors=self.factors).with_values(self.values).build()

    def result(self, source: CaseSource, solver: str) -> Result:
        plant = self.plant(source)
        plant.compile(cache if solver == "builtin" else None)  # An executable reads the Pyomo model itself.
        return plant.solve(solver=solver)


@dataclass(frozen=True)
class Search(Point):
    """A point whose design is still to be found."""

    minimise: str = ""
    limits: Mapping[str, Any] = field(default_factory=dict)

    def result(self, source: CaseSource, solver: str) -> Result:
        return self.plant(source).optimise(minimise=self.minimise, limits=self.limits, solver=solver)


@dataclass(frozen=True)
class Outcome:
    status: str
    """solved, infeasible, failed, or invalid where the input is refused."""
    reason: str | None = None
    figures: dict[str, Value] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Task:
    """What all the points of a study share."""

    portable_case: PortableCase
    solver: str
    columns: tuple[str, ...]
    """The cells of tables to keep, beside the summary."""
    version: str = field(default_factory=lambda: __version__)


@contextmanager
def working_on(task: Task, threads: int | None) -> Iterator[CaseSource]:
    if task.version != __version__:
        raise RuntimeError(f"the worker has exoopt {__version__}, and the study {task.version}")
    with _one_at_a_time, on_threads(threads), task.portable_case.unpacked() as source:
        yield source


def evaluate(task: Task, point: Point, threads: int | None) -> Outcome:
    """Raises only where the fault lies with the worker, and not with the point."""
    with working_on(task, threads) as source:
        try:
            result = point.result(source, task.solver)
        except InputError as error:
            return Outcome("invalid", str(error))
        except SolveError as error:
            status = error.result.status if error.result and not error.result.ok else "failed"
            return Outcome(status, str(error).split(" is not solved: ", 1)[-1])
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:  # A user's model may raise anything.
            return Outcome("failed", f"{type(error).__name__}: {error}")
    if not result.ok:
        return Outcome(result.status, " ".join(result.warnings[:3]))
    return Outcome("solved", None, *kept_figures(result, task.columns), result.warnings)


def kept_figures(result: Result, columns: Iterable[str]) -> tuple[dict[str, Value], dict[str, str]]:
    """The summary and some cells of the tables, and their units."""
    figures, units = dict(result.summary), dict(result.units.get("summary", {}))
    for pattern in columns:
        for name, (table, row, column) in matching(pattern, result.tables).items():
            figures[name] = result.tables[table][row][column]
            units[name] = result.units.get(table, {}).get(column) or str(result.tables[table][row].get("unit") or "")
    return figures, units


def cells(tables: Mapping[str, Mapping[str, Mapping[str, Any]]]) -> dict[str, tuple[str, str, str]]:
    """The place of every cell, by its name TABLE.ROW.COLUMN."""
    places = [(table, row, column) for table, rows in tables.items() for row, own in rows.items() for column in own]
    return {".".join(place): place for place in places}


def matching(pattern: str, tables: Mapping[str, Mapping[str, Mapping[str, Any]]]) -> dict[str, tuple[str, str, str]]:
    """The cells that a name stands for."""
    return {name: place for name, place in cells(tables).items() if matches(pattern, name)}


def matches(pattern: str, name: str) -> bool:
    """A star stands for anything."""
    return fnmatchcase(name, pattern.replace("[", "[[]"))
