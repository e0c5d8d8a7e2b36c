"""The kernels that read HTML, against worked examples and against a plain walk of lexbor's tree."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pagestore import urls
from pagestore.documents.markup import Markup
from pagestore.html import links, names
from pagestore.html.pages import parse_pages
from pagestore.html.tree import parse_markup
from pagestore.warc.capture import Capture, Record

BASE = "http://example.org/docs/"


def parse(*markups, headers=()):
    resolver = urls.LinkResolver()
    captures = [Capture(f"{BASE}page.html", Record.RESPONSE, headers=list(headers)) for _ in markups]
    return parse_pages(captures, [Markup(markup.encode(), has_template=True) for markup in markups], resolver), resolver


def blocks_of(markup):
    trees = parse("<p>an earlier page", markup, "<p>a later page")[0].trees
    own = trees.blocks[trees.block_offsets[1] : trees.block_offsets[2]]
    return [trees.text.data[block["start"] : block["end"]].tobytes().decode() for block in own]


def links_of(markup):
    parsed, resolver = parse(markup)
    found = zip(parsed.links.kind, parsed.targets, parsed.links.anchor, strict=True)
    return [
        (links.KINDS[kind], resolver.targets[target].key.removeprefix(BASE), anchor)
        for kind, target, anchor in found
        if target >= 0
    ]


@pytest.mark.parametrize(
    ("markup", "expected"),
    [
        ("<p>one<p>two<ul><li>three<li>four", ["one", "two", "three", "four"]),
        ("<table><tr><td>a<td>b</table>c", ["a", "b", "c"]),
        ("un<b>believ</b><i>able</i> to<wbr>day", ["unbelievable today"]),
        ("a<br>b<img src=x>c", ["a\nb c"]),
        ("  a \n\t b&nbsp;c&#27;d ", ["a b c d"]),
        ("Put &lt;i&gt; &amp; &quot;tables&quot; &eacute;", ['Put <i> & "tables" é']),
        ("<pre>\nif a:\n    b\n</pre>", ["if a:\n    b"]),
        ("a<script>x = '<p>no</p>'</script><style>p{}</style><!-- <p>no -->b<?php no ?>", ["ab"]),
        ("<script><!--<script></script>no--></script>yes", ["yes"]),
        ("<template><p>no</template><title>no</title>yes", ["yes"]),
        ("<svg><title>no</title><link/><text>x</text><text>y</text></svg>z", ["x y z"]),
        ("<xmp><b>&amp;</xmp>", ["<b>&amp;"]),
        ("<p title='a>b'>漢<ruby>字<rt>じ</rt></ruby>", ["漢字"]),
        ("", []),
    ],
)
def test_text(markup, expected):
    assert blocks_of(markup) == expected


def test_links_of_every_kind():
    markup = """
        <link rel=stylesheet href=s.css><link rel=canonical href=c><link rel=alternate hreflang=de href=de>
        <link rel=alternate type=application/rss+xml href=feed><link rel=preconnect href=no><script src=j.js></script>
        <a href="a?x=1&amp;y=2#part"> The <img src=i.png alt="red &amp; white"> <b>fox</b></a><a name=no>no</a>
        <map><area href=m alt=Map></map><iframe src=f></iframe><a href="javascript:go()">no</a>
        <template><a href=no>no</a></template>"""
    assert links_of(markup) == [
        ("style", "s.css", ""),
        ("canonical", "c", ""),
        ("hreflang", "de", "de"),
        ("feed", "feed", ""),
        ("script", "j.js", ""),
        ("link", "a?x=1&y=2", "The red & white fox"),
        ("image", "i.png", "red & white"),
        ("link", "m", "Map"),
        ("frame", "f", ""),
    ]


def test_the_first_base_counts_wherever_it_stands():
    assert links_of("<a href=a>A</a><base target=_top><base href=v2/><base href=v3/>") == [("link", "v2/a", "A")]


def test_a_long_anchor_is_cut_between_characters():
    [(_, _, anchor)] = links_of(f"<a href=a>{'中' * 1000}")
    assert anchor == "中" * 334


@pytest.mark.parametrize(
    ("rel", "nofollow"), [("nofollow", True), ("noopener NoFollow", True), ("ugc", True), ("nofollower", False)]
)
def test_nofollow(rel, nofollow):
    assert parse(f'<a href=a rel="{rel}">')[0].links.nofollow.tolist() == [nofollow]


def test_what_a_page_says_of_itself():
    markup = """<html lang=pt-BR><svg><title>no</title></svg><title> A &amp;\n B </title>
        <meta content=About name=Description><link rel=canonical href=/c><meta name=robots content=noindex>"""
    [page] = parse(markup)[0].pages
    assert (page.title, page.description, page.language) == ("A & B", "About", "pt")
    assert (page.canonical, page.noindex, page.nofollow) == ("http://example.org/c", True, False)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("none", (True, True)),
        ("NOINDEX,follow", (True, False)),
        ("max-image-preview: none", (False, False)),
        ("otherbot: noindex, nofollow", (False, False)),
        ("linksift: nofollow", (False, True)),
    ],
)
def test_robots_header(value, expected):
    [page] = parse("<p>", headers=[("X-Robots-Tag", value)])[0].pages
    assert (page.noindex, page.nofollow) == expected


@pytest.mark.parametrize(
    ("markup", "target"),
    [
        ('<meta content="0; url=/new" http-equiv="refresh">', "http://example.org/new"),
        ("""<meta http-equiv=Refresh content="2;URL='next'">""", f"{BASE}next"),
        ('<noscript><meta http-equiv=refresh content="0; url=/new"></noscript>Text', None),
        ('<noscript><img src=x><meta http-equiv=refresh content="0; url=/new"></noscript>Text', None),
        ("<meta http-equiv=refresh content=5>", None),
        ('<meta http-equiv=refresh content="900; url=/logout">', None),
    ],
)
def test_refresh(markup, target):
    assert parse(markup)[0].pages[0].redirect == target


def walked(markup):
    """The slow, obvious version: the words of each block, and the address of each <a>."""
    pieces, addresses = [], []

    def visit(node, is_silent):
        if node.is_text_node and not is_silent:
            pieces.append(node.text_content)
        if not node.is_element_node:
            return
        traits = names.TRAITS[names.NAMES.index(node.tag)] if node.tag in names.NAMES else 0
        edge = "\0" if traits & names.BLOCK else " " if traits & names.SPACED or node.tag == "br" else ""
        pieces.append("" if is_silent else edge)
        if node.tag == "a" and "href" in node.attributes:
            addresses.append(node.attributes["href"] or "")
        for child in node.iter(include_text=True):
            visit(child, is_silent or traits & names.SILENT)
        pieces.append("" if is_silent or traits & names.SILENT else edge)

    visit(parse_markup(markup.encode()).root, False)
    return [block.split() for block in "".join(pieces).split("\0") if block.split()], addresses


TAGS = ["p", "div", "b", "i", "table", "tr", "td", "li", "h1", "pre", "span", "select", "script", "textarea", "x-y"]
SOUP = st.lists(
    st.sampled_from(
        [f"<{tag}>" for tag in TAGS]
        + [f"</{tag}>" for tag in [*TAGS, "a"]]
        + ["<a href=x>", "<a title='>' href='y&amp;é'>", "<br>", "<img>", "<hr>", "<!--", "-->", "<", ">", "&lt;", "&"]
        + ["word", "é", "中", " ", "\n", "&nbsp;", '"'] * 3
    ),
    max_size=30,
).map("".join)


@given(SOUP)
@settings(max_examples=500)
def test_broken_markup_reads_as_the_tree_does(markup):
    blocks, addresses = walked(markup)
    assert [block.split() for block in blocks_of(markup)] == blocks
    found = [target for kind, target, _ in links_of(markup) if kind == "link"]
    assert found == [urls.normalise(address, BASE).removeprefix(BASE) for address in addresses]
