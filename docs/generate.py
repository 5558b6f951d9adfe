"""Writes the reference pages from the code. Run: python docs/generate.py"""

import ast
import inspect
import re
import types
import typing
from functools import cache
from importlib import import_module, metadata
from itertools import pairwise
from pathlib import Path

import typer
from pydantic import BaseModel

import exoopt
import exoopt.cli
from exoopt.casefile.case import Case
from exoopt.casefile.fields import Measured, SeriesSource

NOTE = "<!-- Written by docs/generate.py. -->"
_PLAIN = {str: "text", bool: "true, false", int: "whole number", float: "number"}


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(
        "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in line) + " |" for line in lines
    )


@cache
def docstrings(section):
    """Those of its own fields. Pydantic could read them, but would do so whenever exoopt starts."""
    (definition,) = ast.parse(inspect.getsource(section)).body
    return {
        field.target.id: inspect.cleandoc(text.value.value)
        for field, text in pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def description(section, name):
    return docstrings(next(own for own in section.__mro__ if name in inspect.get_annotations(own))).get(name, "")


def summary(thing):
    return (inspect.getdoc(thing) or "").split("\n\n")[0]


def described(thing):
    """A constant or an alias would only bring its type's docstring."""
    is_own = inspect.ismodule(thing) or str(getattr(thing, "__module__", "")).startswith("exoopt")
    return summary(thing) if is_own and thing.__doc__ else ""


def parts(annotation):
    yield annotation
    for argument in typing.get_args(annotation):
        yield from parts(argument)


def is_section(part):
    return isinstance(part, type) and not isinstance(part, types.GenericAlias) and issubclass(part, BaseModel)


def takes(field):
    """The unit, or else the kind of value."""
    found = [*field.metadata, *parts(field.annotation)]
    listed = "list of " * any(typing.get_origin(part) is list for part in found)
    is_table = any(typing.get_origin(part) is dict for part in found)
    for part in found:
        if isinstance(part, Measured):
            return "table of " * is_table + listed + (part.kind.unit or part.kind.name) + ", or a series" * part.series
        if typing.get_origin(part) is typing.Literal:
            return ", ".join(f"`{choice}`" for choice in typing.get_args(part))
    if is_table or any(map(is_section, found)):
        return "table"
    return listed + " or ".join(dict.fromkeys(word for kind, word in _PLAIN.items() if kind in found) or ["values"])


def keys(section, prefix="", seen=None, skip=()):
    """A row to each key. A section that occurs again refers to where it first did."""
    seen = {} if seen is None else seen
    for name, field in section.model_fields.items():
        if name in skip:
            continue
        key, default = prefix + (field.alias or name), field.default
        shown = "required" if field.is_required() else "" if field.default_factory or default in (None, "") else default
        if isinstance(shown, bool):
            shown = str(shown).lower()
        if isinstance(shown, dict):
            shown = ", ".join(f"{own} = {value}" for own, value in shown.items())
        found = list(parts(field.annotation))
        inner = [part for part in found if is_section(part)]
        rows = ".NAME" * any(typing.get_origin(part) is dict for part in found)
        again = [f" Keys as in `{seen[part]}`." for part in inner if part in seen]
        yield [f"`{key}`", takes(field), str(shown), description(section, name) + "".join(again)]
        shared = set.intersection(*(set(part.model_fields) for part in inner)) - {"kind"} if len(inner) > 1 else set()
        shared = {own for own in shared if len({str(part.model_fields[own].default) for part in inner}) == 1}
        for number, part in enumerate(part for part in inner if part not in seen):
            seen[part] = key + rows
            if shared and not number:
                yield from keys(part, f"{key}{rows}.", seen, set(part.model_fields) - shared)
            if shared:
                (kind,) = typing.get_args(part.model_fields["kind"].annotation)
                yield [f'**With `kind = "{kind}"`**', "", "", summary(part)]
            yield from keys(part, f"{key}{rows}.", seen, shared | {"kind"} if shared else ())


def case_file():
    headings = ["Key", "Takes", "Default", "Meaning"]
    models = {entry.name: entry.load().Case for entry in metadata.entry_points(group="exoopt.models")}
    text = [
        "# Case files",
        NOTE,
        "A case is a TOML file. A dimensional value is a text with any unit of its kind, also as people type it: "
        '`"85 °C"`, `"85C"`, `"12 barg"`, `"0,18 m"`, `"0.5 W/mK"`, `"35 €/MWh"`. The unit below is only an example, '
        "and `currency` stands for the case's own. Paths are relative to the case file. `--set` takes these keys.",
        "Models: " + ", ".join(f"[{name}](#{name})" for name in models) + ".",
        "## Every model",
        table(headings, keys(Case)),
        "## A series",
        'In place of a value: `{ file = "demand.csv", column = "b1", unit = "kW" }`. See [files](../files.md).',
        table(headings, keys(SeriesSource)),
    ]
    for name, schema in models.items():
        common = [
            key for key, field in Case.model_fields.items() if schema.model_fields[key].annotation == field.annotation
        ]
        text += [f"## {name}", summary(schema), table(headings, keys(schema, skip=common))]
    return text


def usage(parameter):
    if parameter.param_type_name == "argument":
        return parameter.metavar or parameter.name.upper()
    return " ".join(filter(None, [*parameter.opts, parameter.metavar]))


def commands():
    text = [
        "# The command line",
        NOTE,
        "Results go to standard output; progress and warnings go to standard error. The exit status is 0 if solved, "
        "1 if not solved or infeasible, and 2 for bad input. `--debug` shows an error's traceback.",
        "`--json` prints `format`, `name`, `status`, `warnings`, `summary`, `tables`, `units` and `inputs`, with null "
        "for what is undefined. Units are kW, kg/s, degC, bar (absolute), currency/h and currency/MWh; over a series, "
        "rates become totals and unit costs weighted means.",
    ]
    for name, command in typer.main.get_command(exoopt.cli.app).commands.items():
        if not command.hidden:
            arguments = [usage(own) for own in command.params if own.param_type_name == "argument"]
            rows = [[f"`{usage(own)}`", own.help or ""] for own in command.params]
            text += [f"## {' '.join(['exoopt', name, *arguments])}", inspect.cleandoc(command.help)]
            text += [table(["Argument", "Meaning"], rows)] * bool(rows)
    return text


def signature(name, function):
    own = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in own.parameters.values() if p.name not in ("self", "cls")]
    text = str(own.replace(parameters=bare, return_annotation=own.empty))
    return "`" + name + re.sub(r"<[^>]*>", "...", text.replace(repr(exoopt.units.NUMBER), "units.NUMBER")) + "`"


PUBLIC_METHODS = {
    "Plant": "solve optimise check fix free start_from equate connect operate split_destruction add text for_case",
    "Component": "quantity derived state equation purpose invest require advise "
    "power_input power_output fuel_input heat_input heat_output",
    "Result": "table by_step to_dict",
}


def python():
    text = ["# Python", NOTE, "These names stay as they are in later releases. Anything else may change."]
    for package in ("exoopt", "exoopt.schema", "exoopt.modelling", "exoopt.fluids", "exoopt.components.grid"):
        module = import_module(package)
        things = {name: getattr(module, name) for name in module.__all__}
        rows = [
            [signature(name, x) if inspect.isfunction(x) else f"`{name}`", described(x)] for name, x in things.items()
        ]
        text += [f"## {package}", table(["Name", "Meaning"], rows)]
    for name, methods in PUBLIC_METHODS.items():
        owner = getattr(exoopt, name)
        rows = [
            [signature(own, getattr(owner, own)), inspect.getdoc(getattr(owner, own)) or ""] for own in methods.split()
        ]
        text += [f"## {name}", inspect.getdoc(owner), table(["Method", "Meaning"], rows)]
    return text


def references():
    pages = {"case-file.md": case_file, "commands.md": commands, "python.md": python}
    return {name: "\n\n".join(write()) + "\n" for name, write in pages.items()}


if __name__ == "__main__":
    for name, text in references().items():
        (Path(__file__).parent / "reference" / name).write_text(text, "utf-8")
