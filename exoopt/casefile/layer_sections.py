"""The rows of a section that comes from a map: its columns, less those that mean nothing to the case."""

from __future__ import annotations

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from exoopt.core.errors import InputError, suggest
from exoopt.io.layers import Layer
from exoopt.io.tabular.cells import as_cell, as_text
from exoopt.io.tabular.headings import folded, read_heading
from exoopt.io.tabular.tables import Record, read_records

_FROM_THE_SHAPE = {"from", "to", "length", "node", "at", "x", "y"}
_OFTEN_FOREIGN = {"type", "open", "years", "depth", "wall"}
"""Keys that a column only gives where `headings` says so."""


def layer_records(
    layer: Layer, expected: Sequence[str], headings: Mapping[str, str], prefix: str, warnings: list[str]
) -> list[Record]:
    """A record to each feature. Where no column gives each its own name, they are numbered after `prefix`."""
    import pandas as pd

    keys = {folded(key): key for key in expected if key not in _FROM_THE_SHAPE | _OFTEN_FOREIGN}
    columns = {folded(column): column for column in layer.columns}
    for heading, key in headings.items():
        if folded(heading) not in columns and key != "":
            raise InputError(f"{layer.name} has no column {heading}. {suggest(heading, layer.columns)}")
        if read_heading(str(key)).name in _FROM_THE_SHAPE:
            raise InputError(f"headings gives {heading} the key {key}, which follows from the shapes. Remove it.")
    named, taken = {folded(own) for own in headings}, {folded(read_heading(str(x)).name) for x in headings.values()}
    kept: dict[str, Any] = {}
    for plain, column in columns.items():
        name = next((own for own in (plain, folded(read_heading(column).name)) if own in keys), None)
        if plain in named or (name and name not in taken and (name != "name" or _all_differ(layer.columns[column]))):
            kept[column] = layer.columns[column]
        elif not name and (near := difflib.get_close_matches(plain, keys, 1, 0.85)):
            warnings.append(
                f"{layer.name}: the column {column} is left out. If it gives {keys[near[0]]}, add headings = "
                f'{{ {column} = "{keys[near[0]]}" }} beside file, and if not, {{ {column} = "" }}.'
            )
    if "name" not in taken and not any(folded(column) == "name" for column in kept):
        kept["name"] = [f"{prefix}{number}" for number in layer.numbers]
    kept["# feature"] = layer.numbers
    records = read_records(pd.DataFrame(kept), expected=expected, headings=headings, name=layer.name)
    return [replace(x, where=f"{layer.name}, feature {n}") for x, n in zip(records, layer.numbers, strict=True)]


def _all_differ(cells: Any) -> bool:
    return len({as_text(as_cell(cell)) for cell in cells.tolist()} - {""}) == len(cells)
