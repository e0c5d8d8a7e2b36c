"""The `search` package against tantivy and bm25s: time to index, size, and time for a top-10 query."""

import random
import tempfile
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np

import search
from bench import corpus, report, sites
from bench.peers import engines
from bench.peers.engines import Ask, Engine, K, Pages
from bench.report import US, number, ratio
from bench.timing import Stopwatch, race

SITES = list(sites.SITES)
DEFAULT_SITES = sites.QUICK

_QUERIES = 1000
_QUERY_WORDS = 4
_WARM_UP_PAGES = 200
_WARM_UP_QUERIES = 50


def _linksift(pages: Pages, fields: list[str], folder: Path, watch: Stopwatch) -> Ask:
    with watch("index"):
        search.build_index(folder / "index", ({key: page[key] for key in ["id", *fields]} for page in pages))
    index = search.Index(folder / "index")
    return lambda query: [hit.id for hit in index.search(query, k=K, model="bm25", plain=True).hits]


_ENGINES: dict[str, Engine] = {
    US: _linksift,
    "tantivy": engines.by_tantivy,
    "tantivy, text stored": partial(engines.by_tantivy, stored=True),
    "bm25s": engines.by_bm25s,
}


def run(names: list[str], repeat: int) -> None:
    pages = corpus.pages(corpus.collection(names))
    queries = _title_queries(pages)
    for engine in _ENGINES.values():  # Compiles kernels, bm25s's too.
        _timed(engine, pages[:_WARM_UP_PAGES], queries[:_WARM_UP_QUERIES], Stopwatch())
    results = race({who: partial(_timed, engine, pages, queries) for who, engine in _ENGINES.items()}, repeat)
    ours, _ = results[US]
    text_size = sum(len(page["text"].encode()) for page in pages)
    report.table(
        f"Index and search {len(pages):,} texts, {text_size / 1e6:,.0f} MB ({', '.join(names)})",
        [
            {
                "Engine": who,
                "Index seconds": number(watch.seconds("index")),
                "Index speed-up": ratio(watch.seconds("index") / ours.seconds("index")),
                "Size MB": number(size / 1e6),
                "Query mean ms": number(mean(watch.samples["query"]) * 1e3),
                "99th percentile ms": number(float(np.percentile(watch.samples["query"], 99)) * 1e3),
                "Query speed-up": ratio(mean(watch.samples["query"]) / mean(ours.samples["query"])),
            }
            for who, (watch, size) in results.items()
        ],
        f"One stemmed field and BM25. {len(queries):,} queries of up to {_QUERY_WORDS} title words, one at a "
        f"time, each to the ids of the top {K}, with no count. linksift also stores the text "
        "and makes snippets; bm25s keeps neither text nor positions.",
    )


def _title_queries(pages: Pages) -> list[str]:
    titles = sorted(filter(None, (" ".join(engines.words(page["title"])[:_QUERY_WORDS]) for page in pages)))
    return random.Random(0).sample(titles, min(_QUERIES, len(titles)))


def _timed(engine: Engine, pages: Pages, queries: list[str], watch: Stopwatch) -> int:
    """Index and query, and return the size of the index in bytes."""
    with tempfile.TemporaryDirectory(prefix="linksift-bench-") as scratch:
        ask = engine(pages, ["text"], Path(scratch), watch)
        for query in queries[:_WARM_UP_QUERIES]:
            ask(query)
        for query in queries:
            with watch("query"):
                ask(query)
        return sum(file.stat().st_size for file in Path(scratch).rglob("*") if file.is_file())
