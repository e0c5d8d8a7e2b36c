"""What a crawl knows of an origin: its robots.txt, and whether it can be reached at all (RFC 9309)."""

import time
from dataclasses import dataclass

from crawler.net.fetcher import Fetch, Reply, Trouble
from crawler.robots import Robots
from pagestore import urls
from pagestore.compression import decode_content
from pagestore.errors import InputError
from pagestore.outcomes import REDIRECT_STATUSES, Outcome, describe_status, is_passing

_ROBOTS_BYTES = 512 << 10
_DECODED_ROBOTS_BYTES = 16 << 20
_ROBOTS_REDIRECTS = 5
_ROBOTS_SECONDS = 24 * 3600
_REMEMBERED_ORIGINS = 10_000


@dataclass(slots=True)
class Origin:
    name: str
    robots: Robots | None = None
    expires: float = 0.0
    robots_url: str = ""
    redirects: int = 0
    is_asked: bool = False  # Its robots.txt is on the way.
    has_answered: bool = False
    failures: int = 0  # Tries in a row that found it unreachable, or its robots.txt unavailable.
    failed_at: float = 0.0
    verdict: tuple[Outcome, str] | None = None  # Why none of its URLs is fetched in this run.
    is_searched_for_sitemaps: bool = False

    @property
    def needs_robots(self) -> bool:
        return self.robots is None or time.monotonic() > self.expires

    def robots_fetch(self) -> Fetch:
        return Fetch(self.robots_url or f"{self.name}/robots.txt", _ROBOTS_BYTES, cut=True)

    def set_robots(self, robots: Robots) -> None:
        self.robots, self.expires = robots, time.monotonic() + _ROBOTS_SECONDS
        self.robots_url, self.redirects, self.failures = "", 0, 0

    def take_robots(self, reply: Reply) -> tuple[Outcome, str] | None:
        """Take the reply to `robots_fetch`. Return the verdict that a failure would lead to."""
        capture = reply.capture
        if capture is None:
            is_ours = urls.origin_of(self.robots_fetch().url) == self.name
            if is_ours and reply.trouble != Trouble.BROKEN:
                return (Outcome.BLOCKED if reply.trouble == Trouble.REFUSED else Outcome.ERROR), reply.cause
            return Outcome.BLOCKED, f"robots.txt is unavailable: {reply.cause}"
        if is_passing(capture.status):
            return Outcome.BLOCKED, f"robots.txt is unavailable: {describe_status(capture.status)}"
        target = capture.location if capture.status in REDIRECT_STATUSES else None
        if target and target.startswith(urls.WEB_SCHEMES) and self.redirects < _ROBOTS_REDIRECTS:
            self.robots_url, self.redirects = target, self.redirects + 1
        elif 200 <= capture.status < 300:
            try:
                content = decode_content(capture.body, capture.header("content-encoding"), _DECODED_ROBOTS_BYTES)
            except InputError as error:
                return Outcome.BLOCKED, f"robots.txt is unavailable: {error}"
            self.set_robots(Robots.parse(content, self.name))
        else:
            self.set_robots(Robots.allow_all())
        return None


class Origins:
    """Forgets the origins that were least recently used. Their robots.txt is then fetched again."""

    def __init__(self) -> None:
        self._origins: dict[str, Origin] = {}

    def of(self, url: str) -> Origin:
        name = urls.origin_of(url)
        origin = self._origins.pop(name) if name in self._origins else Origin(name)
        self._origins[name] = origin
        if len(self._origins) > _REMEMBERED_ORIGINS:
            del self._origins[next(iter(self._origins))]
        return origin
