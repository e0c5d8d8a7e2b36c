"""Sitemaps, feeds, link checks and the orders of a crawl."""

import gzip
import time

import pytest

from tests.support.content import outcomes, pages, prose, urls
from tests.support.web import Answer, free_port, page, redirect, text


def sitemap(*locations, index=False):
    outer, inner = ("sitemapindex", "sitemap") if index else ("urlset", "url")
    entries = "".join(f"<{inner}><loc>{location}</loc></{inner}>" for location in locations)
    return f'<?xml version="1.0"?><{outer} xmlns="http://www.sitemaps.org/schemas/sitemap/0.9">{entries}</{outer}>'


def any_page(asked):
    return page(prose(asked.path))


def test_sitemaps_however_they_are_compressed_or_labelled(site, serve):
    web, other = serve({"*": any_page}), serve({})
    children = [f"{web.url}/maps/{name}" for name in ("a.xml", "b.gz", "c", "index")] + [f"{other.url}/map.xml"]
    twice = gzip.compress(gzip.compress(sitemap(f"{web.url}/docs/b").encode()))
    web.routes |= {
        "/robots.txt": text(f"Sitemap: {web.url}/maps/index"),
        "/maps/index": Answer(sitemap(*children, index=True)),
        "/maps/a.xml": text(gzip.compress(sitemap(f"{web.url}/docs/a", f"{web.url}/shop").encode()), "text/xml"),
        "/maps/b.gz": Answer(twice, headers={"Content-Encoding": "gzip"}, type="application/octet-stream"),
        "/maps/c": Answer(f"{web.url}/docs/c\n{web.url}/docs/linked\n"),
        "/docs/": page("home", "linked"),
    }
    site.crawl(f"{web.url}/docs/")
    depths = {path: row["depth"] for path, row in pages(site, f"{web.url}/docs").items()}
    assert depths == {"/": 0, "/linked": 1, "/a": None, "/b": None, "/c": None}
    listed = {url for url, row in urls(site, web.url).items() if row["in_sitemap"]}
    assert listed == {"/docs/a", "/docs/b", "/docs/c", "/docs/linked", "/shop"}
    assert (outcomes(site, web.url)["/shop"], other.requests) == ("out of scope", [])


def test_the_usual_sitemap_is_tried_unless_sitemaps_are_off(site, serve):
    web = serve({"*": any_page})
    web.routes["/sitemap.xml"] = text(sitemap(f"{web.url}/orphan"))
    assert site.crawl(web.url, sitemaps=False)["pages"] == 1
    web.routes["/"] = page("changed")
    assert site.crawl(web.url, refresh=True)["pages"] == 2


def test_a_page_in_place_of_the_usual_sitemap_is_not_stored(site, serve):
    web = serve({"/": page("home"), "/sitemap.xml": page("Sorry, not found")})
    site.crawl(web.url)
    assert outcomes(site, web.url) == {"/": "stored"}


def test_feeds_that_pages_name(site, serve):
    feeds = "".join(f"<link rel=alternate type=application/{kind}+xml href=/{kind}>" for kind in ("rss", "atom"))
    web = serve({"/": page("home", head=feeds), "*": any_page})
    web.routes["/rss"] = text(f"<rss><channel><item><link>{web.url}/one</link></item></channel></rss>")
    web.routes["/atom"] = text('<feed xmlns="http://www.w3.org/2005/Atom"><entry><link href="/two"/></entry></feed>')
    site.crawl(web.url)
    assert set(pages(site, web.url)) == {"/", "/one", "/two"}


def test_a_sitemap_as_the_seed(site, serve):
    web = serve({"/a": page("a", "/b"), "/b": page("b", "/c"), "/c": page("c")})
    web.routes["/maps/index.xml"] = text(sitemap(f"{web.url}/maps/pages.xml", index=True))
    web.routes["/maps/pages.xml"] = text(sitemap(f"{web.url}/a"))
    site.build(f"{web.url}/maps/index.xml", max_depth=1)
    assert {path: row["depth"] for path, row in pages(site, web.url).items()} == {"/a": 0, "/b": 1}
    assert site.build(f"{web.url}/maps/index.xml", max_depth=1)["ran"] == {}


def test_rel_canonical_and_hreflang_are_recorded(site, serve):
    head = '<link rel=canonical href="/"><link rel=alternate hreflang=de-AT href=/de>'
    german = Answer(page("Hallo"), headers={"Link": '</style>; rel=preload, </>; rel="canonical"'})
    web = serve({"/": page("home", head=head) + '<a href=/ad rel="sponsored noopener">Ad</a>', "/de": german})
    site.crawl(web.url)
    stored = pages(site, web.url)
    assert stored["/"]["hreflang"] == [{"language": "de-AT", "url": f"{web.url}/de"}]
    assert (stored["/"]["canonical"], stored["/de"]["canonical"]) == (f"{web.url}/", f"{web.url}/")
    [link] = site.table("links").to_pylist()
    assert (link["rel"], link["nofollow"]) == ("sponsored noopener", True)


def test_link_checks_make_one_request_each_and_follow_nothing(site, serve):
    rules = text("User-agent: *\nDisallow: /private")
    outside = {"/ok": page("there", "/next"), "/moved": redirect("/next"), "/down": Answer(status=500)}
    other = serve(outside | {"/robots.txt": rules, "/app.js": text("go()")})
    dead = f"http://127.0.0.1:{free_port()}/"
    away = [f"{other.url}/{name}" for name in ("ok", "ok#part", "moved", "down", "gone", "private", "skip")]
    assets = f"<img src=a.png><img src=no.png><script src={other.url}/app.js></script><link rel=stylesheet href=s.css>"
    routes = {"/": page("home", *away, dead, "b#nowhere") + assets, "/b": page("b", away[0]) + assets}
    web = serve(routes | {"/a.png": text(b"PNG", "image/png"), "/s.css": text("p {}")})

    site.crawl(web.url, exclude="skip")
    assert (other.requests, sorted(web.paths)) == ([], ["/", "/b"])
    assert site.crawl(check_external=True, check_assets=True)["broken"] == {"links": 3, "assets": 2, "fragments": 1}
    assert sorted(other.paths) == ["/app.js", "/down", "/gone", "/moved", "/ok"]
    assert sorted(web.paths) == ["/", "/a.png", "/b", "/no.png", "/s.css"]
    assert {url: outcome for url, outcome in outcomes(site, other.url).items() if url.startswith("/")} == {
        "/ok": "checked",
        "/app.js": "checked",
        "/moved": "redirect",
        "/down": "error",
        "/gone": "error",
        "/private": "blocked",
        "/skip": "out of scope",
    }
    assert set(pages(site, web.url)) == {"/", "/b"}


def test_checks_are_done_when_the_budget_is_spent_and_a_checked_url_can_become_a_page(site, serve):
    web = serve({"/": page("home", "a") + "<object data=b></object>", "/a": page("a", "b"), "/b": page("b")})
    site.crawl(web.url, check_assets=True, max_pages=1)
    assert outcomes(site, web.url) == {"/": "stored", "/a": "queued", "/b": "checked"}
    site.crawl()
    assert set(pages(site, web.url)) == {"/", "/a", "/b"}


ORDERED = {
    "/": page("home", "x/y/z", "m", "n/") + "<a href=q/r>growing tomatoes</a>",
    "/x/y/z": page("deep", "/w", "/s/t"),
    "/m": page("m", "/s/t"),
    "/n/": page("n", "/s/t"),
    "/q/r": page("Growing tomatoes: a tomato needs a growing frame", "/u/v"),
    "*": any_page,
}


@pytest.mark.parametrize(
    ("options", "beginning"),
    [
        ({}, ["/", "/x/y/z", "/m", "/n/", "/q/r", "/w", "/s/t", "/u/v"]),
        ({"order": "shallow"}, ["/", "/m", "/n/", "/q/r", "/s/t", "/u/v", "/x/y/z", "/w"]),
        ({"order": "importance"}, ["/", "/x/y/z", "/w", "/s/t"]),
        ({"topic": "Tomato growing"}, ["/", "/q/r", "/u/v"]),
    ],
)
def test_orders(site, serve, options, beginning):
    web = serve(ORDERED)
    site.crawl(web.url, concurrency=1, **options)
    assert web.paths[: len(beginning)] == beginning
    assert len(web.paths) == 8


def test_importance_takes_the_most_linked_url_early(site, serve):
    sections = {
        f"/{number}": page(prose(number), *(f"{number}-{leaf}" for leaf in range(9)), "star") for number in range(9)
    }
    web = serve({"/": page("home", *range(9)), "*": any_page} | sections)
    site.crawl(web.url, order="importance", concurrency=1, max_pages=6)
    assert "/star" in web.paths


def test_a_sitemap_waits_until_the_seed_has_shown_its_folder(site, serve):
    web = serve({"/docs": lambda _: time.sleep(0.3) or redirect("/docs/"), "*": lambda asked: page(prose(asked.path))})
    web.routes["/robots.txt"] = text("Sitemap: /map.txt")
    web.routes["/map.txt"] = text(f"{web.url}/docs/a\n{web.url}/shop")
    site.crawl(f"{web.url}/docs")
    assert set(pages(site, web.url)) == {"/docs/", "/docs/a"}


def test_a_topic_given_on_resuming_implies_its_order(site, serve):
    web = serve({"/": page("home", "first", "second", "whales"), "*": lambda asked: page(prose(asked.path))})
    site.crawl(web.url, max_pages=1)
    site.crawl(topic="whales", max_pages=2)
    assert web.paths == ["/", "/whales"]
