"""MRR@10 on known-item queries: linksift's default ranking beside plain BM25, ours and the peers'."""

import re
import tempfile
from pathlib import Path
from statistics import mean

import linksift
from bench import corpus, known_items, report
from bench.errors import BenchError
from bench.peers import engines
from bench.peers.engines import Ask, Engine, K
from bench.report import US
from bench.timing import Stopwatch

SITES = DEFAULT_SITES = list(known_items.INDEX_PAGES)

_PEERS: dict[str, tuple[Engine, list[str]]] = {
    "tantivy, text": (engines.by_tantivy, ["text"]),
    "tantivy, title and text": (engines.by_tantivy, ["title", "text"]),
    "bm25s, text": (engines.by_bm25s, ["text"]),
    "bm25s, title and text": (engines.by_bm25s, ["title", "text"]),
}


def run(names: list[str], repeat: int) -> None:
    """Rankings do not vary from run to run, so `repeat` has no effect."""
    columns = dict(_column(name) for name in names)
    rankings = next(iter(columns.values()))
    report.table(
        f"Known-item search, MRR@{K}",
        [{"Ranking": who} | {heading: f"{scores[who]:.3f}" for heading, scores in columns.items()} for who in rankings],
        "Each entry of a site's own index is a query. The index page is left out of the collection, "
        "and the peers get the text that linksift extracted.",
    )


def _column(name: str) -> tuple[str, dict[str, float]]:
    answers = {
        query: {f"file://{name}/{path}" for path in paths}
        for query, paths in known_items.judgments(name, corpus.pages_folder(name)).items()
    }
    collection = corpus.collection([name], exclude=f"/{re.escape(known_items.INDEX_PAGES[name].file)}$")
    pages = corpus.pages(collection)
    if set().union(*answers.values()).isdisjoint(page["id"] for page in pages):
        raise BenchError(f"no page of {collection} has an id like file://{name}/index.html")

    site = linksift.Collection(collection)
    rankings: dict[str, Ask] = {
        US: lambda query: [hit.id for hit in site.search(query, k=K, plain=True).hits],
        f"{US}, bm25": lambda query: [hit.id for hit in site.search(query, k=K, model="bm25", plain=True).hits],
    }
    scores = {who: _mean_reciprocal_rank(ask, answers) for who, ask in rankings.items()}
    for who, (engine, fields) in _PEERS.items():
        with tempfile.TemporaryDirectory(prefix="linksift-bench-") as scratch:
            scores[who] = _mean_reciprocal_rank(engine(pages, fields, Path(scratch), Stopwatch()), answers)
    return f"{name}, {len(answers):,} queries", scores


def _mean_reciprocal_rank(ask: Ask, answers: dict[str, set[str]]) -> float:
    return mean(
        next((1 / rank for rank, page in enumerate(ask(query), 1) if page in right), 0.0)
        for query, right in answers.items()
    )
