"""Processes of this machine as an executor.

Unlike the standard pool's, they need no main guard, end with their parent however it ends, and die one at a time.
"""

from __future__ import annotations

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SERVE = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class Workers(Executor):
    """Each process has a thread here that feeds it. It starts with its first call."""

    def __init__(self, count: int) -> None:
        self._threads = ThreadPoolExecutor(count)
        self._processes: dict[int, Any] = {}
        self._lock, self._ended = threading.Lock(), False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._threads.submit(self._call, partial(fn, *args, **kwargs))

    def _call(self, call: Callable[[], Any]) -> Any:
        request, own = pickle.dumps(call), threading.get_ident()
        with self._lock:
            if self._ended:
                raise CancelledError
            process = self._processes[own] = self._processes.get(own) or _start()
        try:
            pickle.dump(request, process.stdin)
            process.stdin.flush()
            value, error = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            with self._lock:
                _release(self._processes.pop(own))
            raise ChildProcessError(f"its process ended abruptly, with status {process.returncode}") from None
        if error:
            raise error
        return value

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Ends the processes at once: by now a study has either all its points, or been interrupted."""
        with self._lock:
            self._ended = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        while self._processes:
            _release(self._processes.popitem()[1])


def _start() -> Any:
    return subprocess.Popen(
        [sys.executable, "-c", _SERVE, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ONE_THREAD,
        start_new_session=True,  # Ctrl-C is for the parent to handle.
    )


def _release(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), process:  # Closes its pipes, and waits.
        process.kill()


def serve() -> None:
    """A worker's life: it answers calls until its input closes, as it does when the parent ends."""
    asked, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # Whatever a model prints stays out of the answers, and out of the result.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(200_000, 50, 100)
    requests = SimpleQueue[bytes]()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(asked))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while request := requests.get():
        answer: tuple[Any, Exception | None]
        try:
            answer = pickle.loads(request)(), None
        except Exception as error:
            answer = None, RuntimeError(f"{type(error).__name__}: {error}")
        sys.stdout.flush()
        try:
            answers.write(pickle.dumps(answer))
            answers.flush()
        except BrokenPipeError:
            os._exit(0)
