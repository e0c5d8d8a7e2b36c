"""Fetches the scripts, styles and data that a page asks for, if the crawl's rules allow them."""

import asyncio
import logging
from dataclasses import dataclass
from weakref import WeakValueDictionary

from crawler.addresses import name_of
from crawler.discovery import MOST_REDIRECTS
from crawler.net.fetcher import Fetch
from crawler.net.origins import Origin
from crawler.rendering.pacing import Pacer
from crawler.state import Crawl
from pagestore import urls
from pagestore.compression import decode_content
from pagestore.errors import InputError
from pagestore.outcomes import REDIRECT_STATUSES, describe_status, is_passing
from pagestore.warc.capture import Capture

CODE = ("script", "stylesheet")  # The browser's names for the kinds of request.
DATA = ("xhr", "fetch")

_CACHE_BYTES = 64 << 20
_ENTRY_BYTES = 4 << 10  # Counted on top of each body, so that empty files cannot pile up.
_LARGEST_RESOURCE = 32 << 20
_MOST_WARNINGS = 20
_FORWARDED = ("accept", "origin", "referer", "x-requested-with")
_ALLOW_ORIGIN = "access-control-allow-origin"
# Of these, the browser would act on some, and the rest describe the body before it was decoded.
_WITHHELD = {"content-encoding", "content-length", "transfer-encoding", "location", "refresh", "link", "alt-svc"}

_log = logging.getLogger("linksift")


@dataclass(frozen=True)
class Wanted:
    url: str
    kind: str
    headers: dict[str, str]
    page: Origin


@dataclass(frozen=True)
class Resource:
    status: int
    headers: dict[str, str]
    body: bytes


class _Withheld(Exception):
    """Why a page does not get what it asked for."""


class Resources:
    def __init__(self, crawl: Crawl, pacer: Pacer) -> None:
        self._crawl = crawl
        self._pacer = pacer
        self._limit = min(crawl.options.max_size, _LARGEST_RESOURCE)
        # By the page's origin too, because credentials and CORS headers depend on who asks.
        self._cache: dict[tuple[str, str], Resource] = {}
        self._cached_bytes = 0
        self._loading: WeakValueDictionary[tuple[str, str], asyncio.Lock] = WeakValueDictionary()
        self._warned: set[tuple[str, str]] = set()

    async def get(self, wanted: Wanted) -> Resource | None:
        try:
            return await (self._cached(wanted) if wanted.kind in CODE else self._load(wanted))
        except _Withheld as cause:
            topic = urls.host_of(wanted.url), str(cause)
            if topic not in self._warned and len(self._warned) < _MOST_WARNINGS:
                self._warned.add(topic)
                _log.warning(f"Pages are rendered without {wanted.url.partition('?')[0]}: {cause}.")
            return None

    async def _cached(self, wanted: Wanted) -> Resource:
        key = wanted.page.name, wanted.url
        async with self._loading.setdefault(key, asyncio.Lock()):
            if resource := self._cache.pop(key, None):
                self._cache[key] = resource
                return resource
            resource = await self._load(wanted)
            if resource.status == 200 and "no-store" not in resource.headers.get("cache-control", ""):
                self._cache[key] = resource
                self._cached_bytes += len(resource.body) + _ENTRY_BYTES
                while self._cached_bytes > _CACHE_BYTES:
                    self._cached_bytes -= len(self._cache.pop(next(iter(self._cache))).body) + _ENTRY_BYTES
            return resource

    async def _load(self, wanted: Wanted) -> Resource:
        """Follow redirects here, because the browser would follow them without being intercepted."""
        url = wanted.url
        headers = {name.title(): wanted.headers[name] for name in _FORWARDED if name in wanted.headers}
        has_left_origin = False
        for _ in range(MOST_REDIRECTS + 1):
            if refusal := self._scope_refusal(url) or await self._pacer.robots_refusal(url, wanted.page):
                raise _Withheld(refusal)
            # One site's page must not be able to use the credentials that were given for another.
            has_left_origin |= urls.origin_of(url) != wanted.page.name
            reply = await self._pacer.fetch(Fetch(url, self._limit, headers=headers, is_anonymous=has_left_origin))
            capture = reply.capture
            if capture is None or reply.trouble:
                raise _Withheld(reply.cause)
            if is_passing(capture.status):
                raise _Withheld(describe_status(capture.status))
            if capture.status not in REDIRECT_STATUSES or not capture.location:
                # The browser does not know of the redirects, so it cannot make this check.
                is_foreign_data = wanted.kind in DATA and urls.origin_of(url) != wanted.page.name
                if is_foreign_data and capture.header(_ALLOW_ORIGIN).strip() not in ("*", wanted.page.name):
                    raise _Withheld("its server does not let other origins read it")
                return self._resource_of(capture)
            url = capture.location
        raise _Withheld("its redirects do not end")

    def _scope_refusal(self, url: str) -> str | None:
        if not url.startswith(urls.WEB_SCHEMES):
            return "it is not http or https"
        host, named = urls.host_of(url), self._crawl.options.render_host
        if not (self._crawl.scope.covers(host) or host in named or name_of(host) in named):
            return f"its host is out of scope (see --render-host {host})"
        return "it matches --exclude" if self._crawl.scope.is_excluded(urls.key_of(url)) else None

    def _resource_of(self, capture: Capture) -> Resource:
        try:
            body = decode_content(capture.body, capture.header("content-encoding"), self._limit)
        except InputError as error:
            raise _Withheld(str(error)) from None
        headers = {name.lower(): value for name, value in capture.headers if name.lower() not in _WITHHELD}
        headers.setdefault(_ALLOW_ORIGIN, "none")  # Where there is none, Playwright adds one that allows the page.
        return Resource(capture.status, headers, body)
