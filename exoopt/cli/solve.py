"""`exoopt solve`."""

from typing import Annotated

import typer

import exoopt
from exoopt.cli.options import CaseName, Scheduler, Settings, SolverName, overrides
from exoopt.cli.output import delivering
from exoopt.cli.progress import progress_bar
from exoopt.core.errors import InputError


@delivering
def solve(
    case: CaseName,
    results: Annotated[
        list[str] | None, typer.Argument(metavar="[RESULT]...", help="The results for --sensitivity, such as co2.")
    ] = None,
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="Add the derivatives of each RESULT, or of the cost, by every input.")
    ] = False,
    settings: Settings = None,
    solver: SolverName = "builtin",
    scheduler: Scheduler = None,
) -> "exoopt.Result":
    """Solve physics, exergy and costs: one operating point, or every step of a series."""
    if results and not sensitivity:
        raise InputError(f"{results[0]} is unexpected. Put it after --set or --sensitivity, in quotes if need be.")
    if sensitivity and scheduler is not None:
        raise InputError("--sensitivity is worked out on this machine. Leave it out, or --scheduler.")

    with progress_bar("solving") as progress:
        if scheduler is not None:
            from exoopt.studies.spread_series import solve_spread

            return solve_spread(case, overrides(settings), scheduler, solver, progress)
        if sensitivity:
            return exoopt.sensitivity(case, results or (), overrides(settings), solver=solver, progress=progress)
        return exoopt.load(case, overrides(settings)).solve(solver=solver, progress=progress)
