"""Folders of every kind of document, and the same documents crawled."""

import sys

import pytest

import linksift
from tests.support.content import outcomes, pages, write_folder
from tests.support.documents import docx, paragraph, pdf
from tests.support.web import page, text

BASE = "file://docs/"
PAPER = pdf([(10, 700, "Paper")])


def test_what_is_a_page(site, tmp_path):
    documents = {
        "a.MD": "# Markdown",
        "_sources/a.rst.txt": ".. _label:\n\nText\n====",
        "a.xml": "<book><title>XML</title></book>",
        "a.docx": docx(paragraph("Word")),
        "a.pdf": PAPER,
        "saved": "<!DOCTYPE html><title>No suffix</title>",
        "saved.php": "<html><title>Served</title>",
    }
    others = dict.fromkeys([".venv/a.html", "x/node_modules/a.html", "._a.html", "a.html.orig", "a.js"], page("no")) | {
        "robots.txt": "User-agent: *",
        "sitemap.xml": "<urlset/>",
        "source.php": "<?php echo 1;",
        "part.vue": "<script>1</script>",
        "Makefile": "all:",
    }
    folder = write_folder(tmp_path / "docs", documents | others | {"index.html": page("home", *others, title="Home")})
    (folder / "x" / "loop").symlink_to(folder)
    site.import_paths(folder)
    titles = ["Markdown", "Text", "XML", "Word", "Paper", "No suffix", "Served", "Home"]
    assert {name: row["title"] for name, row in pages(site, BASE).items()} == dict(
        zip([*documents, "index.html"], titles, strict=True)
    )
    assert {outcomes(site, BASE)[name] for name in others} == {"checked"}


def test_links_meet_the_files_that_a_server_would_give(site, tmp_path):
    meant = {
        "other.md#a-part": "other.md",
        "a/": "a/index.html",
        "b": "b/index.md",
        "c/": "c/README.md",
        "/about": "about.html",
        "built.html": "built.md",
        "both.html": "both.html",
        "item.php?id=2": "item.php?id=2",
    }
    unmeant = ["a/README.md", "b/README.md", "about.md", "both.md", "item.php"]
    files = {name: f"<html>\n\n# A part\n{name}" for name in [*meant.values(), *unmeant]}
    folder = write_folder(tmp_path / "docs", files | {"README.md": " ".join(f"[x]({link})" for link in meant)})
    assert not any(site.import_paths(folder)["broken"].values())
    linked = {name.replace("%3F", "?") for name, row in pages(site, BASE).items() if row["inlinks"]}
    assert linked == set(meant.values())

    write_folder(folder, {"other.md": "# Changed"})
    (folder / "built.md").unlink()
    assert site.import_paths(folder)["broken"] == {"links": 1, "assets": 0, "fragments": 1}
    assert pages(site, BASE)["other.md"]["title"] == "Changed"


def test_pdfs_wait_for_the_extra(site, tmp_path, caplog):
    folder = write_folder(tmp_path / "docs", {"index.html": page("home"), "a.pdf": PAPER, "b.pdf": PAPER})
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "pypdfium2", None)
        site.import_paths(folder)
        assert list(pages(site, BASE)) == ["index.html"]
    assert caplog.text.count('pip install ".[documents]"') == 1
    site.import_paths(folder)
    assert set(pages(site, BASE)) == {"index.html", "a.pdf", "b.pdf"}


def test_crawled_documents_and_pdfs_that_wait_for_the_extra(serve, tmp_path, caplog):
    routes = {"/": page("home", "a.md"), "/a.md": text("# Notes\n[x](b.pdf)"), "/b.pdf": text(PAPER, "application/pdf")}
    web = serve(routes)
    site = linksift.Collection(tmp_path / "collection", workers=1)
    site.crawl(f"{web.url}/")
    assert {name: row["title"] for name, row in pages(site, web.url).items() if row["depth"]} == {
        "/a.md": "Notes",
        "/b.pdf": "Paper",
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "pypdfium2", None)
        assert "/b.pdf" not in pages(site, web.url)
    assert caplog.text.count('pip install ".[documents]"') == 1
    assert "/b.pdf" in pages(site, web.url)
