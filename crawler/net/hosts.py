"""When each host may next be asked. A host that is slow, busy or dead holds up only its own URLs."""

import heapq
import itertools
import logging
import math
import time
from dataclasses import dataclass
from datetime import UTC
from email.utils import parsedate_to_datetime

from crawler.frontier import Row
from crawler.options import Options
from pagestore.warc.capture import Capture

DELAY = 0.5
CONCURRENCY, LOOPBACK_CONCURRENCY = 2, 8
LONGEST_WAIT = 600.0  # A host that asks for more is left for a later run.
_REPLIES_TO_SPEED_UP = 20

_log = logging.getLogger("linksift")


@dataclass(slots=True, eq=False)
class Host:
    name: str  # With its port.
    not_before: float = 0.0  # On the monotonic clock.
    active: int = 0
    head: float = math.inf  # The priority of its next URL, or a lower one; infinite if it has none.
    leased: int = 0  # URLs handed out and not yet recorded, which the frontier still has as queued.
    crawl_delay: float = 0.0
    is_on_loopback: bool = False
    has_answered: bool = False
    window: float = 1.0  # Requests at a time that the host has shown it can take.
    given_up: int = 0  # URLs in a row that failed every try.
    is_left: bool = False  # Its URLs stay queued for a later run.
    ticket: tuple[float, int] | None = None  # Its live entry among the waiting or the ready.

    def pause(self, seconds: float) -> None:
        self.not_before = max(self.not_before, time.monotonic() + seconds)


class Hosts:
    """Hands out the host with the most urgent URL among those that may be asked now."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._hosts: dict[str, Host] = {}
        self._ready: list[tuple[float, int, Host]] = []
        self._waiting: list[tuple[float, int, float, Host]] = []
        self._serials = itertools.count()
        self.queued = 0
        self.longest_wait = max(LONGEST_WAIT, options.delay or 0.0)

    def __getitem__(self, name: str) -> Host:
        host = self._hosts.get(name)
        if host is None:
            host = self._hosts[name] = Host(name)
        return host

    def delay(self, host: Host) -> float:
        chosen = self._options.delay
        return max(host.crawl_delay, (0.0 if host.is_on_loopback else DELAY) if chosen is None else chosen)

    def concurrency(self, host: Host) -> int:
        if host.crawl_delay:
            return 1
        usual = 1 if self.delay(host) else LOOPBACK_CONCURRENCY if host.is_on_loopback else CONCURRENCY
        return int(min(self._options.concurrency or usual, host.window))

    def announce(self, row: Row, change: int) -> None:
        """Hear that a URL has joined the queue (1), left it (-1) or moved in it (0)."""
        self.queued += change
        if change >= 0:
            self.offer(self[row.host], row.priority)

    def offer(self, host: Host, priority: float = math.inf) -> None:
        """Let a host take its turn, if it has a URL: one of this priority, or one that was known."""
        host.head = min(host.head, priority)
        if host.head == math.inf or host.is_left or host.active >= self.concurrency(host):
            return
        if host.ticket and host.ticket[0] <= host.head:
            return
        host.ticket = (host.head, next(self._serials))
        heapq.heappush(self._ready, (*host.ticket, host))

    def take(self) -> Host | None:
        now = time.monotonic()
        while self._waiting and self._waiting[0][0] <= now:
            _, serial, priority, host = heapq.heappop(self._waiting)
            heapq.heappush(self._ready, (priority, serial, host))
        while self._ready:
            priority, serial, host = heapq.heappop(self._ready)
            if host.ticket != (priority, serial):
                continue
            if host.not_before > now and not host.is_left:
                heapq.heappush(self._waiting, (host.not_before, serial, priority, host))
                continue
            host.ticket = None
            if not host.is_left and host.active < self.concurrency(host):
                return host
        return None

    def seconds_to_next(self) -> float | None:
        """Return how long it is until a waiting host may be asked, or None if none waits."""
        while self._waiting:
            until, serial, priority, host = self._waiting[0]
            if host.ticket == (priority, serial) and not host.is_left:
                return max(until - time.monotonic(), 0)
            heapq.heappop(self._waiting)
        return None

    def waits_with(self, most: float) -> bool:
        """Tell whether a waiting host may have a URL of this priority, or a lower one."""
        return any(priority <= most for _, _, priority, _ in self._waiting)

    def leave(self, host: Host, reason: str) -> None:
        if not host.is_left:
            host.is_left = True
            _log.warning(f"{host.name} is left for a later `linksift crawl`: {reason}.")

    def begin(self, host: Host) -> None:
        host.active += 1
        host.pause(self.delay(host))

    def end(self, host: Host) -> None:
        host.active -= 1
        if (
            self.concurrency(host) == 1
        ):  # Counted from the reply, the gap holds at the server whatever the network does.
            host.pause(self.delay(host))

    def answered(self, host: Host, is_busy: bool) -> None:
        """A first reply opens the window fully. "Too many requests" shuts it to one, and it then grows slowly."""
        if is_busy:
            host.window = 1.0
        else:
            host.window = host.window + 1 / _REPLIES_TO_SPEED_UP if host.has_answered else math.inf
        host.has_answered = True


def retry_after(capture: Capture) -> float | None:
    """Return the seconds that a Retry-After header asks for."""
    value = capture.header("retry-after").strip()
    if value.isascii() and value.replace(".", "", 1).isdecimal():
        return min(float(value), 1e9)
    until = _http_date(value)
    if until is None:
        return None
    # By the server's own clock where it gives one. That is cut to whole seconds, which errs on the long side.
    return max(until - (_http_date(capture.header("date")) or time.time()), 0.0)


def _http_date(value: str) -> float | None:
    try:
        date = parsedate_to_datetime(value)
        return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None
