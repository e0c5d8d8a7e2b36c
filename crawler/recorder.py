"""Turns a final reply into a WARC record, an outcome for its URL, and the URLs that it leads to."""

from collections.abc import Iterable
from dataclasses import replace

import xxhash

from crawler.discovery import MOST_REDIRECTS, Lead
from crawler.frontier import UNREACHED, Row, Task, Use
from crawler.listings import Listing
from crawler.net.fetcher import Reply, Trouble
from crawler.net.origins import Origin
from crawler.orders import REVISITS
from crawler.reading import PageReading, Reading
from crawler.state import Crawl
from crawler.traps.novelty import Novelty
from crawler.traps.parameters import Parameters
from pagestore import urls
from pagestore.documents.markup import describe_other_file
from pagestore.outcomes import REDIRECT_STATUSES, Outcome, describe_status, is_passing
from pagestore.warc.capture import Capture

_BYTES_A_LINK = 500  # Parsing needs memory for each link too, so pages full of them make a part sooner.
_CLICKABLE = Use.LINK | Use.NOFOLLOW
_PASSED_ON_BY_REDIRECTS = Use.LINK | Use.LISTED | Use.LISTING | Use.GUESS | Use.FRESH | Use.START
# A reply with the same body but another value of one of these is another page.
_MEANINGFUL_HEADERS = ("content-type", "content-language", "location", "refresh", "link", "x-robots-tag")


class Recorder:
    def __init__(self, crawl: Crawl) -> None:
        self._crawl = crawl
        self._frontier = crawl.frontier
        self._discovery = crawl.discovery
        self._novelty = Novelty(crawl.frontier.note("run", "stale patterns") or ())
        self._parameters = Parameters(crawl.frontier)
        self._spellings: dict[int, list[str]] = {}
        self._cookie_setters: set[int] = set()
        self._given_second_try: set[int] = set()
        self.pages = self._frontier.count(is_page=True)
        self._revisited = self._frontier.count(is_page=True, round=crawl.round) if crawl.options.refresh else 0

    @property
    def pages_spent(self) -> int:
        """What counts against --max-pages: the pages held, or in a refresh those visited."""
        return self._revisited if self._crawl.options.refresh else self.pages

    def save_evidence(self) -> None:
        self._frontier.set_note("run", "stale patterns", self._novelty.long_runs() or None)

    def refuse(self, row: Row, outcome: Outcome, detail: str, *, may_pass: bool = False) -> None:
        """Give a URL an outcome without a request."""
        row.status, row.may_pass = None, may_pass
        self._discovery.finish(row, outcome, _with_copy_noted(row, detail), Task.NONE)

    def cuts_off(self, row: Row) -> bool:
        """Refuse a URL that the evidence shows to be part of a trap."""
        if not self._crawl.options.traps or row.queued != Task.FETCH or row.done or row.uses & Use.START:
            return False
        detail = self._novelty.cut_off(row)
        if detail is None and (spared := self._parameters.cut_off(row)):
            detail, row.same_as = spared
        if detail is not None:
            self.refuse(row, Outcome.TRAP, detail)
        return detail is not None

    def record(self, row: Row, task: Task, reply: Reply, reading: Reading | None, origin: Origin) -> None:
        """`reading` is there for a success whose body was asked for."""
        capture = reply.capture
        row.status = capture.status if capture else None
        row.may_pass = False
        if capture is None or reply.trouble or is_passing(capture.status):
            outcomes = {Trouble.TOO_LARGE: Outcome.TOO_LARGE, Trouble.REFUSED: Outcome.BLOCKED}
            outcome = outcomes.get(reply.trouble or Trouble.BROKEN, Outcome.ERROR)
            row.may_pass = task != Task.CHECK and outcome == Outcome.ERROR and row.uses != Use.GUESS
            self._fail(row, task, outcome, reply.cause or describe_status(row.status or 0))
            return
        if task == Task.FETCH:
            self._crawl.keeper.prepare()
        target = capture.location if capture.status in REDIRECT_STATUSES else None
        if task == Task.CHECK:
            outcome = Outcome.REDIRECT if target else Outcome.CHECKED if capture.status < 300 else Outcome.ERROR
            detail = urls.key_of(target) if target else _why_not(capture) * (outcome == Outcome.ERROR)
            self._discovery.finish(row, outcome, detail, task)
        elif target:
            self._redirect(row, task, reply, capture, target, Reading())
        elif capture.status == 304 and (row.etag or row.modified):
            row.status = 200
            self._note_visit(row, row.is_page, row.fingerprint)
            detail = row.detail if row.outcome == Outcome.STORED else "" if row.is_page else describe_other_file("")
            self._discovery.finish(row, Outcome.STORED, detail, task)
        elif reading is None:
            self._keep(row, task, capture, Reading())
            self._discovery.finish(row, Outcome.ERROR, _why_not(capture), task)
        elif reading.problem:
            self._fail(row, task, *reading.problem)
        elif reading.listing is not None:
            self._listing(row, reading.listing)
        elif task == Task.READ_LISTING:
            self._discovery.finish(row, Outcome.ERROR, "not a sitemap or a feed", task)
        elif reading.page and reading.page.redirect:
            self._redirect(row, task, reply, capture, reading.page.redirect, reading)
        else:
            self._keep(row, task, capture, reading, is_stored=True)
            self._discovery.finish(
                row, Outcome.STORED, "" if reading.page else describe_other_file(capture.media_type), task
            )
            if reading.page:
                self._page(row, reading.page, origin)

    def _fail(self, row: Row, task: Task, outcome: Outcome, detail: str) -> None:
        self._discovery.finish(row, outcome, _with_copy_noted(row, detail), task)

    def _keep(self, row: Row, task: Task, capture: Capture, reading: Reading, *, is_stored: bool = False) -> None:
        """Write a reply to the journal, unless it says what the journal has."""
        if task != Task.FETCH:
            return
        described = [(name.lower(), value) for name, value in capture.headers if name.lower() in _MEANINGFUL_HEADERS]
        digest = xxhash.xxh3_64_hexdigest(repr([capture.status, sorted(described)]).encode(), reading.digest)
        if digest != row.digest:
            self._crawl.keeper.write(
                capture, reading.size + _BYTES_A_LINK * len(reading.page.keys if reading.page else ())
            )
            row.digest = digest
        row.etag, row.modified = (
            _validator(capture, name) if is_stored else None for name in ("etag", "last-modified")
        )
        page = reading.page if is_stored else None
        self._note_visit(row, page is not None, page.fingerprint if page else None)

    def _note_visit(self, row: Row, is_page: bool, fingerprint: str | None) -> None:
        change = None
        if is_page != row.is_page:
            change = "new" if is_page else "gone"
        elif fingerprint != row.fingerprint:
            change = "changed"
        self.pages += is_page - row.is_page
        self._revisited += is_page
        row.visits += 1
        row.changes += change is not None and row.visits > 1
        row.is_page, row.fingerprint, row.round = is_page, fingerprint, self._crawl.round
        row.change = change if self._crawl.options.refresh else None

    def _redirect(self, row: Row, task: Task, reply: Reply, capture: Capture, url: str, reading: Reading) -> None:
        key = urls.key_of(url)
        if key == row.key:  # Another spelling, or the same one once a cookie is set.
            tried = self._spellings.setdefault(row.id, [])
            tried.append(row.url)
            if tried.count(url) <= reply.sets_cookie and len(tried) <= MOST_REDIRECTS:
                row.url = url
                self._discovery.decide(row)
                return
        self._keep(row, task, capture, reading)
        self._discovery.finish(row, Outcome.LOOP if key == row.key else Outcome.REDIRECT, key, task)

        uses = row.uses & _PASSED_ON_BY_REDIRECTS
        if row.uses & Use.SEED:
            is_web = url.startswith(urls.WEB_SCHEMES)
            uses |= Use.SEED if is_web and self._crawl.scope.follow_seed(row.key, key) else Use.LINK
        promise = -row.priority if self._crawl.order.weighs_links and row.priority > REVISITS else 0.0
        lead = Lead(uses, row.depth, row.hops + 1, row.stale_ancestors, row.finder, promise)
        number = self._discovery.meet(urls.Target(url, key, True), lead).id
        self._frontier.set_links(row.id, [number], clicks=0)

        # A site that sends a visitor off for a cookie, and then back, is no loop.
        if reply.sets_cookie:
            self._cookie_setters.add(row.id)
        if {row.id, number} & self._cookie_setters and number not in self._given_second_try and number != row.id:
            back = self._frontier.get(number)
            if back.outcome == Outcome.REDIRECT and not back.queued:
                self._given_second_try.add(number)
                self._discovery.decide(back, again=True)

    def _listing(self, row: Row, listing: Listing) -> None:
        self._discovery.finish(
            row,
            Outcome.CHECKED,
            f"{listing.kind} of {len(listing.pages) + len(listing.listings):,} URLs",
            Task.FETCH,
        )
        lead = Lead(Use.LISTED | Use.IN_SITEMAP * (listing.kind != "feed"))
        if row.uses & Use.SEED:
            self._crawl.scope.widen_to_host(row.key)
        if row.uses & Use.START:
            lead = Lead(lead.uses | Use.START, depth=0)
        elif not self._crawl.options.sitemaps:
            return
        self.meet_all(listing.pages, row.url, lead)
        self.meet_all(listing.listings, row.url, Lead(Use.LISTING | row.uses & Use.START, hops=row.hops + 1))

    def meet_all(self, links: Iterable[str], base: str, lead: Lead) -> None:
        for link in links:
            if target := urls.target_of(link, base):
                self._discovery.meet(target, lead)

    def _page(self, row: Row, page: PageReading, origin: Origin) -> None:
        self._follow_links(row, page)
        if row.uses & Use.SEED and not origin.is_searched_for_sitemaps and self._crawl.options.sitemaps:
            origin.is_searched_for_sitemaps = True
            self.meet_all(["sitemap.xml", "/sitemap.xml"], row.url, Lead(Use.GUESS))
        self._crawl.order.after_page(self._frontier, self.pages)

    def _follow_links(self, row: Row, page: PageReading) -> None:
        is_fresh = not self._crawl.options.traps or self._has_new_content(row, page)
        order = self._crawl.order
        promises = order.promises(row.id, page.words, page.anchors, page.keys) if order.weighs_links else None
        leads = {
            uses: Lead(
                uses | Use.FRESH * is_fresh,
                min(row.depth + 1, UNREACHED) if uses & _CLICKABLE else UNREACHED,
                stale_ancestors=0 if is_fresh else row.stale_ancestors + 1,
                finder=page.pattern,
            )
            for uses in set(page.uses)
        }
        clickable = []
        for position, (key, uses) in enumerate(zip(page.keys, page.uses, strict=True)):
            lead = replace(leads[uses], promise=promises[position]) if promises else leads[uses]
            number = self._discovery.known_as_well(key, lead) or self._discovery.meet(page.target(position), lead).id
            if uses & _CLICKABLE and number != row.id:
                clickable.append(number)
        self._frontier.set_links(row.id, clickable, clicks=1)

    def _has_new_content(self, row: Row, page: PageReading) -> bool:
        is_new = self._novelty.observe(row, page.pattern, page.shingles)
        is_repeat, is_disproof = self._parameters.observe(row, page.text_fingerprint, page.keys)
        if is_disproof:
            for spared in self._frontier.rows(host=row.host, outcome=Outcome.TRAP):
                self._discovery.decide(spared)
        return is_new and not is_repeat


def _why_not(capture: Capture) -> str:
    """Describe a reply that is neither a success nor a redirect that can be followed."""
    return describe_status(capture.status) + ", with no valid Location" * (capture.status in REDIRECT_STATUSES)


def _with_copy_noted(row: Row, detail: str) -> str:
    return f"{detail}; the earlier copy is kept" if row.is_page else detail


def _validator(capture: Capture, name: str) -> str | None:
    value = capture.header(name)
    return value if value and value.isascii() and value.isprintable() else None
