"""The main text of news articles, against trafilatura, on one core."""

import os
from pathlib import Path

import numpy as np
import trafilatura

from bench import articles, report
from bench.errors import BenchError
from bench.report import US, number, ratio
from bench.timing import Stopwatch, race
from pagestore.documents.markup import markup_of
from pagestore.html.content import MAIN, find_content
from pagestore.html.pages import parse_pages
from pagestore.html.spans import cut
from pagestore.html.tree import flatten, parse_markup, serialise
from pagestore.urls import LinkResolver
from pagestore.warc.capture import Capture, Record

SITES = DEFAULT_SITES = ["postgresql"]  # Unused: the pages are the benchmark's own.

_BESIDE_THE_CHECKOUT = Path(__file__).resolve().parents[3] / "shared/data/extraction/article-benchmark"


def run(names: list[str], repeat: int) -> None:
    folder = Path(os.environ.get("LINKSIFT_BENCH_ARTICLES", _BESIDE_THE_CHECKOUT))
    if not folder.is_dir():
        raise BenchError("set LINKSIFT_BENCH_ARTICLES to a copy of scrapinghub/article-extraction-benchmark")
    pages, truths = articles.read(folder)
    _main_text(pages[0], with_links=True)  # Compiles.

    def timed(extract):
        def contestant(watch: Stopwatch) -> list[str]:
            with watch():
                return [extract(page) or "" for page in pages]

        return contestant

    results = race(
        {
            US: timed(_main_text),
            f"{US}, with links and metadata": timed(lambda page: _main_text(page, with_links=True)),
            "trafilatura": timed(lambda page: trafilatura.extract(page.decode(), include_comments=False)),
            "trafilatura, fast": timed(
                lambda page: trafilatura.extract(page.decode(), include_comments=False, fast=True)
            ),
        },
        repeat,
    )
    rows = [
        {
            "Extractor": who,
            **dict(
                zip(
                    ("F1", "Precision", "Recall"),
                    (f"{value:.3f}" for value in articles.score(texts, truths)),
                    strict=True,
                )
            ),
            "ms a page": number(1000 * watch.seconds() / len(pages)),
            "Speed-up": ratio(watch.seconds() / results[US][0].seconds()),
        }
        for who, (watch, texts) in results.items()
    ]
    note = "One page at a time, from bytes to text."
    report.table(f"Main text of {len(pages)} articles", rows, note)


def _main_text(page: bytes, with_links: bool = False) -> str:
    capture = Capture("http://example.org/", Record.RESPONSE, headers=[("Content-Type", "text/html; charset=utf-8")])
    markup = markup_of(capture, page)
    if with_links:
        trees = parse_pages([capture], [markup], LinkResolver()).trees
    else:
        trees = flatten([serialise(parse_markup(markup.html))])
    blocks = trees.blocks[find_content(trees, np.ones(1, np.bool_)).roles == MAIN]
    return "\n".join(cut(trees.text.data, np.column_stack((blocks["start"], blocks["end"]))))
