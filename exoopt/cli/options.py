"""The arguments that several commands take."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from exoopt.casefile.value_lists import typed
from exoopt.core.errors import InputError

CaseName = Annotated[str, typer.Argument(metavar="CASE", help="A case file, or the name of a bundled case.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Set a dotted key of the case, with * for every row; no value removes it. May be repeated.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
OutFolder = Annotated[
    Path | None,
    typer.Option(
        "--out",
        metavar="DIR",
        help="Save the result, with every step, as JSON and CSV; as DIR.parquet; or as FILE.xlsx.",
    ),
]
ReportFile = Annotated[
    Path | None, typer.Option("--report", metavar="FILE.html", help="Write a page with pictures and tables.")
]
Force = Annotated[
    bool, typer.Option("--force", help="Let --out and --report replace files that somebody has written or changed.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
]
SolverName = Annotated[str, typer.Option("--solver", metavar="NAME", help="builtin, or ipopt-executable.")]


def overrides(settings: list[str] | None) -> dict[str, Any]:
    values = {}
    for setting in settings or []:
        key, equals, text = setting.partition("=")
        if not (equals and key.strip()):
            raise InputError(f'--set {setting} is not KEY=VALUE. Write it as in --set "ambient.soil=8 degC".')
        values[key.strip().replace('"', "")] = typed(text) if text.strip() else None
    return values
