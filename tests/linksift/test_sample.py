"""The sample web holds what the demo promises to find, as seen by a plain crawler over HTTP."""

import re
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urljoin, urlsplit
from urllib.robotparser import RobotFileParser

import networkx as nx
import pytest
from selectolax.lexbor import LexborHTMLParser

from linksift import sample


def fetch(url):
    parts = urlsplit(url)
    with closing(HTTPConnection(parts.netloc, timeout=10)) as connection:
        connection.request("GET", url.removeprefix(f"http://{parts.netloc}"))
        response = connection.getresponse()
        response.body = response.read()
    return response


def links(url, response):
    if response.status == 301:
        return [urljoin(url, response.getheader("Location"))]
    return [urljoin(url, a.attributes["href"]) for a in LexborHTMLParser(response.body).css("a")]


def shingles(response, selector):
    words = re.findall(r"\w+", LexborHTMLParser(response.body).css_first(selector).text(separator=" ").lower())
    return {tuple(words[start : start + 5]) for start in range(len(words) - 4)}


@pytest.fixture(scope="module")
def web():
    with sample.serve() as web:
        yield web


@pytest.fixture(scope="module")
def roots(web):
    return {name: f"{origin}/" for origin, name in web.names.items()}


@pytest.fixture(scope="module")
def crawled(web):
    responses, queue = {}, list(web.seeds)
    for url in queue:
        if url not in responses:
            assert url.startswith(tuple(web.seeds)), "a link leaves the sample web"
            responses[url] = fetch(url)
            queue += links(url, responses[url])
    return responses


def test_a_few_dozen_pages_each_with_a_title_description_and_main_text(crawled):
    pages = [LexborHTMLParser(response.body) for response in crawled.values() if response.status == 200]
    assert 36 <= len(pages) <= 60
    for page in pages:
        assert page.css_first("title").text() == page.css_first("main h1").text()
        assert page.css_first("meta[name=description]").attributes["content"]
        assert "](" not in page.body.text()


@pytest.mark.parametrize("merge_duplicates", [False, True])
def test_the_hub_and_the_authority_come_top(crawled, roots, merge_duplicates):
    def node(url):
        if crawled[url].status == 301:
            [url] = links(url, crawled[url])
        if merge_duplicates:
            url = url.replace(roots["Planet Guide mirror"], roots["Planet Guide"])
            return url.partition("?")[0].replace("-print", "")
        return url

    graph = nx.DiGraph(
        (node(url), node(target))
        for url, response in crawled.items()
        for target in links(url, response)
        if crawled[target].status != 404 and node(url) != node(target)
    )
    hubs, authorities = nx.hits(graph)
    pagerank = nx.pagerank(graph)
    assert max(hubs, key=hubs.get) == roots["Sky Directory"]
    assert max(authorities, key=authorities.get) == roots["Backyard Observer"] + "moon.html"
    assert max(pagerank, key=pagerank.get) == roots["Backyard Observer"] + "moon.html"


def test_the_mirror_is_the_same_byte_for_byte(crawled, roots):
    def site(root):
        return {url.removeprefix(root): page.body for url, page in crawled.items() if url.startswith(root)}

    assert len(site(roots["Planet Guide"])) > 5
    assert site(roots["Planet Guide mirror"]) == site(roots["Planet Guide"])


@pytest.mark.parametrize("selector", ["body", "main"])
def test_print_versions_are_near_duplicates(crawled, selector):
    printed = [url for url in crawled if "-print" in url]
    assert len(printed) == 3
    for url in printed:
        copy, article = (
            shingles(crawled[url], selector),
            shingles(crawled[url.replace("-print", "")], selector),
        )
        assert 0.85 <= len(copy & article) / len(copy | article) < 1
        assert b"<nav>" not in crawled[url].body


def test_the_session_parameter_changes_nothing(crawled):
    with_session = [url for url in crawled if "?sid=" in url]
    assert len(with_session) == 3
    for url in with_session:
        assert crawled[url].body == crawled[url.partition("?")[0]].body


def test_one_redirect_and_one_broken_link(crawled, roots):
    assert {url: response.status for url, response in crawled.items() if response.status != 200} == {
        roots["Star Atlas"] + "big-dipper.html": 301,
        roots["Backyard Observer"] + "comets.html": 404,
    }


def test_robots_txt_disallows_one_linked_page(crawled, roots):
    def allowed(url):
        robots = RobotFileParser()
        robots.parse(fetch(urljoin(url, "/robots.txt")).body.decode().splitlines())
        return robots.can_fetch("linksift", url)

    assert [url for url in crawled if not allowed(url)] == [roots["Backyard Observer"] + "logbook.html"]


def test_connections_stay_alive_until_the_end_and_the_ports_can_be_used_again():
    with sample.serve() as first:
        ports = [urlsplit(seed).port for seed in first.seeds]
        connection = HTTPConnection("127.0.0.1", ports[0], timeout=10)
        for method in ["HEAD", "GET"]:
            connection.request(method, "/")
            response = connection.getresponse()
            assert bool(response.read()) == (method == "GET")
            assert not response.will_close
    with closing(connection):
        assert connection.sock.recv(1) == b""
    with sample.serve(ports=ports) as second:
        assert second == first


def test_unusable_ports_are_refused(web):
    with pytest.raises(ValueError, match="5 sites, but 1 ports"), sample.serve(ports=[0]):
        pass
    with pytest.raises(OSError), sample.serve(ports=[0, 0, 0, 0, urlsplit(web.seeds[0]).port]):
        pass
