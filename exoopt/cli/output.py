"""Where a command's result, warnings and progress go."""

from __future__ import annotations

import inspect
import json
import sys
from collections.abc import Callable, Iterator
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import exoopt
from exoopt.cli.options import AsJson, Force, OutFolder, ReportFile
from exoopt.cli.printing import PrintAll, show
from exoopt.cli.progress import progress_bar
from exoopt.core.errors import SolveError

if TYPE_CHECKING:
    from exoopt.core.footprint import Footprint
    from exoopt.core.result import Result


def delivering(command: Callable[..., Result]) -> Callable[..., None]:
    """Makes a command of a function that returns a result, with the options that say where the result goes."""
    own = inspect.signature(command).parameters
    shared = inspect.signature(_shared_options, eval_str=True).parameters

    @wraps(command)
    def run(**options: Any) -> None:
        destinations = {name: options.pop(name) for name in shared}
        destinations["everything"] |= bool(options.get("details"))
        deliver(partial(command, **options), **destinations)

    parameters = [*own.values(), *shared.values()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _shared_options(
    as_json: AsJson = False,
    everything: PrintAll = False,
    out: OutFolder = None,
    report: ReportFile = None,
    force: Force = False,
) -> None: ...


def deliver(
    compute: Callable[[], Result],
    *,
    as_json: bool = False,
    everything: bool = False,
    out: Path | None = None,
    report: Path | None = None,
    force: bool = False,
) -> None:
    """Prints and saves what `compute` returns. A result that is not solved is shown too, and exits with 1."""
    from exoopt.core.footprint import Footprint, recording
    from exoopt.core.result import Result

    out, report = out and out.expanduser(), report and report.expanduser()
    # The paths are checked now and once the case is read, so that a slip in one does not cost a long solve.
    footprint = Footprint(check=partial(_require_places, out, report, force))
    footprint.check(footprint)
    failure = None
    try:
        with recording(footprint):
            result = compute()
    except SolveError as error:
        failure, result = error, error.result or Result("", status="failed", warnings=[str(error)])
    result.files = footprint.files
    for warning in result.warnings:
        if warning not in str(failure):
            print(f"warning: {warning}", file=sys.stderr)
    has_figures = result.steps is not None or any(value is not None for value in result.summary.values())
    try:
        if has_figures or not failure:
            _save(result, out, report, force)
    finally:
        if as_json:
            sys.stdout.writelines(_json_pieces(result.to_dict()))
            print()
        elif has_figures or not failure:
            show(result, everything=everything)
    if failure:
        raise failure
    if not result.ok:
        raise typer.Exit(1)


def _json_pieces(members: dict[str, Any]) -> Iterator[str]:
    """A table at a time, as the whole text of a town would take much memory."""
    yield "{"
    for number, (name, value) in enumerate(members.items()):
        yield f"{', ' * bool(number)}{json.dumps(name)}: "
        if name == "tables" and isinstance(value, dict):
            yield from _json_pieces(value)
        else:
            yield json.dumps(value, allow_nan=False, check_circular=False)
    yield "}"


def _require_places(out: Path | None, report: Path | None, force: bool, footprint: Footprint) -> None:
    if out is not None:
        from exoopt.saving.folders import require_place

        require_place(out, footprint, force)
    if report is not None:
        from exoopt.report.page import require_page

        require_page(report, footprint, force)


def _save(result: Result, out: Path | None, report: Path | None, force: bool) -> None:
    if report is not None and result.deferred:  # Before saving, so that the saved result gives the same page.
        with progress_bar("taking derivatives"):
            result.work_out()
    if out is not None:
        from exoopt.saving.folders import is_workbook

        exoopt.save_result(result, out, force=force)
        if is_workbook(out):
            from exoopt.saving.workbook import omission

            if text := omission(result):
                print(f"warning: {text}", file=sys.stderr)
    if report is not None:
        exoopt.save_report(result, report, force=force)
