"""Has replies read in batches: by a worker process if one has room, and else here."""

import asyncio
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future

from crawler.reading import Question, Reading, read_replies, warm_up
from pagestore.parallel import ProcessPool

_QUEUE_WORTH_BATCHES = 100  # With less to do, the next request may be waiting for this page's links.
_BATCH = 24
_BATCH_BYTES = 1 << 20
_GATHER_SECONDS = 0.05


class Readers:
    def __init__(self, pool: ProcessPool, queue_length: Callable[[], int]) -> None:
        self._pool = pool
        self._queue_length = queue_length
        self._starting: list[Future[None]] = []
        self._batch: list[tuple[Question, asyncio.Future[Reading]]] = []
        self._timer: asyncio.TimerHandle | None = None

    async def read(self, question: Question) -> Reading:
        if self._queue_length() < _QUEUE_WORTH_BATCHES:
            return read_replies([question])[0]
        self._starting = self._starting or [self._pool.submit(warm_up) for _ in range(self._pool.processes)]
        loop = asyncio.get_running_loop()
        answer: asyncio.Future[Reading] = loop.create_future()
        self._batch.append((question, answer))
        if len(self._batch) >= _BATCH or sum(len(asked.capture.body) for asked, _ in self._batch) >= _BATCH_BYTES:
            self._send()
        elif self._timer is None:
            self._timer = loop.call_later(_GATHER_SECONDS, self._send)
        return await answer

    def _send(self) -> None:
        batch, self._batch = self._batch, []
        questions = [question for question, _ in batch]
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None

        def deliver(readings: Callable[[], list[Reading]]) -> None:
            try:
                for (_, answer), reading in zip(batch, readings(), strict=True):
                    answer.set_result(reading)
            except Exception as error:
                for _, answer in batch:
                    answer.set_exception(error)

        if any(future.done() for future in self._starting) and self._pool.has_room():
            try:
                sent = asyncio.wrap_future(self._pool.submit(read_replies, questions))
                sent.add_done_callback(lambda done: deliver(done.result))
                return
            except BrokenExecutor:  # The crawl can go on without its workers.
                self._starting = [Future()]
        deliver(lambda: read_replies(questions))
