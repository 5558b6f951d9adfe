"""`exoopt cases` and `exoopt new`."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

import exoopt
from exoopt.cli.options import AsJson


def cases(as_json: AsJson = False) -> None:
    """List the bundled cases."""
    titles = exoopt.list_cases()
    width = max(map(len, titles))
    print(json.dumps(titles) if as_json else "\n".join(f"{name:{width}}  {title}" for name, title in titles.items()))


def new(
    name: Annotated[str, typer.Argument(help="The bundled case, or a network that pandapipes has saved as JSON.")],
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
) -> None:
    """Copy a bundled case, with the files that it reads, or turn a network of pandapipes into tables to edit."""
    path = exoopt.copy_case(name, folder)
    print(f"Wrote {path}. Edit it, then run: exoopt solve {shlex.quote(str(path))}")
