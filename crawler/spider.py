"""The crawl as Scrapy runs it.

Scrapy's engine drives the requests. Its queue, duplicate filter, retries, redirects and robots.txt handling
are all off, because each of those decisions has to be recorded in the frontier.
"""

import asyncio
import contextlib
import time
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any

import scrapy
from scrapy.core.downloader.handlers.base import BaseDownloadHandler
from scrapy.core.scheduler import BaseScheduler
from scrapy.crawler import AsyncCrawlerRunner
from scrapy.http import Request, Response

from crawler.dispatcher import Dispatcher, Job
from crawler.net.fetcher import Reply
from crawler.state import Crawl

MOST_REQUESTS = 128  # At a time, over all hosts.

_TICK_SECONDS = 0.05
_COMMIT_SECONDS = 0.5

Download = Callable[[Job], Awaitable[Reply]]


class FrontierSpider(scrapy.Spider):
    name = "linksift"

    def __init__(self, crawl: Crawl, dispatcher: Dispatcher, download: Download, tick: Callable[[], bool]) -> None:
        """`tick` is called many times a second, and returns True to stop the crawl."""
        super().__init__()
        self._crawl = crawl
        self._dispatcher = dispatcher
        self._download = download
        self._tick = tick
        self._downloads: set[asyncio.Task[Any]] = set()
        self._has_news = asyncio.Event()
        self._settled = 0
        self.is_stopped = False
        self.error: BaseException | None = None

    async def start(self) -> AsyncIterator[Request]:
        ticker = asyncio.create_task(self._keep_time())
        try:
            while job := await self._next_job():
                meta = {"job": job, "verbatim_url": True, "download_slot": "all"}
                yield Request(job.fetch.url, self._settle, meta=meta, dont_filter=True)
        except Exception as error:
            self._stop(error)
        finally:
            ticker.cancel()

    async def _next_job(self) -> Job | None:
        dispatcher, crawl = self._dispatcher, self._crawl
        while not self.is_stopped:
            self._has_news.clear()
            has_room = dispatcher.active < MOST_REQUESTS
            if has_room and (job := dispatcher.next_job()):
                return job
            wait = (0 if dispatcher.is_unfinished else crawl.hosts.seconds_to_next()) if has_room else None
            if wait is None and not dispatcher.active:
                if not crawl.grounds.has_changed:
                    break
                crawl.grounds.has_changed = False  # A seed has moved, so URLs met before that may now be in scope.
                crawl.discovery.decide_all()
                continue
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(wait):
                    await self._has_news.wait()
        return None

    async def download(self, job: Job) -> Reply | None:
        task = asyncio.current_task()
        assert task is not None
        self._downloads.add(task)
        try:
            return None if self.is_stopped else await self._download(job)
        except asyncio.CancelledError:
            task.uncancel()  # Scrapy must still get its response, to count the request as over.
        except Exception as error:
            self._stop(error)
        finally:
            self._downloads.discard(task)
        return None

    def _settle(self, response: Response) -> None:
        if self.is_stopped:
            return
        try:
            self._dispatcher.settle(response.meta["job"], response.meta.pop("reply"))
        except Exception as error:  # Scrapy would log it and go on, with a reply half recorded.
            self._stop(error)
        self._settled += 1
        self._has_news.set()

    async def _keep_time(self) -> None:
        """Commit twice a second, and as soon as replies pause."""
        seen = committed = 0
        committed_at = time.monotonic()
        try:
            while not self._tick():
                await asyncio.sleep(_TICK_SECONDS)
                is_due = seen == self._settled or time.monotonic() - committed_at > _COMMIT_SECONDS
                seen = self._settled
                # Until a server answers, the crawl can still be undone without a trace.
                if is_due and committed < seen and self._dispatcher.answers and not self.is_stopped:
                    self._crawl.keeper.commit()
                    committed, committed_at = seen, time.monotonic()
            self._stop(None)
        except Exception as error:
            self._stop(error)

    def _stop(self, error: BaseException | None) -> None:
        self.is_stopped = True
        self.error = self.error or error
        for task in self._downloads - {asyncio.current_task()}:
            task.cancel()
        self._has_news.set()


class Handler(BaseDownloadHandler):
    """Scrapy's own handlers cannot check the address connected to, nor keep a body as it was sent."""

    async def download_request(self, request: Request) -> Response:
        spider = self.crawler.spider
        assert isinstance(spider, FrontierSpider)
        request.meta["reply"] = await spider.download(request.meta["job"])
        return Response(request.url)


class Handover(BaseScheduler):
    """The frontier has chosen already, so requests only pass through."""

    def __init__(self) -> None:
        self._requests: deque[Request] = deque()

    def has_pending_requests(self) -> bool:
        return bool(self._requests)

    def enqueue_request(self, request: Request) -> bool:
        self._requests.append(request)
        return True

    def next_request(self) -> Request | None:
        return self._requests.popleft() if self._requests else None


SETTINGS: dict[str, Any] = {
    "TWISTED_REACTOR_ENABLED": False,  # A reactor can run only once in a process.
    "SCHEDULER": Handover,
    "DOWNLOAD_HANDLERS": {"http": Handler, "https": Handler} | dict.fromkeys(("data", "file", "ftp", "s3")),
    "DOWNLOADER_MIDDLEWARES_BASE": {},
    "SPIDER_MIDDLEWARES_BASE": {},
    "EXTENSIONS_BASE": {},
    "TELNETCONSOLE_ENABLED": False,
    "REMOTE_CONTROL_ENABLED": False,
    "CONCURRENT_REQUESTS": 2 * MOST_REQUESTS,
    "CONCURRENT_REQUESTS_PER_DOMAIN": 2 * MOST_REQUESTS,
    "CONCURRENT_ITEMS": 1,  # Scrapy starts this many tasks for every response, and we yield no items.
    "DOWNLOAD_DELAY": 0,
    "WARN_ON_GENERATOR_RETURN_VALUE": False,
    "LOG_INSTALL_ROOT_HANDLER": False,
}


async def run_spider(crawl: Crawl, dispatcher: Dispatcher, download: Download, tick: Callable[[], bool]) -> None:
    """Crawl until nothing is left to do, or `tick` says to stop."""
    runner = AsyncCrawlerRunner(SETTINGS)
    crawler = runner.create_crawler(FrontierSpider)
    await runner.crawl(crawler, crawl, dispatcher, download, tick)
    assert isinstance(crawler.spider, FrontierSpider)
    if crawler.spider.error:
        raise crawler.spider.error
