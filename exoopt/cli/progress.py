"""Shows on standard error what a run is doing, once it has taken a few seconds."""

from __future__ import annotations

import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_PATIENCE, _BETWEEN_LINES = 3.0, 10.0  # s


class _Display(logging.Handler):
    """A terminal gets a bar that goes away again, and a log gets a line every so often."""

    def __init__(self, activity: str) -> None:
        super().__init__(logging.INFO)
        self._activity, self._doing, self._count = activity, activity, None
        self._began, self._ended, self._bar = time.monotonic(), threading.Event(), None
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    _count: tuple[int, int] | None
    _bar: Any

    def emit(self, record: logging.LogRecord) -> None:
        self._doing, self._count = record.getMessage(), None
        self._redraw()

    def advance(self, done: int, total: int) -> None:
        if self._doing.startswith(("reading", "building", "compiling")):
            self._doing = self._activity
        self._count = done, total
        self._redraw(at_once=True)

    def _watch(self) -> None:
        self._ended.wait(_PATIENCE)
        while not self._ended.is_set():
            if not self._redraw(at_once=True) and time.monotonic() - self._began >= _BETWEEN_LINES:
                count = " ({} of {})".format(*self._count) if self._count else ""
                print(f"{time.monotonic() - self._began:.0f} s: {self._doing}{count}", file=sys.stderr, flush=True)
                self._ended.wait(_BETWEEN_LINES - 1)
            self._ended.wait(1)

    def _redraw(self, *, at_once: bool = False) -> bool:
        """Returns whether there is a bar."""
        with self.lock or threading.Lock():
            if self._bar is None and at_once:
                self._bar = _started_bar()
            if self._bar:
                done, total = self._count or (0, None)
                self._bar.update(
                    self._bar.task_ids[0], description=self._doing, completed=done, total=total, refresh=True
                )
        return bool(self._bar)

    def end(self) -> None:
        self._ended.set()
        self._watcher.join()
        if self._bar:
            self._bar.stop()


def _started_bar() -> Any:
    if not (sys.stderr.isatty() or "FORCE_COLOR" in os.environ):  # Known without the time that importing Rich takes.
        return False
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    if not (console := Console(stderr=True)).is_terminal:
        return False
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    (bar := Progress(*columns, console=console, transient=True)).add_task("", total=None)
    bar.start()
    return bar


@contextmanager
def progress_bar(activity: str) -> Iterator[Callable[[int, int], None]]:
    log, display = logging.getLogger("exoopt"), _Display(activity)
    level = log.level
    log.addHandler(display)
    log.setLevel(logging.INFO)
    try:
        yield display.advance
    finally:
        log.removeHandler(display)
        log.setLevel(level)
        display.end()
