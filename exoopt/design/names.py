"""The inputs and the results that the keys of a `[design]` stand for."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from pyomo.core import Var

from exoopt.core.errors import InputError, suggest
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.outputs import Output
from exoopt.core.quantity import kind_of, label


def _matching(sheet: Flowsheet, pattern: str, names: Iterable[str]) -> list[str]:
    """`*` stands for one part of a dotted name, or for a row whose own name holds dots."""
    rows = {row for own in sheet.tables.values() for row in own}
    expression = re.compile("(.*)".join(map(re.escape, pattern.split("*"))))
    matches = filter(None, map(expression.fullmatch, names))
    return [match[0] for match in matches if all("." not in part or part in rows for part in match.groups())]


def inputs_named(sheet: Flowsheet, pattern: str) -> dict[str, list[Any]]:
    """By key, the variables that it sets."""
    if pattern in sheet.inputs:
        return {pattern: sheet.inputs[pattern]}
    if "*" not in pattern:
        case = getattr(sheet, "case", None)
        if case is not None and pattern in dict(case.leaves()):
            raise InputError(
                "it is settled when the model is built, and is no variable of its equations. "
                "Compare its values with a sweep."
            )
        return {pattern: sheet.find(pattern)}
    known = sheet.inputs or {label(own): [own] for own in sheet.component_data_objects(Var) if own.fixed}
    if not (names := _matching(sheet, pattern, known)):
        raise InputError(f"no input has such a name. {suggest(pattern, _starred(known, pattern))}")
    return {name: known[name] for name in names}


def results_named(sheet: Flowsheet, pattern: str) -> dict[str, Output]:
    """A name in the summary, `table.row.column`, or else any quantity of the model."""
    if isinstance(cell := sheet.summary.get(pattern), Output):
        return {pattern: cell}
    (table, _, rest), column = pattern.partition("."), pattern.rpartition(".")[2]
    if isinstance(cell := sheet.tables.get(table, {}).get(rest.rpartition(".")[0], {}).get(column), Output):
        return {pattern: cell}
    cells = dict(sheet.summary)
    for name in [table] if table in sheet.tables else sheet.tables:
        cells |= {
            f"{name}.{row}.{column}": cell for row, own in sheet.tables[name].items() for column, cell in own.items()
        }
    outputs = {name: cell for name, cell in cells.items() if isinstance(cell, Output)}
    if names := [pattern] if pattern in outputs else _matching(sheet, pattern, outputs):
        return {name: outputs[name] for name in names}
    try:
        (variable,) = sheet.find(pattern)
    except ValueError:
        raise InputError(f"there is no result {pattern}. {suggest(pattern, _starred(outputs, pattern))}") from None
    return {pattern: Output(variable, kind_of(variable))}


def _starred(names: Iterable[str], pattern: str) -> Iterable[str]:
    """The names as they would be written with a `*` for the row, if the pattern has one."""
    return dict.fromkeys(re.sub(r"\.[^.]+\.", ".*.", name, count=1) for name in names) if "*" in pattern else names
