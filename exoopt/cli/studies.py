"""`exoopt sweep`, and the other commands that solve a case many times."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import exoopt
from exoopt.cli.options import AsJson, CaseName, OutFolder, Settings, SolverName, overrides
from exoopt.cli.output import deliver, progress_bar
from exoopt.core.errors import InputError

Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="TABLE.ROW.COLUMN", help="Add a cell of a table; * stands for anything. May be repeated."
    ),
]
WorkerCount = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="The number of processes; by default one to a core.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
]


def sweep(
    case: CaseName,
    values: Annotated[
        list[str], typer.Argument(metavar="KEY=A,B,C...", help='A key and its values, or a range "100:300:50 mm".')
    ],
    settings: Settings = None,
    columns: Columns = None,
    as_json: AsJson = False,
    out: OutFolder = None,
    solver: SolverName = "builtin",
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Solve a case at every combination of some keys' values. An interrupted sweep resumes."""
    axes = _by_key(values, '"defaults.pipe.diameter=100,150,200 mm"')
    options: dict[str, Any] = {"columns": columns or (), "solver": solver, "executor": _executor(workers, scheduler)}
    _run("sweeping", partial(exoopt.sweep, case, axes, overrides(settings), **options), as_json, out)


def _by_key(arguments: list[str], example: str) -> dict[str, str]:
    texts = {}
    for argument in arguments:
        key, equals, text = argument.partition("=")
        key = key.strip().replace('"', "")
        if not (equals and key):
            raise InputError(f"{argument} has no key. Write it as in {example}, in quotes if it holds a space.")
        if key in texts:
            raise InputError(f"{key} is given twice. Give it once.")
        texts[key] = text
    return texts


def _executor(workers: int | None, scheduler: str | None) -> int | str | None:
    if workers is not None and scheduler is not None:
        raise InputError("--workers counts processes on this machine, and --scheduler uses a cluster's. Give one.")
    return workers if scheduler is None else scheduler


def _run(description: str, study: Callable[..., Any], as_json: bool, out: Path | None) -> None:
    def compute() -> Any:
        try:
            with progress_bar(description) as progress:
                return study(progress=progress)
        except KeyboardInterrupt:
            print("interrupted. Run the same command again to go on from the finished points.", file=sys.stderr)
            raise

    deliver(compute, as_json=as_json, out=out)
