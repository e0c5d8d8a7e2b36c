import calendar
import datetime
import random
import re
import secrets
from urllib.parse import parse_qs, urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crawler.frontier import Row
from crawler.traps.novelty import Novelty, shingle_bits
from crawler.traps.patterns import endless_shape, pattern_of
from pagestore.texts import Texts
from tests.support.content import pages, prose, urls
from tests.support.web import page


def parameter(asked, name, default=None):
    return parse_qs(urlsplit(asked.path).query).get(name, [default])[0]


def year_page(asked):
    year = int(parameter(asked, "y"))
    days = " ".join(f"{calendar.day_name[(year + day) % 7]} {day} March {year}" for day in range(1, 32))
    return page(f"Events in {year}. {days}. Nothing is planned.", f"?y={year - 1}", f"?y={year + 1}", title=year)


def day_page(asked):
    number = int(parameter(asked, "y"))
    day = datetime.date(2000, 1, 1) + datetime.timedelta(days=30 * number)
    return page(f"No events on {day:%A, %B %d, %Y} ({day}).", f"?y={number + 1}")


@pytest.mark.parametrize("calendar_page", [year_page, day_page])
def test_endless_spaces_end_and_are_named(site, serve, calendar_page):
    real = {f"/real{number}": page(prose(number), f"real{number + 1}") for number in range(5)}
    routes = {"/": page("home", "cal?y=2020", "d/", "real0"), "/cal": calendar_page, "/real5": page("end")}
    web = serve(real | routes | {"*": lambda asked: page(prose(asked.path), "x/")})
    report = site.crawl(web.url, max_pages=200)["crawl"]
    assert real.keys() <= pages(site, web.url).keys()
    assert (report["pages"] < 80, report["queued"]) == (True, 0)
    assert {trap["pattern"].partition("/")[2]: trap["reason"] for trap in report["traps"]} == {
        "cal?y=*": "its pages bring no new content",
        "d/**": "repeating path segments",
    }
    assert site.crawl(max_pages=150, traps=False)["pages"] == 150


def named_items(number):
    return prose(number, 5)


def numbered_items(number):
    return " ".join(f"Item {number * 10 + item}" for item in range(10))


def items_from_few_words(number):
    return " ".join(random.Random(number).choices(prose(0, 30).split(), k=20))


@pytest.mark.parametrize("items", [named_items, numbered_items, items_from_few_words])
def test_honest_pagination_is_crawled_whole(site, serve, items):
    def listing(asked):
        number = int(parameter(asked, "page"))
        return page(f"Page {number} of 300. {items(number)}", *[f"?page={number + 1}"] * (number < 300))

    report = site.crawl(f"{serve({'/list': listing}).url}/list?page=1")["crawl"]
    assert (report["pages"], report["traps"]) == (300, [])


def test_a_bare_list_that_leads_to_new_pages_is_crawled_whole(site, serve):
    def listing(asked):
        number = int(parameter(asked, "page"))
        return page(f"Item {number}", f"item/{number}", *[f"?page={number + 1}"] * (number < 100))

    web = serve({"/list": listing, "*": lambda asked: page(prose(asked.path))})
    assert site.crawl(f"{web.url}/list?page=1")["pages"] == 200


def test_pages_that_look_alike_but_are_listed_are_all_fetched(site, serve):
    web = serve({"/": page("home", *(f"p/{number}" for number in range(150))), "*": page("Sold out", "/")})
    assert site.crawl(web.url)["pages"] == 151


@pytest.mark.parametrize(
    "form", ["/t?id={id}&sid={fresh}", "/t;jsessionid={fresh}?id={id}", "/t?s={fresh}&id={id}&t={fresh}"]
)
def test_session_ids(site, serve, form):
    def thing(asked):
        others = (form.format(id=number, fresh=secrets.token_hex(8)) for number in (1, 2, 3))
        return page(f"Thing {parameter(asked, 'id')}", *others)

    web = serve({"*": thing})
    report = site.build(f"{web.url}/t?id=1")
    assert len(web.requests) <= 30
    kept = [row for row in pages(site).values() if row["duplicate_of"] is None]
    assert sorted(parse_qs(urlsplit(row["id"]).query)["id"] for row in kept) == [["1"], ["2"], ["3"]]
    assert (report["nodes"], report["edges"]) == (3, 6)  # Links to the URLs that were spared still count.
    assert not any(re.search(r"\bid=", trap["pattern"]) for trap in report["crawl"]["traps"])
    assert site.crawl()["crawl"]["requests"] == 0


def test_a_session_id_is_learned_for_a_whole_site(site, serve):
    names = prose("names", 60).split()

    def article(asked):
        name = urlsplit(asked.path).path[1:]
        others = [*random.Random(name).sample(names, 8), names[(names.index(name) + 1) % 60]]
        return page(prose(name), *(f"/{other}?sid={secrets.token_hex(8)}" for other in others))

    web = serve({"*": article})
    assert site.build(f"{web.url}/{names[0]}")["nodes"] == 60
    assert len(web.requests) < 120


def test_a_parameter_that_only_seemed_idle_loses_no_page(site, serve):
    def item(asked):
        number = int(parameter(asked, "id"))
        return page("Sold out" if number < 30 else prose(number))

    web = serve({"/": page("home", *(f"item?id={number}" for number in range(120))), "/item": item})
    site.crawl(web.url, concurrency=1)
    assert {f"/item?id={number}" for number in range(30, 120)} <= pages(site, web.url).keys()


def test_a_gallery_differs_by_its_pictures(site, serve):
    def picture(asked):
        number = int(parameter(asked, "n"))
        return page("Gallery", *[f"?n={number + 1}"] * (number < 100)) + f"<img src=/pictures/{prose(number, 1)}.jpg>"

    web = serve({"/gallery": picture})
    assert site.crawl(f"{web.url}/gallery?n=1")["pages"] == 100
    assert "trap" not in {row["outcome"] for row in urls(site).values()}


@pytest.mark.parametrize(
    ("path", "pattern"),
    [
        ("/cal/2020/january/07?view=day&y=1", "/cal/N/N/N?view=*&y=*"),
        ("/p/3f2a9c1e-77b0-4c1d-9e2f-0a1b2c3d4e5f/page2.html", "/p/N/pageN.html"),
        ("/d/x/y/x/", "/d/**"),
        ("/t;jsessionid=A1?id=2", "/t?id=*&jsessionid=*"),
    ],
)
def test_patterns(path, pattern):
    assert pattern_of(f"http://example.org{path}") == f"example.org{pattern}"


@pytest.mark.parametrize("path", ["/core/arch/core/arch/core/", "/tiles/0/0/0/0.html", "/2011/11/11/11/"])
def test_honest_repeats_in_a_path(path):
    assert endless_shape(f"http://example.org{path}") is None


@given(st.lists(st.lists(st.sampled_from(["red", "fox", "hen", "7", "may"]), max_size=6), max_size=12))
def test_novelty_against_sets_of_shingles(texts):
    novelty, seen = Novelty(), set()
    row = Row(1, "http://example.org/", "http://example.org/", "example.org", 0, 0)
    for words in texts:
        kept = ["", "", *(word for word in words if word not in ("7", "may"))]
        shingles = set(zip(kept, kept[1:], kept[2:], strict=False))
        assert novelty.observe(
            row, "pattern", shingle_bits(row.key, "pattern", Texts.of([" ".join(words)]), set())
        ) == bool(shingles - seen)
        seen |= shingles
