"""The command line. Nothing else in exoopt prints."""

from __future__ import annotations

import gc
import os
import sys
from typing import Annotated

import typer

import exoopt
from exoopt.cli import cases, check, compare, cost, diagnose, optimise, solve, studies, validate
from exoopt.cli.interrupts import end_on_signals
from exoopt.core.errors import ExooptError, InputError

__all__ = ["main"]

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(solve.solve)
app.command()(optimise.optimise)
app.command("optimize", hidden=True)(optimise.optimise)
app.command()(studies.sweep)
app.command()(studies.monte_carlo)
app.command()(studies.trade_off)
app.command()(compare.compare)
app.command()(cost.cost)
app.command()(diagnose.diagnose)
app.command()(check.check)
app.command()(cases.cases)
app.command()(cases.new)
app.command()(validate.validate)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"exoopt {exoopt.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show the traceback of an error. Goes anywhere.")] = False,
) -> None:
    """What each unit of heat, cold or power costs, why, and which design makes it cheaper.

    Exit status: 0 solved, 1 not solved or infeasible, 2 bad input.
    """


def run(arguments: list[str]) -> int:
    """Runs one command, and returns its exit status."""
    # Its value is optional, which the parser cannot express: it is a flag, and the results are arguments.
    words = [word for own in arguments for word in (own.split("=", 1) if own.startswith("--sensitivity=") else [own])]
    try:
        app([word for word in words if word != "--debug"], prog_name="exoopt")
    except SystemExit as end:
        return int(end.code or 0)
    except Exception as error:
        if "--debug" in arguments:
            raise
        unforeseen = f"{type(error).__name__}: {error}. Run again with --debug to see where it arose."
        print(f"error: {error if isinstance(error, ExooptError) else unforeseen}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The solver shares steps among the cores itself.
    # A model is millions of objects, and hardly any garbage. A plain solve builds one, and the rest many.
    is_plain = sys.argv[1:2] == ["solve"] and not any(own.startswith("--sensitivity") for own in sys.argv)
    gc.set_threshold(0 if is_plain else 200_000, 50, 100)
    end_on_signals()
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    status = run(sys.argv[1:])
    gc.freeze()  # Taking a model apart object by object would take as long as building it.
    sys.exit(status)
