"""Prints a result."""

from __future__ import annotations

import shutil
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from exoopt.core.result import Result

PrintAll = Annotated[bool, typer.Option("--all", help="Print every figure and table, not only what fits a screen.")]


def show(result: Result, *, everything: bool = False) -> None:
    if not everything:
        from exoopt.report.screen import screen

        print("\n".join(screen(result)))
        return
    from rich.console import Console

    from exoopt.report.terminal import render

    console = Console(width=shutil.get_terminal_size((120, 24)).columns, highlight=False)
    for part in render(result, console.width):
        console.print(part)
