"""Gets a frontier ready for a run: its settings, its seeds, and what is due to be fetched again."""

import time
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from aiohttp.abc import AbstractResolver

from crawler.addresses import name_of
from crawler.discovery import Discovery, Lead
from crawler.frontier import UNREACHED, Frontier, Row, Task, Use
from crawler.keeping import Keeper
from crawler.net.credentials import Credentials
from crawler.net.guard import Guard
from crawler.net.hosts import Hosts
from crawler.options import NEVER_STORED, OF_SEEDS, Options
from crawler.orders import REVISITS, Importance, choose_order
from crawler.scope import Grounds, Limits, Scope, ground_of
from crawler.seeds import seed_url
from crawler.state import Crawl
from pagestore import urls
from pagestore.errors import InputError
from pagestore.outcomes import Outcome

# Settings that change what is done with URLs that were met before.
_DECIDING = ("sitemaps", "traps", "check_external", "check_assets")
_WANTING_CREDENTIALS = (401, 403)
_SUCCESSES = (Outcome.STORED, Outcome.CHECKED)


@dataclass
class Named:
    """The seeds of this command. There may be a million, so their text is not kept."""

    ids: "array[int]" = field(default_factory=lambda: array("i"))
    origins: set[str] = field(default_factory=set)
    with_passwords: list[str] = field(default_factory=list)


def start(
    root: Path,
    frontier: Frontier,
    seeds: Iterable[str] | None,
    given: dict[str, Any],
    importance: Importance | None,
    resolver: AbstractResolver | None,
) -> tuple[Crawl, Named]:
    """With seeds, a command states its settings afresh. Without, it changes only those that it gives."""
    earlier = frontier.note("run", "options") or {}
    if seeds is None and not earlier:
        raise InputError(f"{root} has no crawl to resume. Give a URL to start from.")
    if given.get("topic"):
        given = {"order": None} | given  # It implies its order, whatever the earlier one was.
    options = Options(**(given if seeds is not None else earlier | given))
    stored = {name: value for name, value in asdict(options).items() if name not in NEVER_STORED + OF_SEEDS}
    frontier.set_note("run", "options", stored)

    grounds = Grounds(frontier)
    order = choose_order(options, importance)
    hosts = Hosts(options)
    hosts.queued = sum(count for count, _ in frontier.hosts_with_work().values())
    named = Named()
    if seeds is None:
        _change_limits(grounds, {name: given[name] for name in OF_SEEDS if name in given})
    else:
        # A seed is fetched whatever the scope is, so the one from before these seeds will do to add them.
        _add_seeds(
            frontier,
            grounds,
            Discovery(frontier, Scope(grounds), options, order, hosts.announce),
            seeds,
            options,
            named,
        )
    scope = Scope(grounds)
    crawl = Crawl(
        options,
        frontier,
        Keeper(root, frontier),
        grounds,
        scope,
        order,
        hosts,
        Discovery(frontier, scope, options, order, hosts.announce),
        _guard(frontier, options, named, resolver),
        _credentials(frontier, options, named),
        frontier.note("run", "round") or 0,
    )
    if earlier:
        _reconsider(crawl, earlier, stored)
    grounds.has_changed = False
    _leave_locked_hosts(crawl, named)
    _open_hosts(crawl)
    return crawl, named


def _add_seeds(
    frontier: Frontier,
    grounds: Grounds,
    discovery: Discovery,
    seeds: Iterable[str],
    options: Options,
    named: Named,
) -> None:
    limits = grounds.name_limits(Limits(**{name: getattr(options, name) for name in OF_SEEDS}))
    for seed in map(seed_url, seeds):
        target = urls.target_of(seed)
        assert target is not None
        first = discovery.meet(target, Lead(Use.SEED | Use.START, depth=0))
        named.ids.append(first.id)
        named.origins.add(urls.origin_of(target.key))
        if "@" in seed:
            named.with_passwords.append(seed)
        chain = list(redirect_chain(frontier, first))
        for row in chain:
            if row.uses & Use.SEED:
                grounds.set_limits(grounds.of_seed(row.key) if row.outcome else ground_of(row.key), limits, row.key)
        if not chain[-1].queued and chain[-1].outcome not in _SUCCESSES:  # Naming it asks for another try.
            for row in chain:
                discovery.decide(row, again=True)


def redirect_chain(frontier: Frontier, start: Row) -> Iterator[Row]:
    """Yield a URL, and each one that it redirects to in turn. A loop is gone round once."""
    row: Row | None = start
    seen = set()
    while row is not None and row.id not in seen:
        seen.add(row.id)
        yield row
        row = frontier.find(row.detail) if row.outcome == Outcome.REDIRECT else None


def _change_limits(grounds: Grounds, changes: dict[str, Any]) -> None:
    if changes:
        renamed = {
            name: grounds.name_limits(Limits(**asdict(limits) | changes))
            for name, limits in list(grounds.limits.items())
        }
        for ground, name in list(grounds.all()):
            grounds.set_limits(ground, renamed[name])


def _guard(frontier: Frontier, options: Options, named: Named, resolver: AbstractResolver | None) -> Guard:
    # Until a seed's name has been looked up it stays on disk, so that a resumed crawl trusts it too.
    for origin in named.origins:
        frontier.set_note("unresolved", name_of(urls.host_of(origin)), True)

    def remember(name: str, private: list[str]) -> None:
        frontier.set_note("unresolved", name, None)
        for address in private:
            frontier.set_note("trusted", address, True)

    names, trusted = ([name for name, _ in frontier.notes(kind)] for kind in ("unresolved", "trusted"))
    return Guard(resolver, names, trusted, remember, options.allow_private)


def _credentials(frontier: Frontier, options: Options, named: Named) -> Credentials:
    """When a crawl is resumed, credentials go to the origins that had them, or else to the latest seeds'."""
    had_them = frontier.note("run", "origins with credentials")
    if named.ids:
        credentials = Credentials(options, named.origins, named.with_passwords)
        frontier.set_note("run", "origins", sorted(named.origins))
        frontier.set_note("run", "origins with credentials", credentials.secured_origins or None)
        return credentials
    credentials = Credentials(options, had_them or frontier.note("run", "origins"), [])
    if had_them and not credentials.secured_origins:
        raise InputError(
            "This crawl used credentials, which are never stored. Give them again, or name its URL to go without."
        )
    return credentials


def _reconsider(crawl: Crawl, earlier: dict[str, Any], stored: dict[str, Any]) -> None:
    frontier, discovery, options = crawl.frontier, crawl.discovery, crawl.options
    if any(earlier.get(name) != stored[name] for name in ("order", "topic")):
        for row in frontier.rows():
            if row.priority > REVISITS:
                promise = crawl.order.promise_of(row.key) if row.queued else 0.0
                row.priority = crawl.order.priority(row.key, row.depth, promise)
                frontier.save(row)
    if crawl.grounds.has_changed or any(earlier.get(name) != stored[name] for name in _DECIDING):
        discovery.decide_all()
    for outcome, setting in (
        (Outcome.TOO_LARGE, "max_size"),
        (Outcome.STORED, "render"),
        (Outcome.STORED, "render_host"),
    ):
        if earlier.get(setting) != stored[setting]:
            for row in frontier.rows(outcome=outcome):
                row.etag = row.modified = None
                discovery.decide(row, again=True)
    for row in frontier.rows(may_pass=True):
        row.priority = max(row.priority, UNREACHED) if row.priority > REVISITS else row.priority  # Untried URLs first.
        discovery.decide(row, again=True)
    if secured := set(crawl.credentials.secured_origins):
        for row in frontier.rows(outcome=Outcome.ERROR):
            if row.status in _WANTING_CREDENTIALS and urls.origin_of(row.key) in secured:
                discovery.decide(row, again=True)

    if frontier.note("run", "refreshing"):
        options.refresh = True
    elif options.refresh:
        _begin_refresh(crawl)


def _begin_refresh(crawl: Crawl) -> None:
    """Queue everything again, first the pages that are likeliest to have changed since their last visit."""
    crawl.round += 1
    crawl.frontier.set_note("run", "round", crawl.round)
    crawl.frontier.set_note("run", "refreshing", True)
    for row in crawl.frontier.rows():
        row.change = None
        if row.done > Task.CHECK:
            changes_a_round = (row.changes + 0.5) / max(row.visits, 1)
            row.priority = REVISITS - changes_a_round * (crawl.round - row.round)
        crawl.discovery.decide(row, again=True)


def end_refresh(crawl: Crawl) -> None:
    """What a spent budget left unvisited keeps its earlier outcome."""
    crawl.frontier.set_note("run", "refreshing", None)
    for number, _ in crawl.frontier.queued_priorities():
        row = crawl.frontier.get(number)
        if row.done >= row.queued and row.outcome:
            crawl.discovery.finish(row, Outcome(row.outcome), row.detail, Task.NONE)


def _leave_locked_hosts(crawl: Crawl, named: Named) -> None:
    """Asked without the credentials that an earlier command gave it, a host would say that its pages are gone."""
    secured = set(map(urls.host_of, crawl.credentials.secured_origins))
    locked = {name for name, _ in crawl.frontier.notes("secured")} - secured
    for name in secured:
        crawl.frontier.set_note("secured", name, True)
    for name in locked.intersection(map(urls.host_of, named.origins)):  # Naming a seed is how to go without.
        crawl.frontier.set_note("secured", name, None)
        locked.remove(name)
    for name in sorted(locked):
        if crawl.frontier.front(name, 1):
            crawl.hosts.leave(crawl.hosts[name], "it had credentials, so name its URL and give them again")
        crawl.hosts[name].is_left = True  # A link may yet lead there.


def _open_hosts(crawl: Crawl) -> None:
    for name, until in list(crawl.frontier.notes("waits")):
        if until > time.time():
            crawl.hosts[name].pause(until - time.time())
            if until - time.time() > crawl.hosts.longest_wait:
                crawl.hosts.leave(crawl.hosts[name], f"it asked for a wait until {time.ctime(until)}")
        else:
            crawl.frontier.set_note("waits", name, None)
    for name, (_, priority) in crawl.frontier.hosts_with_work().items():
        crawl.hosts.offer(crawl.hosts[name], priority)
