import gzip
import json
import random
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crawler.listings import Listing, read_listing
from pagestore.compression import TooLarge, Undecodable
from tests.support.needs import shared_data

A, B = "https://example.org/a?x=1&y=é", "https://example.org/b"
SITEMAP = f"<urlset><url><loc>{A.replace('&', '&amp;')}</loc></url><url><loc>{B}</loc></url></urlset>"
BOTH = Listing("sitemap", [A, B], [])


def read(content, *, limit=10_000_000, plain_text=False):
    content = content.encode() if isinstance(content, str) else content
    return read_listing(content, "https://example.org/feeds/main", limit=limit, plain_text=plain_text)


SHARED = {
    "atom.xml": ("feed", 2, 0),
    "feed.json": ("feed", 25, 0),
    "feed.rss": ("feed", 3, 0),  # A fourth item has only a guid that says it is no permalink.
    "feed1.atom": ("feed", 1, 0),  # A second entry links only to its own Atom document.
    "feed2.rss": ("feed", 1, 0),
    "hebdenbridgetimes-articles-sitemap.xml": ("sitemap", 74, 0),
    "pagemaps-sitemap.xml": ("sitemap", 2, 0),
    "shinpaideshou-news-sitemap.xml": ("sitemap", 3, 0),
    "sitemap-hreflang.xml": ("sitemap", 3, 3),
    "sitemap-images.xml": ("sitemap", 1, 0),
    "sitemap-links.xml": ("sitemap", 3, 0),
    "sitemap-mobile.xml": ("sitemap", 3, 0),
    "sitemap-news.xml": ("sitemap", 2, 0),
    "sitemap-videos-tvshow.xml": ("sitemap", 1, 0),
    "sitemap-videos.xml": ("sitemap", 3, 0),
    "sitemap-with-bom.txt": ("sitemap", 2, 0),
    "sitemap.badns.xml": ("sitemap", 2, 0),
    "sitemap.index.xml": ("sitemap index", 0, 15),
    "sitemap.ns.xml": ("sitemap", 2, 0),
    "sitemap.txt": ("sitemap", 2, 0),
    "sitemap.txt.gz": ("sitemap", 5, 0),
    "sitemap.xml": ("sitemap", 84, 0),
    "sitemap.xml.gz": ("sitemap", 84, 0),
    "sitemap2.xml": ("sitemap index", 0, 2),
    "xmlRss_pubDate.xml": ("feed", 7, 0),
    "xmlSitemap.gz": ("sitemap", 5, 0),
}


def test_every_shared_sitemap_and_feed():
    found = {}
    for folder in ("sitemaps-feeds", "robots/crawler-commons/sitemaps", "robots/crawler-commons/rss"):
        for path in shared_data(f"web/{folder}").rglob("*.*"):
            listing = read(path.read_bytes(), plain_text=True)
            found[path.name] = (listing.kind, len(listing.pages), len(listing.listings))
            assert all(url.startswith("http") and "&amp;" not in url for url in listing.pages)
    assert found == SHARED


@pytest.mark.parametrize(
    "content",
    [
        SITEMAP.encode("utf-8-sig"),
        SITEMAP.encode("utf-16"),
        SITEMAP.encode("utf-16-be"),
        f'<?xml version="1.0" encoding="ISO-8859-1"?>{SITEMAP}'.encode("latin-1"),
        f'<?xml version="1.0" encoding="UTF-16"?>{SITEMAP}',
        f'<?xml version="1.0" encoding="unheard-of"?>{SITEMAP}',
        f'\n <!-- <url><loc>/no</loc></url> --><?xml version="1.0"?><?xml-stylesheet href="s"?>{SITEMAP}',
        SITEMAP.replace("&amp;", "&"),
        SITEMAP.replace("&amp;", "&#38;").replace("é", "&#xE9;"),
        SITEMAP.replace("&amp;", "<![CDATA[&]]>"),
        SITEMAP.replace("<url>", "<url><title>1 < 2 <br> </p>\x01</title>"),
        SITEMAP.replace("</loc>", ""),
        SITEMAP.replace("</url>", ""),
        SITEMAP.replace("</url>", "<image:loc>/i</image:loc><image xmlns='i'><loc>/i</loc></image></url>"),
        SITEMAP.replace("</urlset>", "<url><loc>https://example.org/cut-o"),
        gzip.compress(gzip.compress(SITEMAP.encode())),
        gzip.compress(SITEMAP[:4].encode()) + gzip.compress(SITEMAP[4:].encode()),
    ],
    ids=range(17),
)
def test_a_sitemap_however_it_is_written(content):
    assert read(content) == BOTH


def test_hreflang_alternates_are_pages():
    alternate = '<xhtml:link rel="alternate" hreflang="de" href="/de?a&amp;b&copy=1"/>'
    assert read(f"<urlset><url><loc>/en</loc>{alternate}</url></urlset>").pages == ["/en", "/de?a&b&copy=1"]


def test_entities_are_neither_expanded_nor_loaded(tmp_path):
    outside = tmp_path / "outside.txt"
    outside.write_text("loaded")
    doctype = f'<!DOCTYPE urlset [<!ENTITY a "expanded"><!ENTITY b SYSTEM "{outside.as_uri()}">]>'
    assert read(doctype + "<urlset><url><loc>/&a;/&b;</loc></url></urlset>").pages == ["/&a;/&b;"]


def test_plain_text_only_when_asked():
    text = f"\ufeff\r\n {A} \r\nnot a URL\r{B}\n{B}"
    assert read(text) is None
    assert read(text, plain_text=True) == read(text.encode("utf-16"), plain_text=True) == BOTH


def test_rss():
    feed = f"""<!DOCTYPE rss SYSTEM "rss-0.91.dtd"><rss><channel><link>/home</link>
        <image><url>https://example.org/logo</url></image>
        <item><guid>https://example.org/?p=1</guid><link>/one</link><enclosure url="/sound"/></item>
        <item><description><![CDATA[<link>/no</link>]]></description><guid>{B}</guid></item>
        <item><guid>1234</guid></item></channel></rss>"""
    assert read(feed) == Listing("feed", ["/one", B], [])


def test_rss_in_rdf():
    feed = f"""<rdf:RDF xmlns="http://purl.org/rss/1.0/"><channel><link>/home</link></channel>
        <item rdf:about="urn:1"><link>/one</link></item><item rdf:about="{B}"/></rdf:RDF>"""
    assert read(feed) == Listing("feed", ["/one", B], [])


def test_atom_with_xml_base():
    feed = """<feed xml:base="../blog/"><link href="home"/>
        <entry xml:base="2020/"><link title="a > b" href="one"/><link rel="enclosure" href="sound"/></entry>
        <entry><source><link href="elsewhere"/></source><link rel='alternate' href='two'/></entry></feed>"""
    assert read(feed).pages == ["https://example.org/blog/2020/one", "https://example.org/blog/two"]


def test_json_feed_whole_cut_off_and_with_sorted_keys():
    items = [{"url": A}, {"id": B}, {"id": 3}, None, {"content_text": "x" * 50_000}]
    feed = {"version": "https://jsonfeed.org/version/1.1", "items": items}
    for text in (json.dumps(feed), json.dumps(feed)[:-100], json.dumps(feed, sort_keys=True)):
        assert read(text) == Listing("feed", [A, B], [])


@pytest.mark.parametrize(
    "content",
    [
        "",
        f"<!DOCTYPE html><html>{SITEMAP}",
        f"<!-- a --><p><!-- b -->{SITEMAP}",
        "<feedback/>",
        '<rdf:RDF xmlns="http://xmlns.com/foaf/0.1/"/>',
        '{"items": [{"url": "/a"}]}',
        b"\x1f\x8b broken",
    ],
)
def test_other_content_is_no_listing(content):
    assert read(content, plain_text=True) is None


def test_limit_and_damage_matter_for_listings_only():
    filler = random.Random(1).randbytes(100_000).hex().encode()
    assert read(gzip.compress(b"archive/\0" + filler), limit=1000) is None
    packed = gzip.compress(SITEMAP.encode() + filler)
    with pytest.raises(TooLarge):
        read(packed, limit=150_000)
    with pytest.raises(Undecodable):
        read(packed[:-50])


def test_memory_does_not_follow_the_markup():
    entry = f"<url><loc>{B}</loc><title>😀{'x' * 500}</title></url>"
    content = f"<urlset>{entry * 5000}{'<open>' * 20_000}".encode()
    tracemalloc.start()
    pages = read(content).pages
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert pages == [B]
    assert peak < len(content) / 4


PIECES = [
    b"<url>",
    b"</url>",
    b"<loc>",
    b"</loc>",
    b"<![CDATA[",
    b"]]>",
    b"&#xD800;",
    b"<a xml:base='",
    b"'>",
]


@given(st.lists(st.sampled_from(PIECES) | st.binary(max_size=5), max_size=30).map(b"".join))
def test_damage_later_on_keeps_the_earlier_pages(damage):
    assert read(SITEMAP.removesuffix("</urlset>").encode() + damage).pages[:2] == [A, B]
