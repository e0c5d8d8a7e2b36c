"""Someone's own spider, in a process of its own, writing into a collection."""

import gzip
import json
import subprocess
import sys
import time

import pytest

from pagestore.store.manifest import read_manifest
from pagestore.store.writer import Writer
from pagestore.warc.journal import PART_BYTES, read_journal
from tests.support.content import outcomes, pages, prose
from tests.support.needs import PROJECT
from tests.support.web import Answer, page, redirect, text

SPIDER = """
import json, sys
import scrapy
from scrapy.crawler import AsyncCrawlerProcess

class Spider(scrapy.Spider):
    name = "theirs"
    start_urls = [sys.argv[1]]

    def parse(self, response):
        for link in response.css("a::attr(href)").getall():
            yield response.follow(link, meta={"is_start_request": response.meta.get("is_start_request")})
        for action in response.css("form::attr(action)").getall():
            yield response.follow(action, method="POST")

settings = json.loads(sys.argv[2])
if limit := settings.get("LARGEST_FILE"):
    import resource
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
process = AsyncCrawlerProcess(settings)
crawler = process.create_crawler(Spider)
process.crawl(crawler)
process.start()
print(crawler.stats.get_value("finish_reason"), *sorted({"numba", "pyarrow"} & sys.modules.keys()))
"""


def spider(site, url, **settings):
    settings = {
        "EXTENSIONS": {"crawler.extension.CollectionWriter": 500},
        "LINKSIFT_COLLECTION": str(site.path),
        "TELNETCONSOLE_ENABLED": False,
        "REMOTE_CONTROL_ENABLED": False,
        "LOG_LEVEL": "WARNING",
        "DOWNLOAD_DELAY": 0,
    } | settings
    command = [sys.executable, "-c", SPIDER, url, json.dumps(settings)]
    return subprocess.Popen(command, cwd=PROJECT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def run_spider(site, url, **settings):
    """Return why the spider closed, with any heavy module that it loaded, and its log."""
    ending, log = spider(site, url, **settings).communicate(timeout=60)
    assert "Traceback" not in log, log
    return ending.strip(), log


def captures(site):
    warcs = read_manifest(site.path).warcs
    return [capture for warc in warcs for _, capture in read_journal(site.path / warc.path, warc.size)]


def test_pages_and_redirects_are_written_as_sent_and_can_be_searched(site, serve):
    zipped = gzip.compress(page("a zipped walrus", "deep").encode())
    web = serve(
        {
            "/robots.txt": redirect("/rules"),
            "/rules": text("User-agent: *\nDisallow: /secret"),
            "/": redirect("/home"),
            "/home": page("home", "moved", "secret", "missing", "data:text/html,hi") + "<form action=posted>",
            "/zipped": Answer(zipped, headers={"Content-Encoding": "gzip"}),
            "/moved": redirect("/zipped"),
            "/deep": page("deep"),
            "/posted": page("thanks"),
        }
    )
    assert run_spider(site, web.url, ROBOTSTXT_OBEY=True)[0] == "finished"

    written = {capture.url.removeprefix(web.url): capture for capture in captures(site)}
    assert {"/posted", "/rules"} <= set(web.paths)
    assert set(written) == {"/", "/home", "/moved", "/zipped", "/deep", "/missing"}
    assert (written["/zipped"].body, written["/zipped"].header("content-encoding")) == (zipped, "gzip")

    site.build()
    assert [hit.url for hit in site.search("walrus").hits] == [f"{web.url}/zipped"]
    assert {url: row["depth"] for url, row in pages(site, web.url).items()} == {"/home": 0, "/zipped": 1, "/deep": 2}
    assert [outcomes(site, web.url)[path] for path in ("/moved", "/missing")] == ["redirect", "error"]


def test_no_credentials_are_written(site, serve):
    web = serve({"/a": Answer(page("a"), headers={"Set-Cookie": "id=hunter2"})})
    with_password = web.url.replace("//", "//me:hunter2@")
    web.routes["/"] = redirect(f"{with_password}/a")
    # Twisted's client refuses such URLs, and the cookie middleware would download the public suffix list.
    run_spider(site, with_password, TWISTED_REACTOR_ENABLED=False, COOKIES_ENABLED=False)
    assert [capture.url for capture in captures(site)] == [f"{web.url}/", f"{web.url}/a"]
    for path in (site.path / "warc").iterdir():
        assert b"hunter2" not in (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())


def test_cache_hits_are_written_with_the_time_of_their_download(site, serve, tmp_path):
    web = serve({"/": page("home", "moved"), "/moved": redirect("/a"), "/a": page("a")})
    cache = {"HTTPCACHE_ENABLED": True, "HTTPCACHE_DIR": str(tmp_path / "cache")}
    run_spider(site, web.url, **cache)
    between = time.time()
    run_spider(site, web.url, **cache)
    assert web.paths == ["/", "/moved", "/a"]
    assert [capture.url.removeprefix(web.url) for capture in captures(site)] == web.paths * 2
    assert max(capture.time for capture in captures(site)) < between * 1e6


def test_a_kill_keeps_what_was_committed_across_journals(site, serve):
    def endless(request):
        number = int(request.path[1:])
        time.sleep(0.05)
        return page(prose(number), f"/{number + 1}") + f"<!--{' ' * PART_BYTES * (number == 1)}-->"

    web = serve({"*": endless})
    with spider(site, f"{web.url}/0") as process:
        while len(web.paths) < 45 and process.poll() is None:
            time.sleep(0.05)
        process.kill()
    killed = time.monotonic()
    assert site.check()["damage"] == []
    assert len(read_manifest(site.path).warcs) == 2
    assert len(list((site.path / "snapshots").iterdir())) <= 3
    site.build()
    assert set(pages(site, web.url)) >= {each.path for each in web.requests if each.time < killed - 2} >= {"/0", "/1"}


def test_a_locked_collection_stops_the_spider_before_any_request(site, serve):
    web = serve({"/": page("home")})
    with Writer(site.path, create=True):
        ending, log = run_spider(site, web.url)
    assert ending == "linksift_error"
    assert f"Another linksift command is writing to {site.path}" in log
    assert web.requests == []


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_failed_write_stops_the_spider_and_damages_nothing(site, serve):
    web = serve({"*": lambda request: page(prose(request.path, 2000), f"{request.path}x")})
    ending, log = run_spider(site, web.url, LARGEST_FILE=100_000)
    assert ending == "linksift_error"
    assert "cannot be written: File too large" in log
    assert site.check()["damage"] == []
