"""`exoopt compare`."""

from typing import Annotated

import typer

import exoopt
from exoopt.cli.options import Settings, overrides
from exoopt.cli.output import delivering


@delivering
def compare(
    cases: Annotated[list[str], typer.Argument(metavar="A B ...", help="Cases, or results that --out has saved.")],
    settings: Settings = None,
) -> "exoopt.Result":
    """Put cases or saved results side by side: the inputs that differ, the key figures, and who gains or loses."""
    return exoopt.compare(*cases, overrides=overrides(settings))
