"""`exoopt cost`."""

from typing import Annotated

import typer

import exoopt
from exoopt.cli.options import AsJson, OutFolder, ReportFile, Settings, SolverName, overrides
from exoopt.cli.output import deliver

File = Annotated[str, typer.Argument(metavar="FILE", help="A case, a bundled case, or a TaesLab or ExerPy file.")]
_FORMATION = ("breakdown", "fuel_product", "waste_shares", "flow_process")
_MOST_PRINTED = 8


def _name(help: str) -> "typer.models.OptionInfo":
    option: typer.models.OptionInfo = typer.Option(metavar="NAME", help=help)
    return option


def cost(
    file: File,
    method: Annotated[str | None, _name("exergy_cost, speco, splitting, mopsa, or all to compare them.")] = None,
    waste: Annotated[str | None, _name("manual, resources, exergy, irreversibility, hybrid or cost.")] = None,
    state: Annotated[str | None, _name("The table's state; the first by default.")] = None,
    sample: Annotated[str | None, _name("The table's sample of prices; the first by default.")] = None,
    recycle: Annotated[str | None, _name("A waste to recycle, from 0 to 100 %.")] = None,
    details: Annotated[
        bool | None, typer.Option(help="The tables of how costs were formed. By default only for a small plant.")
    ] = None,
    settings: Settings = None,
    as_json: AsJson = False,
    out: OutFolder = None,
    report: ReportFile = None,
    solver: SolverName = "builtin",
) -> None:
    """Cost a table of exergy flows, or any case, by one method or by all."""

    def compute() -> "exoopt.Result":
        choices = {"method": method, "waste": waste, "state": state, "sample": sample, "recycle": recycle}
        result = exoopt.cost(file, overrides(settings), details=details, solver=solver, **choices)
        if not (details or as_json or out or report) and len(result.tables.get("components", ())) > _MOST_PRINTED:
            result.tables = {name: rows for name, rows in result.tables.items() if name not in _FORMATION}
        return result

    deliver(compute, as_json=as_json, out=out, report=report)
