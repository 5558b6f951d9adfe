"""One call of `optimise`: from what was asked to the method that answers it."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from exoopt.core.errors import ExooptError, InputError, SolveError
from exoopt.core.result import Result
from exoopt.design.choices import best_choice, listed_values
from exoopt.design.freedom import fixed_for_now
from exoopt.design.nonlinear_program import is_plain
from exoopt.design.optimum import optimise
from exoopt.design.problem import Problem
from exoopt.design.pyomo_problem import PyomoProblem, ordered_sets_as_binaries
from exoopt.design.request import Request
from exoopt.design.scenarios import add_scenarios
from exoopt.design.specification import DesignSpecification, Goal
from exoopt.solve.solution import Progress, Solution

if TYPE_CHECKING:
    from exoopt.plant import Plant


@dataclass
class Run:
    plant: Plant
    starts: int | None
    solver: str
    progress: Progress | None

    def optimum(self, objective: tuple[str | Goal, int], vary: Any, limits: Mapping[str, Any]) -> Result:
        plant = self.plant
        with ExitStack() as stack:
            with plant._naming_the_file():
                if listed := listed_values(vary):
                    return self._of_choices(listed, objective, vary, limits)
                plant.add_costs()
                stack.enter_context(ordered_sets_as_binaries(plant))
                request = Request.of(plant, objective, vary, limits, self._is_square(objective[0]))
                stack.enter_context(fixed_for_now(request.free + request.named))
                is_pyomos = self._is_a_pyomo_problem(request)
                specification = request.specification(plant, with_free=not is_pyomos)
                if not specification.choices and not request.free:
                    plant.compile()
                    raise InputError(
                        "there is nothing to vary. Add a table [design.vary], with a line for each key such as "
                        '"KEY" = { lower = ..., upper = ... }.'
                    )
            return self._of_pyomo(specification, request.free) if is_pyomos else self._of_keys(specification, limits)

    def _is_square(self, objective: str | Goal) -> bool:
        with suppress(InputError):
            self.plant.compile()
            return isinstance(objective, str)  # An Objective may bring variables of its own.
        return False

    def _is_a_pyomo_problem(self, request: Request) -> bool:
        """Whether its degrees of freedom are more than inputs within ranges, at one operating point."""
        is_general = any(is_plain(own) or None in own.bounds or not own.is_continuous() for own in request.free)
        if not is_general or self.plant.is_chronological or self.plant.timeline or self.plant.scenarios:
            return False
        is_ranged = all(None not in own.bounds for own in request.free)
        has_steps = any(own.is_stepped for own in request.specification(self.plant, with_free=False).choices.values())
        return not (has_steps or (is_ranged and self.plant.homotopies))

    def _of_keys(self, specification: DesignSpecification, limits: Mapping[str, Any]) -> Result:
        plant = self.plant
        with plant._naming_the_file():
            simulation, terms, problems = plant.compile(), plant.terms(specification), {}
            for own in plant.scenarios:
                its_terms = own.plant.terms(own.specification(specification, limits))
                problems[own.name] = Problem(own.plant.compile(), its_terms)

        def report(solution: Solution) -> Result:
            return plant.reported(solution if self.solver == "builtin" else simulation.solution(self.solver), terms)

        if plant.is_chronological and problems:
            raise InputError(
                "design.scenarios cannot yet be held with stores, inertia or a dispatch by cost. Solve them apart."
            )
        result = optimise(simulation, terms, report, problems, self.starts, self.solver, self.progress)
        varied = [own for choice in specification.choices.values() for own in choice.quantities]
        add_scenarios(result, {own.name: own.solved(varied, problems[own.name].terms) for own in plant.scenarios})
        return plant.optimised(result, specification)

    def _of_pyomo(self, specification: DesignSpecification, free: list[Any]) -> Result:
        plant, checks = self.plant, self.plant.design_checks([goal.name for goal in specification.limits])
        if plant.processes:  # Starting values for the plant's own unknowns.
            with suppress(ExooptError):
                if not (first := plant.compile().solution()).failures:
                    plant.compile().system.store(first)
        for _ in range(4):
            problem = PyomoProblem(plant, specification, free, checks)
            outcome = problem.best(self.starts or 4, self.solver, lambda: None)
            if outcome.rank[0] or problem.runs_away(outcome):
                if outcome.rank[0] or not (rest := [own for own in plant.checks if own.fatal and own not in checks]):
                    raise problem.failure(outcome)
                checks = checks + rest
                continue
            with problem.settled_at(outcome):
                simulation, terms = plant.compile(), plant.terms(specification)
                solution = simulation.system.solve(warm=True)
                margins = solution.evaluate(simulation.inspect)[0]
                failed = [
                    x for x, margin in zip(simulation.inspect.checks, margins, strict=True) if x.fatal and margin < 0
                ]
                if new := [own for own in failed if own in plant.checks and own not in checks]:
                    checks = checks + new
                    continue
                result = plant.reported(solution, terms)
            problem.add_to(result, outcome)
            return result
        raise SolveError(f"no optimum of {plant.name} was found that passes its checks. Give its variables bounds.")

    def _of_choices(
        self, listed: dict[str, list[Any]], objective: tuple[str | Goal, int], vary: Any, limits: Any
    ) -> Result:
        (name, sign), source = objective, self.plant.source
        if source is None or not isinstance(name, str):
            raise InputError(
                f"design.vary.{next(iter(listed))} lists values, for which the plant must come from a case."
            )
        ranges = {key: own for key, own in vary.items() if key not in listed}

        def best_with(chosen: dict[str, Any]) -> Result:
            plant = source.with_values(chosen).build()
            if ranges:
                return Run(plant, self.starts, self.solver, self.progress).optimum(objective, ranges, limits)
            plant.add_costs()
            terms = plant.terms(DesignSpecification.read(plant, name, {}, limits, sign))
            return plant.reported(plant.solution(self.solver), terms)

        return best_choice(listed, best_with, sign)
