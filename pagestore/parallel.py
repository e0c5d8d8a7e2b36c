"""Maps a function over parts of the work, on threads or in worker processes. Results keep their order."""

import ctypes
import gc
import importlib
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

from pagestore.errors import InputError, LinksiftError

Item = TypeVar("Item")
Result = TypeVar("Result")

# Each process holds its own libraries and its part, so more than this must be asked for.
_USUAL_MOST_PROCESSES = 8
_TASKS_A_WORKER = 2  # One at work, and the next at hand.


class WorkerDied(LinksiftError):
    def __init__(self) -> None:
        super().__init__("A worker process died, perhaps for lack of memory. Run the command again with --workers 1.")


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
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) >= _TASKS_A_WORKER * count:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


class ProcessPool:
    """This process, and a worker process for each further core. They serve every stage of one command.

    loky starts them afresh, without importing `__main__`, so a user's script needs no guard.
    """

    def __init__(self, workers: int | None = None) -> None:
        self.workers = worker_count(workers)
        self.processes = (workers or min(self.workers, _USUAL_MOST_PROCESSES)) - 1
        self._executor: Executor | None = None
        self._unfinished: list[Future[Any]] = []

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """Give each item to a worker if one has room, and else do it here."""
        pending: deque[Future[Result]] = deque()
        try:
            for position, item in enumerate(items):
                # The last items are not left waiting for a busy worker while this process has nothing to do.
                if self.has_room(min(_TASKS_A_WORKER, len(items) - position - 1)):
                    pending.append(self.submit(function, item))
                else:
                    pending.append(Future())
                    pending[-1].set_result(function(item))
                while pending and pending[0].done():
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        except BrokenExecutor as error:
            raise WorkerDied from error

    def has_room(self, tasks_a_worker: int = _TASKS_A_WORKER) -> bool:
        self._unfinished = [future for future in self._unfinished if not future.done()]
        return len(self._unfinished) < tasks_a_worker * self.processes

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        if self._executor is None:
            import loky

            self._executor = loky.ProcessPoolExecutor(
                self.processes, initializer=_start_worker, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
            )
        future = self._executor.submit(function, *arguments)
        self._unfinished.append(future)
        return future

    def preload(self, module: str) -> None:
        """Start the workers and have them import a module, while this process is busy with something else."""
        for _ in range(self.processes):
            self.submit(_import, module)

    def close(self) -> None:
        """End the workers at once: they hold nothing that is committed."""
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)  # type: ignore[call-arg]
            self._executor = None


def result_of(future: Future[Result]) -> Result:
    try:
        return future.result()
    except BrokenExecutor as error:
        raise WorkerDied from error


def tune_own_process() -> None:
    """Set up a process that does only linksift's work: the command line's, or a worker."""
    # Importing Scrapy and numba makes half a million objects, which the collector would keep walking.
    gc.set_threshold(100_000, 20, 100)
    # Arrow's own allocator would keep a second store of freed memory.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # glibc would hand the parser's memory back after every page, only to fault it in again for the next.
    trim_threshold, mmap_threshold = -1, -3
    _tell_glibc("mallopt", trim_threshold, 32 << 20)
    _tell_glibc("mallopt", mmap_threshold, 4 << 20)


def release_memory() -> None:
    """Between two stages, give back what the first has freed."""
    gc.collect()
    _tell_glibc("malloc_trim", 0)


def _tell_glibc(function: str, *arguments: int) -> None:
    if "CS_GNU_LIBC_VERSION" in getattr(os, "confstr_names", ()):
        getattr(ctypes.CDLL(None), function, lambda *_: 0)(*arguments)


def _import(module: str) -> None:
    importlib.import_module(module)


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    tune_own_process()

    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":  # Elsewhere a process keeps its dead parent's id.
        threading.Thread(target=leave_with_parent, daemon=True).start()
