import ast
import re
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st
from protego import Protego

from crawler.robots import SIZE_LIMIT, Robots
from tests.support.needs import shared_data

ORIGIN = "https://example.org"


def parse(text, agent="linksift"):
    return Robots.parse(text if isinstance(text, bytes) else text.encode(), ORIGIN, agent)


def allows(rules, path):
    return parse("User-agent: *\n" + rules).allows(ORIGIN + path)


def unquote_proto(strings):
    """Join adjacent C-style strings of protobuf's text format."""
    literals = re.findall(r'"(?:[^"\\]|\\.)*"', strings)
    return b"".join(ast.literal_eval(literal).encode("latin-1") for literal in literals)


def google_verdicts():
    field = re.compile(r'^\s*#.*|(\w+):\s*((?:"(?:[^"\\]|\\.)*"\s*)+|\w+)', re.MULTILINE)
    verdicts = []
    for path in sorted(shared_data("web/robots/google-spec-test").rglob("*.textproto")):
        for name, value in field.findall(path.read_text("latin-1")):
            if name == "robotstxt":
                body = unquote_proto(value)
            elif name == "testurl":
                verdicts.append({"file": path.name, "body": body, "url": unquote_proto(value).decode()})
            elif name in ("useragent", "expected_outcome", "test_type"):
                verdicts[-1][name] = value.strip().strip('"')
    return verdicts


def test_googles_standard_verdicts():
    verdicts = google_verdicts()
    standard = [verdict for verdict in verdicts if verdict.get("test_type") != "GOOGLE_SPECIFIC"]
    assert (len(verdicts), len(standard)) == (400, 378)
    wrong = [
        v for v in standard if parse(v["body"], v["useragent"]).allows(v["url"]) != (v["expected_outcome"] == "ALLOWED")
    ]
    assert wrong == []


NEWSWEEK = ("linksift", "/ /login", "/login.aspx /a/output/print", None, 1)
# File: agent, allowed paths, refused paths, delay, number of sitemaps.
# A product token has no digits, so the groups for bot1 to bot4 are all for `bot`.
CRAWLER_COMMONS = {
    "astore.amazon.com-robots": ("linksift", "/", "", 5, 0),
    "crawl-delay-group-merging": ("mybot", "/ /login/", "/private/", 10, 0),
    "directive-typos-robots": ("bot", "/", "/desallow/ /dissalow/ /useragent/ /useragent-no-colon/", None, 0),
    "dos-line-endings": ("linksift", "/", "", 1, 0),
    "extended-standard-robots": ("bot", "/", "", None, 0),
    "extension-robots": ("mybot", "/admin/ /secret/", "/private/", None, 1),
    "extensions-group-merging": ("mybot", "/", "/private/ /login/", None, 0),
    "format-errors-robots": ("bot", "/whitespace-before-colon", "/whitespace-before-colon/ /", None, 1),
    "malformed-path": ("linksift", "/wiki/", "/wiki/Wikipedia_talk%3Mediation_Committee/", None, 0),
    "many-user-agents": ("BPImageWalker", "", "/", None, 0),
    "merge-rules": ("wget", "/foo/bar /ckh/bar", "/tmp/bar", None, 0),
    "precedence-of-rules": ("testy", "/ /foo/bar", "/foo /foo/baz", None, 0),
    "relative-sitemap-robots": ("linksift", "/", "/files/", None, 1),
    "rfc9309-example-longest-match-robots": (
        "foobot",
        "/example/page/",
        "/example/page/disallowed.gif",
        None,
        0,
    ),
    "rfc9309-example-rule-group-merging": ("ExampleBot", "/", "/foo /bar /baz", None, 0),
    "rfc9309-example-simple-robots": (
        "linksift",
        "/publications/a.gif /a.gif?b",
        "/a.gif /example/",
        None,
        0,
    ),
    "robots-with-utf16be-bom": NEWSWEEK,
    "robots-with-utf16le-bom": NEWSWEEK,
    "robots-with-utf8-bom": NEWSWEEK,
    "sitemap-robots-dedup": ("linksift", "/", "", None, 1),
    "sitemap-robots": ("linksift", "/", "", None, 2),
    "twitter.com-robots": ("msnbot", "/a", "/a?b /a/with_friends", 10, 0),
    "wildcards": ("linksift", "/gp/", "/gp/cart", None, 8),
    "www.flot.com-robots": ("linksift", "/", "/img/a", None, 1),
}


def test_crawler_commons_files():
    files = list(shared_data("web/robots/crawler-commons/robots").iterdir())
    assert {path.stem for path in files} == set(CRAWLER_COMMONS)
    for path in files:
        agent, allowed, refused, delay, sitemaps = CRAWLER_COMMONS[path.stem]
        robots = parse(path.read_bytes(), agent)
        found = [url for url in f"{allowed} {refused}".split() if robots.allows(ORIGIN + url)]
        assert (found, robots.delay, len(robots.sitemaps)) == (allowed.split(), delay, sitemaps), path.name


@pytest.mark.parametrize("name", ["linksift", "LinkSift/1.0", "linksift (a crawler)", "linksift*"])
def test_our_group_replaces_the_general_one(name):
    robots = parse(f"User-agent: *\nDisallow: /a\nCrawl-delay: 3\nUser-agent: {name}\nDisallow: /b")
    assert (robots.allows(ORIGIN + "/a"), robots.allows(ORIGIN + "/b"), robots.delay) == (True, False, None)


@pytest.mark.parametrize("name", ["link", "sift", "linksifter", "linksift-news", "linksift_bot", "", "*bot"])
def test_a_similar_name_is_not_ours(name):
    assert parse(f"User-agent: {name}\nDisallow: /").allows(ORIGIN + "/")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings(encoding):
    assert not parse("User-agent: *\rDisallow: /é".encode(encoding)).allows(ORIGIN + "/%C3%A9")


def test_colons_may_be_missing():
    assert not parse("User-agent linksift\nDisallow /a").allows(ORIGIN + "/a")


def test_only_cr_and_lf_end_a_line():
    assert allows("# a\x0cDisallow: /\n# b\u2028Disallow: /\n# c\x85Disallow: /", "/")


def test_a_rule_cut_by_the_size_limit_is_dropped():
    start = "User-agent: *\nDisallow: /a\n#".ljust(SIZE_LIMIT - len("\nDisallow: /"), "x")
    robots = parse(start + "\nDisallow: /private\nDisallow: /b\n")
    assert [robots.allows(ORIGIN + path) for path in ("/a", "/b", "/private")] == [False, True, True]


@pytest.mark.parametrize(
    ("pattern", "path", "matches"),
    [
        ("/%7ejoe", "/~joe", True),
        ("/~joe", "/%7Ejoe", True),
        ("/%62az", "/baz", True),
        ("/baz", "/%62az", True),
        ("/à", "/%c3%a0", True),
        ("/a b", "/a%20b", True),
        ("/a%2Fb", "/a/b", False),
        ("/a?", "/a%3F", False),
        ("/?a&b", "/?a%26b", False),
        ("/a-%2A.html", "/a-*.html", True),
        ("/a-%2A.html", "/a-b.html", False),
        ("/a-%24", "/a-$", True),
        ("/a$b", "/a$b", True),
        ("/a$", "/a$", False),
        ("/*ab*b$", "/ab", False),
        ("/?to=https://a", "/?to=https%3A%2F%2Fa", True),
        ("/?to=https%3A%2F%2Fa", "/?to=https://a", True),
        ("/*?filter[", "/a?filter%5Bsize%5D=1", True),
    ],
)
def test_spellings(pattern, path, matches):
    assert allows(f"Disallow: {pattern}", path) is not matches


def test_bytes_that_are_not_utf8_match_their_own_escapes():
    robots = parse(b"User-agent: *\nDisallow: /caf\xe9")
    assert (robots.allows(ORIGIN + "/caf%E9"), robots.allows(ORIGIN + "/caf%E8")) == (False, True)


def test_many_wildcards_take_no_time():
    started = time.process_time()
    assert allows("Disallow: /" + "*a" * 500 + "*b$", "/" + "a" * 5000)
    assert time.process_time() - started < 1


@pytest.mark.parametrize(
    ("value", "delay"),
    [("0", 0), ("2.5", 2.5), ("0,5", 0.5), ("10s", 10)] + [(v, None) for v in ("-1", "nan", "1e999", "")],
)
def test_delay(value, delay):
    assert parse(f"User-agent: *\nCrawl-delay: {value}").delay == delay


def test_a_delay_is_for_the_names_just_above_it():
    text = "User-agent: a\nUser-agent: b\nCrawl-delay: 1\nUser-agent: c\nCrawl-delay: 9\nDisallow: /"
    assert [parse(text, agent).delay for agent in "abcd"] == [1, 1, 9, None]


def test_sitemaps_are_resolved_distinct_and_on_the_web():
    lines = ["/é.xml", f"{ORIGIN}/%C3%A9.xml", "ftp://example.org/s", "http://[oops", "", "//example.com/s"]
    robots = parse("\n".join(f"Sitemap: {line}" for line in lines))
    assert robots.sitemaps == [f"{ORIGIN}/%C3%A9.xml", "https://example.com/s"]


def test_allow_all():
    robots = Robots.allow_all()
    assert (robots.allows(ORIGIN + "/a"), robots.delay, robots.sitemaps) == (True, None, [])


RULES = st.tuples(st.sampled_from(["Allow", "Disallow"]), st.text("ab/*", max_size=5), st.just("") | st.just("$"))


@given(st.lists(RULES, max_size=6), st.lists(st.text("ab/", max_size=6), min_size=10, max_size=10))
def test_plain_rules_agree_with_protego(rules, paths):
    text = "User-agent: *\n" + "".join(f"{name}: /{path}{end}\n" for name, path, end in rules)
    ours, theirs = parse(text), Protego.parse(text)
    for path in paths:
        assert ours.allows(f"{ORIGIN}/{path}") == theirs.can_fetch(f"{ORIGIN}/{path}", "linksift")


WORDS = [
    b"\nUser-agent: *\n",
    b"\nDisallow:",
    b"\nAllow:/",
    b"\nSitemap:",
    b"\nCrawl-delay:",
    b"\xff\xfe",
    b"%",
]


@given(st.lists(st.sampled_from(WORDS) | st.binary(max_size=12), max_size=20).map(b"".join))
def test_any_bytes_are_accepted(body):
    robots = parse(body)
    assert robots.allows(ORIGIN + "/a%20b?c") in (True, False)
    assert robots.delay is None or 0 <= robots.delay < float("inf")
