"""The web platform's own cases for URLs, and html5lib's for encodings."""

import json
import re

import pytest
import webencodings

from pagestore import urls
from pagestore.html.charset import sniff
from tests.support.needs import shared_data


def _is_web_case(case):
    if not case.get("failure"):
        return case["protocol"] in ("http:", "https:")
    written = re.match(r"\s*([a-z][a-z0-9+.-]*):", case["input"], re.IGNORECASE)
    return (written[1] if written else (case["base"] or "http").partition(":")[0]).lower() in ("http", "https")


def _expected(case):
    if case.get("failure"):
        return None
    has_query = "?" in case["href"].partition("#")[0]
    return f"{case['protocol']}//{case['host']}{case['pathname']}{case['search'] or '?' * has_query}"


def test_wpt_urls():
    listed = json.loads(shared_data("web/wpt-url/urltestdata.json").read_bytes())
    cases = [case for case in listed if isinstance(case, dict) and _is_web_case(case)]
    found = [(case["input"], urls.resolve(case["input"], case["base"]), _expected(case)) for case in cases]
    assert [row for row in found if row[1] != row[2]] == []
    assert len(cases) == 450


def test_html5lib_encodings():
    cases = [
        case
        for path in sorted(shared_data("web/html5lib-encoding").glob("*.dat"))
        for case in re.findall(rb"#data\n(.*?)\n#encoding\n(\S+)", path.read_bytes(), re.DOTALL)
    ]
    found = [(page[:200], sniff(page), webencodings.lookup(label.decode()).name) for page, label in cases]
    assert [row for row in found if row[1] != row[2]] == []
    assert len(cases) == 82


@pytest.mark.parametrize("padding", range(990, 1030))
def test_a_declaration_across_the_end_of_the_first_bytes(padding):
    assert sniff(b" " * padding + b'<meta charset="iso-8859-15">') == "iso-8859-15"


@pytest.mark.parametrize(
    ("encoding", "link", "url"),
    [
        ("utf-8", "é?é", "http://example.org/%C3%A9?%C3%A9"),
        ("utf-16le", "é?é", "http://example.org/%C3%A9?%C3%A9"),
        ("windows-1252", "é?q=é€&r=%41", "http://example.org/%C3%A9?q=%E9%80&r=%41"),
        ("windows-1252", "a?é中", "http://example.org/a?%E9%26%2320013%3B"),
        ("shift_jis", "a?アイ", "http://example.org/a?%83A%83C"),
        ("windows-1252", "mailto:a?é", "mailto:a?%C3%A9"),
    ],
)
def test_a_query_is_sent_in_the_encoding_of_its_page(encoding, link, url):
    resolver = urls.LinkResolver()
    resolver.numbers("http://example.org/", [link], "koi8-r")  # What it remembers of another page must not count.
    [number] = resolver.numbers("http://example.org/", [link], encoding)
    assert resolver.targets[number].url == url
