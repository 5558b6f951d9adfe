"""A Dask cluster as an executor."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from exoopt.core.errors import InputError

PATIENCE = 10
"""The seconds that a scheduler has to answer, and then to offer a worker."""


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    """An executor on the scheduler at an address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask, which is not installed. Run: pip install "exoopt[cluster]"') from None
    if not address.strip():  # Dask would take this as a wish for a new cluster.
        raise InputError("the scheduler's address is empty. Give one, such as tcp://127.0.0.1:8786.")
    try:
        client = Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, or correct the "
            "address, which looks like tcp://127.0.0.1:8786."
        ) from None
    try:
        try:
            client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError:
            raise InputError(
                f"the scheduler at {address} has no workers. Start some with `dask worker {address} --nthreads 1`."
            ) from None
        yield client.get_executor(pure=False)
    finally:
        client.close()
