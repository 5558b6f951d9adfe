"""`exoopt sweep`, and the other commands that solve a case many times."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Annotated

import typer

import exoopt
from exoopt.cli.options import CaseName, Scheduler, Settings, SolverName, overrides
from exoopt.cli.output import delivering
from exoopt.cli.progress import progress_bar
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


@delivering
def sweep(
    case: CaseName,
    values: Annotated[
        list[str], typer.Argument(metavar="KEY=A,B,C...", help='A key and its values, or a range "100:300:50 mm".')
    ],
    settings: Settings = None,
    columns: Columns = None,
    solver: SolverName = "builtin",
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> "exoopt.Result":
    """Solve a case at every combination of some keys' values. An interrupted sweep resumes."""
    study = partial(exoopt.sweep, case, _by_key(values, '"defaults.pipe.diameter=100,150 mm"'), overrides(settings))
    return _run(partial(study, columns=columns or (), solver=solver, executor=_executor(workers, scheduler)))


@delivering
def monte_carlo(
    case: CaseName,
    uncertain: Annotated[
        list[str],
        typer.Argument(
            metavar="KEY=DISTRIBUTION...",
            help='Around the case\'s value, as "normal(10%)", or absolute, as "uniform(20, 40 EUR/MWh)".',
        ),
    ],
    samples: Annotated[int, typer.Option("--samples", metavar="N", help="The number of draws.")] = 200,
    seed: Annotated[int, typer.Option("--seed", metavar="N", help="The same seed gives the same draws.")] = 0,
    settings: Settings = None,
    columns: Columns = None,
    solver: SolverName = "builtin",
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> "exoopt.Result":
    """Solve a case for random draws of prices, demands or other keys, and give the statistics of its results."""
    texts = _by_key(uncertain, '"buildings.*.demand=normal(10%)"')
    study = partial(exoopt.monte_carlo, case, texts, overrides(settings), samples=samples, seed=seed)
    return _run(partial(study, columns=columns or (), solver=solver, executor=_executor(workers, scheduler)))


@delivering
def trade_off(
    case: CaseName,
    minimise: Annotated[
        str | None, typer.Option("--minimise", metavar="RESULT", help="The first objective; by default [design]'s.")
    ] = None,
    against: Annotated[str, typer.Option("--against", metavar="RESULT", help="The second objective.")] = "co2",
    points: Annotated[int, typer.Option("--points", metavar="N", help="The number of designs, with both ends.")] = 7,
    settings: Settings = None,
    solver: SolverName = "builtin",
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> "exoopt.Result":
    """Find the best designs from the cheapest to the one with the least CO2, or between any two objectives."""
    study = partial(exoopt.trade_off, case, overrides(settings), minimise=minimise, against=against, points=points)
    return _run(partial(study, solver=solver, executor=_executor(workers, scheduler)))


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


def _run(study: Callable[..., "exoopt.Result"]) -> "exoopt.Result":
    try:
        with progress_bar("solving") as progress:
            return study(progress=progress)
    except KeyboardInterrupt:
        print("interrupted. Run the same command again to go on from the finished points.", file=sys.stderr)
        raise
