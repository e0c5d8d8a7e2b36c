import zlib

import pytest

import linksift
from tests.support.content import links, pages, prose, urls
from tests.support.web import Answer, page, redirect


def with_etags(content):
    """Serve `content` as a server does that knows conditional requests."""

    def answer(asked):
        found = content.get(asked.path)
        if not isinstance(found, str):
            return found
        etag = f'"{zlib.crc32(found.encode())}"'
        is_same = asked.headers.get("If-None-Match") == etag
        return Answer(status=304) if is_same else Answer(found, headers={"ETag": etag})

    return {"*": answer}


def test_what_is_new_changed_and_gone(site, serve):
    names = ["same", "edited", "deleted", "failing", "moved", "retouched"]
    content = {"/": page("home", *names)} | {f"/{name}": page(f"{name}word", "/") for name in names}
    web = serve(with_etags(content))
    site.build(web.url)
    links_before = links(site, web.url)

    content |= {"/edited": page("rewritten", "/", "added"), "/added": page("addedword"), "/deleted": None}
    content |= {
        "/failing": Answer(status=502),
        "/moved": redirect("/same"),
        "/retouched": content["/retouched"] + "<!---->",
    }
    changes = site.build(refresh=True)["crawl"]["changes"]
    assert {change: [url.removeprefix(web.url) for url in found] for change, found in changes.items()} == {
        "new": ["/added"],
        "changed": ["/edited"],
        "gone": ["/deleted", "/moved"],
    }
    assert all("If-None-Match" in asked.headers for asked in web.requests[-9:] if asked.path == "/same")
    totals = {name: site.search(f"{name}word").total for name in [*names, "added"]}
    assert totals == {"same": 1, "edited": 0, "deleted": 0, "failing": 1, "moved": 0, "retouched": 1, "added": 1}
    assert set(links(site, web.url)) == set(links_before) - {("/deleted", "/"), ("/moved", "/")} | {
        ("/edited", "/added")
    }
    assert urls(site, web.url)["/failing"]["detail"] == "HTTP 502 Bad Gateway; the earlier copy is kept"

    content |= {"/deleted": page("deletedword", "/"), "/failing": page("failingword", "/")}
    changes = site.build(refresh=True)["crawl"]["changes"]
    assert changes == {"new": [f"{web.url}/deleted"], "changed": [], "gone": []}
    assert (site.search("deletedword").total, urls(site, web.url)["/failing"]["outcome"]) == (1, "stored")


def test_last_modified_is_sent_back_and_an_unchanged_site_is_not_built_again(site, serve):
    date = "Mon, 01 Jan 2024 00:00:00 GMT"
    web = serve({"/": Answer(page("home", "plain"), headers={"Last-Modified": date}), "/plain": page("no validators")})
    site.build(web.url)
    assert site.build(web.url, refresh=True)["ran"] == {}
    assert [asked.headers.get("If-Modified-Since") for asked in web.requests if asked.path == "/"] == [None, date]
    assert web.paths.count("/plain") == 2


def test_pages_that_change_often_come_first_and_the_rest_get_their_turn(site, serve):
    content = {"/": page("home", *range(6))} | {f"/{number}": page(prose(number)) for number in range(6)}
    web = serve(with_etags(content))
    site.crawl(web.url)
    for edition in range(2):
        content["/4"] = page(f"edition {edition}")
        site.crawl(refresh=True)
    web.requests.clear()
    assert site.crawl(refresh=True, max_pages=2)["crawl"]["queued"] == 0
    assert (sorted(web.paths), len(pages(site))) == (["/", "/4"], 7)
    for _ in range(6):
        site.crawl(refresh=True, max_pages=2)
    assert set(web.paths) == content.keys()


def test_a_server_that_is_down_loses_nothing(site, serve):
    web = serve({"/": page("home", "a"), "/a": page("a")})
    site.crawl(web.url)
    before = urls(site)
    web.stop()
    with pytest.raises(linksift.CrawlError, match="connection refused"):
        site.crawl(refresh=True)
    assert (urls(site), len(pages(site))) == (before, 2)


def test_a_site_is_not_asked_without_the_credentials_that_it_had(site, serve, caplog):
    content = {"/": page("members", "a"), "/a": page("a")}
    closed = serve({"*": lambda asked: content[asked.path] if "Authorization" in asked.headers else Answer(status=401)})
    site.crawl(closed.url, auth="me:secret")
    site.crawl(serve({"/": page("open")}).url)
    closed.requests.clear()
    assert site.crawl(refresh=True)["crawl"]["changes"]["gone"] == []
    assert (closed.requests, len(pages(site)), "credentials" in caplog.text) == ([], 3, True)
    content["/a"] = page("edited")
    assert site.crawl(closed.url, auth="me:secret", refresh=True)["crawl"]["changes"]["changed"] == [f"{closed.url}/a"]


def test_a_trap_does_not_grow_with_each_refresh(site, serve):
    years = {f"/{year}": page(f"No events in {year}", year + 1) for year in range(2000, 2200)}
    site.crawl(f"{serve(with_etags(years)).url}/2000")
    report = site.crawl(refresh=True)["crawl"]
    assert (report["changes"]["new"], len(report["traps"])) == ([], 1)
