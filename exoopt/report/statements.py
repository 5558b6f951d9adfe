"""What each building is told about its bill."""

from __future__ import annotations

from typing import NamedTuple

from exoopt.core.result import Result
from exoopt.report.figures import unit
from exoopt.report.wording import amount, figure, words

_LABELS = {
    "flat_bill": "The bill at one price for all",
    "own": "5 K less in its return would save it",
    "others": "It would save the others",
}


class Statement(NamedTuple):
    name: str
    lines: list[tuple[str, str]]


def statements(result: Result) -> list[Statement]:
    found = []
    for name in result.tables.get("bill_parts", {}):
        row = result.tables["buildings"][name]
        cells = [("buildings", key, row.get(key)) for key in ("heat", "return_temperature", "heat_cost", "co2")]
        for table in ("bill_parts", "return_savings"):
            cells += [(table, key, own) for key, own in result.tables.get(table, {}).get(name, {}).items()]
        lines = [
            (_LABELS.get(key) or words(key), amount(x, unit(result, table, key)))
            for table, key, x in cells
            if isinstance(x, float)
        ]
        found.append(Statement(figure(name), lines))
    return found
