"""A flowsheet that costs, solves and optimises itself."""

from __future__ import annotations

import logging
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import ValidationError

from exoopt.casefile.costing_section import read_costing
from exoopt.casefile.fields import Context, SeriesSource, dotted_items
from exoopt.core import display
from exoopt.core.errors import InputError, SolveError
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.garbage_collection import without_collecting
from exoopt.core.inputs import Given, GivenSeries
from exoopt.core.nesting import follow
from exoopt.core.outputs import Check
from exoopt.core.purpose import CO2, MONEY
from exoopt.core.quantity import label
from exoopt.core.result import Result, Value
from exoopt.core.smoothing import total
from exoopt.core.units import Kind
from exoopt.costing.economics import Finance
from exoopt.costing.indicators import report_costs
from exoopt.costing.ledgers import Ledgers
from exoopt.costing.options import Options
from exoopt.costing.structure import Structure
from exoopt.design.appraisal import appraise
from exoopt.design.choices import listed_values
from exoopt.design.improvement import split_destruction
from exoopt.design.measurements import Measurements, read_measurements, summarise_deviations
from exoopt.design.names import inputs_named
from exoopt.design.objective import Terms
from exoopt.design.reporting import judge
from exoopt.design.request import objective_of
from exoopt.design.scenarios import Scenario, add_scenarios
from exoopt.design.specification import DesignSpecification
from exoopt.solve.simulation import CompileCache, Simulation, method_of
from exoopt.solve.solution import Progress, Solution

if TYPE_CHECKING:
    from exoopt.casefile.case import Case
    from exoopt.casefile.design_section import Design
    from exoopt.casefile.source import CaseSource

log = logging.getLogger("exoopt")

_IN_VAIN = 1e-7  # For each kWh that is moved, so that none goes round for nothing.


class Plant(Flowsheet):
    """One Pyomo model of a plant's physics, exergy and costs.

    `finance` and `costing` take the keys of a case's `[finance]` and `[costing]`. The dead state is 25 degC and
    1.01325 bar unless it is given. A plant may be a component of another, whose settings fill in for its own.
    """

    def __init__(
        self,
        name: str = "plant",
        *,
        currency: str = "EUR",
        dead_state: Any = None,
        dead_state_pressure: Any = None,
        finance: Mapping[str, Any] | None = None,
        costing: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(name, currency=currency, dead_state=dead_state, dead_state_pressure=dead_state_pressure)
        self.source: CaseSource | None = None
        self.case: Case | None = None
        self.files: list[Path] = []
        self._simulation: Simulation | None = None
        self._costed = False
        self._case_terms: Terms | None = None
        self._operated: list[Any] = []
        self._goal = "cost"
        self._scenarios: list[Scenario] | None = None
        self.own_settings |= set(finance or ())
        self.finance = Finance(**dict(finance or {}))
        self.costing = read_costing(costing).options() if costing else Options()

    @classmethod
    def for_case(cls, case: Case, **options: Any) -> Self:
        """An empty plant with the case's name, currency, steps and costing method."""
        plant = cls(case.name, currency=case.currency, **options)
        plant.timeline, plant.costing = case.timeline, case.costing.options(plant.costing)
        return plant

    def attached(self) -> None:
        outer, name = self.sheet, label(self)
        if self._costed or type(self).add_costs is not Plant.add_costs:
            why = "has been solved already. Add it before" if self._costed else "has its own settlement. Solve it alone"
            raise InputError(f"{name} cannot be a part of {outer.name}: it {why}{' it is solved' * self._costed}.")
        if not isinstance(outer, Plant) or self.costing not in (Options(), outer.costing):
            raise InputError(f"{name} has a costing of its own, and a plant has one. Give it to {outer.name} instead.")
        super().attached()
        for key in Finance.TERMS:
            follow(self.finance.component(key), outer.finance.component(key), is_own=key in self.own_settings)

    def add_costs(self) -> None:
        """Writes the cost equations, once all components are connected. Solving does so if nobody has."""
        if self.sheet is not self:
            raise InputError(f"{label(self)} is a part of {self.sheet.name}. Solve that.")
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
                product = structure.output_exergy(process) if process.product else 1.0
                process.charges[MONEY] = _finance_of(block).charge(block, block.investment, product)
        self._costed = True
        self.ledgers = Ledgers(structure, self.costing)
        report_costs(self, self.ledgers.costs)

    def measure(self, measurements: Any, context: Context | None = None) -> None:
        """Compares results with measured values, given as a case's `[measurements]` gives them."""
        if "measurements" in self.parts:
            raise InputError(f"{self.name} has its measurements already. Give them all at once.")
        self.add_costs()
        if found := read_measurements(self, measurements, context or Context(currency=self.currency)):
            self.add("measurements", Measurements(found))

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

    def compile(self, cache: CompileCache | None = None) -> Simulation:
        """Checks the degrees of freedom and compiles the equations, unless that is done."""
        self.add_costs()
        if self._simulation is None or not self._simulation.version.is_current():
            with without_collecting():
                log.info("compiling the equations of %s", self.name)
                self._simulation = Simulation(self, cache)
        return self._simulation

    def check(self) -> Result:
        """Counts equations and unknowns without solving. Raises SpecificationError unless they match."""
        system = self.compile().system
        if design := self._design:
            with self._naming_the_file():
                objective, sign = objective_of(self, design)
                listed = listed_values(design.vary)
                ranges = {key: own for key, own in design.vary.items() if key not in listed}
                DesignSpecification.read(self, objective, ranges, design.limits, sign)
            for scenario in self.scenarios:
                scenario.plant.compile()
        summary: dict[str, Value] = {
            "components": len(self.tables.get("components", self.parts)),
            "equations": len(system.equations),
            "degrees_of_freedom": len(system.unknowns) - len(system.equations),
            "steps": len(self.timeline) if self.timeline else 1,
        }
        return Result(self.name, "valid", self.input_warnings(), summary, units={"summary": dict.fromkeys(summary, "")})

    def solve(self, *, solver: str = "builtin", progress: Progress | None = None) -> Result:
        """Solves the operating point, or every step of the series.

        Raises SolveError unless every step is solved and passes the checks.
        """
        result = self.solve_equations(solver, progress)[0]
        if self.case and (own := self.case.improvement):
            with self._naming_the_file():
                split_destruction(self, result, dict(dotted_items(own.best)), dict(dotted_items(own.ideal)))
        return result

    def split_destruction(self, best: Mapping[str, Any], ideal: Mapping[str, Any]) -> Result:
        """Solves, and adds the table `improvement`. Each argument gives some inputs' values, by their names."""
        split_destruction(self, result := self.solve_equations("builtin", None)[0], best, ideal)
        return result

    def assets(self) -> list[Any]:
        """The components that have an investment."""
        return [own for own in self.block_data_objects() if own.component("investment") is not None]

    def operate(self, *controls: str, minimise: str = "cost") -> None:
        """Leaves these flows, such as "boiler.heat" and "tank.charge", to a schedule that each solve plans.

        It minimises the `cost` of what is bought, less any revenue, or its `co2`. Stores end where they began.
        """
        if minimise not in ("cost", "co2"):
            raise InputError(f'minimise ({minimise}) must be "cost" or "co2". Correct it.')
        self._operated, self._goal = [own for name in controls for own in self.find(name)], minimise
        for quantity in self._operated:
            self.specify(quantity, 0.0)

    @property
    def is_chronological(self) -> bool:
        """Whether its steps hang together, or its operation is planned, so that no step can be solved alone."""
        return bool(self.states or self.memory or self._operated)

    def solution(
        self, solver: str = "builtin", progress: Progress | None = None, *, is_rough: bool = False
    ) -> Solution:
        """The state of every step. A rough one is for comparing designs."""
        simulation = self.compile()
        if self._operated:
            from exoopt.design.linear.operation import plan_whole_plant

            bought = [flow for flow in self.ledgers.structure.resources if not flow.is_stock]
            revenues = [
                own.revenue for own in self.block_data_objects() if "revenue" in vars(own) and self._goal == "cost"
            ]
            spent = total(flow.charges.get(MONEY if self._goal == "cost" else CO2, 0.0) for flow in bought)
            plan_whole_plant(simulation, self._operated, spent - total(revenues) + _IN_VAIN * total(self._operated))
        return simulation.solution(solver, progress)

    def read_series(self, source: Any, kind: Kind, name: str) -> GivenSeries:
        """The first series that a plant is given sets its steps, which any other must have."""
        from exoopt.io.tabular.series import align, fit

        try:
            options = source if isinstance(source, Mapping) else {"file": source}
            series = SeriesSource.model_validate(options).read(kind, Context(currency=self.currency)).series
            timeline = align([*(given.series for _, given in self.sheet.series()[:1]), series])
        except (InputError, ValidationError) as error:
            raise InputError(f"{name} {error}") from None
        if self.sheet.timeline is None:
            if self._costed:
                raise InputError(
                    f"{name} cannot become a series: the capital of {self.name} is already spread over its full-load "
                    "hours. Give the first series before the first solve, or in the case."
                )
            self.sheet.timeline = timeline
        return GivenSeries(fit(series, self.sheet.timeline), kind)

    def solve_equations(self, solver: str, progress: Progress | None) -> tuple[Result, Solution]:
        """The result, and the state of every step that it was read from."""
        simulation, design = self.compile(), self._design
        if design and (self._case_terms is None or self._case_terms.system is not simulation.system):
            with self._naming_the_file():
                objective, sign = objective_of(self, design)
                self._case_terms = self.terms(DesignSpecification.read(self, objective, {}, design.limits, sign))
        with simulation.version.trusted():
            solution = self.solution(solver, progress)
            result = self.reported(solution, self._case_terms)
        add_scenarios(result, {own.name: own.solved(self._varied()) for own in self.scenarios})
        return result, solution

    def _varied(self) -> list[Any]:
        """The quantities that the case's `[design]` varies."""
        vary = self._design.vary if self._design else {}
        patterns = [key for key, own in vary.items() if own.values is None]
        return [x for pattern in patterns for own in inputs_named(self, pattern).values() for x in own]

    def optimise(
        self,
        minimise: str | None = None,
        vary: Mapping[str, Any] | None = None,
        limits: Mapping[str, Any] | None = None,
        *,
        maximise: str | None = None,
        starts: int | None = None,
        solver: str = "builtin",
        progress: Progress | None = None,
    ) -> Result:
        """Finds the best design, solves it and keeps it. Raises SolveError if none meets the limits.

        Each argument defaults to the case's `[design]`. `vary` gives `(lower, upper)` or `(lower, upper, step)` by
        key, and `limits` gives `(lower, upper)` by result; `*` stands for each row's name. An active Pyomo
        `Objective` serves as `minimise`, and variables that have been left free vary within their bounds.
        """
        from exoopt.design.run import Run

        design = self._design
        starts = design.starts if design and starts is None else starts
        if starts is not None and not (isinstance(starts, Integral) and starts >= 1):
            raise InputError(f"starts ({starts}) must be a whole number, at least 1. Correct it.")
        method_of(solver)
        vary = (design.vary if design else {}) if vary is None else vary
        limits = (design.limits if design else {}) if limits is None else limits
        with self._naming_the_file():
            objective = objective_of(self, design, minimise, maximise)
        return Run(self, starts, solver, progress).optimum(objective, vary, limits)

    def optimised(self, result: Result, specification: DesignSpecification) -> Result:
        """Adds what a model has to say of an optimum."""
        return result

    def outages(self) -> dict[str, dict[str, Any]]:
        """By name, the keys that put each producer out of service. A model that has producers says which."""
        raise InputError("design.outages needs a model with producers. State each case in design.scenarios.")

    @property
    def scenarios(self) -> list[Scenario]:
        """Those of the case's `[design]`."""
        if self._scenarios is None:
            design = self._design
            with self._naming_the_file():
                named = {**(self.outages() if design.outages else {}), **design.scenarios} if design else {}
                self._scenarios = [Scenario(name, self, settings) for name, settings in named.items()]
        return self._scenarios

    def design_checks(self, limited: Collection[str]) -> list[Check]:
        """What a feasible design must pass, though a solved state need not. `limited` names the results with limits."""
        return [check for check in self.checks if check.binding]

    @property
    def _design(self) -> Design | None:
        return self.case.design if self.case else None

    def _naming_the_file(self) -> AbstractContextManager[None]:
        return self.source.naming_the_file() if self.source else nullcontext()

    def terms(self, specification: DesignSpecification) -> Terms:
        """The objective, limits and checks of a design, compiled."""
        return Terms(
            self.compile().system, specification, self.design_checks([goal.name for goal in specification.limits])
        )

    def reported(self, solution: Solution, terms: Terms | None = None) -> Result:
        """The result of a solution, judged by the `terms` of a design if there is one."""

        def finished(result: Result) -> Result:
            if terms is not None:
                judge(result, terms, solution)
            result = self.completed(result)
            if self.case and self.case.economics and result.ok:
                with self._naming_the_file():
                    appraise(self, result, solution, self.case.economics)
            return result

        try:
            return finished(self.compile().accepted(solution))
        except SolveError as error:
            error.result = error.result and finished(error.result)
            raise

    def completed(self, result: Result) -> Result:
        """Adds what is not read from the equations. A model extends this with tables of its own."""
        if self.case is not None:
            result.inputs = self.input_texts()
        summarise_deviations(result)
        result.files = [path.absolute() for path in self.files]
        result.warnings += self.input_warnings()
        return result

    def input_warnings(self) -> list[str]:
        """Warnings that follow from the inputs alone."""
        return self.case.warnings if self.case else []

    def input_texts(self) -> dict[str, str]:
        """Each key of the case, with its value and unit."""
        return {key: self._input_text(key, value) for key, value in self._leaves.items()}

    def _repr_html_(self) -> str:
        return display.current.plant_html(self)

    @cached_property
    def _leaves(self) -> dict[str, Any]:
        return dict(self.case.leaves()) if self.case else {}

    def _input_text(self, key: str, value: Any) -> str:
        if not isinstance(value, Given):
            return f"series from {value.series.source}" if isinstance(value, GivenSeries) else str(value)
        quantity = self.inputs[key][0] if key in self.inputs else None
        if quantity is not None and not quantity.fixed:
            return "solved for"
        return value.kind.text(value if quantity is None else quantity.value, self.currency)


def _finance_of(block: Any) -> Finance:
    while not isinstance(block, Plant):
        block = block.parent_block()
    return block.finance


def load(case: str | Path | Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Plant:
    """Builds the model of a case: a path, a bundled case's name, or a case file's contents as a dictionary.

    `overrides` sets dotted keys, as `--set` does; None removes one.
    """
    from exoopt.casefile.source import CaseSource

    return CaseSource.open(case).with_values(overrides or {}).build()
