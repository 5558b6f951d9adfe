"""`exoopt diagnose`."""

from typing import Annotated

import typer

import exoopt
from exoopt.cli.cost import File
from exoopt.cli.options import Settings, SolverName, overrides
from exoopt.cli.output import delivering

State = Annotated[
    str | None, typer.Option(metavar="NAME", help="A state of the table, or another case. FILE itself by default.")
]


@delivering
def diagnose(
    file: File,
    state: State = None,
    reference: State = None,
    settings: Settings = None,
    solver: SolverName = "builtin",
) -> "exoopt.Result":
    """Rank the components by the extra fuel that they cause. --set changes the state, not the reference."""
    return exoopt.diagnose(file, overrides(settings), state=state, reference=reference, solver=solver)
