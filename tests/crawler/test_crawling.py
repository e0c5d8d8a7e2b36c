"""Scope, outcomes, depth and budgets, on real servers."""

import gzip
import itertools
import threading
import time

import pytest
from warcio.archiveiterator import ArchiveIterator

import linksift
from tests.support.content import links, outcomes, pages, prose, urls
from tests.support.web import Answer, page, redirect, text


def test_every_url_met_has_an_outcome(site, serve):
    other = serve({"*": page("outside")})
    met = ["a", "moved", "refreshed", "loop1", "secret", "missing", "broken", "big", "file.zip", "/up", "http://[oops"]
    web = serve(
        {
            "/robots.txt": text("User-agent: *\nDisallow: /docs/secret"),
            "/docs/": page("home", *met, f"{other.url}/", "mailto:someone@example.org") + "<img src=i.png>",
            "/docs/a": page("a") + "<a href=login rel=nofollow>in</a>",
            "/docs/moved": redirect("a"),
            "/docs/refreshed": '<meta content="0; url=a" http-equiv="refresh">',
            "/docs/loop1": redirect("loop2"),
            "/docs/loop2": redirect("loop1"),
            "/docs/broken": Answer(status=500),
            "/docs/big": page("x" * 5000),
            "/docs/file.zip": text(b"PK", "application/zip"),
        }
    )
    site.crawl(f"{web.url}/docs/", max_size=2000)
    assert {url: (row["outcome"], row["status"], row["detail"]) for url, row in urls(site, web.url).items()} == {
        "/docs/": ("stored", 200, ""),
        "/docs/a": ("stored", 200, ""),
        "/docs/file.zip": ("stored", 200, "not a page (application/zip)"),
        "/docs/moved": ("redirect", 301, f"{web.url}/docs/a"),
        "/docs/refreshed": ("redirect", 200, f"{web.url}/docs/a"),
        "/docs/loop1": ("loop", 301, f"{web.url}/docs/loop2"),
        "/docs/loop2": ("loop", 301, f"{web.url}/docs/loop1"),
        "/docs/secret": ("blocked", None, "by robots.txt"),
        "/docs/missing": ("error", 404, "HTTP 404 Not Found"),
        "/docs/broken": ("error", 500, "HTTP 500 Internal Server Error"),
        "/docs/big": ("too large", 200, "larger than the limit of 2,000 bytes"),
        "/docs/login": ("out of scope", None, "reached only by nofollow links"),
        "/docs/i.png": ("out of scope", None, "an asset"),
        "/up": ("out of scope", None, "outside the seeds' scope"),
        f"{other.url}/": ("out of scope", None, "outside the seeds' scope"),
        "mailto:someone@example.org": ("out of scope", None, "not http or https"),
        "http://[oops": ("error", None, "invalid URL"),
    }
    assert set(pages(site, web.url)) == {"/docs/", "/docs/a"}
    assert other.requests == []
    assert web.paths.count("/docs/broken") == 3

    site.build()
    assert site.build(f"{web.url}/docs/", max_size=2000)["ran"] == {}  # The failure is tried again, to no new end.
    assert web.paths.count("/docs/broken") == 6


def test_warcio_checks_and_reads_what_was_sent(site, serve):
    zipped = Answer(gzip.compress(page("zipped").encode()), headers={"Content-Encoding": "gzip"})
    web = serve({"/": page("home", "z", "c", "no"), "/z": zipped, "/c": Answer(iter([b"<p>chun", b"ked"]))})
    site.crawl(web.url)
    bodies = {}
    for path in (site.path / "warc").iterdir():
        with path.open("rb") as stream:
            for record in ArchiveIterator(stream, check_digests="raise"):
                if record.rec_type == "response":
                    bodies[record.rec_headers["WARC-Target-URI"].removeprefix(web.url)] = record.content_stream().read()
                    record.raw_stream.read()
                    assert record.digest_checker.passed
    assert (bodies["/z"], bodies["/c"], bodies["/no"]) == (page("zipped").encode(), b"<p>chunked", b"Not here")
    assert pages(site, web.url)["/z"]["text"] == "zipped"


def test_replies_that_are_too_large(site, serve):
    spaces = gzip.compress(b" " * 20_000_000)
    routes = {
        "/": page("home", "declared", "endless", "bomb", "fine"),
        "/declared": Answer(b"x", headers={"Content-Length": 2 << 30}),
        "/endless": lambda _: Answer(itertools.repeat(b"x" * 65536, 100_000)),
        "/bomb": Answer(spaces, headers={"Content-Encoding": "gzip"}),
        "/fine": page("fine"),
    }
    web = serve(routes)
    site.crawl(web.url, max_size=1_000_000)
    too_large = dict.fromkeys(("/declared", "/endless", "/bomb"), "too large")
    assert outcomes(site, web.url) == {"/": "stored", "/fine": "stored"} | too_large


def test_a_reply_that_is_cut_off_is_never_a_page(site, serve):
    cut = Answer(b"<p>half", headers={"Content-Length": 100, "Connection": "close"})
    damaged = Answer(gzip.compress(page(prose(1)).encode())[:-30], headers={"Content-Encoding": "gzip"})
    web = serve({"/": page("home", "cut", "damaged"), "/cut": cut, "/damaged": damaged})
    site.crawl(web.url)
    assert set(pages(site, web.url)) == {"/"}
    assert all("cut off" in urls(site, web.url)[path]["detail"] for path in ("/cut", "/damaged"))


def test_charsets(site, serve):
    marked = Answer(b"\xef\xbb\xbf<p>caf\xc3\xa9", type="text/html; charset=ISO-8859-1")
    declared = Answer(b"<meta charset=gb2312><p>\xd6\xd0\xce\xc4", type="text/html")
    web = serve(
        {"/": page("home", "a", "b", "c"), "/a": marked, "/b": declared, "/c": Answer("<p>typeless", type=None)}
    )
    site.crawl(web.url)
    assert [pages(site, web.url)[path]["text"] for path in ("/a", "/b", "/c")] == ["café", "中文", "typeless"]


def test_a_url_is_requested_as_written_and_once(site, serve):
    written = ["/%7ex%c3%a9", "/50%25", "/a%2Fb%23c", "/a%26b", "/q?b=2&a=1&c=[x]|y", "/x//y"]
    web = serve({"/": page("home", *written, "/~x%C3%A9", "/a%26b#part"), "*": lambda asked: page(prose(asked.path))})
    site.crawl(web.url)
    assert sorted(web.paths) == sorted(["/", *written])
    assert pages(site, web.url)["/~x%C3%A9"]["url"] == f"{web.url}/%7ex%c3%a9"


def test_a_redirect_between_two_spellings_is_followed(site, serve):
    routes = {"/": page("home", "/%7Ea", "/%7Eb"), "/%7Ea": redirect("/~a"), "/~a": page("found")}
    web = serve(routes | {"/%7Eb": redirect("/~b"), "/~b": redirect("/%7Eb")})
    site.crawl(web.url)
    assert outcomes(site, web.url) == {"/": "stored", "/~a": "stored", "/~b": "loop"}
    assert pages(site, web.url)["/~a"]["text"] == "found"


def test_an_endless_chain_of_redirects_ends(site, serve):
    web = serve({"/": page("home", "/0"), "*": lambda asked: redirect(f"/{int(asked.path[1:]) + 1}")})
    site.crawl(web.url)
    assert outcomes(site, web.url)["/21"] == "loop"
    assert len(web.paths) == 22


@pytest.mark.parametrize("detour", ["/", "/consent"])
def test_a_redirect_for_a_cookie_is_no_loop(site, serve, detour):
    def home(asked):
        if asked.headers.get("Cookie") == "seen=1":
            return page("welcome")
        return consent if detour == "/" else redirect("/consent", 302)

    consent = redirect("/", 302, **{"Set-Cookie": "seen=1; Path=/"})
    web = serve({"/": home, "/consent": consent})
    site.crawl(web.url)
    assert pages(site, web.url)["/"]["text"] == "welcome"


def test_depth_is_true_whatever_order_the_replies_come_in(site, serve):
    deep_page_is_done = threading.Event()

    def shortcut(_):
        deep_page_is_done.wait(10)
        time.sleep(0.2)
        return page("slow", "c")

    def deep(_):
        deep_page_is_done.set()
        return page("c", "d")

    routes = {"/": page("home", "a", "slow"), "/a": page("a", "b"), "/b": page("b", "c"), "/c": deep}
    web = serve(routes | {"/slow": shortcut, "/d": page("d", "e"), "/e": page("e")})
    site.crawl(web.url, max_depth=3)
    depths = {path: row["depth"] for path, row in pages(site, web.url).items()}
    assert depths == {"/": 0, "/a": 1, "/slow": 1, "/b": 2, "/c": 2, "/d": 3}
    assert urls(site, web.url)["/e"]["detail"] == "beyond --max-depth"
    site.crawl(max_depth=4)
    assert pages(site, web.url)["/e"]["depth"] == 4


def test_a_budget_is_exact_and_a_resume_fetches_nothing_twice(site, serve):
    web = serve(
        {"/": page("home", *range(30), "gone"), "/gone": Answer(status=404), "*": lambda asked: page(prose(asked.path))}
    )
    assert site.crawl(web.url, max_pages=10)["pages"] == 10
    assert list(outcomes(site).values()).count("queued") == 22
    assert site.crawl(web.url, max_pages=10)["crawl"]["requests"] == 0
    assert site.crawl()["pages"] == 31
    assert len(web.paths) == len(set(web.paths)) == 32
    assert len(links(site)) == 31


def test_patterns_stay_with_their_seeds(site, serve):
    routes = {"/": page("home", "keep", "skip", "café"), "*": lambda asked: page(prose(asked.path))}
    first, second = serve(routes), serve(routes)
    site.crawl(first.url, exclude=["skip", "café"])
    site.crawl(second.url, include="skip")
    assert (first.paths, second.paths) == (["/", "/keep"], ["/", "/skip"])
    site.crawl(first.url)
    assert sorted(first.paths) == ["/", "/caf%C3%A9", "/keep", "/skip"]


@pytest.mark.parametrize(("scope", "expected"), [("prefix", 1), ("host", 2), ("domain", 3), ("any", 3)])
def test_scopes(site, serve, scope, expected):
    neighbour = serve({"/": page("another port")})
    web = serve({"/docs/": page("home", "/docs-old/", neighbour.url), "/docs-old/": page("elsewhere")})
    assert site.crawl(f"{web.url}/docs/", scope=scope)["pages"] == expected


@pytest.mark.parametrize(
    ("seed", "target", "expected"),
    [
        ("/docs", "/docs/", {"/docs/", "/docs/a"}),
        ("/docs", "/docs/a", {"/docs/a"}),
        ("/old/", "/docs/", {"/docs/", "/docs/a"}),
        ("/", "/docs/", {"/docs/", "/docs/a", "/b"}),
    ],
)
def test_the_scope_follows_a_seed_that_has_moved(site, serve, seed, target, expected):
    routes = {"/docs/": page("home", "a", "/b"), "/docs/a": page("a", "/b"), "/b": page("b")}
    web = serve(routes | {seed: redirect(target)})
    site.build(web.url + seed)
    assert set(pages(site, web.url)) == expected
    assert pages(site, web.url)[target]["depth"] == 0
    again = site.build(web.url + seed)
    assert (again["ran"], again["crawl"]["requests"]) == ({}, 0)


def test_a_seed_that_leads_nowhere_says_why(site, serve, caplog):
    other = serve({"/": page("another site")})
    web = serve({"/away": redirect(other.url), "/here": page("here")})
    with pytest.raises(linksift.CrawlError, match=f"/away redirects to {other.url}/, which is on another site"):
        site.crawl(f"{web.url}/away")
    with pytest.raises(linksift.CrawlError, match="/typo could not be fetched: HTTP 404"):
        site.crawl(f"{web.url}/typo")
    assert site.crawl(f"{web.url}/typo", f"{web.url}/here")["pages"] == 1
    assert "/typo could not be fetched" in caplog.text
    assert other.requests == []


def test_noindex_and_nofollow_in_tags_and_headers(site, serve):
    routes = {
        "/": page("home", "tag", "header", "hidden"),
        "/tag": page("common", "behind-tag", head='<meta name="ROBOTS" content="nofollow">'),
        "/header": Answer(page("common too", "behind-header"), headers={"X-Robots-Tag": "none"}),
        "/hidden": page("common also", "reached", head='<meta name="linksift" content="noindex">'),
        "*": page("far"),
    }
    web = serve(routes)
    site.build(web.url)
    assert sorted(web.paths) == ["/", "/header", "/hidden", "/reached", "/tag"]
    assert [hit.url for hit in site.search("common").hits] == [f"{web.url}/tag"]


def test_a_seed_file_as_people_keep_it(site, serve, tmp_path, caplog):
    web = serve({"*": lambda asked: page(prose(asked.path))})
    lines = [f"\ufeff{web.url}/a/", "", "http://[oops", f"  {web.url}/b/  ", "# a note", f"127.0.0.1:{web.port}/c/"]
    (tmp_path / "seeds.txt").write_bytes("\r\n".join(lines).encode())
    site.crawl(seeds=tmp_path / "seeds.txt")
    assert set(pages(site, web.url)) == {"/a/", "/b/", "/c/"}
    [warning] = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert "line 3" in warning


@pytest.mark.parametrize(
    "options",
    [
        {"scope": "site"},
        {"order": "focused"},
        {"max_pages": 0},
        {"delay": float("nan")},
        {"exclude": "("},
        {"header": "x"},
        {"proxy": "socks5://localhost"},
    ],
)
def test_a_bad_option_is_refused_before_any_request(site, serve, options):
    web = serve({"/": page("home")})
    with pytest.raises(linksift.InputError, match=f"--{next(iter(options)).replace('_', '-')}"):
        site.crawl(web.url, **options)
    assert (web.requests, site.path.exists()) == ([], False)


def test_odd_replies(site, serve):
    feed = r'{"version": "https://jsonfeed.org/version/1", "items": [{"url": "/half\ud800"}, {"url": "/listed"}]}'
    routes = {
        "/": page("home", "crowded", "nowhere", "invalid", "feed"),
        "/crowded": Answer(page("crowded"), headers={f"X-{number}": "1" for number in range(300)}),
        "/nowhere": redirect(""),
        "/invalid": redirect("http://[oops"),
        "/feed": text(feed, "application/json"),
        "/listed": page("listed"),
    }
    web = serve(routes)
    site.crawl(web.url)
    assert set(pages(site, web.url)) == {"/", "/crowded", "/listed"}
    details = {urls(site, web.url)[path]["detail"] for path in ("/nowhere", "/invalid")}
    assert details == {"HTTP 301 Moved Permanently, with no valid Location"}


def test_journals_parsed_during_the_crawl_give_the_same_pages(serve, tmp_path, monkeypatch):
    monkeypatch.setattr("crawler.keeping.PART_BYTES", 20_000)
    routes = {"/": page("home", *range(40)), "*": lambda asked: page(prose(asked.path)) + "<p class=ad>dropped"}
    web = serve(routes)
    alone, helped = (linksift.Collection(tmp_path / str(workers), workers=workers) for workers in (1, 2))
    for collection in (alone, helped):
        collection.crawl(web.url, drop=".ad")
    assert helped.stats()["stages"]["parse"]["parts"] > 3
    assert (pages(helped), links(helped), helped.check()["ok"]) == (pages(alone), links(alone), True)
    assert not any("dropped" in row["text"] + row["aside"] for row in pages(helped).values())
