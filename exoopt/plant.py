"""A flowsheet that costs, solves and optimises itself."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from exoopt.core.errors import InputError, SolveError
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.given import Given, GivenSeries
from exoopt.core.purpose import MONEY
from exoopt.core.result import Result, Value, presenter
from exoopt.costing.economics import Finance
from exoopt.costing.indicators import report_costs
from exoopt.costing.ledgers import Ledgers
from exoopt.costing.options import Options
from exoopt.costing.structure import Structure
from exoopt.io.costing_schema import read_costing
from exoopt.solve.blueprint import Spares
from exoopt.solve.simulation import Simulation
from exoopt.solve.system import Progress

if TYPE_CHECKING:
    from exoopt.io.case import CaseSource
    from exoopt.io.common import Case


class Plant(Flowsheet):
    """One Pyomo model of a plant's physics, exergy and costs.

    `finance` and `costing` take the keys of a case's `[finance]` and `[costing]`.
    """

    def __init__(
        self,
        name: str = "plant",
        *,
        currency: str = "EUR",
        dead_state: Any = "25 degC",
        dead_state_pressure: Any = "1.01325 bar",
        finance: Mapping[str, Any] | None = None,
        costing: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(name, currency=currency, dead_state=dead_state, dead_state_pressure=dead_state_pressure)
        self.source: CaseSource | None = None
        self.case: Case | None = None
        self.files: list[Path] = []
        self._simulation: Simulation | None = None
        self._costed = False
        self.finance = Finance(**dict(finance or {}))
        self.costing = read_costing(costing).options() if costing else Options()

    @classmethod
    def for_case(cls, case: Case, **options: Any) -> Self:
        """An empty plant with the case's name, currency, steps and costing method."""
        plant = cls(case.name, currency=case.currency, **options)
        plant.timeline, plant.costing = case.timeline, case.costing.options(plant.costing)
        return plant

    def add_costs(self) -> None:
        """Writes the cost equations, once all components are connected. Solving does so if nobody has."""
        if self._costed or not self.processes:
            return
        structure = Structure(self.processes, self.costing.wastes)
        for process in structure.processes:
            block = process.block
            if block is None or MONEY in process.charges:
                continue
            if block.component("capital_cost") is not None:
                process.charges[MONEY] = block.capital_cost
            elif block.component("investment") is not None:
                product = structure.product_exergy(process) if process.product else 1.0
                process.charges[MONEY] = self.finance.charge(block, block.investment, product)
        self._costed = True
        self.ledgers = Ledgers(structure, self.costing)
        report_costs(self, self.ledgers.costs)

    def find(self, name: str) -> list[Any]:
        """Costs are quantities too, once their equations are written."""
        try:
            return super().find(name)
        except InputError:
            if self.case is None and not name.endswith("_cost"):  # A slip must not settle an unfinished plant.
                raise
        self.add_costs()
        return super().find(name)

    def purposes_changed(self) -> None:
        if self._costed:
            raise InputError(
                f"{self.name} already has its cost equations, so its connections and purposes are settled. "
                "Make this change before the first solve."
            )

    def compile(self, spares: Spares | None = None) -> Simulation:
        """Checks the degrees of freedom and compiles the equations, unless that is done."""
        self.add_costs()
        if self._simulation is None or not self._simulation.is_current():
            self._simulation = Simulation(self, spares)
        return self._simulation

    def check(self) -> Result:
        """Counts equations and unknowns without solving. Raises SpecificationError unless they match."""
        system = self.compile().system
        summary: dict[str, Value] = {
            "components": len(self.tables.get("components", self.parts)),
            "equations": len(system.equations),
            "degrees_of_freedom": len(system.unknowns) - len(system.equations),
            "steps": len(self.timeline) if self.timeline else 1,
        }
        return Result(self.name, "valid", summary=summary, units={"summary": dict.fromkeys(summary, "")})

    def solve(self, *, solver: str = "builtin", progress: Progress | None = None) -> Result:
        """Solves the operating point, or every step of the series.

        Raises SolveError unless every step is solved and passes the checks.
        """
        simulation = self.compile()
        try:
            return self.completed(simulation.run(solver, progress))
        except SolveError as error:
            error.result = error.result and self.completed(error.result)
            raise

    def completed(self, result: Result) -> Result:
        """Adds what is not read from the equations. A model extends this with tables of its own."""
        if self.case is not None:
            result.inputs = self.input_texts()
        return result

    def input_texts(self) -> dict[str, str]:
        """Each key of the case, with its value and unit."""
        return {key: self._input_text(key, value) for key, value in self._leaves}

    def _repr_html_(self) -> str:
        return str(presenter("markup").plant_html(self))

    @cached_property
    def _leaves(self) -> list[tuple[str, Any]]:
        return list(self.case.leaves()) if self.case else []

    def _input_text(self, key: str, value: Any) -> str:
        if isinstance(value, GivenSeries):
            return f"series from {value.series.source}"
        if not isinstance(value, Given):
            return str(value)
        quantity = self.inputs[key][0] if key in self.inputs else None
        if quantity is not None and not quantity.fixed:
            return "solved for"
        return value.kind.text(value if quantity is None else quantity.value, self.currency)


def load(case: str | Path | Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Plant:
    """Builds the model of a case: a path, a bundled case's name, or a case file's contents as a dictionary.

    `overrides` sets dotted keys, as `--set` does; None removes one.
    """
    from exoopt.io.case import CaseSource

    return CaseSource.open(case).with_values(overrides or {}).build()
