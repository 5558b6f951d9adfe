"""What a page says of a result, as plain text: its key figures, tables, inputs and balances."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from exoopt.core.outputs import BALANCE_TOLERANCE
from exoopt.core.result import FOR_PICTURES, Result, Rows, Value
from exoopt.report.glossary import ANSWERS, KEY_FIGURES, NAMED_BY_THE_USER, TABLES
from exoopt.report.study_table import best_first, meaning, outcomes, varied
from exoopt.report.wording import figure, grouped, heading, rounded, symbol, words

_MOST_KEY_FIGURES = 8
_FEW_KEYS = 8
_LETTERS_ACROSS = 116
"""What fits an upright page in the tables' type."""


@dataclass
class Column:
    heading: str
    unit: str
    cells: list[str]
    is_text: bool

    @cached_property
    def letters(self) -> int:
        """How wide it must be, if headings and long texts wrap."""
        return min(max(map(len, [*self.cells, *self.heading.split(), self.unit])), 30) + 2


class Table(NamedTuple):
    title: str
    note: str
    names: list[str]
    """Of the rows that are shown."""
    length: int
    blocks: list[list[Column]]
    """The columns, in groups that each fit across a page."""


class Entry(NamedTuple):
    label: str
    value: str
    unit: str = ""


def key_figures(result: Result) -> list[Entry]:
    summary = {name: value for name, value in result.summary.items() if value is not None}
    names = [name for name in KEY_FIGURES if name in summary and (summary[name] or isinstance(summary[name], bool))]
    if "best" in summary and result.tables.get("sweep"):
        names[1:1] = [key for key in varied(result, "sweep") if key in summary]
    entries = []
    for name in (names or list(summary))[:_MOST_KEY_FIGURES]:
        value, unit = summary[name], result.units.get("summary", {}).get(name, "")
        if isinstance(value, float) and name.endswith("efficiency"):
            value, unit = 100 * value, "%"
        texts = rounded(value, unit) if isinstance(value, float) else (grouped(value), symbol(unit))
        entries.append(Entry(KEY_FIGURES.get(name) or meaning(result, name), *texts))
    return entries


def summary(result: Result) -> list[Entry]:
    units = result.units.get("summary", {})
    figures = result.summary.items()
    return [Entry(heading(name), grouped(x), symbol(units.get(name))) for name, x in figures if x is not None]


def answers(result: Result, most_rows: int) -> list[Table]:
    """The one or two tables that a reader came for, with only the columns that matter most."""
    names = [name for name in ANSWERS if result.tables.get(name)]
    names = [name for name in names if name != "products"] or names or list(_printed(result))[:1]
    if "quantities" in names and len(result.tables.get("design", ())) <= _FEW_KEYS:
        names.remove("quantities")
    elif "quantities" in names and all(key.startswith("pipes.") for key in result.tables["design"]):
        names.remove("design")
    shown = names[: 3 if "key_figures" in names else 2]
    found = [_result_table(result, name, most_rows, *_essence(result, name)) for name in shown]
    return [table for table in found if table.blocks]


def _essence(result: Result, name: str) -> tuple[Rows, Sequence[str]]:
    """A table's rows with the most telling first, and its main columns."""
    rows = result.tables[name]
    if name == "sweep":
        return best_first(result), [*varied(result, name), "status", "feasible", *outcomes(result, name)[:4]]
    if name == "buildings":
        used = [key for key in ANSWERS[name] if any(row.get(key) for row in rows.values())]
        return dict(sorted(rows.items(), key=lambda own: -float(own[1].get("bill") or 0))), used
    if name == "design":
        return dict(sorted(rows.items(), key=lambda own: own[0].startswith("pipes."))), ANSWERS[name]
    if name == "key_figures":
        rows = {key: rows[key] for key in KEY_FIGURES if key in rows} | rows
    if name == "trade_off":
        return rows, [key for key in _keys(rows.values()) if key != "reason"][:_MOST_KEY_FIGURES]
    if name == "statistics":
        rows = {key: rows[key] for key in outcomes(result, "samples") if key in rows} | rows
    return rows, ANSWERS.get(name) or _keys(rows.values())[:_MOST_KEY_FIGURES]


def tables(result: Result, most_rows: int) -> list[Table]:
    found = [_result_table(result, name, most_rows, result.tables[name]) for name in _printed(result)]
    return [table for table in found if table.blocks]


def _printed(result: Result) -> Iterator[str]:
    return (name for name, rows in result.tables.items() if rows and name not in ("balances", *FOR_PICTURES))


def _result_table(result: Result, name: str, most_rows: int, rows: Rows, only: Sequence[str] = ()) -> Table:
    keys = list(only) or _keys(rows.values())
    if name.endswith("_by_month"):  # The rows' names say both.
        keys = [key for key in keys if key not in ("month", "party")]
    headings = {key: figure(key) if name in NAMED_BY_THE_USER else meaning(result, key) for key in keys}
    return _table(words(name), TABLES.get(name, ""), rows, headings, result.units.get(name, {}), most_rows)


def _keys(rows: Iterable[Mapping[str, Value]]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def _table(title: str, note: str, rows: Rows, headings: dict[str, str], units: Mapping[str, str], most: int) -> Table:
    shown = dict(list(rows.items())[: most if len(rows) > most + 3 else None])
    names = [figure(name) for name in shown]
    room = _LETTERS_ACROSS - min(max(map(len, names)), 40)
    columns = []
    for key, text in headings.items():
        values = [row.get(key) for row in shown.values()]
        if any(value is not None for value in values):
            is_text = any(isinstance(value, str) for value in values)
            cells = [symbol(x) if isinstance(x, str) and key.endswith("unit") else grouped(x) for x in values]
            columns.append(Column(text, symbol(units.get(key)), cells, is_text))
    fewest = len(_blocks(columns, room))
    evenest = next(blocks for own in range(room + 1) if len(blocks := _blocks(columns, own)) == fewest)
    return Table(title, note, names, len(rows), evenest)


def _blocks(columns: list[Column], room: int) -> list[list[Column]]:
    blocks: list[list[Column]] = []
    free = -1
    for column in columns:
        if column.letters > free:
            blocks.append([])
            free = room
        blocks[-1].append(column)
        free -= column.letters
    return blocks


def inputs(result: Result, most_rows: int) -> tuple[list[Entry], list[Table]]:
    """The keys that stand alone, and a table for each kind of which there are many, such as the pipes."""
    named = {name: set(rows) for name, rows in result.tables.items()} | {
        "processes": set(result.tables.get("components", ()))
    }
    single, many = [], defaultdict[str, Rows](dict)
    for key, text in result.inputs.items():
        section, _, rest = key.partition(".")
        cuts = [place for place, letter in enumerate(rest) if letter == "." and rest[:place] in named.get(section, ())]
        if cuts and section != "producers":  # A name may itself hold a dot.
            many[section].setdefault(rest[: cuts[-1]], {})[rest[cuts[-1] + 1 :]] = _with_signs(text)
        elif text not in ("[]", "{}") and key not in ("format", "title"):
            single.append(Entry(figure(key), figure(_with_signs(text))))
    return single, [
        _table(words(section), "", rows, {key: figure(key) for key in _keys(rows.values())}, {}, most_rows)
        for section, rows in many.items()
    ]


def _with_signs(text: str) -> str:
    number, space, unit = text.partition(" ")
    return f"{number} {symbol(unit)}" if space and number[-1:].isdigit() and " " not in unit else text


def balances(result: Result) -> list[Table]:
    """Each with its gap worked out again from the saved figures."""
    rows: Rows = {}
    for name, row in result.tables.get("balances", {}).items():
        entering, leaving = row.get("in"), row.get("out")
        if isinstance(entering, int | float) and isinstance(leaving, int | float):
            gap = abs(entering - leaving) / (abs(entering) + 1)
            checked: dict[str, Value] = {"gap": f"{gap:.0e}" if gap else "0", "closes": gap <= BALANCE_TOLERANCE}
            rows[words(name)] = {"in": entering, "out": leaving, "unit": row["unit"], **checked}
    note = f"What enters must leave, to within {BALANCE_TOLERANCE:.0e} of its size."
    headings = {"in": "In", "out": "Out", "unit": "Unit", "gap": "Relative gap", "closes": "Closes"}
    return [_table("", note, rows, headings, {}, len(rows))] if rows else []
