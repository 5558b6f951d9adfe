"""`exoopt validate`."""

from typing import Annotated

import typer

import exoopt
from exoopt.cli.options import AsJson, OutFolder
from exoopt.cli.output import deliver
from exoopt.cli.printing import PrintAll

Areas = Annotated[list[str] | None, typer.Argument(metavar="[AREA]...", help="Such as thermal_grid. All by default.")]


def validate(areas: Areas = None, as_json: AsJson = False, everything: PrintAll = False, out: OutFolder = None) -> None:
    """Recompute the published tables: published, computed, deviation and verdict. It prints them all."""
    deliver(lambda: exoopt.validate(areas or ()), as_json=as_json, everything=True, out=out)
