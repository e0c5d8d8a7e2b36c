"""What a crawl has to tell: of its seeds, of this run, and of every URL."""

import logging
from collections import Counter
from collections.abc import Iterable
from typing import Any

from crawler.frontier import Frontier, Row, Task
from crawler.starting import redirect_chain
from crawler.state import Crawl
from pagestore.outcomes import Outcome

_MOST_WARNINGS = 20

_log = logging.getLogger("linksift")


def seed_failure(frontier: Frontier, seeds: Iterable[int]) -> str | None:
    """Warn of the seeds that led to no page. If none led to any, return why."""
    problems: list[str] = []
    failed = total = 0
    for number in seeds:
        total += 1
        if not frontier.is_queued(number) and (problem := _problem(frontier, frontier.get(number))):
            failed += 1
            if len(problems) < _MOST_WARNINGS:
                problems.append(problem)
    if failed and failed == total:
        others = f" The other {total - 1:,} failed too." if total > 1 else ""
        return problems[0] + others
    for problem in problems:
        _log.warning(problem)
    if failed > len(problems):
        _log.warning(f"{failed - len(problems):,} more seeds failed: see `linksift export urls`.")
    return None


def _problem(frontier: Frontier, seed: Row) -> str | None:
    *_, end = redirect_chain(frontier, seed)
    is_read_listing = end.outcome == Outcome.CHECKED and end.done > Task.CHECK
    if end.queued or end.outcome == Outcome.STORED or is_read_listing:
        return None
    subject = seed.url if end.id == seed.id else f"{seed.url} redirects to {end.url}, which"
    if end.outcome in (Outcome.REDIRECT, Outcome.LOOP):
        return f"{seed.url} redirects in a loop."
    if end.outcome in (Outcome.OUT_OF_SCOPE, Outcome.CHECKED):
        return f"{subject} is on another site. Crawl that URL instead, or widen --scope."
    if end.outcome == Outcome.BLOCKED:
        remedy = "Try again later." if end.may_pass else "If the site is yours, --ignore-robots crawls it anyway."
        return f"{subject} is blocked ({end.detail}). {remedy}"
    if end.outcome == Outcome.TOO_LARGE:
        return f"{subject} is {end.detail}. Raise --max-size."
    remedy = (
        "It needs the right --auth, --cookie or --header, which go only to a seed's own scheme, name and port."
        if end.status == 401
        else "Check the URL, and that the server is up."
    )
    return f"{subject} could not be fetched: {end.detail}. {remedy}"


def run_report(crawl: Crawl, pages: int, requests: int) -> dict[str, Any]:
    cut_off = Counter(row.detail for row in crawl.frontier.rows(outcome=Outcome.TRAP))
    traps = [
        {"pattern": detail.partition(" ")[0], "reason": detail.partition(" ")[2], "urls": count}
        for detail, count in cut_off.most_common()
    ]
    report: dict[str, Any] = {
        "pages": pages,
        "requests": requests,
        "queued": crawl.hosts.queued,
        "traps": traps,
    }
    if crawl.options.refresh:
        changes = ("new", "changed", "gone")
        report["changes"] = {
            change: sorted(row.key for row in crawl.frontier.rows(change=change)) for change in changes
        }
    return report
