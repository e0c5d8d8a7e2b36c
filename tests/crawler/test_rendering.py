"""`--render`, in a real Chromium. Every address that a page names is one of the test's own servers."""

import asyncio
import contextlib
import gzip
import itertools
import os
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from aiohttp.abc import AbstractResolver

import crawler
from crawler.rendering.browser import open_browser
from crawler.rendering.visit import MOST_PAGE_REQUESTS
from pagestore.errors import InputError
from pagestore.warc.journal import read_journal
from tests.support import command
from tests.support.content import outcomes, pages, urls
from tests.support.needs import program
from tests.support.web import Answer, page, redirect, text

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="finds the browser's processes in /proc")

# Words are put together when a script runs, so that they are not in its source.
SAY = "<script>const say = (...parts) => document.body.append(' ' + parts.join(''))</script>"


@pytest.fixture(autouse=True)
def chromium(monkeypatch):
    monkeypatch.setenv("LINKSIFT_CHROMIUM", program("chromium"))


def scripted(code="", *sources, links=()):
    scripts = "".join(f'<script src="{source}"></script>' for source in sources)
    return page("static", *links) + SAY + scripts + f"<script>{code}</script>"


def script(code):
    return text(code, "text/javascript")


def captures(folder):
    paths = (folder / "warc").iterdir()
    return {each.url: each for path in paths for _, each in read_journal(path, path.stat().st_size)}


def descendants(pid):
    """Return the command line of each process below this one."""
    found = {}
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):
            for child in map(int, listing.read_text().split()):
                found |= {child: command_line(child)} | descendants(child)
    return found


def command_line(pid):
    """It is empty once the process has ended."""
    try:
        return Path(f"/proc/{pid}/cmdline").read_text()
    except OSError:
        return ""


def test_text_and_links_that_scripts_build_are_stored(site, serve):
    app = """fetch('/old-data').then(reply => reply.json()).then(data => setTimeout(() => {
        say(data.word); document.body.insertAdjacentHTML('beforeend', ` <a href="${data.link}">on</a>`) }, 100))"""
    home = scripted("say('caf', 'é')", "/app.js", links=["leaving", "huge", "feed"]) + "<img src=i.png>"
    sent = {"Content-Encoding": "gzip", "ETag": '"1"'}
    web = serve(
        {
            "/": Answer(gzip.compress(home.encode("cp1252")), headers=sent, type="text/html; charset=windows-1252"),
            "/app.js": Answer(gzip.compress(app.encode()), headers=sent, type="text/javascript"),
            "/old-data": redirect("/data"),
            "/data": text('{"word": "walrus", "link": "/built"}', "application/json"),
            "/built": scripted("alert(1); confirm(2); open('/popup'); say('pen', 'guin')", "/app.js"),
            "/leaving": scripted("location = '/arr' + 'ived'"),
            "/arrived": page("arrived"),
            "/huge": scripted("say('x'.repeat(9000))"),
            "/feed": "<rss><channel><description><![CDATA[<script></script>]]></description></channel></rss>",
        }
    )
    site.build(web.url, render=True, max_size=5000)
    assert set(pages(site, web.url)["/"]["text"].split()) >= {"café", "walrus"}
    assert [hit.url for hit in site.search("penguin").hits] == [f"{web.url}/built"]
    assert urls(site, web.url)["/leaving"]["detail"] == f"{web.url}/arrived"
    found = outcomes(site, web.url)
    assert [found[path] for path in ("/leaving", "/huge", "/feed")] == ["redirect", "too large", "checked"]
    once = ["/", "/app.js", "/built", "/leaving", "/arrived", "/huge", "/feed"]
    assert sorted(web.paths) == sorted(once + ["/old-data", "/data"] * 2)
    stored = captures(site.path)[f"{web.url}/"]
    assert stored.fields["Linksift-Rendered"] == "dom"
    assert stored.header("content-encoding") == stored.header("content-length") == stored.header("etag") == ""


class Names(AbstractResolver):
    def __init__(self, addresses):
        self.addresses = addresses

    async def resolve(self, host, port=0, family=socket.AF_INET):
        found = {"hostname": host, "host": self.addresses[host], "port": port}
        return [found | {"family": socket.AF_INET, "proto": 0, "flags": 0}]

    async def close(self):
        pass


def test_a_page_s_requests_obey_scope_robots_guard_and_credentials(tmp_path, serve, caplog):
    outside, inner = serve({"*": script("")}), serve({"*": script("")}, address="127.0.0.2")
    cdn = serve({"/robots.txt": text("User-agent: *\nDisallow: /no"), "*": script("say('from', 'cdn')")})
    second = serve({"/": page("second"), "/private": text("confidential")})
    cdn_url, inner_url = f"http://cdn.test:{cdn.port}", f"http://inner.test:{inner.port}"
    sources = [f"{cdn_url}/yes.js", f"{cdn_url}/no.js", f"{inner_url}/a.js", f"{outside.url}/a.js"]
    sources += ["/forbidden.js", "/excluded.js", "/to-outside", "/to-inner", "/to-forbidden", "/own.js"]
    code = f"""fetch('/posted', {{method: 'POST'}});
        for (const url of ['{second.url}/private', '/to-second']) fetch(url).then(reply => reply.text()).then(say)"""
    web = serve(
        {
            "/robots.txt": text("User-agent: *\nDisallow: /forbidden"),
            "/": scripted(code, *sources) + f"<iframe src='{outside.url}/frame'></iframe>",
            "/to-outside": redirect(f"{outside.url}/b.js"),
            "/to-inner": redirect(f"{inner_url}/b.js"),
            "/to-forbidden": redirect("/forbidden.js"),
            "/to-second": redirect(f"{second.url}/private"),
            "*": script(""),
        }
    )
    crawler.crawl(
        tmp_path,
        [web.url, second.url],
        resolver=Names({"cdn.test": "127.0.0.1", "inner.test": "127.0.0.2"}),
        render=True,
        render_host=["CDN.test", f"inner.test:{inner.port}"],
        exclude=["excluded"],
        auth="me:hunter2",
    )
    dom = captures(tmp_path)[f"{web.url}/"].body
    assert b"fromcdn" in dom and b"confidential" not in dom
    assert outside.requests == inner.requests == []
    assert cdn.paths == ["/yes.js"]
    assert sorted(web.paths) == ["/", "/own.js", "/to-forbidden", "/to-inner", "/to-outside", "/to-second"]
    assert all("Authorization" in each.headers for each in web.requests)
    borrowed = cdn.requests + [each for each in second.requests if each.path == "/private"]
    assert ["Authorization" in each.headers for each in borrowed] == [False] * 4
    assert f"--render-host 127.0.0.1:{outside.port}" in caplog.text
    assert "127.0.0.2 is a private address" in caplog.text


def test_the_browser_opens_no_socket_even_without_interception():
    async def try_every_way(tcp_port, udp_port):
        async with open_browser("test") as browser:
            tab = await (await browser.running()).new_page()  # With neither routes nor the script that hides WebRTC.
            await tab.set_content(f"""<link rel=preconnect href="http://127.0.0.1:{tcp_port}"><script>
                fetch('http://127.0.0.1:{tcp_port}/'); fetch('http://localhost:{tcp_port}/');
                new WebSocket('ws://127.0.0.1:{tcp_port}/');
                const peer = new RTCPeerConnection({{iceServers: [{{urls: 'stun:127.0.0.1:{udp_port}'}},
                    {{urls: 'turn:127.0.0.1:{tcp_port}?transport=tcp', username: 'a', credential: 'b'}}]}});
                peer.createDataChannel('a');
                peer.setLocalDescription().then(() => document.title = 'tried')</script>""")
            await tab.wait_for_function("document.title == 'tried'")
            with pytest.raises(Exception, match="ERR_NAME_NOT_RESOLVED"):
                await (await (await browser.running()).new_page()).goto(f"http://127.0.0.1:{tcp_port}/", timeout=5000)
            await asyncio.sleep(0.5)

    with socket.create_server(("127.0.0.1", 0)) as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        asyncio.run(try_every_way(tcp.getsockname()[1], udp.getsockname()[1]))
        assert select.select([tcp, udp], [], [], 0)[0] == []


def test_a_page_s_requests_keep_the_host_s_pace(tmp_path, serve):
    answers = iter([Answer(status=429, headers={"Retry-After": "1"}), script("say('wal', 'rus')")])
    web = serve(
        {
            "/robots.txt": text("User-agent: *\nCrawl-delay: 0.3"),
            "/": scripted("", "/a.js", "/b.js", "/busy.js"),
            "/busy.js": lambda _: next(answers),
            "*": script(""),
        }
    )
    crawler.crawl(tmp_path, [web.url], render=True, sitemaps=False)
    assert b"walrus" in captures(tmp_path)[f"{web.url}/"].body
    gaps = [(before.path, after.time - before.time) for before, after in itertools.pairwise(web.requests)]
    assert min(gap for _, gap in gaps) >= 0.3
    assert next(gap for path, gap in gaps if path == "/busy.js") >= 1


def test_a_page_may_make_only_so_many_requests(tmp_path, serve, caplog):
    web = serve({"/": scripted(f"for (let n = 0; n < {MOST_PAGE_REQUESTS + 5}; n++) fetch('/data?' + n)")})
    crawler.crawl(tmp_path, [web.url], render=True)
    assert len(web.paths) == 1 + MOST_PAGE_REQUESTS
    assert f"more than {MOST_PAGE_REQUESTS} requests" in caplog.text


@on_linux
def test_a_hang_or_a_crash_costs_only_that_page(site, serve, caplog):
    def crash(kind):
        for pid, line in descendants(os.getpid()).items():
            if kind in line:
                os.kill(pid, signal.SIGKILL)
        return script("")

    web = serve(
        {
            "/": scripted("while (true);", links=["tab"]),
            "/tab": scripted("", "/tab.js", links=["browser"]),
            "/tab.js": lambda _: crash("--type=renderer"),
            "/browser": scripted("", "/browser.js", links=["fine"]),
            "/browser.js": lambda _: crash("--remote-debugging-pipe"),
            "/fine": scripted("say('wal', 'rus')"),
        }
    )
    site.crawl(web.url, render=True, timeout=3)
    texts = {url: row["text"] for url, row in pages(site, web.url).items()}
    assert set(texts) == {"/", "/tab", "/browser", "/fine"}
    assert "walrus" in texts["/fine"]
    assert f"{web.url}/ is kept unrendered: its scripts were still busy" in caplog.text
    assert f"{web.url}/tab is kept unrendered: its tab crashed" in caplog.text
    assert f"{web.url}/browser is kept unrendered: its tab crashed" in caplog.text


@on_linux
def test_ctrl_c_stops_promptly_and_leaves_no_browser(site, serve):
    is_rendering = threading.Event()
    web = serve({"/": scripted("", "/a.js"), "/a.js": lambda _: is_rendering.set() or script("while (true);")})
    words = command.arguments("crawl", web.url, "--render", "-c", site.path)
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        assert is_rendering.wait(120)
        time.sleep(0.3)
        browser = [pid for pid, line in descendants(process.pid).items() if "chrom" in line or "playwright" in line]
        os.killpg(process.pid, signal.SIGINT)  # As a terminal does.
        log = process.communicate(timeout=5)[1]
    assert process.returncode == 130
    assert "Traceback" not in log and "unrendered" not in log
    assert browser and not any(map(command_line, browser))
    assert not site.path.exists()  # The half-rendered page was not stored.


@pytest.mark.parametrize(
    ("variables", "options", "message"),
    [
        ({"LINKSIFT_CHROMIUM": "/no/browser"}, {}, "/no/browser, which is not a program"),
        ({"LINKSIFT_CHROMIUM": "false"}, {}, "false did not start"),
        ({"LINKSIFT_CHROMIUM": "", "PATH": "", "PLAYWRIGHT_BROWSERS_PATH": "/no/browsers"}, {}, "none is on PATH"),
        ({}, {"render_host": ["cdn.test/lib.js"]}, "--render-host takes one host"),
        ({}, {"render_host": ["cdn.test"], "render": False}, "no effect without --render"),
    ],
)
def test_what_is_missing_is_said_before_anything_changes(site, serve, monkeypatch, variables, options, message):
    web = serve({"/": page("home")})
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=message):
        site.crawl(web.url, **{"render": True} | options)
    assert web.requests == [] and not site.path.exists()


def test_a_missing_extra_gives_the_install_command(site, serve, monkeypatch):
    web = serve({"/": page("home")})
    site.crawl(web.url)
    monkeypatch.setitem(sys.modules, "playwright", None)  # Python's own mark for a module that cannot be imported.
    with pytest.raises(InputError, match=r'pip install "\.\[render\]"'):
        site.crawl(render=True)
    assert site.crawl()["crawl"]["requests"] == 0  # The setting was not kept.
