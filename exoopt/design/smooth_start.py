"""Takes a start of the search to its optimum by IPOPT, where the plant is one smooth operating point."""

from __future__ import annotations

import numpy as np

from exoopt.core.outputs import Check
from exoopt.design.nonlinear_program import NonlinearProgram
from exoopt.design.problem import Point, Problem
from exoopt.solve.system import holding

_MOST_UNKNOWNS = 5000


class SmoothStart:
    """The plant's checks join the program once a solution has failed them, as most can never bind."""

    def __init__(self, problem: Problem, solver: str) -> None:
        sheet = problem.sheet
        self._problem, self._solver = problem, solver
        has_kinks = sheet.switches or sheet.ties or sheet.homotopies or sheet.timeline or problem.scenarios
        self.applies = not has_kinks and len(problem.system.unknowns) <= _MOST_UNKNOWNS
        self._numbers = list(range(len(problem.terms.conditions)))
        self._program: NonlinearProgram | None = None

    def from_point(self, start: Point) -> Point | None:
        """None where IPOPT does not converge, or ends at a design that is no better. It is then not tried again."""
        problem = self._problem
        for _ in range(4 if self.applies else 0):
            if (place := self._minimum(start)) is None or (end := problem.at(place, start.sample, start)) is None:
                break
            if end.violation <= 1e-6 and (start.broken.any() or end.cost <= start.cost + 1e-9 * abs(start.cost)):
                return end
            broken = [problem.conditions[number].source for number in np.flatnonzero(end.broken)]
            if not (
                new := [
                    n
                    for n, own in enumerate(problem.conditions)
                    if own.source in broken and n not in self._numbers and isinstance(own.source, Check)
                ]
            ):
                break
            self._numbers, self._program = self._numbers + new, None
        self.applies = False
        return None

    def _minimum(self, start: Point) -> np.ndarray | None:
        problem, space, leaves = self._problem, self._problem.space, self._problem.system.graph.leaves
        specification, state = problem.terms.specification, start.solution.state([0])[0]
        reading, conditions = specification.objective.reading, [problem.conditions[n] for n in self._numbers]
        cost = specification.sign * (reading.value if reading.per is None else reading.value / reading.per)
        margins = [own.sign * (own.expression - own.bound) / own.scale for own in conditions]
        decisions = [choice.quantities for choice in space.choices]
        with holding(leaves[: len(state)], state):
            if self._solver != "builtin":
                from exoopt.solve.executable import minimised

                ranges = list(zip(decisions, space.lower, space.upper, strict=True))
                found = minimised(problem.system.equations, cost, margins, ranges)
                return (
                    space.place(np.array([found.get(id(own[0]), own[0].value) for own in decisions])) if found else None
                )
            self._program = program = self._program or NonlinearProgram(problem.sheet, decisions, cost, margins)
            values = np.array([own.value for own in program.variables], dtype=float)
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[: len(space)], upper[: len(space)] = space.lower, space.upper
        outcome = program.solve(values, lower, upper)
        place = space.place(outcome.values[: len(space)])
        return np.where(place < 1e-7, 0.0, np.where(place > 1 - 1e-7, 1.0, place)) if outcome.converged else None
