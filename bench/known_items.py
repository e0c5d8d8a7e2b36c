"""Queries judged by a site's own authors: each entry of its index, with the pages that it links to."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urldefrag

import lxml.html

Entries = Iterator[tuple[str, str]]  # An entry's text, and one of its links.


class IndexPage(NamedTuple):
    file: str
    entries: Callable[[Any], Entries]


def _docbook(tree: Any) -> Entries:
    for term in tree.xpath("//dt[starts-with(@id, 'ientry')]"):
        for link in term.xpath(".//a[@class='indexterm']/@href"):
            yield term.text_content().partition(",")[0], link


def _sphinx(tree: Any) -> Entries:
    for link in tree.xpath("//table[contains(@class, 'genindextable')]//td/ul/li/a[@href]"):
        if not re.fullmatch(r"\[\d+\]", link.text_content().strip()):
            yield link.text_content(), link.get("href")


INDEX_PAGES = {
    "postgresql": IndexPage("bookindex.html", _docbook),
    "django": IndexPage("genindex.html", _sphinx),
}


def judgments(name: str, folder: Path) -> dict[str, set[str]]:
    """Map each query to the paths of its answers, relative to the site's `folder`."""
    page = INDEX_PAGES[name]
    answers = defaultdict(set)
    for text, link in page.entries(lxml.html.document_fromstring((folder / page.file).read_bytes())):
        path = urldefrag(link).url
        if path and re.search(r"[^\W_]", text):
            answers[" ".join(text.split())].add(path)
    return dict(answers)
