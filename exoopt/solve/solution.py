"""Every slot's value at every step. A state holds them for some steps, a step to a row."""

from __future__ import annotations

import os
import tempfile
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol, TypeAlias, TypeVar

import numpy as np

from exoopt.core.errors import ExooptError

Progress: TypeAlias = Callable[[int, int], None]
"""Called with how many are done, and of how many."""
Found = TypeVar("Found")

MOST_NUMBERS_IN_MEMORY = 25_000_000
_NUMBERS_TO_A_CHUNK, _MOST_TO_A_CHUNK = 400_000, 5_000_000
_STEPS_TO_A_CHUNK, _FIRST_STEPS = 96, 8
"""The few steps of a chunk that need more updates than the rest go side by side."""
_WIDE = 500
_threads: ContextVar[int | None] = ContextVar("threads", default=None)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def on_threads(count: int | None) -> Iterator[None]:
    """Within the block a series is solved on so many threads, or with None on every core."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


class OfState(Protocol):
    @property
    def width(self) -> int: ...
    def of_state(self, state: np.ndarray) -> np.ndarray: ...


def put(state: np.ndarray, slots: np.ndarray, values: np.ndarray) -> None:
    """NumPy would go down each column in turn, which in a wide state misses the processor's cache every time."""
    if len(slots) < _WIDE:
        state[:, slots] = values
        return
    for row, own in zip(state, values, strict=True):
        row[slots] = own


class _OnDisk:
    """The rows of a matrix in a temporary file."""

    def __init__(self, width: int) -> None:
        self._width, self._lock = width, threading.Lock()
        self._file = tempfile.TemporaryFile(prefix="exoopt-")  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def __getitem__(self, steps: np.ndarray | list[int]) -> np.ndarray:
        rows = np.zeros((len(steps), self._width))
        with self._lock:
            for step, row in zip(steps, rows, strict=True):
                self._file.seek(int(step) * row.nbytes)
                self._file.readinto(row.data)
        return rows

    def __setitem__(self, steps: np.ndarray, rows: np.ndarray) -> None:
        try:
            with self._lock:
                for step, row in zip(steps, np.ascontiguousarray(rows), strict=True):
                    self._file.seek(int(step) * row.nbytes)
                    self._file.write(row.data)
        except OSError as error:
            raise ExooptError(
                f"cannot keep the steps of this long series in {tempfile.gettempdir()}: {error.strerror}. "
                "Make room there, or name another folder in the environment variable TMPDIR."
            ) from None


class Solution:
    """The slots `given` follow their series, those `kept` are stored, and `replay` fills in any other that varies."""

    def __init__(
        self, constants: np.ndarray, weights: np.ndarray, given: Mapping[int, np.ndarray], kept: np.ndarray
    ) -> None:
        self.constants, self.kept = constants, kept
        self.weights = weights
        """The hours that each step stands for."""
        self.failures: dict[int, Callable[[], str]] = {}
        """For each step that did not converge, what to say about it."""
        self.replay: list[Callable[[np.ndarray], object]] = []
        self.remembered: Solution | None = None
        """The parameters of a model's memory, as another solution's values."""
        self._given, self._series = np.array(list(given), dtype=int), list(given.values())
        fits = len(weights) * len(kept) <= MOST_NUMBERS_IN_MEMORY or len(weights) == 1
        self.values = np.zeros((len(weights), len(kept))) if fits else _OnDisk(len(kept))

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def converged(self) -> np.ndarray:
        converged = np.ones(len(self), dtype=bool)
        converged[list(self.failures)] = False
        return converged

    def state(self, steps: np.ndarray | list[int]) -> np.ndarray:
        state = np.empty((len(steps), len(self.constants)))
        state[:] = self.constants
        if self._series:
            put(state, self._given, np.array([values[steps] for values in self._series]).T)
        for own in (self.remembered, self) if self.remembered else (self,):
            put(state, own.kept, own.values[steps])
        for fill in self.replay:
            fill(state)
        return state

    def chunks(
        self, work: Callable[[np.ndarray], Found], progress: Progress | None = None, steps: np.ndarray | None = None
    ) -> Iterator[Found]:
        """What `work` makes of the steps, by default those that converged: a chunk at a time, on every core."""
        steps, slots = np.flatnonzero(self.converged) if steps is None else steps, max(len(self.constants), 1)
        size = max(_NUMBERS_TO_A_CHUNK // slots, 1)
        if size < _STEPS_TO_A_CHUNK:
            size = max(min(_STEPS_TO_A_CHUNK, _MOST_TO_A_CHUNK // slots // 32 * 32), _FIRST_STEPS)

        def quietly(own: np.ndarray) -> Found:
            with np.errstate(all="ignore"):  # A step that overflows is caught as not finite.
                return work(own)

        # Whatever is prepared on first use is prepared from the first steps, so that no digit depends on timing.
        done = len(steps) if len(steps) <= size else _FIRST_STEPS
        if done:
            yield quietly(steps[:done])
        if done == len(steps):
            return
        threads, starts = _threads.get() or cores(), deque(range(done, len(steps), size))
        pool = ThreadPoolExecutor(threads)  # The compiled functions, SuperLU and NumPy release the interpreter's lock.
        running: deque[tuple[int, Future[Found]]] = deque()
        try:
            while starts or running:
                while starts and len(running) < 2 * threads:
                    running.append((start := starts.popleft(), pool.submit(quietly, steps[start : start + size])))
                start, future = running.popleft()
                yield future.result()
                if progress:
                    progress(min(start + size, len(steps)), len(steps))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def each_chunk(self, work: Callable[[np.ndarray], None], progress: Progress | None = None) -> None:
        deque(self.chunks(work, progress), maxlen=0)

    def evaluate(self, function: OfState) -> np.ndarray:
        """A function's outputs at every step; NaN where the step failed."""
        outputs = np.full((len(self), function.width), np.nan)

        def fill(steps: np.ndarray) -> None:
            outputs[steps] = function.of_state(self.state(steps))

        if function.width:
            self.each_chunk(fill)
        return outputs
