import random
import sys
import time

import pytest
from selectolax.lexbor import LexborHTMLParser

from pagestore.documents.kinds import Kind, kind_of
from pagestore.documents.markup import markup_of
from pagestore.errors import InputError
from pagestore.html.pages import parse_pages
from pagestore.urls import LinkResolver
from pagestore.warc.capture import Capture, Record
from tests.support.documents import docx, paragraph, pdf

XHTML = """<?xml version="1.0"?><!DOCTYPE html [<!ENTITY x "y">]>
<html xmlns="http://www.w3.org/1999/xhtml"><head><title/><script src="a.js"/><style>/*<![CDATA[*/ p {} /*]]>*/</style>
</head><body><p><a href="a/b"/>one<br/>two</p><p><![CDATA[a <b> & c]]></p></body></html>"""
DOCBOOK = """<?xml version="1.0"?>
<!DOCTYPE chapter PUBLIC "-//OASIS//DTD DocBook XML V4.5//EN" "docbookx.dtd" [<!-- it's ]> --><!ENTITY a "]>">]>
<chapter xml:lang="fr" xmlns:xlink="http://www.w3.org/1999/xlink"><title>Caf&eacute; <code>au</code> lait</title>
<author><firstname>Ada</firstname><surname>King</surname></author><pubdate>2020-01-02</pubdate>
<para>Un<emphasis>usual</emphasis> <ulink url="b.xml">one</ulink> <link xlink:href="c.xml">two</link></para>
<screen><![CDATA[a  &amp; b]]></screen></chapter>"""
MARKDOWN = """---
title: "Café: notes"
description: About it
date: 2024-03-05
lang: no
---
# Hello, `World`!

| a | b |
|---|---|
| c | [d](other.md#part) |

## Hello World
## Own {#mine}
"""
WORD = docx(
    paragraph("Report", style="Kop2")
    + paragraph("Un", "split", "<w:r><w:tab/></w:r>", "word", "<w:del><w:r><w:t>gone</w:t></w:r></w:del>")
    + f"<w:tbl><w:tr><w:tc>{paragraph('left')}</w:tc><w:tc>{paragraph('right')}</w:tc></w:tr></w:tbl>"
    + paragraph('<w:hyperlink r:id="r1"><w:r><w:t>a &lt;link</w:t></w:r></w:hyperlink>'),
    properties="<dc:description>Yearly</dc:description><dc:language>nl-NL</dc:language>",
    link="other.html",
)
LINES = [(18, 740, "1 Methods"), (10, 700, "See the site"), (10, 688, "for an exam-"), (10, 676, "ple of <it>")]
PDF = pdf(
    [*LINES, (10, 664, "and more."), (10, 630, "Next one.")],
    info="/Title(Paper)/Subject(Of things)/CreationDate(D:20210304120000Z)",
    link="https://example.org/site",
    outline="Methods",
)


def convert(content, media_type):
    capture = Capture("https://example.org/file", Record.RESOURCE, headers=[("Content-Type", media_type)])
    return capture, markup_of(capture, content.encode() if isinstance(content, str) else content)


class Read:
    """A document as the page reader sees it."""

    def __init__(self, content, media_type):
        capture, markup = convert(content, media_type)
        self.lines = parse_pages([capture], [markup], LinkResolver()).trees.text[0].strip().split("\n")
        self.tree = LexborHTMLParser(markup.html)
        self.links = [(a.attrs["href"], a.attrs.get("alt") or a.text()) for a in self.tree.css("[href]")]
        self.about = {meta.attrs["name"]: meta.attrs["content"] for meta in self.tree.css("meta")}
        self.about |= {title.tag: title.text() for title in self.tree.css("title")} | self.tree.root.attributes


@pytest.mark.parametrize(
    ("media_type", "name", "content", "kind"),
    [
        ("text/plain", "a.md?raw=1", b"<html> is a tag", Kind.MARKDOWN),
        ("text/plain", "a.html.txt", b"<html>", Kind.TEXT),
        ("text/plain", "a", b"<!-- c --><!DOCTYPE html>", Kind.HTML),
        ("text/plain", "a", b"<b>Only a tag</b>", Kind.TEXT),
        ("text/plain", "a", bytes(range(256)), None),
        ("text/plain", "a", b"A stray\0 zero", Kind.TEXT),
        ("text/plain", "robots.txt", b"User-agent: *", None),
        ("text/plain", "sitemap.txt", b"https://example.org/\r\nhttps://example.org/b\r\n", None),
        ("text/html", "a", b"%PDF-1.7", Kind.PDF),
        ("text/html", "a", b"\x89PNG\r\n", None),
        ("application/pdf", "a.pdf", b"<html>Log in", Kind.HTML),
        ("application/octet-stream", "a.txt", "words".encode("utf-16"), Kind.TEXT),
        ("application/octet-stream", "a", b"words", None),
        ("", "a", "<html>".encode("utf-16"), Kind.HTML),
        ("", "a", WORD, Kind.WORD),
        ("text/xml", "a", XHTML.encode(), Kind.XHTML),
        ("text/xml", "a", DOCBOOK.encode(), Kind.XML),
        ("text/xml", "a", b"<?xml version='1.0'?><!-- c --><s:urlset>", None),
        ("text/xml", "a", b"<rss>", None),
        ("", "a", b"<?xml version='1.0'?><svg>", None),
        ("text/css", "a.txt", b"p {}", None),
    ],
    ids=lambda value: str(value)[:24],
)
def test_kinds(media_type, name, content, kind):
    assert kind_of(media_type, f"https://example.org/{name}", content) == kind


@pytest.mark.parametrize("media_type", [Kind.XHTML, Kind.HTML])
def test_xhtml(media_type):
    page = Read(XHTML, media_type)
    assert (page.lines, page.links) == (["one", "two", "a <b> & c"], [("a/b", "")])


def test_xml():
    page = Read(DOCBOOK, Kind.XML)
    assert page.lines == ["Café au lait", "Ada", "King", "2020-01-02", "Unusual one two", "a  &amp; b"]
    assert page.links == [("b.xml", "one"), ("c.xml", "two")]
    assert page.about == {"title": "Café au lait", "lang": "fr", "date": "2020-01-02"}


@pytest.mark.parametrize("encoding", ["utf-16", "koi8-r", "utf-8-sig"])
def test_xml_encodings(encoding):
    assert Read(f'<?xml version="1.0" encoding="{encoding}"?><a>да</a>'.encode(encoding), Kind.XML).lines == ["да"]


def test_entities_are_neither_expanded_nor_loaded(tmp_path):
    (tmp_path / "part").write_text("loaded")
    doctype = f'<!DOCTYPE a [<!ENTITY inner "expanded"><!ENTITY outer SYSTEM "{(tmp_path / "part").as_uri()}">]>'
    page = Read(f'{doctype}<a href="&inner;">&inner; &outer;</a>', Kind.XML)
    assert page.links == [("&inner;", "&inner; &outer;")]


def test_markdown():
    page = Read(MARKDOWN, Kind.MARKDOWN)
    assert page.about == {"title": "Café: notes", "description": "About it", "date": "2024-03-05", "lang": "no"}
    assert page.lines == ["Hello, World!", *"abcd", "Hello World", "Own"]
    assert [heading.id for heading in page.tree.css("h1, h2")] == ["hello-world", "hello-world-1", "mine"]
    assert page.links == [("other.md#part", "d")]


@pytest.mark.parametrize(
    ("text", "about", "lines"),
    [
        ('+++\ntitle = "A"\ndate = 2024-03-05\n+++\nb', {"title": "A", "date": "2024-03-05"}, ["b"]),
        ("---\nTitle: A: b\n---\nc", {"title": "A: b"}, ["c"]),
        ("---\ntitle: [a]\n---\n# *B* & c", {"title": "B & c"}, ["B & c"]),
        ("---\nJust words\n\n---\nb", {}, ["Just words", "b"]),
        ("<h1 align=center>A</h1>\n\n# B", {"title": "A"}, ["A", "B"]),
    ],
)
def test_front_matter_or_else_the_first_heading(text, about, lines):
    page = Read(text, Kind.MARKDOWN)
    assert (page.about, page.lines) == (about, lines)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_and_markdown_as_people_save_them(encoding, line_end):
    text = "=====\nCafé “notes”\n\n  <b>  &amp;\n"
    page = Read(text.replace("\n", line_end).encode(encoding), "text/plain; charset=utf-8")
    assert (page.tree.css_first("pre").text(), page.about) == (text, {"title": "Café “notes”"})
    saved = MARKDOWN.replace("\n", line_end).encode(encoding)
    assert convert(saved, Kind.MARKDOWN)[1] == convert(MARKDOWN, Kind.MARKDOWN)[1]


def test_text_in_the_encoding_of_its_header_and_with_no_title():
    page = Read(("да " * 100).encode("koi8-r"), "text/plain; charset=KOI8-R")
    assert (page.lines[0].split(), page.about) == (["да"] * 100, {})


def test_word():
    page = Read(WORD, Kind.WORD)
    assert page.lines == ["Report", "Unsplit word", "left", "right", "a <link"]
    assert (page.tree.css_first("h2").text(), page.links) == ("Report", [("other.html", "a <link")])
    assert page.about == {"title": "Report", "description": "Yearly", "lang": "nl-NL"}


def test_pdf():
    page = Read(PDF, Kind.PDF)
    assert page.lines == ["1 Methods", "See the site for an example of <it> and more.", "Next one."]
    assert (page.tree.css_first("h1").text(), page.links) == (
        "1 Methods",
        [("https://example.org/site", "See the site")],
    )
    assert page.about == {"title": "Paper", "description": "Of things", "date": "2021-03-04"}
    assert Read(pdf(LINES, info="/Title(draft3.dvi)"), Kind.PDF).about == {"title": "1 Methods"}


LOCK = f"/ID[(a)(a)]/Encrypt<</Filter/Standard/V 1/R 2/P -1/O({'o' * 32})/U({'u' * 32})>>"


@pytest.mark.parametrize(
    ("kind", "content", "cause"),
    [
        (Kind.PDF, pdf(LINES, trailer=LOCK), "encrypted"),
        (Kind.PDF, PDF[:100], "damaged"),
        (Kind.WORD, b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "encrypted"),
        (Kind.WORD, WORD[:-30], "damaged"),
        (Kind.WORD, docx("<w:p>" * 3000 + "</w:p>" * 3000), "nest"),
        (Kind.XML, "<?xml version='1.0'?>\n<a>\n<b></a>", "mismatched tag: line 3"),
        (Kind.WORD, docx('<w:hyperlink r:id="r1"/>' * 700, link="x" * 100_000), "larger than"),
        (Kind.MARKDOWN, f"[a]: b '{'x' * 100_000}'\n\n{'[a] ' * 700}", "larger than"),
        (Kind.XML, "<a>" * 6000 + "</a>" * 6000, "nest"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_a_bad_file_is_refused_with_its_cause(kind, content, cause):
    with pytest.raises(InputError, match=cause):
        convert(content, kind)


@pytest.mark.parametrize(
    ("limit", "value", "kind", "content", "cause"),
    [
        ("word.LARGEST_PAGE", 5000, Kind.WORD, docx(" " * 5000), "larger than"),
        ("markdown.LARGEST_MARKDOWN", 10, Kind.MARKDOWN, MARKDOWN, "larger than"),
        ("pdf.MOST_SECONDS", 0.001, Kind.PDF, PDF, "takes longer"),
        pytest.param(
            *("pdf.MOST_MEMORY", 1 << 20, Kind.PDF, PDF + bytes(1 << 23), "more memory"),
            marks=pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits a process's memory"),
        ),
    ],
    ids=["word", "markdown", "pdf time", "pdf memory"],
)
def test_limits(monkeypatch, limit, value, kind, content, cause):
    monkeypatch.setattr(f"pagestore.documents.{limit}", value)
    with pytest.raises(InputError, match=cause):
        convert(content, kind)


SAMPLES = {
    Kind.XHTML: XHTML.encode(),
    Kind.XML: DOCBOOK.encode(),
    Kind.MARKDOWN: MARKDOWN.encode(),
    Kind.TEXT: MARKDOWN.encode("utf-16"),
    Kind.WORD: WORD,
    Kind.PDF: PDF,
}


@pytest.mark.parametrize("kind", SAMPLES)
def test_cut_or_altered_input_is_read_or_refused(kind):
    chance = random.Random(kind.value)
    for _ in range(8 if kind == Kind.PDF else 250):  # A PDF costs a process.
        content = bytearray(SAMPLES[kind])
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(content) + 1)
            length, new = chance.choice([(1, 1), (1, 1), (4, 4), (0, 2), (9, 0), (len(content), 0)])
            content[at : at + length] = chance.choices(b"\0\xff\xd8\x01\n<>&[]{}\"':!*\\-", k=new)
        try:
            markup = convert(bytes(content), kind)[1]
        except InputError:
            continue
        assert markup is None or markup.html.decode()


@pytest.mark.parametrize("kind", [Kind.XHTML, Kind.XML, Kind.TEXT])
@pytest.mark.parametrize("piece", ["<![CDATA[", "<!--", "<?", "<!DOCTYPE a [", "<a b='", "<script ", "&a", " \n", "=-"])
def test_what_never_ends_takes_no_longer(kind, piece):
    convert("<p>a</p>" * 5000, Kind.HTML)  # Loads the kernels.
    start = time.process_time()
    try:
        convert("-" + piece * 30_000, kind)
        convert(piece * 30_000 + ".", kind)
    except InputError:
        pass
    assert time.process_time() - start < 1
