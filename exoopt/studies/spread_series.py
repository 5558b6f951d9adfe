"""One long series on many workers. They solve the physics of its steps, and the costs follow here, where all meet."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing
from functools import partial
from typing import Any
from uuid import uuid4

import numpy as np

from exoopt.casefile.source import CaseSource
from exoopt.core.errors import ExooptError, InputError
from exoopt.core.result import Result
from exoopt.plant import Plant
from exoopt.solve.solution import Progress, Solution
from exoopt.studies.points import Task, cache, working_on
from exoopt.studies.portable_case import PortableCase
from exoopt.studies.study import Study, Where

_NUMBERS_TO_A_PART, _FEWEST_PARTS = 5_000_000, 16
_built: dict[str, Plant] = {}
"""The plant of the run that this process last worked for."""


def solve_spread(
    case: str, overrides: Mapping[str, Any], where: Where, solver: str, progress: Progress | None = None
) -> Result:
    """Each step that comes back must pass Newton's test again here, so the result is that of `Plant.solve`."""
    source = CaseSource.open(case).with_values(overrides)
    plant = source.build()
    if plant.timeline is None or plant.is_chronological:
        why = "is one operating point" if plant.timeline is None else "has steps that depend on each other"
        raise InputError(f"{source.file} {why}, so a scheduler has nothing to spread. Leave --scheduler out.")
    if solver != "builtin":
        raise InputError(f"a scheduler's workers use the built-in solver. Leave out --solver {solver}, or --scheduler.")
    simulation, hours = plant.compile(), plant.timeline.hours
    slots = simulation.system.phases[0].simultaneous
    start = Solution(simulation.system.constants(), hours, {}, slots)
    count = min(max(len(hours) * len(slots) // _NUMBERS_TO_A_PART, _FEWEST_PARTS), len(hours))
    parts = dict(enumerate(np.array_split(np.arange(len(hours)), count)))
    work = partial(_physics, Task(PortableCase.pack(source, ()), solver, ()), uuid4().hex)
    with Study(source, where=where) as study, closing(study.each(work, parts)) as solved:
        for done, (number, values) in enumerate(solved, start=1):
            if isinstance(values, BaseException):
                raise ExooptError(f"no worker finished step {parts[number][0] + 1}: {values!r}. See the workers' logs.")
            start.values[parts[number]] = values
            if progress:
                progress(done, count)
    simulation.start = start
    return plant.solve(progress=progress)


def _physics(task: Task, run: str, steps: np.ndarray, threads: int | None) -> np.ndarray:
    """The unknowns that are solved together, with NaN where a step fails."""
    with working_on(task, threads) as source:
        if run not in _built:
            _built.clear()
            _built[run] = source.build()
        simulation = _built[run].compile(cache)
        solution = simulation.physics(steps=steps)
    values = solution.state(np.arange(len(steps)))[:, simulation.system.phases[0].simultaneous]
    values[~solution.converged] = np.nan
    return values
