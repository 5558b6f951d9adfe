"""A productive structure at one operating point, in plain numbers: from a table, or from a solved plant."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from exoopt.casefile.exergy_table_case import TableCase
from exoopt.casefile.source import CaseSource
from exoopt.core.errors import InputError, SolveError
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.inputs import Given
from exoopt.core.outputs import BALANCE_TOLERANCE
from exoopt.core.result import Result
from exoopt.core.smoothing import Expr
from exoopt.costing.costs import Costs
from exoopt.costing.methods import apply_method
from exoopt.costing.options import Options
from exoopt.costing.rules import charges
from exoopt.costing.sparse import SparseAlgebra
from exoopt.costing.structure import Structure
from exoopt.io.exergy.exergy_table import ExergyTable
from exoopt.io.exergy.table_checks import checked_structure
from exoopt.io.exergy.table_files import TABLE_MODEL
from exoopt.solve.output_tables import OutputTables

if TYPE_CHECKING:
    from exoopt.plant import Plant

Source: TypeAlias = "str | Path | Mapping[str, Any] | Plant"
_MOST_LISTED = 500
"""The flows up to which a table's rows are repeated among a result's inputs, which takes a sixth of the time."""


@dataclass(eq=False)
class Snapshot:
    name: str
    structure: Structure
    options: Options
    currency: str
    warnings: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    """The state and sample, where there is a choice."""
    unit: str | None = None
    """What the exergies are in, where that is no unit of power."""
    inputs: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of_table(cls, case: TableCase, table: ExergyTable) -> Snapshot:
        structure, warnings = checked_structure(table)
        labels = {key: own for key, own in (("state", table.state), ("sample", table.sample)) if own}
        listed = (
            case if len(structure.flows) <= _MOST_LISTED else case.model_copy(update={"flows": {}, "processes": {}})
        )
        inputs = {key: x.kind.text(x, case.currency) if isinstance(x, Given) else str(x) for key, x in listed.leaves()}
        warnings = table.warnings + warnings
        return cls(case.name, structure, table.options, case.currency, warnings, labels, table.unit, inputs)

    @classmethod
    def of_plant(cls, plant: Plant, solver: str) -> Snapshot:
        """Solves it first."""
        solved = plant.solve(solver=solver)
        simulation, expressions = plant.compile(), list[Expr]()
        plant.ledgers.structure.evaluated(lambda expression: expressions.append(expression) or 0.0)  # type: ignore[func-returns-value]
        numbers = iter(simulation.system.values_of(expressions))
        processes = plant.ledgers.structure.evaluated(lambda _: next(numbers))
        structure = Structure(processes, plant.costing.wastes)
        return cls(plant.name, structure, plant.costing, plant.currency, solved.warnings, inputs=solved.inputs)

    @cached_property
    def algebra(self) -> SparseAlgebra:
        return SparseAlgebra(max(abs(flow.exergy) for flow in self.structure.flows))

    def costs(self, options: Options) -> Costs:
        costs = apply_method(self.structure, options, self.algebra)
        for ledger, entering in charges(self.structure).items():
            gap = sum(entering.values()) - sum(costs.final[ledger].values())
            if not abs(gap) <= BALANCE_TOLERANCE * sum(map(abs, entering.values())):
                raise SolveError(
                    f"{self.name} is not solved: its {ledger} ledger is off by {gap:.6g}. "
                    "Look for a loop of flows that hardly any exergy leaves."
                )
        return costs

    def sheet(self) -> Flowsheet:
        """An empty sheet to report on."""
        sheet = Flowsheet(self.name, currency=self.currency)
        sheet.summary |= self.labels
        return sheet

    def result(self, sheet: Flowsheet) -> Result:
        """The figures of a sheet whose readings are all numbers."""
        tables = OutputTables(sheet, negligible=self.algebra.negligible)
        result = tables.result(tables.at_steps(np.array(tables.expressions, dtype=float)), totals=False)
        result.tables = {name: rows for name, rows in result.tables.items() if rows}
        result.warnings, result.inputs = list(self.warnings), dict(self.inputs)
        if self.unit:
            _relabel(result, self.unit)
        return result


def _relabel(result: Result, unit: str) -> None:
    """For a table of amounts, not rates: they were carried as kW, and its costs as hourly ones."""

    def label(own: str) -> str:
        return unit if own == "kW" else own.removesuffix("/h").replace("/MWh", f"/1000 {unit}")

    result.units = {table: {key: label(own) for key, own in labels.items()} for table, labels in result.units.items()}
    for row in result.tables.get("balances", {}).values():
        row["unit"] = label(str(row["unit"]))


@contextmanager
def opened(source: Source, overrides: Mapping[str, Any], **table_keys: str | None) -> Iterator[Snapshot | Plant]:
    """A table's snapshot, or else the plant. Errors in the `with` block name the file too."""
    chosen = {key: own for key, own in table_keys.items() if own is not None}
    if isinstance(source, Flowsheet):
        if overrides or chosen:
            raise InputError(f"{source.name} is built already, and has no keys or states. Use its `fix`.")
        yield source
        return
    case_source = CaseSource.open(source).with_values(overrides)
    tabled = case_source.data.get("model") == TABLE_MODEL
    if chosen and not tabled:
        raise InputError(f"{case_source.file} is no table of exergies, so it has no {' or '.join(chosen)}. Use --set.")
    case_source = case_source.with_values(chosen)
    if tabled and not any(key.split(".")[0] in ("fix", "free") for key in (*case_source.data, *overrides)):
        with case_source.naming_the_file():
            case, _ = case_source.validated(TableCase)
            yield Snapshot.of_table(case, case.table())
    else:
        plant = case_source.build()
        with case_source.naming_the_file():
            yield plant
