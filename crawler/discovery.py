"""Takes in each URL that the crawl meets, and decides what to do with it.

A URL is decided afresh whenever more is known of it: a shorter way to it, or a new kind of link. So the
result does not depend on the order in which replies came.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from crawler.frontier import UNREACHED, Frontier, Row, Task, Use
from crawler.options import Options
from crawler.orders import CHECKS, SEEDS, Order
from crawler.scope import Scope
from crawler.traps.patterns import endless_shape
from pagestore import urls
from pagestore.outcomes import Outcome
from pagestore.urls import Target

MOST_REDIRECTS = 20
DEEPEST_SITEMAP = 5
_REMEMBERED_URLS = 50_000
_UNKNOWN = (0, UNREACHED, 0, 0.0)

Verdict = tuple[Task, Outcome | None, str]


@dataclass(slots=True)
class Lead:
    """How a URL was met."""

    uses: int
    depth: int = UNREACHED
    hops: int = 0
    stale_ancestors: int = 0
    finder: str | None = None
    promise: float = 0.0  # How good the link looks to an order that weighs links.


class Discovery:
    def __init__(
        self,
        frontier: Frontier,
        scope: Scope,
        options: Options,
        order: Order,
        announce: Callable[[Row, int], None],
    ) -> None:
        """`announce` hears of each row whose place in the queue changed, with the change in the queue's length."""
        self._frontier = frontier
        self._scope = scope
        self._options = options
        self._order = order
        self._announce = announce
        # Most links lead to a URL that is known as well as this one knows it, and need no look-up.
        self._known: dict[str, tuple[int, int, int, float]] = {}

    def known_as_well(self, key: str, lead: Lead) -> int:
        """Return a URL's id if `lead` is sure to add nothing to what is known of it, else 0."""
        number, depth, uses, promise = self._known.get(key, _UNKNOWN)
        return number if depth <= lead.depth and uses | lead.uses == uses and promise >= lead.promise else 0

    def meet(self, target: Target, lead: Lead) -> Row:
        """Note one way to a URL."""
        row = self._frontier.find(target.key)
        if row is None:
            is_web = target.valid and target.key.startswith(urls.WEB_SCHEMES)
            row = Row(0, target.key, target.url, urls.host_of(target.key) if is_web else "", 0, UNREACHED)
            row.hops, row.stale_ancestors, row.finder = lead.hops, lead.stale_ancestors, lead.finder
            row.priority = self._order.priority(row.key, lead.depth, lead.promise)
            if not target.valid:
                row.done, row.outcome, row.detail = Task.FETCH, Outcome.ERROR, "invalid URL"
        self._improve(row, lead)
        if lead.finder:  # It was a link on a page, and those come again.
            if len(self._known) >= _REMEMBERED_URLS:
                self._known.clear()
            promise = max(lead.promise, self._known.get(row.key, _UNKNOWN)[3])
            self._known[row.key] = (row.id, row.depth, row.uses, promise)
        return row

    def _improve(self, row: Row, lead: Lead) -> None:
        is_nearer = lead.depth < row.depth
        row.uses |= lead.uses
        if lead.uses & Use.SEED:
            row.priority = SEEDS
        row.depth = min(row.depth, lead.depth)
        row.hops = min(row.hops, lead.hops)
        row.stale_ancestors = min(row.stale_ancestors, lead.stale_ancestors)
        row.priority = min(row.priority, self._order.priority(row.key, row.depth, lead.promise))
        self.decide(row)
        if is_nearer and row.done:
            self._spread_depth(row)

    def _spread_depth(self, start: Row) -> None:
        """A fetched page turned out nearer than it seemed, and so is everything behind it."""
        pending = deque([start])
        while pending:
            source = pending.popleft()
            clicks, targets = self._frontier.links(source.id)
            for number in targets:
                row = self._frontier.get(number)
                if row.depth > source.depth + clicks:
                    row.depth = source.depth + clicks
                    row.priority = min(row.priority, self._order.priority(row.key, row.depth, 0.0))
                    self.decide(row)
                    pending.append(row)

    def decide(self, row: Row, *, again: bool = False) -> None:
        """Queue a URL, or hold it back with a reason, and save it. With `again`, also if it was fetched before."""
        task, outcome, detail = self._verdict(row)
        was_queued = bool(row.queued)
        if task > row.done or (task and (again or was_queued)):
            row.queued = task
            if task == Task.CHECK:
                row.priority = CHECKS
            elif row.priority == CHECKS:
                row.priority = self._order.priority(row.key, row.depth, 0.0)
            if not row.done:
                row.outcome, row.detail, row.same_as = None, "", None
        else:
            row.queued = Task.NONE
            if not row.done:
                row.outcome, row.detail = outcome, detail
        self._frontier.save(row)
        if row.queued or was_queued:
            self._announce(row, bool(row.queued) - was_queued)

    def finish(self, row: Row, outcome: Outcome, detail: str, done: Task) -> None:
        """Record what became of a URL. With nothing `done`, it is decided again if more becomes known of it."""
        row.done, row.outcome, row.detail = max(row.done, done), outcome, detail
        if row.queued and (not done or row.queued <= done):  # A link may have come while it was only checked.
            row.queued = Task.NONE
            self._announce(row, -1)
        elif row.queued:
            self._announce(row, 0)
        self._frontier.save(row)

    def decide_all(self) -> None:
        """The scope or the settings have changed."""
        for row in self._frontier.rows():
            if row.done < Task.FETCH:
                self.decide(row)

    def _verdict(self, row: Row) -> Verdict:
        if not row.host:
            return Task.NONE, Outcome.OUT_OF_SCOPE, "not http or https"
        if row.hops > MOST_REDIRECTS:
            return Task.NONE, Outcome.LOOP, f"more than {MOST_REDIRECTS} redirects in a row"
        if row.uses & Use.SEED:
            return Task.FETCH, None, ""
        limits = self._scope.limits_for(row.key, row.host)
        if not limits:
            reason = "outside the seeds' scope"
        elif not row.uses & (Use.LINK | Use.LISTED):
            reason = "reached only by nofollow links" if row.uses & Use.NOFOLLOW else "an asset"
        else:
            refusals = [each.refusal(row.key, row.depth) for each in limits]
            if None in refusals:
                if self._options.traps and (shape := endless_shape(row.key)):
                    return Task.NONE, Outcome.TRAP, shape
                return Task.FETCH, None, ""
            reason = refusals[0] or ""
        if self._scope.is_excluded(row.key):
            return Task.NONE, Outcome.OUT_OF_SCOPE, "matches --exclude"
        if row.uses & (Use.LISTING | Use.GUESS):
            if self._options.sitemaps and row.hops <= DEEPEST_SITEMAP and self._scope.covers(row.host):
                return Task.READ_LISTING, None, ""
            reason = "a sitemap or feed that is not followed"
        is_outside_link = not limits and row.uses & (Use.LINK | Use.NOFOLLOW)
        if (is_outside_link and self._options.check_external) or (row.uses & Use.ASSET and self._options.check_assets):
            return Task.CHECK, None, ""
        return Task.NONE, Outcome.OUT_OF_SCOPE, reason
