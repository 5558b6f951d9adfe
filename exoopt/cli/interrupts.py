"""Ctrl-C and SIGTERM end a run within seconds, even while a library that does not listen is at work."""

from __future__ import annotations

import os
import signal
import socket
import threading
import time

_GRACE = 3.0  # s in which the run may tidy up.


def end_on_signals() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that it too leaves nothing half written.
    listener, bell = socket.socketpair()
    bell.setblocking(False)
    signal.set_wakeup_fd(bell.fileno())

    def watch() -> None:
        with listener, bell:
            while (number := listener.recv(1)[0]) not in (signal.SIGINT, signal.SIGTERM):
                pass
            time.sleep(_GRACE)
            os._exit(128 + number)

    threading.Thread(target=watch, daemon=True).start()
