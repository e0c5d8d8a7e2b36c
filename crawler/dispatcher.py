"""Chooses the next request, and decides whether a failed one is tried again."""

import logging
import math
import time
from dataclasses import dataclass, field

from crawler.addresses import name_of
from crawler.discovery import Lead
from crawler.frontier import Row, Task, Use
from crawler.net.fetcher import Fetch, Reply, Trouble
from crawler.net.hosts import Host, retry_after
from crawler.net.origins import Origin, Origins
from crawler.orders import CHECKS, SEEDS
from crawler.reading import Question, Reading
from crawler.recorder import Recorder
from crawler.robots import Robots
from crawler.state import Crawl
from pagestore.outcomes import Outcome, is_passing

TRIES = 3
TRIES_WHEN_ASKED_TO_WAIT = 6
TRIES_AFTER_IT_WORKED = 6  # A server that was there may be restarting: these span half a minute.
FAILED_URLS_TO_LEAVE = 50

_FIRST_PAUSE = 0.5
_LONGEST_PAUSE = 15.0
_BUSY = (429, 503)
_SKIPS_AT_A_TIME = 500  # Then replies get their turn.

_log = logging.getLogger("linksift")


@dataclass(slots=True)
class Job:
    fetch: Fetch
    host: Host
    origin: Origin
    row: Row | None = None  # As it was when the job began. None for a robots.txt.
    task: Task = Task.NONE
    began: float = field(default_factory=time.monotonic)


class Dispatcher:
    def __init__(self, crawl: Crawl, recorder: Recorder) -> None:
        self._crawl = crawl
        self._recorder = recorder
        self._hosts = crawl.hosts
        self._origins = Origins()
        self._leased: set[int] = set()
        self._tries: dict[int, int] = {}
        self._fetching = 0
        self._held: set[Host] = set()  # Their next URL waits for another job to end.
        self.active = 0
        self.requests = 0
        self.answers = 0
        self._is_unfinished = False  # `next_job` stopped to let other work in, and has more to do.

    def next_job(self) -> Job | None:
        """Return a request that may be made now. URLs that need none get their outcome on the way."""
        self._is_unfinished = False
        for _ in range(_SKIPS_AT_A_TIME):
            host = self._hosts.take()
            if host is None:
                return None
            front = [
                entry
                for entry in self._crawl.frontier.front(host.name, host.leased + 2)
                if entry[0] not in self._leased
            ]
            host.head = front[0][1] if front else math.inf
            if front and (job := self._job_for(self._crawl.frontier.get(front[0][0]), host)):
                self._hosts.begin(host)
                self.active += 1
                self.requests += 1
                if job.row:
                    self._leased.add(job.row.id)
                    self._fetching += job.task == Task.FETCH
                    host.leased += 1
                    host.head = front[1][1] if len(front) > 1 else math.inf
                    self._hosts.offer(host)
                return job
        self._is_unfinished = True
        return None

    def seconds_to_next(self) -> float | None:
        """Return how long it is until `next_job` may have more, or None if only a reply can bring that about."""
        if self._is_unfinished:
            return 0
        if not self.active and self._is_budget_spent() and not self._hosts.waits_with(CHECKS):
            return None
        return self._hosts.seconds_to_next()

    def _is_budget_spent(self) -> bool:
        budget = self._crawl.options.max_pages
        return budget is not None and self._recorder.pages_spent + self._fetching >= budget

    def _must_wait(self, row: Row, host: Host) -> bool:
        if row.queued > Task.CHECK and self._is_budget_spent():
            return True
        # Until the seed `/docs` turns out to be a folder, everything that a sitemap lists would be in scope.
        return row.queued == Task.READ_LISTING and any(
            priority == SEEDS and number in self._leased
            for number, priority in self._crawl.frontier.front(host.name, host.leased)
        )

    def _job_for(self, row: Row, host: Host) -> Job | None:
        if self._must_wait(row, host):
            self._held.add(host)
            return None
        origin = self._origins.of(row.key)
        if not origin.verdict and origin.needs_robots:
            if not self._crawl.scope.ignores_robots(host.name):
                if origin.is_asked:
                    return None
                origin.is_asked = True
                return Job(origin.robots_fetch(), host, origin)
            origin.set_robots(Robots.allow_all())
        if origin.verdict:
            self._recorder.refuse(row, *origin.verdict, may_pass=True)
        elif origin.robots and not origin.robots.allows(row.url):
            self._recorder.refuse(row, Outcome.BLOCKED, "by robots.txt")
        elif not self._recorder.cuts_off(row):
            return Job(self._fetch_of(row), host, origin, row, Task(row.queued))
        self._hosts.offer(host)
        return None

    def _fetch_of(self, row: Row) -> Fetch:
        if row.queued == Task.CHECK:
            return Fetch(row.url, 0)
        # What a rendered page shows can change while its HTML does not.
        validators = (
            {} if self._crawl.options.render else {"If-None-Match": row.etag, "If-Modified-Since": row.modified}
        )
        headers = {name: value for name, value in validators.items() if value}
        return Fetch(row.url, self._crawl.options.max_size, headers=headers)

    def settle(self, job: Job, reply: Reply) -> bool:
        """Free a job's host. Return True if the reply is the last word on a URL, and must now be recorded."""
        host = job.host
        asked_wait = self.heed(host, reply)
        if job.row is None:
            self._settle_robots(job, reply)
        is_final = job.row is not None and self._is_final(job, job.row, reply, asked_wait is not None)
        self._hosts.end(host)
        self._hosts.offer(host, job.row.priority if job.row and not is_final else math.inf)
        if not is_final:
            self._end(job)
        return is_final

    def heed(self, host: Host, reply: Reply) -> float | None:
        """Let any reply set its host's pace. Return the seconds that it asked to wait."""
        status = reply.capture.status if reply.capture else 0
        asked_wait = retry_after(reply.capture) if reply.capture and is_passing(status) else None
        if reply.capture:
            self.answers += 1
            host.is_on_loopback = self._crawl.guard.is_on_loopback(name_of(host.name))
            self._hosts.answered(host, is_busy=status in _BUSY)
        if asked_wait is not None:
            self._wait_as_asked(host, asked_wait, "Retry-After")
        return asked_wait

    def question(self, job: Job, reply: Reply) -> Question | None:
        """Say what must be read of a final reply before it can be recorded."""
        if (
            job.row is None
            or job.task == Task.CHECK
            or reply.trouble
            or not (reply.capture and reply.capture.is_whole_success)
        ):
            return None
        may_be_text_sitemap = bool(job.row.uses & (Use.SEED | Use.LISTING))
        return Question(
            reply.capture, self._crawl.options.max_size, may_be_text_sitemap, self._crawl.order.weighs_links
        )

    def record(self, job: Job, reply: Reply, reading: Reading | None) -> None:
        assert job.row is not None
        self._end(job)
        self._recorder.record(self._crawl.frontier.get(job.row.id), job.task, reply, reading, job.origin)

    def _end(self, job: Job) -> None:
        self.active -= 1
        if job.row:
            self._leased.remove(job.row.id)
            self._fetching -= job.task == Task.FETCH
            job.host.leased -= 1
            while self._held:
                self._hosts.offer(self._held.pop())

    def _wait_as_asked(self, host: Host, seconds: float, how: str) -> None:
        host.pause(seconds)
        self._crawl.frontier.set_note("waits", host.name, time.time() + seconds)
        if seconds > self._hosts.longest_wait:
            # A Retry-After passes, but a later run would meet the same Crawl-delay.
            remedy = f", and only --delay {math.ceil(seconds)} accepts that pace" * (how == "Crawl-delay")
            self._hosts.leave(host, f"its {how} is {seconds:,.0f} s{remedy}")
        elif seconds > _LONGEST_PAUSE:
            _log.info(f"{host.name} asks for a wait of {seconds:,.0f} s ({how}).")

    def _settle_robots(self, job: Job, reply: Reply) -> None:
        origin, host = job.origin, job.host
        origin.is_asked = False
        if verdict := origin.take_robots(reply):
            if origin.robots is not None:  # The copy from yesterday serves on.
                origin.set_robots(origin.robots)
            elif not self._may_try_origin_again(job, reply):
                origin.verdict = verdict
        elif origin.robots is not None and not origin.needs_robots:
            origin.has_answered = True
            host.crawl_delay = max(host.crawl_delay, origin.robots.delay or 0.0)
            if host.crawl_delay > min(_LONGEST_PAUSE, self._hosts.longest_wait):
                self._wait_as_asked(host, host.crawl_delay, "Crawl-delay")
            if self._crawl.scope.covers(host.name):
                origin.is_searched_for_sitemaps = bool(origin.robots.sitemaps)
                self._recorder.meet_all(origin.robots.sitemaps, origin.name, Lead(Use.LISTING))

    def _may_try_origin_again(self, job: Job, reply: Reply) -> bool:
        origin = job.origin
        if job.began > origin.failed_at:  # Requests that failed together count once.
            origin.failures += 1
            origin.failed_at = time.monotonic()
        if reply.trouble == Trouble.REFUSED:
            return False
        if origin.failures >= (TRIES_AFTER_IT_WORKED if origin.has_answered else TRIES):
            return False
        job.host.pause(min(_FIRST_PAUSE * 2**origin.failures, _LONGEST_PAUSE))
        return True

    def _is_final(self, job: Job, row: Row, reply: Reply, was_asked_to_wait: bool) -> bool:
        host, origin = job.host, job.origin
        status = reply.capture.status if reply.capture else 0
        if reply.trouble == Trouble.UNREACHABLE:
            if not self._may_try_origin_again(job, reply):
                origin.verdict = (Outcome.ERROR, reply.cause)
            return False
        if reply.capture:
            origin.has_answered, origin.failures = True, 0
        if reply.trouble == Trouble.BROKEN or is_passing(status):
            tries = self._tries[row.id] = self._tries.get(row.id, 0) + 1
            most = TRIES_WHEN_ASKED_TO_WAIT if was_asked_to_wait else TRIES if host.given_up < TRIES else 1
            is_retried = tries < most and job.task != Task.CHECK and row.uses != Use.GUESS
            if is_retried or status in _BUSY or host.given_up >= TRIES:
                steps = tries - 1 + (status in _BUSY) + host.given_up // 10
                host.pause(min(_FIRST_PAUSE * 2**steps, _LONGEST_PAUSE))
            if is_retried:
                return False
            host.given_up += 1
            if host.given_up >= FAILED_URLS_TO_LEAVE:
                self._hosts.leave(host, f"{host.given_up} URLs in a row failed")
        else:
            host.given_up = 0
        self._tries.pop(row.id, None)
        return True
