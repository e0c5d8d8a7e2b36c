"""One page in one tab: answers its requests, waits until it settles, and takes its DOM."""

import asyncio
import contextlib
import time
from dataclasses import dataclass

from playwright.async_api import Error, Page, Request, Route

from crawler.net.origins import Origin
from crawler.rendering.resources import CODE, DATA, Resources, Wanted
from pagestore import urls
from pagestore.compression import TooLarge

MOST_PAGE_REQUESTS = 300

_POLL_SECONDS = 0.1
_QUIET_SECONDS = 0.5
_RESTLESS_SECONDS = 3.0  # Without a request for this long, a page that still changes is only animated.
_LAST_ANSWER_SECONDS = 2.0
_PROGRESS = "[document.readyState == 'complete', document.documentElement?.outerHTML.length ?? 0]"


@dataclass(frozen=True)
class Document:
    url: str
    origin: Origin
    content_type: str
    content: bytes


@dataclass(frozen=True)
class Rendered:
    """The DOM, or else where a script went."""

    dom: bytes = b""
    redirect: str | None = None
    shortfall: str | None = None  # Why the DOM may lack something.


class NotRendered(Exception):
    pass


class Visit:
    def __init__(self, tab: Page, document: Document, resources: Resources) -> None:
        self._tab = tab
        self._document = document
        self._resources = resources
        self._is_served = False
        self._departure: Request | None = None
        self._requests = 0
        self._loads: set[asyncio.Task[None]] = set()
        self._requested_at = time.monotonic()
        self._is_over = False
        self._error: BaseException | None = None

    async def render(self, seconds: float, limit: int) -> Rendered:
        """Raises `NotRendered`, `TooLarge`, or Playwright's error if the tab has crashed."""
        await self._tab.context.route("**/*", self._intercept)
        self._tab.on("popup", _close)
        try:
            rendered = await self._rendered(seconds, limit)
        except (Error, NotRendered):
            if self._departure is None:  # Leaving interrupts whatever was being asked of the page.
                raise
        finally:
            self._is_over = True
            for load in self._loads:
                load.cancel()
            if self._loads:
                await asyncio.wait(self._loads)
        if self._error:
            raise self._error
        return rendered if self._departure is None else self._redirect(self._departure)

    async def _rendered(self, seconds: float, limit: int) -> Rendered:
        deadline = time.monotonic() + seconds
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._tab.goto(self._document.url, wait_until="commit", timeout=0)
                await self._settle(limit)
        shortfall = None
        if self._loads:
            shortfall = f"it was still loading after {seconds:g} s (see --timeout)"
        elif self._requests > MOST_PAGE_REQUESTS:
            shortfall = f"it made more than {MOST_PAGE_REQUESTS} requests"
        try:
            async with asyncio.timeout(max(deadline - time.monotonic(), _LAST_ANSWER_SECONDS)):
                # A parser that waits for a script has not seen the rest of the page.
                if await self._tab.evaluate("document.readyState") == "loading":
                    raise NotRendered(shortfall or "it did not finish loading")
                dom = (await self._tab.content()).encode("utf-8", "replace")
        except TimeoutError:
            raise NotRendered(f"its scripts were still busy after {seconds:g} s") from None
        if not self._tab.url.startswith(urls.WEB_SCHEMES):
            raise NotRendered("a script left it for something that is not a web page")
        if len(dom) > limit:
            raise TooLarge(limit)
        return Rendered(dom, shortfall=shortfall)

    async def _settle(self, limit: int) -> None:
        length, changed_at = -1, time.monotonic()
        while self._departure is None:
            is_loaded, new_length = await self._tab.evaluate(_PROGRESS)
            if new_length > limit:
                raise TooLarge(limit)
            now = time.monotonic()
            if new_length != length:
                length, changed_at = new_length, now
            idle = 0.0 if self._loads or not is_loaded else now - self._requested_at
            if min(idle, now - changed_at) > _QUIET_SECONDS or idle > _RESTLESS_SECONDS:
                return
            await asyncio.sleep(_POLL_SECONDS)

    def _redirect(self, request: Request) -> Rendered:
        target = urls.resolve(request.url)
        if request.method != "GET" or target is None or target == self._document.url:
            raise NotRendered("a script reloads it or posts a form")
        return Rendered(redirect=target)

    async def _intercept(self, route: Route) -> None:
        request = route.request
        with contextlib.suppress(Error):  # The tab may be gone.
            if self._is_main_navigation(request):
                if not self._is_served:
                    self._is_served = True
                    await route.fulfill(body=self._document.content, content_type=self._document.content_type)
                    return
                self._departure = self._departure or request
            elif request.method == "GET" and request.resource_type in CODE + DATA and not self._is_over:
                self._requests += 1
                if self._requests <= MOST_PAGE_REQUESTS and (url := urls.resolve(request.url)):
                    wanted = Wanted(url, request.resource_type, request.headers, self._document.origin)
                    load = asyncio.create_task(self._load(route, wanted))
                    self._loads.add(load)
                    load.add_done_callback(self._loaded)
                    return
            await route.abort("aborted")  # With any other cause, an error page would replace the document.

    def _is_main_navigation(self, request: Request) -> bool:
        try:
            return request.is_navigation_request() and request.frame == self._tab.main_frame
        except Error:  # A popup has no frame yet.
            return False

    async def _load(self, route: Route, wanted: Wanted) -> None:
        resource = await self._resources.get(wanted)
        with contextlib.suppress(Error):
            if resource is None:
                await route.abort()
            else:
                await route.fulfill(status=resource.status, headers=resource.headers, body=resource.body)

    def _loaded(self, load: asyncio.Task[None]) -> None:
        self._loads.discard(load)
        self._requested_at = time.monotonic()
        if not load.cancelled():
            self._error = self._error or load.exception()


async def _close(popup: Page) -> None:
    with contextlib.suppress(Error):
        await popup.close()
