"""`exoopt cost`."""

from typing import Annotated

import typer

import exoopt
from exoopt.cli.options import Settings, SolverName, overrides
from exoopt.cli.output import delivering

File = Annotated[str, typer.Argument(metavar="FILE", help="A case, a bundled case, or a TaesLab or ExerPy file.")]


def _name(help: str) -> "typer.models.OptionInfo":
    option: typer.models.OptionInfo = typer.Option(metavar="NAME", help=help)
    return option


@delivering
def cost(
    file: File,
    method: Annotated[str | None, _name("exergy_cost, speco, splitting, mopsa, or all to compare them.")] = None,
    waste: Annotated[str | None, _name("manual, resources, exergy, irreversibility, hybrid or cost.")] = None,
    state: Annotated[str | None, _name("The table's state; the first by default.")] = None,
    sample: Annotated[str | None, _name("The table's sample of prices; the first by default.")] = None,
    recycle: Annotated[str | None, _name("A waste to recycle, from 0 to 100 %.")] = None,
    details: Annotated[
        bool | None, typer.Option(help="Work out and print the tables of how costs were formed.")
    ] = None,
    settings: Settings = None,
    solver: SolverName = "builtin",
) -> "exoopt.Result":
    """Cost a table of exergy flows, or any case, by one method or by all."""

    choices = {"method": method, "waste": waste, "state": state, "sample": sample, "recycle": recycle}
    return exoopt.cost(file, overrides(settings), details=details, solver=solver, **choices)
