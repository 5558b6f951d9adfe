"""Where a command's result, warnings and progress go."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from exoopt.cli.printing import show
from exoopt.core.errors import SolveError

if TYPE_CHECKING:
    from exoopt.core.result import Result


def deliver(
    compute: Callable[[], Result],
    *,
    as_json: bool = False,
    everything: bool = False,
    out: Path | None = None,
    report: Path | None = None,
) -> None:
    """Prints and saves what `compute` returns. A result that is not solved is shown too, and exits with 1."""
    from exoopt.core.result import Result

    writers = _writers(out and out.expanduser(), report and report.expanduser())
    failure = None
    try:
        result = compute()
    except SolveError as error:
        failure, result = error, error.result or Result("", status="failed", warnings=[str(error)])
    for warning in result.warnings:
        if warning not in str(failure):
            print(f"warning: {warning}", file=sys.stderr)
    has_figures = result.steps is not None or any(value is not None for value in result.summary.values())
    try:
        for write in writers if has_figures or not failure else ():
            write(result)
    finally:
        if as_json:
            print(json.dumps(result.to_dict(), allow_nan=False))
        elif has_figures or not failure:
            show(result, everything=everything)
    if failure:
        raise failure
    if not result.ok:
        raise typer.Exit(1)


def _writers(out: Path | None, report: Path | None) -> list[Callable[[Result], None]]:
    """Checks the paths now, so that a slip in one does not cost a long solve."""
    from exoopt.saving.folders import is_workbook, require_place, save_result

    writers: list[Callable[[Result], None]] = []
    if out is not None:
        require_place(out)
        writers.append(partial(save_result, path=out))
        if is_workbook(out):
            writers.append(_warn_of_omission)
    if report is not None:
        from exoopt.report.page import require_page, save_report

        require_page(report)
        writers.append(partial(save_report, path=report))
    return writers


def _warn_of_omission(result: Result) -> None:
    from exoopt.saving.workbook import omission

    if text := omission(result):
        print(f"warning: {text}", file=sys.stderr)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on standard error, from the first report of progress on. Only a terminal gets one."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    bar = Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    task = bar.add_task(description)

    def advance(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
