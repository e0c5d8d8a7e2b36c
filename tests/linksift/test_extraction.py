"""Main text, template and metadata, as `export` and `search` show them."""

import re

import pytest

import linksift
from bench import articles
from pagestore.documents.markdown import read_markdown
from pagestore.html.dates import parse_date
from tests.support.content import pages, prose, urls, write_folder
from tests.support.needs import shared_data

BASE = "file://site/"


@pytest.fixture
def imported(site, tmp_path):
    def import_files(files, **options):
        site.import_paths(
            write_folder(tmp_path / "site", {f"{name}.html": html for name, html in files.items()}), **options
        )
        return {name.removesuffix(".html"): row for name, row in pages(site, BASE).items()}

    return import_files


def groups(site):
    found = ([group["keep"], *(member["id"] for member in group["members"])] for group in site.dedup()["groups"])
    return [sorted(int(re.search(r"(\d+)\.html", name)[1]) for name in group) for group in found]


def words_in_links(name):
    return " ".join(f"<a href=/{name}{number}>{prose((name, number), 5)}</a>" for number in range(40))


def words_between_links(name):
    return "".join(f"<li><a href=/{name}{number}>{name}{number}</a> {prose((name, number), 5)}" for number in range(40))


def words_after_links(name):
    return (
        " ".join(f"<a href=/{name}{number}>{name}{number}</a>" for number in range(40)) + f"<p>{prose(name, 200)}</p>"
    )


@pytest.mark.parametrize("tag", ["nav", "div"])
@pytest.mark.parametrize("menu", [words_in_links, words_between_links, words_after_links])
def test_a_large_menu_neither_makes_duplicates_nor_hides_them(site, imported, tag, menu):
    files = {number: f"<{tag}>{menu('m')}</{tag}><p>{prose(number, 10)}</p>" for number in range(1, 11)}
    stored = imported(files | {11: f"<{tag}>{words_in_links('other')}</{tag}><p>{prose(1, 10)}</p>"})
    assert [stored[str(number)]["text"] for number in (1, 2, 11)] == [prose(1, 10), prose(2, 10), prose(1, 10)]
    assert groups(site) == [[1, 11]]
    assert {row["template"] for row in site.table("links").to_pylist()} == {True}


@pytest.mark.parametrize("paragraphs", [1, 8])
def test_near_copies_are_not_taken_for_template(site, imported, paragraphs):
    body = "".join(f"<p>{prose(number, 200 // paragraphs)}</p>" for number in range(paragraphs))
    imported({day: f"<p>Printed on {day} March 2024</p>{body}" for day in range(1, 11)})
    assert groups(site) == [list(range(1, 11))]


def test_exact_copies_count_once(imported):
    copied = f"<p>Opening words</p><p>{prose('copy')}</p>"
    stored = imported(dict.fromkeys(range(9), copied) | {"other": f"<p>Opening words</p><p>{prose('other')}</p>"})
    assert stored["other"]["text"].startswith("Opening words")


def test_what_repeats_across_a_host_goes_from_the_ends_only(site, imported):
    legal = f"<div>{prose('legal', 30)}</div>"

    def manual(number):
        own = f"<h1>Part {number}</h1><p>{prose(number)} <a href=0.html>see</a><h2>Notes</h2><p>{prose(-number - 1)}"
        return f"<div>Acme handbook <a href=1.html>start</a></div>{own}{legal}"

    stored = imported({number: manual(number) for number in range(5)})
    assert stored["3"]["text"] == f"Part 3\n{prose(3)} see\nNotes\n{prose(-4)}"
    assert {(row["anchor"], row["template"]) for row in site.table("links").to_pylist()} == {
        ("start", True),
        ("see", False),
    }
    assert site.search("acme").total == 0

    site.import_paths(write_folder(site.path.parent / "elsewhere", {"a.html": manual(9)}))
    assert site.search("acme").total == 1  # Another host has its own template.


ARTICLE = f"""<html lang=en><title>T</title><body class="has-sidebar">
    <header><a href=/>bannerword</a></header><div class="siteNav"><a href=a>menuword</a></div>
    <div class="layout with-sidebar"><h1 id=title>Héading<a href=#title>¶</a></h1>
      <div class=post><p>{prose(1)}</p><figure><figcaption>captionword</figcaption></figure>
        <section id=comments><h2>Writing comments</h2><p>{prose(2)}</p></section>
        <h2><a name=end></a>End</h2><p>{prose(3)}</p></div>
      <aside><table><tr><td>tableword</table></aside>
      <div id=comments><p>commentword {prose(4, 300)}</p></div></div>
    <footer>footerword</footer>"""


def test_one_page_by_its_markup(site, imported):
    [row] = imported({"a": ARTICLE}).values()
    assert row["text"] == f"Héading\n{prose(1)}\nWriting comments\n{prose(2)}\nEnd\n{prose(3)}"
    assert [(each["level"], each["id"]) for each in row["headings"]] == [(1, "title"), (2, "comments"), (2, "end")]
    assert all(row["text"][each["offset"] :].startswith(each["text"]) for each in row["headings"])
    found = {kind: site.search(f"{kind}word").total for kind in ("caption", "table", "comment", "menu", "footer")}
    assert found == {"caption": 1, "table": 1, "comment": 1, "menu": 0, "footer": 0}


@pytest.mark.parametrize(
    "markup", ["<nav><a href=a>only</a></nav>", "<footer>only</footer>", "<div class=ad>only</div>"]
)
def test_a_page_is_never_emptied(imported, markup):
    assert imported({"a": markup})["a"]["text"] == "only"


def test_selectors_override_and_stay_until_taken_back(site, imported):
    files = {"a": ARTICLE, "b": f"<p>{prose(5)} <span class=x>dropword</span></p>"}
    stored = imported(files, content=["aside", "footer"], drop="figure, td, .x")
    assert (stored["a"]["text"], stored["a"]["aside"], stored["b"]["text"]) == ("footerword", "", prose(5))
    assert site.build()["pages"] == 2
    assert (site.search("dropword").total, site.search("footerword").total) == (0, 1)
    site.build(content="")
    assert pages(site, BASE)["a.html"]["text"].startswith("Héading")
    assert site.search("captionword").total == 0
    with pytest.raises(linksift.InputError, match=r"--drop 'a\[' is not a CSS selector"):
        site.build(drop="a[")


def test_language_and_date(imported):
    german = (
        "<p>Der schnelle braune Fuchs springt über den faulen Hund, und die Katze schläft den ganzen Tag im Garten."
    )
    json_ld = '<script type="application/ld+json">{"datePublished": "2021-03-04T10:00:00Z"}</script>'
    files = {
        "told": f"{german}<time datetime=2020-01-02>then</time>",
        "declared": f"<html lang=de-CH><meta property=article:published_time content=2019-11-19T08:00Z>{json_ld}",
        "2018/05/06/post": "<meta name=last-modified content=2022-02-02>x",
        "json": f"{json_ld}<time datetime=2020-01-02></time>",
        "neither": "<p>42",
    }
    assert {name: (row["language"], row["date"]) for name, row in imported(files).items()} == {
        "told": ("de", "2020-01-02"),
        "declared": ("de", "2019-11-19"),
        "2018/05/06/post": ("", "2018-05-06"),
        "json": ("", "2021-03-04"),
        "neither": ("", None),
    }


@pytest.mark.parametrize(
    ("written", "day"),
    [(text, "2024-03-09") for text in ("2024/3/9", "20240309", "Sat, 09 Mar 2024 10:00:00 GMT", "March 9th, 2024")]
    + [(text, None) for text in ("03/09/2024", "2024-02-30", "0001-01-01T00:00:00", "soon")],
)
def test_forms_of_dates(written, day):
    assert parse_date(written) == day


def test_limits(site, imported):
    sloppy = "<table>" + "<tr><td><font><b>cell</td><p>text<li>item<br><img src=x>" * 6000
    script = "<script>" + "a<b;" * 6000 + "</script>fine"
    files = {"deep": "<div>" * 200_000, "linked": "<a href=x>" * 500_001, "sloppy": sloppy, "script": script}
    files["reopened"] = "".join(f"<p><b id={number}>x" for number in range(30_000))
    files["mismatched"] = "<span></x>" * 100_000
    assert set(imported(files)) == {"sloppy", "script"}
    assert "nest deeper than the limit of 5,000" in urls(site, BASE)["deep.html"]["detail"]
    assert "more links than the limit of 500,000" in urls(site, BASE)["linked.html"]["detail"]


def test_markdown_that_would_take_minutes_is_refused():
    with pytest.raises(linksift.InputError, match="brackets"):
        read_markdown("[" * 2_000_000)


def test_main_text_of_sixty_articles(imported):
    markups, truths = articles.read(shared_data("extraction/article-benchmark"))
    stored = imported({number: b"\xef\xbb\xbf" + markup for number, markup in enumerate(markups)})
    assert articles.score([stored[str(number)]["text"] for number in range(60)], truths)[0] >= 0.93
