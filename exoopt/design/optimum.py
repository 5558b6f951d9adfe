"""Finds the best design of a specification, by whichever method suits it."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from exoopt.core.errors import SolveError
from exoopt.core.result import Result
from exoopt.design.design_tables import Answer, add_answer, add_design, conflict
from exoopt.design.objective import Terms
from exoopt.design.pipes.sizing import PipeSizing, is_a_bore
from exoopt.design.problem import Point, Problem
from exoopt.design.reporting import note
from exoopt.design.search import Search
from exoopt.design.value_search import ValueSearch
from exoopt.solve.simulation import Simulation
from exoopt.solve.solution import Progress, Solution
from exoopt.solve.system import assign

if TYPE_CHECKING:
    from exoopt.plant import Plant

log = logging.getLogger("exoopt")

_FEW_KEYS = 20
"""Up to so many, the general search can move them all together."""
_SMALL_MESH = 60
"""Keys times steps. With so few, one step of the catalogue can make two routes cheaper than any tree."""
_OBJECTIVE = {1: "design.minimise", -1: "design.maximise"}


def optimise(
    simulation: Simulation,
    terms: Terms,
    report: Callable[[Solution], Result],
    scenarios: Mapping[str, Problem],
    starts: int | None = None,
    solver: str = "builtin",
    progress: Progress | None = None,
) -> Result:
    """Leaves the best design in the plant. If there is none, it leaves the plant as it was and raises SolveError.

    `report` turns a solution into the plant's result.
    """
    problem = Problem(simulation, terms, scenarios)
    space, specification = problem.space, terms.specification
    before = [quantity.value for quantity in space.quantities]
    typed = {key: {own.value for own in choice.quantities} for key, choice in specification.choices.items()}
    try:
        if (answer := _Finder(simulation, problem, starts, solver, progress).answer()) is None:
            assign(space.quantities, before)
            raise _unsolvable(problem, report)
        assign(space.quantities, space.spread(space.values(answer.point.place)).tolist())
        is_feasible = not answer.point.broken.any()
        try:
            result = report(answer.point.solution)
        except SolveError as error:
            if is_feasible or error.result is None:
                raise
            result = error.result
        add_design(result, problem, typed)
        result.inputs = {key: text for key, text in result.inputs.items() if key not in _OBJECTIVE.values()}
        result.inputs[_OBJECTIVE[specification.sign]] = specification.objective.name
        if not is_feasible:
            result.status, result.warnings = "infeasible", [message := conflict(result, problem, answer)]
            raise SolveError(message, result)
    except BaseException:
        assign(space.quantities, before)
        raise
    add_answer(result, problem, answer)
    return result


class _Finder:
    """Bores from a catalogue, or many bores, are chosen together by their structure. The search does the rest."""

    def __init__(
        self, simulation: Simulation, problem: Problem, starts: int | None, solver: str, progress: Progress | None
    ) -> None:
        self._simulation, self._problem, self._starts, self._solver = simulation, problem, starts, solver
        self._progress, self._done = progress, 0

    def _tick(self) -> None:
        self._done += 1
        if self._progress:
            self._progress(self._done, max(10, self._done + 1))

    def answer(self) -> Answer | None:
        problem, space = self._problem, self._problem.space
        bores = [axis for axis, choice in enumerate(space.choices) if is_a_bore(choice)]
        if (plant := cast("Plant", problem.sheet)).is_chronological:
            return self._by_values(plant, [] if plant.memory else bores)
        if len(space) <= _FEW_KEYS and not any(axis in space.ladders for axis in bores):
            return self._searched(problem, self._starts)
        return (self._sized(bores) if bores else None) or self._searched(problem, self._starts)

    def _by_values(self, plant: Plant, bores: list[int]) -> Answer | None:
        """Pipes are sized under the operation of the design so far, before and after the other keys are searched."""
        problem, space = self._problem, self._problem.space
        search = ValueSearch(problem, partial(plant.solution, is_rough=True), self._tick)
        present = search.at(place := space.present_place())
        before = (float(present.totals[0]), not present.broken.any()) if present else None
        place = self._sized_under(search, space.on_steps(place), bores)
        place, is_confirmed = search.best(place, [axis for axis in range(len(space)) if axis not in bores])
        place = self._sized_under(search, place, bores)
        if (point := ValueSearch(problem, plant.solution, self._tick).at(place)) is None:
            return None
        return Answer(point, "values", "local" if is_confirmed else "not confirmed", before=before)

    def _sized_under(self, search: ValueSearch, place: np.ndarray, bores: list[int]) -> np.ndarray:
        if not bores or (point := search.at(place)) is None:
            return place
        problem = Problem(self._simulation, self._problem.terms)
        problem.hold_states(point.solution)
        sizing = PipeSizing(problem, bores, self._tick)
        sizing.heed(point)
        start = problem.at(place, sizing.sampler.sample())
        return sized.point.place if start and (sized := sizing.by_cost(start, confirm=False)) else place

    def _searched(self, problem: Problem, starts: int | None) -> Answer | None:
        return Search(problem, starts, self._solver, self._tick).answer()

    def _sized(self, bores: list[int]) -> Answer | None:
        problem, space = self._problem, self._problem.space
        own = space.present_place()
        present = problem.point(own, problem.whole, problem.solve(space.present_values(), problem.whole))
        sizing, widest = PipeSizing(problem, bores, self._tick), own.copy()
        widest[bores] = space.ends[bores]
        if present is not None:
            sizing.heed(present)
        before, present = (float(present.totals[0]), not present.broken.any()) if present else None, None
        sample = sizing.sampler.sample()
        if (start := problem.at(space.on_steps(own), sample) or problem.at(space.on_steps(widest), sample)) is None:
            return None
        log.info("sizing %d pipes by the rule", len(bores))
        by_rule = sizing.by_rule(start)
        is_usable = by_rule is not None and not by_rule.broken.any()
        if (sized := sizing.by_cost(by_rule if by_rule and is_usable else start)) is None:
            return None
        others = [axis for axis in range(len(space)) if axis not in set(bores)] if len(bores) < len(space) else []
        for _ in range(3 if others and len(space) > _FEW_KEYS else 0):
            moved = self._with_others_searched(sized.point, others)
            if moved is None or not (again := sizing.by_cost(moved)) or not again.point.rank < sized.point.rank:
                break
            sized = again
        answer = Answer.of_sizes(sized, sign=problem.terms.specification.sign, is_whole=not others)
        is_few, work = len(space) <= _FEW_KEYS, len(space) * len(problem.whole.steps) * len(sizing.grids)
        if is_few or (sizing.has_loops and work <= _SMALL_MESH):
            assign(space.quantities, space.spread(space.values((sized.point if is_few else start).place)).tolist())
            answer = answer.after(self._searched(problem, self._starts))
        answer.before = before
        if by_rule is not None and is_usable:
            answer.by_rule = float(by_rule.totals[0])
        if any(space.choices[axis].quantity.is_placeholder for axis in bores):
            answer.before = None
        return answer

    def _with_others_searched(self, point: Point, others: list[int]) -> Point | None:
        problem, space, terms = self._problem, self._problem.space, self._problem.terms
        assign(space.quantities, space.spread(space.values(point.place)).tolist())
        for scenario in problem.scenarios.values():
            assign(scenario.space.quantities, scenario.space.spread(space.values(point.place)).tolist())
        keys = np.array(list(terms.specification.choices))[others].tolist()

        def narrowed(own: Problem, scenarios: Mapping[str, Problem]) -> Problem:
            choices = {key: own.terms.specification.choices[key] for key in keys}
            return Problem(
                own.simulation,
                own.terms.with_specification(replace(own.terms.specification, choices=choices)),
                scenarios,
            )

        part = narrowed(problem, {name: narrowed(own, {}) for name, own in problem.scenarios.items()})
        if (found := self._searched(part, 1)) is None:
            return None
        place = point.place.copy()
        place[others] = found.point.place
        return problem.at(place, problem.whole)


def _unsolvable(problem: Problem, report: Callable[[Solution], Result]) -> SolveError:
    sheet, objective = problem.sheet, problem.terms.specification.objective
    values = np.array([quantity.value for quantity in problem.space.quantities])
    reason = f"{objective.name} is undefined, as a ratio is when its divisor is zero. Choose another objective."
    try:
        report(problem.solve(values, problem.whole))
    except SolveError as error:
        reason = f"{error} Give the case a design that solves, within the ranges of design.vary."
    message = (
        f"none of the {problem.trials} designs of {sheet.name} that were tried could be solved for {objective.name}. "
        f"As it stands, {reason}"
    )
    result = Result(sheet.name, "failed", [message])
    note(result, "objective", None, objective.kind.label(sheet.currency))
    note(result, "feasible", False)
    return SolveError(message, result)
