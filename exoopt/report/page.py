"""A result as one HTML page that needs nothing else."""

from __future__ import annotations

import base64
import hashlib
import inspect
import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from exoopt.core.errors import InputError
from exoopt.core.footprint import Footprint
from exoopt.core.result import FORMAT, Result
from exoopt.core.version import __version__
from exoopt.report import contents
from exoopt.report.checklist import checklist
from exoopt.report.glossary import PICTURE_NOTES, WHY_A_BILL, WHY_A_SAVING
from exoopt.report.markup import filled
from exoopt.report.statements import statements
from exoopt.report.wording import figure, verdict
from exoopt.saving.atomic_writes import replacing, require_file
from exoopt.saving.ownership import BLANK_SEAL, has_seal, require_replaceable, seal, seal_holds

_WITHOUT_SEAL = re.compile(
    rb'\s*<!DOCTYPE html>\s*<html lang="en-GB">.{,400}<meta name="generator" content="exoopt .*</section>\s*</main>\s*'
    rb"<footer>Written by exoopt [^<]*</footer>\s*</body>\s*</html>\s*",
    re.DOTALL,
)
"""How a whole report begins and ends that was written without a checksum."""
_MOST_ROWS = 2000
_MOST_ANSWERS = 12


class Image(NamedTuple):
    title: str
    explanation: str
    address: str
    """The picture itself, as a data address. Empty where it could not be drawn."""


def require_page(path: Path, footprint: Footprint, force: bool) -> None:
    """Refuses a path that a report cannot take, or where something would be lost."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write a report to {path}: it is a web page. End its name with .html.")
    require_file(path)
    require_replaceable([path], _is_untouched, footprint.files, force)


def _is_untouched(path: Path) -> bool:
    data = path.read_bytes()
    return seal_holds(data) if has_seal(data) else bool(_WITHOUT_SEAL.fullmatch(data))


def save_report(result: Result, path: str | Path, *, force: bool = False) -> None:
    """Writes one HTML page that works offline and prints.

    It replaces only an earlier report that nobody has changed, unless forced, and only once the new one is complete.
    """
    from exoopt.report.grid_map import grid_map

    path = Path(path).expanduser()
    require_page(path, Footprint(result.files), force)
    result.work_out()
    single_inputs, input_tables = contents.inputs(result, _MOST_ROWS)
    script = (Path(__file__).parent / "templates/page.js").read_text("utf-8")
    text = filled(
        "page",
        name=figure(result.name),
        subtitle=figure(result.inputs.get("title", "")),
        verdict=verdict(result),
        ok=result.ok,
        scope=_scope(result),
        warnings=[figure(warning) for warning in result.warnings],
        key_figures=contents.key_figures(result),
        answers=contents.answers(result, _MOST_ANSWERS),
        checklist=[contents.Entry(*own) for own in checklist(result)],
        map=grid_map(result),
        statements=statements(result),
        why=WHY_A_BILL + WHY_A_SAVING * ("return_savings" in result.tables),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        images=list(_images(result)),
        summary=contents.summary(result),
        tables=contents.tables(result, _MOST_ROWS),
        single_inputs=single_inputs,
        input_tables=input_tables,
        balances=contents.balances(result),
        version=__version__,
        format=FORMAT,
        seal=BLANK_SEAL,
    )
    with replacing(path.parent) as scratch:
        (scratch / path.name).write_text(text, "utf-8")
        seal(scratch / path.name)


def _scope(result: Result) -> str:
    if result.steps is None:
        return ""
    timeline = result.steps.timeline
    start = f" from {timeline.stamps[0]:%Y-%m-%d %H:%M}" if timeline.dated else ""
    return f"{timeline}{start}. Energy and money are totals over all steps, and unit costs are weighted means."


def _images(result: Result) -> Iterator[Image]:
    from exoopt.report.pictures import for_a_report
    from exoopt.report.pictures.canvas import NothingToDraw

    for name, options in for_a_report(result):
        draw = getattr(result.plot, name)
        try:
            drawn = draw(**options)
            caption = str(inspect.getdoc(draw)).split("\n")[0] + PICTURE_NOTES.get(options.get("of", ""), "")
            yield Image(drawn.get_suptitle(), caption, _address(drawn))
        except NothingToDraw:
            continue
        except Exception as error:  # A picture must not cost the reader the figures of a long run.
            yield Image(name, f"{type(error).__name__}: {error}", "")


def _address(drawn: Any) -> str:
    """As an image, a drawing can run nothing and fetch nothing. The browser sets its text, in any script."""
    import matplotlib as mpl

    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "exoopt"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        drawn.savefig(
            image := io.BytesIO(), format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
