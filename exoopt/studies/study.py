"""Checks a study's points, solves them on an executor, and resumes where an earlier run ended."""

from __future__ import annotations

import random
from collections import Counter, deque
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from exoopt.casefile.source import CaseSource
from exoopt.core.errors import ExooptError, InputError, suggest
from exoopt.plant import Plant
from exoopt.solve.simulation import method_of
from exoopt.solve.solution import Progress, cores
from exoopt.studies.built_plants import BuiltPlant
from exoopt.studies.checkpoints import Journal
from exoopt.studies.cluster import dask_cluster
from exoopt.studies.points import Outcome, Point, Task, cache, cells, evaluate, matching
from exoopt.studies.portable_case import PortableCase, may_name_a_file
from exoopt.studies.workers import Workers

CaseLike: TypeAlias = str | Path | Mapping[str, Any] | Plant
Where: TypeAlias = Executor | str | int | None
"""An executor, the address of a Dask scheduler, or a number of processes: by default one to a core."""
Found = TypeVar("Found")

_ATTEMPTS = 2
_IN_FLIGHT = 512
_SAME_COMPLAINTS = 20


def source_of(case: CaseLike, overrides: Mapping[str, Any] | None) -> CaseSource:
    source = BuiltPlant.of(case) if isinstance(case, Plant) else CaseSource.open(case)
    return source.with_values(overrides or {})


def first_plant(source: CaseSource, points: Sequence[Point]) -> Plant:
    """The plant of any one point. A fault that all points share, such as a mistyped key, is raised."""
    complaints: list[InputError] = []
    for point in [points[0], *random.Random(0).sample(points[1:], len(points) - 1)]:
        try:
            plant = point.plant(source)
            plant.add_costs()
            return plant
        except InputError as error:
            complaints.append(error)
        except Exception as error:  # A user's model may fail for some values only.
            complaints.append(InputError(f"{source.file}: its model raised {type(error).__name__}: {error}"))
            complaints[-1].__cause__ = error
        if len(complaints) == _SAME_COMPLAINTS and len(set(map(str, complaints))) == 1:
            break
    commonest = Counter(map(str, complaints)).most_common(1)[0][0]
    raise next(error for error in complaints if str(error) == commonest)


def require_columns(plant: Plant, columns: Sequence[str], solver: str) -> None:
    def unknown(tables: Mapping[str, Any]) -> list[str]:
        return [name for name in columns if name not in plant.summary and not matching(name, tables)]

    tables: Mapping[str, Any] = plant.tables
    if any(name.split(".")[0] not in tables for name in unknown(tables)):  # A model may add tables once it is solved.
        try:
            tables = plant.solve(solver=solver).tables
        except ExooptError:
            return
    for name in unknown(tables):
        raise InputError(f"{plant.name} has no result {name}. Write TABLE.ROW.COLUMN. {suggest(name, cells(tables))}")


@dataclass
class Study:
    """A `with` block in which points are solved. What it has finished outlasts it only if it is interrupted."""

    source: CaseSource
    columns: Sequence[str] = ()
    solver: str = "builtin"
    where: Where = None
    warnings: list[str] = field(default_factory=list)

    def __enter__(self) -> Study:
        method_of(self.solver)
        self._journals: list[Journal] = []
        self._parcel: PortableCase | None = None
        usual = 1 if isinstance(self.source, BuiltPlant) else cores()  # Another process may not know its classes.
        self._stack, where = ExitStack(), usual if self.where is None else self.where
        self._workers = where if isinstance(where, int) else None
        self._executor: Executor | None
        if isinstance(where, int):
            if where < 1:
                raise InputError(f"the number of workers ({where}) must be at least 1. Raise it.")
            self._executor = self._stack.enter_context(Workers(where)) if where > 1 else None
        elif isinstance(where, str):
            self._executor = self._stack.enter_context(dask_cluster(where))
        elif hasattr(where, "get_executor"):  # A Dask client's own futures are of another kind.
            self._executor = where.get_executor(pure=False)
        elif hasattr(where, "submit"):
            self._executor = where
        else:
            raise InputError(f"{where!r} is no executor. Give one of concurrent.futures, an address or a number.")
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: Any) -> None:
        self._stack.close()
        cache.clear()
        for journal in self._journals if error is None else ():
            journal.remove()

    def solve(self, points: Sequence[Point], progress: Progress | None = None) -> list[Outcome]:
        if self._parcel is None:
            named = {(key, id(x)): {key: x} for point in points for key, x in point.values.items()}
            self._parcel = PortableCase.pack(self.source, filter(may_name_a_file, named.values()))
        task = Task(self._parcel, self.solver, tuple(self.columns))
        self._journals.append(journal := Journal(task, points))
        outcomes = journal.read()
        if outcomes:
            self.warnings.append(f"resumed: an interrupted run had finished {len(outcomes)} of {len(points)} points.")
        report = progress or (lambda *_: None)
        report(len(outcomes), len(points))
        left = {number: point for number, point in enumerate(points) if number not in outcomes}
        with closing(self.each(partial(evaluate, task), left)) as solved:
            for number, outcome in solved:
                if isinstance(outcome, Outcome):
                    journal.add(number, outcome)
                else:  # The worker's fault, which another run need not meet.
                    outcome = Outcome("failed", f"no worker finished it: {str(outcome) or type(outcome).__name__}.")
                outcomes[number] = outcome
                report(len(outcomes), len(points))
        if journal.fault:
            self.warnings.append(
                f"cannot write to {journal.folder} ({journal.fault}), so an interrupted study would start again. "
                "Set EXOOPT_CACHE to another folder."
            )
        return [outcomes[number] for number in range(len(points))]

    def each(
        self, work: Callable[[Any, int | None], Found], points: Mapping[int, Any]
    ) -> Generator[tuple[int, Found | BaseException]]:
        """What `work` makes of each point and a number of threads, as it is finished."""
        if self._executor is None:
            yield from ((number, work(point, None)) for number, point in points.items())
            return
        threads = max(cores() // max(min(self._workers, len(points)), 1), 1) if self._workers else 1
        if isinstance(self._executor, ThreadPoolExecutor):  # Its points take turns, so each may use every core.
            threads = cores()
        waiting, attempts = deque(points), Counter[int]()
        running: dict[Future[Found], int] = {}
        try:
            while waiting or running:
                while waiting and len(running) < (2 * self._workers if self._workers else _IN_FLIGHT):
                    number = waiting.popleft()
                    attempts[number] += 1
                    running[self._submit(work, points[number], threads)] = number
                # With a timeout, since not every executor wakes those who wait for a future that it cancels.
                wait(running, timeout=1, return_when=FIRST_COMPLETED)
                for future in [future for future in running if future.done()]:
                    number = running.pop(future)
                    fault = CancelledError() if future.cancelled() else future.exception()
                    if fault and attempts[number] < _ATTEMPTS:
                        waiting.append(number)
                    else:
                        yield number, fault or future.result()
        finally:
            for future in running:
                future.cancel()

    def _submit(self, work: Callable[[Any, int], Found], point: Any, threads: int) -> Future[Found]:
        assert self._executor is not None
        try:
            return self._executor.submit(work, point, threads)
        except Exception as error:
            raise ExooptError(
                f"the executor takes no more points ({error}). The finished ones are kept: run the same study again "
                "to go on."
            ) from error
