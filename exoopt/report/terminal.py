"""A result as tables for a terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator

from rich import box
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from exoopt.core.result import FOR_PICTURES, Result, Rows
from exoopt.report.wording import figure, verdict

_FIRST = ("design", "limits", "buildings", "producers")
_GAP = 2


def render(result: Result, width: int) -> Iterator[RenderableType]:
    """The summary, then each table, cut into blocks of columns that fit `width`."""
    yield Text(f"{figure(result.name)}: {verdict(result)}", style="bold" if result.ok else "bold red")
    if summary := {name: value for name, value in result.summary.items() if value is not None}:
        grid = Table.grid(padding=(0, _GAP, 0, 0))
        for justify in ("left", "right", "left"):
            grid.add_column(justify=justify, overflow="fold")
        for name, value in summary.items():
            grid.add_row(*map(Text, (figure(name), figure(value), result.units.get("summary", {}).get(name, ""))))
        yield grid
    names = sorted(result.tables, key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST))
    for name in names:
        if name not in ("balances", *FOR_PICTURES):
            yield from _blocks(name, result.tables[name], result.units.get(name, {}), width)
    if result.ok and result.tables.get("balances"):
        yield Text(f"\nThese balances close to 1e-6: {', '.join(result.tables['balances'])}.", style="dim")


def _blocks(title: str, rows: Rows, units: dict[str, str], width: int) -> Iterator[RenderableType]:
    columns = dict.fromkeys(key for row in rows.values() for key in row)
    keys = [key for key in columns if any(row.get(key) is not None for row in rows.values())]
    if not keys:
        return
    yield Text(f"\n{figure(title)}", style="bold")
    names = [figure(name) for name in rows]
    block: list[tuple[str, list[str], bool]] = []
    room = free = width - min(max(map(len, names)), width // 2)
    for key in keys:
        cells = [figure(row.get(key)) for row in rows.values()]
        words = figure(key).replace("_", " ")
        needed = max(map(len, (*cells, *words.split(), units.get(key, ""))))
        if block and needed + _GAP > free:
            yield _table(names, block)
            yield Text()
            block, free = [], room
        heading = "\n".join([*textwrap.wrap(words, needed), units.get(key, "")] if any(units.values()) else [words])
        block.append((heading, cells, any(isinstance(row.get(key), str) for row in rows.values())))
        free -= max(map(len, (*cells, *heading.splitlines()))) + _GAP
    yield _table(names, block)


def _table(names: list[str], columns: list[tuple[str, list[str], bool]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, _GAP - 1, 0, 0))
    table.add_column(overflow="fold")
    for heading, _, is_text in columns:
        table.add_column(Text(heading), justify="left" if is_text else "right", overflow="fold")
    for cells in zip(names, *(cells for _, cells, _ in columns), strict=True):
        table.add_row(*map(Text, cells))
    return table
