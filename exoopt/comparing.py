"""Results side by side: the inputs that differ, the key figures, and who gains or loses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from exoopt.core.errors import InputError
from exoopt.core.result import Result, Rows, Value
from exoopt.plant import load
from exoopt.saving.folders import read_result

_PAID = {"buildings": "bill", "supplies": "cost", "products": "cost"}


def compare(*cases: Any, overrides: Mapping[str, Any] | None = None) -> Result:
    """Puts cases, saved results or results side by side. Changes are from the first, and `overrides` apply to cases."""
    if len(cases) < 2:
        raise InputError("there is nothing to compare with. Give two or more cases or saved results.")
    results: dict[str, Result] = {}
    for number, case in enumerate(cases, start=1):
        own = _result(case, overrides)
        results[f"{own.name} ({number})" if own.name in (*results, "unit") else own.name] = own
    compared = Result(" and ".join(results), files=[path for own in results.values() for path in own.files])
    compared.files += [Path(own).absolute() for own in cases if isinstance(own, str | Path) and Path(own).exists()]
    compared.warnings = [f"{name}: {text}" for name, own in results.items() for text in own.warnings]
    compared.status = next((own.status for own in results.values() if not own.ok), "solved")
    figures = {name: own.summary for name, own in results.items()}
    compared.tables["key_figures"] = _side_by_side(figures, [own.units.get("summary", {}) for own in results.values()])
    inputs = _side_by_side({name: own.inputs for name, own in results.items()}, [])
    compared.tables["differing_inputs"] = {key: row for key, row in inputs.items() if len(set(row.values())) > 1}
    for table, column in _PAID.items():
        if all(table in own.tables for own in results.values()):
            paid = {name: {row: x.get(column) for row, x in own.tables[table].items()} for name, own in results.items()}
            units = [dict.fromkeys(own.tables[table], own.units[table].get(column, "")) for own in results.values()]
            rows, change = _side_by_side(paid, units), f"change to {list(results)[-1]}"
            ranked = sorted(rows, key=lambda row: -abs(float(rows[row].get(change) or 0)))
            compared.tables["who_pays"] = {row: rows[row] for row in ranked}
            break
    compared.units = {name: {} for name in ("summary", *compared.tables)}
    return compared


def _result(case: Any, overrides: Mapping[str, Any] | None) -> Result:
    path = Path(case).expanduser() if isinstance(case, str | Path) else None
    is_saved = path is not None and (path.is_dir() or _holds_a_result(path))
    if overrides and (is_saved or isinstance(case, Result)):
        raise InputError(f"{getattr(case, 'name', case)} is a result, in which no key can be set. Give its case.")
    return case if isinstance(case, Result) else read_result(case) if is_saved else load(case, overrides).solve()


def _holds_a_result(path: Path) -> bool:
    if path.suffix.lower() != ".json" or not path.is_file():
        return False
    text = path.read_bytes()
    return b'"status"' in text and b'"summary"' in text


def _side_by_side(columns: Mapping[str, Mapping[str, Value]], units: Sequence[Mapping[str, str]]) -> Rows:
    """Figures in different units, such as an hour's and a year's, have no change."""
    rows: Rows = {}
    first, *others = columns
    for key in dict.fromkeys(key for own in columns.values() for key in own):
        row = rows[key] = {name: own.get(key) for name, own in columns.items()}
        spelt = list(dict.fromkeys(own[key] for own in units if key in own))
        for name in others if len(spelt) == 1 else ():
            before, after = row[first], row[name]
            if isinstance(before, int | float) and isinstance(after, int | float):
                row[f"change to {name}"] = after - before
        row |= {"unit": "; ".join(spelt)} if units else {}
    return rows
