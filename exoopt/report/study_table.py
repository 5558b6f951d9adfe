"""Reads the table of a study, which has a row to each point."""

from __future__ import annotations

from itertools import takewhile

from exoopt.core.result import Result, Rows
from exoopt.report.figures import column
from exoopt.report.glossary import KEY_FIGURES
from exoopt.report.wording import figure, heading


def varied(result: Result, table: str) -> list[str]:
    """The keys that were varied: the columns before the status."""
    return list(takewhile(lambda name: name != "status", next(iter(result.tables[table].values()))))


def solved(result: Result, table: str, name: str) -> dict[str, float]:
    """A column, at the points that are solved."""
    rows = result.tables[table]
    return {row: x for row, x in column(result, table, name).items() if rows[row].get("status") == "solved"}


def outcomes(result: Result, table: str) -> list[str]:
    """The figures of the points, most telling first: those that change, and among them the key figures."""
    if not result.tables.get(table):
        return []
    keys, units = varied(result, table), result.units.get(table, {})
    names = [name for name in dict.fromkeys([*KEY_FIGURES, *units]) if name in units and name not in keys]
    values = {name: own for name in names if (own := solved(result, table, name).values())}
    return sorted(values, key=lambda x: max(values[x]) - min(values[x]) <= 1e-9 * max(map(abs, values[x])))


def meaning(result: Result, name: str) -> str:
    """A figure's heading, which for the objective says what it is."""
    goal = result.inputs.get("design.minimise") or result.inputs.get("design.maximise")
    summary = result.summary
    # A call of `optimise` may have named another one than the case.
    is_the_cases = "sweep" in result.tables or figure(summary.get(goal or "")) == figure(summary.get("objective"))
    return f"Objective ({goal})" if name == "objective" and goal and is_the_cases else heading(name)


def best_first(result: Result) -> Rows:
    """A sweep's points by their objective, with those that are not solved or beyond a limit last."""
    rows, objective = result.tables["sweep"], solved(result, "sweep", "objective")
    sign = -1 if "design.maximise" in result.inputs else 1

    def rank(point: str) -> tuple[bool, bool, float]:
        return rows[point]["status"] != "solved", rows[point].get("feasible") is False, sign * objective.get(point, 0)

    return {point: rows[point] for point in sorted(rows, key=rank)}
