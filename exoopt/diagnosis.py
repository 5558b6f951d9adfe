"""Compares two states of a plant."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from exoopt.casefile.discovery import bundled_cases
from exoopt.casefile.exergy_table_case import TableCase
from exoopt.casefile.source import CaseSource
from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.footprint import remembering_files
from exoopt.core.garbage_collection import without_collecting
from exoopt.core.outputs import Output
from exoopt.core.result import Result
from exoopt.costing.malfunctions import compare
from exoopt.io.exergy.table_files import TABLE_MODEL
from exoopt.snapshot import Snapshot, Source, opened


@remembering_files
def diagnose(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    state: Source | None = None,
    reference: Source | None = None,
    solver: str = "builtin",
) -> Result:
    """Ranks the components by the extra fuel that they cause in `state` over `reference`.

    Each of the two is the name of one of the table's states, or another case, file or plant; by default it is
    `source` itself. `overrides` change the state and not the reference.
    """
    if state is None and reference is None and not overrides:
        raise InputError("there is nothing to compare. Give a --state, a --reference or a change with --set.")
    with without_collecting():
        actual, before = _snapshot(source, state, overrides or {}, solver), _snapshot(source, reference, {}, solver)
        diagnosis = compare(actual.structure, before.structure, actual.algebra)
    ranked = sorted(diagnosis.findings.items(), key=lambda item: -item[1].fuel_impact)
    sheet = actual.sheet()
    sheet.summary.pop("sample", None)
    for name, finding in ranked:
        figures = {"fuel_impact": finding.fuel_impact, "malfunction_cost": finding.malfunction_cost, **asdict(finding)}
        sheet.report("malfunctions", name, _powers(**figures))
    for name, (change, fuel) in diagnosis.demand.items():
        sheet.report("demand", name, _powers(change=change, fuel_impact=fuel))
    totals = {
        "fuel_change": diagnosis.fuel_change,
        "malfunction_cost": sum(own.malfunction_cost for _, own in ranked),
        "waste_cost": sum(own.waste_cost for _, own in ranked),
        "demand_cost": sum(fuel for _, fuel in diagnosis.demand.values()),
    }
    worst, finding = ranked[0]
    sheet.summary |= {
        "reference": before.labels.get("state", before.name),
        "main_cause": worst if finding.fuel_impact > 1e3 * actual.algebra.negligible else None,
        **_powers(**totals),
    }
    result = actual.result(sheet)
    result.warnings = list(dict.fromkeys([*actual.warnings, *before.warnings]))
    return result


def _powers(**figures: float) -> dict[str, Output]:
    return {name: Output(figure, units.POWER) for name, figure in figures.items()}


def _is_state(source: Source, name: str) -> bool:
    """Whether the name is meant as one of a table's states, and not as another case."""
    if isinstance(source, Flowsheet) or (Path(name).suffix and Path(name).is_file()):
        return False
    case = CaseSource.open(source)
    if case.data.get("model") != TABLE_MODEL:
        return False
    with case.naming_the_file():
        return name not in bundled_cases() or name in case.validated(TableCase)[0].table().states


def _snapshot(source: Source, which: Source | None, overrides: Mapping[str, Any], solver: str) -> Snapshot:
    state = which if isinstance(which, str) and _is_state(source, which) else None
    with opened(source if which is None or state else which, overrides, state=state) as subject:
        if not isinstance(subject, Flowsheet):
            return subject
        if subject.timeline is not None or not subject.processes:
            raise InputError(
                "diagnosis compares two single operating points, each with its components' fuels and products. "
                "Give a case that has these and no series."
            )
        return Snapshot.of_plant(subject, solver)
