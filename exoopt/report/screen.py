"""A result on one screen: its key figures, the rows that matter most, and how to see the rest."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from itertools import zip_longest

from exoopt.core.result import FOR_PICTURES, Result, Value
from exoopt.report import contents
from exoopt.report.checklist import extremes
from exoopt.report.wording import figure, short, verdict

LINES, WIDTH = 60, 100
_GROUPS = {
    "Design": ("objective", "feasible", "saving", "optimum", "method", "stationarity", "bound", "gap", "best"),
    "Money": ("cost", "bill", "invest", "revenue", "payback", "present_value", "rate_of_return"),
    "Exergy and CO2": ("exergy", "co2"),
}
_IMPLIED = (
    "objective_unrounded", "rounding_cost", "feasible_before", "objective_before", "method", "bound", "exergy_stored",
    "exergy_revalued", "heat_exergy_cost", "net_heat_cost", "exergy_in", "exergy_out", "steps_searched",
)  # fmt: skip
_MOST_FIGURES, _MOST_ROWS = 34, 20


def screen(result: Result) -> list[str]:
    lines = [f"{short(result.name, 70)}: {verdict(result)}", *_figures(result)]
    if findings := [f"{label:<19}{text}" for label, text in extremes(result)]:
        lines += ["", *(_two_abreast(findings[:6]) if max(map(len, findings[:6])) < WIDTH // 2 else findings[:6])]
        lines += findings[6:]
    names = [name for name in result.tables if name not in FOR_PICTURES and result.tables[name]]
    more = f"--all prints everything; --out, --json and --report keep it. Tables: {', '.join(names)}."
    footer = ["", *textwrap.wrap(more, WIDTH, max_lines=2, placeholder=" ...")] if names else []
    tables = contents.answers(result, _MOST_ROWS)
    for number, table in enumerate(tables):
        if (room := (LINES - len(lines) - len(footer)) // (len(tables) - number) - 4) > 0:
            lines += _table(table, room)
    return [line.rstrip()[:WIDTH] for line in (*lines, *footer)]


def _figures(result: Result) -> Iterator[str]:
    """One to a line, so that a script finds each by its name."""
    groups: dict[str, list[str]] = {name: [] for name in ("Design", "Money", "Physics", "Exergy and CO2")}
    summary = {name: value for name, value in result.summary.items() if value is not None}
    ranked = sorted(summary, key=lambda name: _rank(name, summary[name]))
    kept, room = set(ranked[:_MOST_FIGURES]), min(max(map(len, summary), default=0), 50)
    for name in (name for name in summary if name in kept):
        group = next((key for key, own in _GROUPS.items() if any(word in name for word in own)), "Physics")
        unit = result.units.get("summary", {}).get(name, "")
        groups[group].append(f"{figure(name):<{room}}  {figure(summary[name]):>10}  {unit}")
    for lines in filter(None, groups.values()):
        yield from ("", *lines)


def _rank(name: str, value: Value) -> tuple[bool, bool]:
    """Where there are too many, zeros go first, and then what the other figures imply."""
    return value == 0 and name not in ("steps_failed", "feasible", "gap"), name in _IMPLIED


def _two_abreast(lines: list[str]) -> list[str]:
    return [left.ljust(WIDTH // 2) + right for left, right in zip_longest(lines[::2], lines[1::2], fillvalue="")]


def _table(table: contents.Table, rows: int) -> list[str]:
    names = [short(name, 44) for name in table.names[:rows]]
    lines = [text.ljust(max(map(len, [table.title, *names]))) for text in (table.title, "", *names)]
    for column in (own for block in table.blocks for own in block):
        cells = [
            short(x, 30).replace("\N{NARROW NO-BREAK SPACE}", "")
            for x in (column.heading, column.unit, *column.cells[:rows])
        ]
        if len(lines[0]) + 2 + (width := max(map(len, cells))) <= WIDTH:
            cells = [x.ljust(width) if column.is_text else x.rjust(width) for x in cells]
            lines = [f"{line}  {cell}" for line, cell in zip(lines, cells, strict=True)]
    rest = [f"... and {table.length - len(names)} more"] * (table.length > len(names))
    return ["", *filter(str.strip, lines), *rest]
