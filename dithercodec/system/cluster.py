"""A Dask cluster as an executor, and whether it can still do any work."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from typing import Any

from dithercodec.errors.exceptions import Error, missing_extra

REPLY_SECONDS = 10
WORKER_SECONDS = 20.0
"""How long a cluster may be without workers, unless Dask's own no-workers-timeout is set."""


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """An executor on the cluster whose scheduler listens at `address`."""
    try:
        from distributed import Client
    except ImportError as cause:
        raise missing_extra("--scheduler needs Dask distributed", "dask") from cause
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # what matters is raised as an error
    try:
        client = Client(address, timeout=REPLY_SECONDS, set_as_default=False)
    except (OSError, ValueError) as cause:
        raise Error(f"cannot reach a Dask scheduler at {address}: {cause}") from cause
    try:
        yield client.get_executor(pure=False)  # not pure: a file may have changed since an earlier run
    finally:
        with suppress(OSError):  # it waits for a scheduler that may be gone
            client.close(timeout=0.5)


def killed_worker(failure: BaseException | None) -> bool:
    return type(failure).__name__ == "KilledWorker"


class Watch:
    """Notices a cluster that cannot work, for which Dask would wait for ever.

    For any other executor, it does nothing.
    """

    def __init__(self, executor: Executor) -> None:
        self._client: Any = vars(executor)["_client"] if type(executor).__module__ == "distributed.cfexecutor" else None
        self._address = self._client and self._client.scheduler.address
        self.saw_worker()

    def saw_worker(self) -> None:
        self._last_worker = time.monotonic()

    def check(self) -> None:
        """Raise if the scheduler is gone, or has had no worker for too long."""
        if not self._client:
            return
        workers = None
        with suppress(OSError):
            if self._client.status == "running":
                workers = self._client.sync(self._client.scheduler.ncores, callback_timeout=REPLY_SECONDS)
        if workers is None:
            raise Error(f"lost the Dask scheduler at {self._address}")
        if workers:
            self.saw_worker()
        elif time.monotonic() - self._last_worker > (patience := _patience()):
            raise Error(
                f"the Dask scheduler at {self._address} has had no workers for {patience:g} seconds. Start one, or "
                "wait longer with DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT=10m"
            )


def _patience() -> float:
    from dask import config, utils

    return float(utils.parse_timedelta(config.get("distributed.scheduler.no-workers-timeout", None) or WORKER_SECONDS))
