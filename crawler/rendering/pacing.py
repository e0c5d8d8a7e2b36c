"""Lets the requests of pages take turns with the crawl's own, under each origin's robots.txt."""

import asyncio
import contextlib
import time
from collections import Counter
from collections.abc import Iterator
from weakref import WeakValueDictionary

from crawler.dispatcher import TRIES, Dispatcher
from crawler.net.fetcher import Fetch, Fetcher, Reply
from crawler.net.hosts import Host
from crawler.net.origins import Origin, Origins
from crawler.state import Crawl
from pagestore import urls
from pagestore.outcomes import is_passing

_POLL_SECONDS = 0.02
_PAUSE_AFTER_FAILURE = 1.0
_SECONDS_WITHOUT_ROBOTS = 60.0  # Then a robots.txt that was unavailable is asked for again.


class Pacer:
    def __init__(self, crawl: Crawl, dispatcher: Dispatcher, fetcher: Fetcher) -> None:
        self._crawl = crawl
        self._dispatcher = dispatcher
        self._fetcher = fetcher
        self._origins = Origins()
        self._asking: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._rendering: Counter[Host] = Counter()

    @contextlib.contextmanager
    def lend_place(self, host: Host) -> Iterator[None]:
        """A page still counts as a request to its host while it is rendered. Its own requests use that place."""
        self._pause_after_reply(host)
        self._rendering[host] += 1
        try:
            yield
        finally:
            self._rendering -= Counter([host])

    def _pause_after_reply(self, host: Host) -> None:
        if self._crawl.hosts.concurrency(host) == 1:
            host.pause(self._crawl.hosts.delay(host))

    async def fetch(self, fetch: Fetch) -> Reply:
        """Make a request in its host's turn, and again if the host says when."""
        host = self._crawl.hosts[urls.host_of(fetch.url)]
        for _ in range(TRIES):
            if not await self._await_turn(host):
                return Reply(cause="its host is left for a later run")
            self._crawl.hosts.begin(host)
            self._dispatcher.requests += 1
            try:
                reply = await self._fetcher.fetch(fetch)
                asked_wait = self._dispatcher.heed(host, reply)
            finally:
                self._crawl.hosts.end(host)
                self._crawl.hosts.offer(host)
            if asked_wait is None:
                if reply.capture and is_passing(reply.capture.status):
                    host.pause(_PAUSE_AFTER_FAILURE)
                break
        return reply

    async def _await_turn(self, host: Host) -> bool:
        while not host.is_left:
            has_room = host.active - self._rendering[host] < self._crawl.hosts.concurrency(host)
            if has_room and host.not_before <= time.monotonic():
                return True
            await asyncio.sleep(_POLL_SECONDS)
        return False

    async def robots_refusal(self, url: str, origin_of_page: Origin) -> str | None:
        """Say why robots.txt, or the lack of an answer about it, keeps a URL from being fetched."""
        if self._crawl.scope.ignores_robots(urls.host_of(url)):
            return None
        origin = origin_of_page if urls.origin_of(url) == origin_of_page.name else await self._with_robots(url)
        if origin.robots is None:
            return origin.verdict[1] if origin.verdict else "robots.txt is unavailable"
        return None if origin.robots.allows(url) else "robots.txt forbids it"

    async def _with_robots(self, url: str) -> Origin:
        origin = self._origins.of(url)
        async with self._asking.setdefault(origin.name, asyncio.Lock()):
            if time.monotonic() > origin.failed_at + _SECONDS_WITHOUT_ROBOTS:
                origin.verdict = None
            while origin.needs_robots and not origin.verdict:
                origin.verdict = origin.take_robots(await self.fetch(origin.robots_fetch()))
                if origin.verdict:
                    origin.failed_at = time.monotonic()
                elif origin.robots and origin.robots.delay:
                    host = self._crawl.hosts[urls.host_of(url)]
                    host.crawl_delay = max(host.crawl_delay, origin.robots.delay)
                    self._pause_after_reply(host)
        return origin
