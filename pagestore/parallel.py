"""Maps a function over parts of the work, on threads or in worker processes. Results keep their order."""

import gc
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from pagestore.errors import InputError, LinksiftError

Item = TypeVar("Item")
Result = TypeVar("Result")


@cache
def _usable_cores() -> int:
    import loky

    return int(loky.cpu_count())  # Respects affinity masks and container quotas.


def worker_count(workers: int | None = None) -> int:
    """Return `workers`, or the number of cores that this process may use."""
    if workers is None:
        return _usable_cores()
    if workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}.")
    return workers


def map_threads(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int | None = None
) -> Iterator[Result]:
    """Map on threads, for work that releases the GIL. Only a few items are read ahead."""
    count = worker_count(workers)
    if count == 1 or (isinstance(items, Sequence) and len(items) < 2):
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(count)
    try:
        yield from _map_in_order(pool, function, items, 2 * count)
    finally:
        pool.shutdown(cancel_futures=True)


class ProcessPool:
    """Worker processes that start when first needed and serve every stage of one command.

    loky starts them afresh, without importing `__main__`, so a user's script needs no guard.
    """

    def __init__(self, workers: int | None = None) -> None:
        self.workers = worker_count(workers)
        self._executor: Executor | None = None

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """Map in the workers. A single item runs here, which is quicker than starting them."""
        if self.workers == 1 or len(items) < 2:
            yield from map(function, items)
            return
        if self._executor is None:
            import loky

            self._executor = loky.ProcessPoolExecutor(self.workers, initializer=_start_worker, initargs=(os.getpid(),))
        try:
            yield from _map_in_order(self._executor, function, items, 4 * self.workers)
        except BrokenExecutor as error:
            raise LinksiftError(
                "A worker process died, perhaps for lack of memory. Run the command again with --workers 1."
            ) from error

    def close(self) -> None:
        """End the workers at once: they hold nothing that is committed."""
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)  # type: ignore[call-arg]
            self._executor = None


def _map_in_order(
    pool: Executor, function: Callable[[Item], Result], items: Iterable[Item], ahead: int
) -> Iterator[Result]:
    pending: deque[Future[Result]] = deque()
    for item in items:
        pending.append(pool.submit(function, item))
        if len(pending) >= ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    gc.set_threshold(100_000, 20, 100)  # Parts make many objects and few cycles.

    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":  # Elsewhere a process keeps its dead parent's id.
        threading.Thread(target=leave_with_parent, daemon=True).start()
