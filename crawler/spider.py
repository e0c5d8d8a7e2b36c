"""The crawl as Scrapy runs it.

Requests go through Scrapy's engine and downloader. Its queue, duplicate filter, retries, redirects and
robots.txt handling are all off, because each of those decisions has to be recorded in the frontier.
"""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from dataclasses import dataclass
from typing import Any

import scrapy
from scrapy.core.downloader.handlers.base import BaseDownloadHandler
from scrapy.crawler import AsyncCrawlerRunner
from scrapy.http import Request, Response

from crawler.dispatcher import Dispatcher, Job
from crawler.net.fetcher import Reply
from crawler.readers import Readers
from crawler.state import Crawl

MOST_REQUESTS = 128  # At a time, over all hosts, counting replies that are yet to be recorded.

_MOST_UNREAD_BYTES = 4 << 20
_TICK_SECONDS = 0.05
_COMMIT_SECONDS = 0.5


@dataclass
class Work:
    crawl: Crawl
    dispatcher: Dispatcher
    readers: Readers
    download: Callable[[Job], Awaitable[Reply]]
    tick: Callable[[], bool]  # Called many times a second. True stops the crawl.


class FrontierSpider(scrapy.Spider):
    name = "linksift"

    def __init__(self, work: Work) -> None:
        super().__init__()
        self._work = work
        self._visits: set[asyncio.Task[None]] = set()
        self._cancellable: set[asyncio.Task[Any]] = set()
        self._has_news = asyncio.Event()
        self._unread_bytes = 0
        self._settled = 0
        self._is_stopped = False
        self.error: Exception | None = None

    async def start(self) -> AsyncIterator[Request]:
        clock = asyncio.create_task(self._guarded(self._keep_time()))
        await asyncio.sleep(0)  # Lets it begin, so that it can be cancelled.
        await self._guarded(self._dispatch())
        clock.cancel()
        if self._visits:
            await asyncio.wait(self._visits)
        return
        yield  # Nothing is left for Scrapy's scheduler: the frontier has chosen already.

    async def _dispatch(self) -> None:
        dispatcher, crawl = self._work.dispatcher, self._work.crawl
        while not self._is_stopped:
            self._has_news.clear()
            has_room = dispatcher.active < MOST_REQUESTS and self._unread_bytes < _MOST_UNREAD_BYTES
            if has_room and (job := dispatcher.next_job()):
                visit = asyncio.create_task(self._guarded(self._visit(job)))
                self._visits.add(visit)
                visit.add_done_callback(self._visits.discard)
                continue
            wait = dispatcher.seconds_to_next() if has_room else None
            if wait is None and not dispatcher.active:
                if not crawl.grounds.has_changed:
                    return
                crawl.grounds.has_changed = False  # A seed has moved, so URLs met before that may now be in scope.
                crawl.discovery.decide_all()
                continue
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(wait):
                    await self._has_news.wait()

    async def _visit(self, job: Job) -> None:
        dispatcher = self._work.dispatcher
        meta = {"job": job, "verbatim_url": True, "download_slot": "all"}
        response = await self.crawler.engine.download_async(Request(job.fetch.url, meta=meta))
        reply: Reply = response.meta.pop("reply")
        if self._is_stopped:
            return
        if dispatcher.settle(job, reply):
            reading = None
            if question := dispatcher.question(job, reply):
                self._unread_bytes += len(question.capture.body)
                self._has_news.set()  # The host is free for its next request meanwhile.
                reading = await self._work.readers.read(question)
                self._unread_bytes -= len(question.capture.body)
            if self._is_stopped:
                return
            dispatcher.record(job, reply, reading)
        self._settled += 1
        self._has_news.set()

    async def download(self, job: Job) -> Reply | None:
        """Make the request for `Handler`. Once the crawl is stopped, Scrapy still needs a response to end it."""
        task = asyncio.current_task()
        assert task is not None
        self._cancellable.add(task)
        try:
            return None if self._is_stopped else await self._work.download(job)
        except asyncio.CancelledError:
            task.uncancel()
            return None
        finally:
            self._cancellable.discard(task)

    async def _keep_time(self) -> None:
        """Commit twice a second, and as soon as replies pause."""
        seen = committed = 0
        committed_at = time.monotonic()
        while not self._work.tick():
            await asyncio.sleep(_TICK_SECONDS)
            is_due = seen == self._settled or time.monotonic() - committed_at > _COMMIT_SECONDS
            seen = self._settled
            # Until a server answers, the crawl can still be undone without a trace.
            if is_due and committed < seen and self._work.dispatcher.answers and not self._is_stopped:
                self._work.crawl.keeper.commit()
                committed, committed_at = seen, time.monotonic()
        self._stop()

    async def _guarded(self, step: Coroutine[Any, Any, None]) -> None:
        """Any error stops everything, so that a reply that is half recorded is never committed."""
        try:
            await step
        except Exception as error:
            self.error = self.error or error
            self._stop()

    def _stop(self) -> None:
        self._is_stopped = True
        for task in self._cancellable:
            task.cancel()
        self._has_news.set()


class Handler(BaseDownloadHandler):
    """Scrapy's own handlers cannot check the address connected to, nor keep a body as it was sent."""

    async def download_request(self, request: Request) -> Response:
        spider = self.crawler.spider
        assert isinstance(spider, FrontierSpider)
        request.meta["reply"] = await spider.download(request.meta["job"])
        return Response(request.url)


SETTINGS: dict[str, Any] = {
    "TWISTED_REACTOR_ENABLED": False,  # A reactor can run only once in a process.
    "DOWNLOAD_HANDLERS": {"http": Handler, "https": Handler} | dict.fromkeys(("data", "file", "ftp", "s3")),
    "DOWNLOADER_MIDDLEWARES_BASE": {},
    "SPIDER_MIDDLEWARES_BASE": {},
    "EXTENSIONS_BASE": {},
    "TELNETCONSOLE_ENABLED": False,
    "REMOTE_CONTROL_ENABLED": False,
    "CONCURRENT_REQUESTS": 2 * MOST_REQUESTS,
    "CONCURRENT_REQUESTS_PER_DOMAIN": 2 * MOST_REQUESTS,
    "DOWNLOAD_DELAY": 0,
    "LOG_INSTALL_ROOT_HANDLER": False,
}


async def run_spider(work: Work) -> None:
    """Crawl until nothing is left to do, or `work.tick` says to stop."""
    runner = AsyncCrawlerRunner(SETTINGS)
    crawler = runner.create_crawler(FrontierSpider)
    await runner.crawl(crawler, work)
    assert isinstance(crawler.spider, FrontierSpider)
    if crawler.spider.error:
        raise crawler.spider.error
