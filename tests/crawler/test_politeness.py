import email.utils
import itertools
import threading
import time

import pytest

import linksift
from tests.support.content import outcomes, pages, prose, urls
from tests.support.web import Answer, free_port, page, redirect, text


def four_pages(**more):
    return {"/": page("home", "a", "b", "c"), "*": lambda asked: page(prose(asked.path))} | more


def gaps(web):
    return [second.time - first.time for first, second in itertools.pairwise(web.requests)]


def in_turn(*answers):
    """Give each answer once, and the last from then on."""
    remaining = list(answers)
    return lambda _: remaining.pop(0) if len(remaining) > 1 else remaining[0]


def test_robots_that_is_unavailable_and_then_missing(site, serve):
    web = serve(four_pages() | {"/robots.txt": Answer(status=503)})
    with pytest.raises(linksift.CrawlError, match=r"robots\.txt is unavailable: HTTP 503"):
        site.crawl(web.url)
    assert [asked.path for asked in web.requests] == ["/robots.txt"] * 3
    assert gaps(web)[1] > gaps(web)[0] >= 1
    assert outcomes(site, web.url) == {"/": "blocked"}
    web.routes["/robots.txt"] = Answer(status=404)
    assert site.crawl()["pages"] == 4


def test_robots_behind_redirects_with_a_bom_and_a_group_that_is_not_ours(site, serve):
    rules = "\ufeffUser-agent: *\nDisallow: /a\n\nUser-agent: link\nDisallow: /b\n"
    web = serve(four_pages() | {"/robots.txt": redirect("/x/robots.txt"), "/x/robots.txt": text(rules)})
    site.crawl(web.url)
    assert sorted(web.paths) == ["/", "/b", "/c"]
    assert all(asked.headers["User-Agent"].startswith("linksift/") for asked in web.requests)


def test_ignore_robots_holds_on_the_seeds_hosts_only(site, serve):
    closed = {"/robots.txt": text("User-agent: *\nDisallow: /")}
    other = serve(four_pages() | closed)
    web = serve(closed | {"/": page("staging", other.url)})
    with pytest.raises(linksift.CrawlError, match="--ignore-robots"):
        site.crawl(web.url, scope="any")
    site.crawl(web.url, scope="any", ignore_robots=True)
    assert outcomes(site) == {f"{web.url}/": "stored", f"{other.url}/": "blocked"}


def test_crawl_delay_beats_the_flags(site, serve):
    web = serve(four_pages() | {"/robots.txt": text("User-agent: *\nCrawl-delay: 0.4")})
    assert site.crawl(web.url, delay=0, concurrency=8)["pages"] == 4
    assert min(gaps(web)) >= 0.4


def test_delay(site, serve):
    web = serve(four_pages())
    site.crawl(web.url, delay=0.2)
    assert min(gaps(web)) >= 0.2


@pytest.mark.parametrize("concurrency", [1, 3])
def test_concurrency(site, serve, concurrency):
    running, most = set(), []

    def slow(asked):
        running.add(asked.path)
        most.append(len(running))
        time.sleep(0.1)
        running.remove(asked.path)
        return page(prose(asked.path))

    site.crawl(serve({"/": page("home", *range(7)), "*": slow}).url, concurrency=concurrency)
    assert max(most) == concurrency


@pytest.mark.parametrize("status", [429, 503])
def test_retry_after(site, serve, status):
    def busy(_):
        web.routes["/a"] = page("at last")
        wait = "2" if status == 429 else email.utils.formatdate(time.time() + 3, usegmt=True)
        return Answer(status=status, headers={"Retry-After": wait})

    web = serve(four_pages() | {"/a": busy})
    site.crawl(web.url, concurrency=1)
    assert gaps(web)[[asked.path for asked in web.requests].index("/a")] >= 2
    assert (urls(site, web.url)["/a"]["status"], pages(site, web.url)["/a"]["text"]) == (200, "at last")


def test_a_long_retry_after_leaves_the_host_for_later_runs_too(site, serve, caplog):
    web = serve(four_pages() | {"/a": Answer(status=429, headers={"Retry-After": "86400"})})
    assert site.crawl(web.url, concurrency=1)["pages"] == 1
    assert "its Retry-After is 86,400 s" in caplog.text
    assert site.crawl()["crawl"]["requests"] == 0
    assert outcomes(site, web.url) == {"/": "stored", "/a": "queued", "/b": "queued", "/c": "queued"}


def test_a_failure_that_passes(site, serve):
    web = serve(four_pages() | {"/a": in_turn(Answer(status=500), Answer(status=502), page("at last"))})
    assert site.crawl(web.url)["pages"] == 4
    first, second, third = (asked.time for asked in web.requests if asked.path == "/a")
    assert (second - first >= 0.5, third - second >= 1) == (True, True)


def test_slow_and_dead_hosts_do_not_stall_the_others(site, serve):
    quick_is_done = threading.Event()

    def last(_):
        quick_is_done.set()
        return page("last")

    stuck = serve({"/": page("home", *range(50)), "*": lambda _: page("late") if quick_is_done.wait(20) else None})
    quick = serve({"/20": last, "*": lambda asked: page(prose(asked.path), int(asked.path[1:]) + 1)})
    dead = f"http://127.0.0.1:{free_port()}/"
    assert site.crawl(dead, stuck.url, f"{quick.url}/0")["pages"] == 51 + 21
    assert urls(site)[dead]["detail"] == "connection refused"


def test_a_silent_server_times_out(site, serve):
    web = serve(four_pages() | {"/a": lambda _: time.sleep(1)})
    site.crawl(web.url, timeout=0.2)
    assert urls(site, web.url)["/a"]["detail"] == "timed out"


def test_a_server_that_restarts_is_waited_for(site, serve):
    def restart(_):
        threading.Timer(0.05, web.stop).start()
        threading.Timer(2, serve, [four_pages()], {"port": web.port}).start()
        return page("home", "a", "b", "c")

    web = serve({"/": restart})
    assert site.crawl(web.url, delay=0.2)["pages"] == 4


def test_a_spent_budget_waits_for_no_host(site, serve):
    busy = serve({"/": Answer(status=429, headers={"Retry-After": "12"})})
    web = serve({"/": lambda _: time.sleep(0.3) or page("home")})
    assert site.crawl(busy.url, web.url, max_pages=1)["pages"] == 1
    assert time.monotonic() - busy.requests[-1].time < 10


def test_a_very_long_crawl_delay_is_waited_for_on_request(site, serve, caplog, monkeypatch):
    monkeypatch.setattr("crawler.net.hosts.LONGEST_WAIT", 0.1)
    web = serve({"/": page("home"), "/robots.txt": text("User-agent: *\nCrawl-delay: 0.5")})
    assert site.crawl(web.url, sitemaps=False)["pages"] == 0
    assert "--delay 1 " in caplog.text
    assert site.crawl(delay=1)["pages"] == 1
