"""A plant that is dispatched, step by step, before it is solved."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from exoopt import InputError, Plant, Result, SolveError, units
from exoopt.design import DesignSpecification
from exoopt.modelling import Output, Progress, Quantity, Series
from exoopt.models.trigeneration.comparison import add_comparison
from exoopt.models.trigeneration.outputs import declare_costs
from exoopt.models.trigeneration.study import Study
from exoopt.schema import GivenSeries


class Trigeneration(Plant):
    """`solve` dispatches the sizes that it has, and `optimise` finds the best ones."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.outputs: dict[str, Quantity] = {}
        """By unit, the flow that its capacity limits."""
        self.size_rules: dict[str, Output] = {}
        """What no design may make positive, by the words for that rule."""
        self.caveats: list[str] = []
        self._controls: list[tuple[Quantity, int]] = []

    def control(self, *flows: Quantity, values: np.ndarray | None = None) -> None:
        """Leaves flows to the dispatch, and sets them to its `values`."""
        for flow, own in zip(flows, np.zeros((len(flows), 1)) if values is None else values.T, strict=True):
            self.specify(flow, GivenSeries(Series(own, "the dispatch"), units.POWER) if len(own) > 1 else own[0])
        self._controls = [(flow, flow.changed) for flow in flows]

    @property
    def controls(self) -> list[Quantity]:
        """The flows that are left to the dispatch. One that the user has since fixed or freed is not."""
        return [flow for flow, changed in self._controls if flow.changed == changed]

    def add_costs(self) -> None:
        super().add_costs()
        if "supplies" not in self.tables:
            declare_costs(self)

    def check(self) -> Result:
        if not self.states:
            self._study()
        return super().check()

    def solve(self, *, solver: str = "builtin", progress: Progress | None = None) -> Result:
        """Runs the units at the least cost in every step, or for whatever else the case's `[design]` minimises."""
        if self.states:
            return super().solve(solver=solver, progress=progress)
        result = self._solved(self._study(), solver, progress)
        if self.case is None or self.case.design is None:
            for name in ("objective", "feasible"):
                del result.summary[name], result.units["summary"][name]
        return result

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
        """Finds the best sizes on their grid of steps, compares them with simpler plants, and keeps them.

        Each argument defaults to the case's `[design]`. `vary` gives `(lower, upper, step)` by key, and `limits`
        gives `(lower, upper)` by result. The summary's `bound` is a value that no design can beat, so the
        search needs no `starts`. It cannot `maximise`. With stores it searches as any other plant does, with no bound.
        """
        if self.states:
            options: dict[str, Any] = {"maximise": maximise, "starts": starts, "solver": solver, "progress": progress}
            return super().optimise(minimise, vary, limits, **options)
        study = self._study(minimise, vary, limits, maximise)
        with self._naming_the_file():
            if not study.spec.choices:
                raise InputError(
                    "there is nothing to vary. Add a table [design.vary], with a line such as "
                    '"engine.capacity" = { lower = "0 kW", upper = "5 MW", step = "100 kW" }.'
                )
            optimum = study.optimum(progress=progress)
        if optimum.sizes is None:
            raise study.no_design(optimum)
        for key, choice in study.spec.choices.items():
            self.specify(choice.quantity, optimum.sizes[key])
        result = self._solved(study, solver, progress)
        add_comparison(result, study, optimum)
        study.describe_search(result, optimum)
        return result

    def completed(self, result: Result) -> Result:
        result.warnings += self.caveats
        if result.steps is not None:
            for name in ("annual_cost", "investment"):  # They belong to no one step.
                del result.steps.values["summary"]["", name], result.steps.units["summary"][name]
        return super().completed(result)

    def _study(
        self,
        minimise: str | None = None,
        vary: Mapping[str, Any] | None = None,
        limits: Mapping[str, Any] | None = None,
        maximise: str | None = None,
    ) -> Study:
        design = self._design
        self.compile()
        with self._naming_the_file():
            if maximise or (design and design.maximise and not minimise):
                raise InputError("design.maximise: this plant's search can only minimise. Give minimise instead.")
            specification = DesignSpecification.read(
                self,
                minimise or (design and design.minimise) or "annual_cost",
                (design.vary if design else {}) if vary is None else vary,
                (design.limits if design else {}) if limits is None else limits,
            )
            for key, choice in specification.choices.items():
                if choice.quantities[1:]:
                    raise InputError(f"design.vary.{key} sets more than one size. Vary each by its own key.")
            return Study(self, specification)

    def _solved(self, study: Study, solver: str, progress: Progress | None) -> Result:
        with self._naming_the_file():
            controls = study.controls()
        self.control(*self.controls, values=controls)
        try:
            return study.judged(self.reported(self.compile().solution(solver, progress)), controls)
        except SolveError as error:
            error.result = error.result and study.judged(error.result, controls)
            raise
