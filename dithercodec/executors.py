"""Where the tasks of a batch or a sweep run: on any concurrent.futures executor, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from typing import TypeVar

from dithercodec.errors import Error, missing_extra
from dithercodec.notices import counted
from dithercodec.parallel import processors

T = TypeVar("T")
R = TypeVar("R")


def run_all(work: Callable[[T], R], items: Sequence[T], executor: Executor | None) -> Iterator[tuple[int, R]]:
    """Each item's place and result, as they finish. By default on threads: the kernels release the GIL."""
    with ExitStack() as stack:
        pool = executor or stack.enter_context(ThreadPoolExecutor(processors()))
        places = {pool.submit(work, item): place for place, item in enumerate(items)}
        try:
            for future in counted(as_completed(places), len(places)):
                yield places[future], future.result()
        finally:
            for future in places:
                future.cancel()


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """An executor on the cluster whose scheduler listens at `address`."""
    try:
        from distributed import Client
    except ImportError as cause:
        raise missing_extra("--scheduler needs Dask distributed", "dask") from cause
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as cause:
        raise Error(f"cannot reach a Dask scheduler at {address}: {cause}") from cause
    with client:
        yield client.get_executor(pure=False)  # not pure: a file may have changed since an earlier run
