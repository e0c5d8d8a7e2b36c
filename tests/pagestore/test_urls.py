import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pagestore import urls


@pytest.mark.parametrize(
    ("written", "key"),
    [
        ("http://BÜCHER.example.org/", "http://xn--bcher-kva.example.org/"),
        ("http://straße.example.org/", "http://xn--strae-oqa.example.org/"),
        ("http://my_site.example.org/", "http://my_site.example.org/"),
        ("http://[oops/", None),
        ("http://example.org/50%25", "http://example.org/50%25"),
        ("http://example.org/a%2Fb%23c", "http://example.org/a%2Fb%23c"),
        ("http://example.org/a%26b", "http://example.org/a%26b"),
        ("http://example.org/%7ex%c3%a9", "http://example.org/~x%C3%A9"),
        ("http://example.org/~xé#part", "http://example.org/~x%C3%A9"),
        ("http://example.org:80/a", "http://example.org/a"),
        ("http://example.org:/a", "http://example.org/a"),
        ("HTTP://Example.org/a", "http://example.org/a"),
        ("http://example.org:443/a", "http://example.org:443/a"),
        ("http://example.org/a?b=2&a=1&c", "http://example.org/a?b=2&a=1&c"),
        ("http://user:secret@example.org/@a", "http://example.org/@a"),
        ("http://example.org/%%37%65", "http://example.org/%257e"),
    ],
)
def test_keys(written, key):
    assert urls.normalise(written) == key


PIECES = st.sampled_from([*"/?#%.&=;:@ |\\^[]é中aZ~0", "%2e", "%2F", "%7e", "%25", "%3f", "..", "//", "\t", "http:"])
LINKS = st.lists(PIECES, max_size=10).map("".join)


@given(LINKS)
def test_normalising_twice_changes_nothing(link):
    key = urls.normalise(f"http://example.org/{link}")
    assert urls.normalise(key) == key


@given(st.lists(st.tuples(st.sampled_from(["a", "b?q=/1", "d/", "d/e"]), st.lists(LINKS, max_size=4)), max_size=6))
def test_the_resolver_remembers_nothing_wrong(pages):
    resolver = urls.LinkResolver()
    for path, links in pages:
        base = f"http://example.org/{path}"
        links = [link.partition("#")[0] for link in [*links, "", "?x", "http:", " \t", "http:?y"]]
        found = [resolver.targets[number] for number in resolver.numbers(base, links)]
        assert found == [urls.target_of(link, base) for link in links]


PLAIN = ["a", "B.html", "x_1", "/", "/", "../", "./", "..", ".", "?", "q=1&r", "@", ":", "'", "-", "C:"]
SITES = ["", "", "", "http://a.org/", "https://A.org/", "http://1.2.3/", "http://xn--a.org/", "http://a.org:80/", "//"]


@given(
    st.sampled_from(["http://example.org/", "https://example.org:8/d/e/f?g/h", "file://site/d/e", "file://site/C:/e"]),
    st.sampled_from(SITES),
    st.lists(st.sampled_from(PLAIN), max_size=6).map("".join),
)
@settings(max_examples=2000)
def test_plain_links_resolve_as_the_parser_has_them(base, site, path):
    resolver = urls.LinkResolver()
    [number] = resolver.numbers(base, [site + path])
    assert resolver.targets[number] == urls.target_of(site + path, base)
