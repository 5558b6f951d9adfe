"""`exoopt diagnose`."""

from typing import Annotated

import typer

import exoopt
from exoopt.cli.cost import File
from exoopt.cli.options import AsJson, OutFolder, ReportFile, Settings, SolverName, overrides
from exoopt.cli.output import deliver
from exoopt.cli.printing import PrintAll

State = Annotated[
    str | None, typer.Option(metavar="NAME", help="A state of the table, or another case. FILE itself by default.")
]


def diagnose(
    file: File,
    state: State = None,
    reference: State = None,
    settings: Settings = None,
    as_json: AsJson = False,
    everything: PrintAll = False,
    out: OutFolder = None,
    report: ReportFile = None,
    solver: SolverName = "builtin",
) -> None:
    """Rank the components by the extra fuel that they cause. --set changes the state, not the reference."""
    changes = overrides(settings)
    deliver(
        lambda: exoopt.diagnose(file, changes, state=state, reference=reference, solver=solver),
        as_json=as_json,
        everything=everything,
        out=out,
        report=report,
    )
