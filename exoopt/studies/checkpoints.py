"""The finished points of a study, kept on disk until it is complete."""

from __future__ import annotations

import hashlib
import json
import os
import pickle
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from exoopt.casefile.source import CaseSource
from exoopt.studies.points import Outcome, Point, Task
from exoopt.studies.portable_case import PortableCase

_KEPT_FOR = 30 * 24 * 3600


class Journal:
    """A line to each point, in a file named after all that the points depend on: any change starts a new one."""

    def __init__(self, task: Task, points: Sequence[Point]) -> None:
        whole = json.dumps([task, task.portable_case.code(), points], default=_plain)
        self.folder = Path(os.environ.get("EXOOPT_CACHE") or user_cache_path("exoopt")) / "studies"
        self.path = self.folder / f"{_digest(whole.encode())}.jsonl"
        self.fault: str | None = None
        """Why it cannot be written."""
        with suppress(OSError):
            for path in self.folder.glob("*.jsonl"):
                if path.stat().st_mtime < time.time() - _KEPT_FOR:
                    path.unlink()

    def read(self) -> dict[int, Outcome]:
        outcomes = {}
        with suppress(OSError):
            for line in self.path.read_bytes().splitlines():
                with suppress(ValueError, TypeError):  # The last line may have been cut short.
                    number, outcome = json.loads(line)
                    outcomes[number] = Outcome(**outcome)
        return outcomes

    def add(self, number: int, outcome: Outcome) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with self.path.open("a", encoding="utf-8") as file:
                file.write("\n" + json.dumps([number, vars(outcome)], default=lambda x: x.item()))
        except OSError as error:
            self.fault = error.strerror or str(error)

    def remove(self) -> None:
        with suppress(OSError):
            self.path.unlink()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, Task | Point | PortableCase | CaseSource):
        return [type(value).__name__, vars(value)]
    if isinstance(value, Mapping):
        return dict(value)
    return (
        str(value) if isinstance(value, Path) else _digest(value if isinstance(value, bytes) else pickle.dumps(value))
    )
