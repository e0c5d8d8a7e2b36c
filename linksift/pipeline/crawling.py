"""Runs the crawler inside a collection, and commits what its frontier has made durable."""

import itertools
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

import crawler
from crawler.frontier import FRONTIER, open_frontier
from crawler.keeping import mend_journals
from crawler.seeds import read_seeds
from linksift.pipeline.extraction import begin_parsing
from linksift.pipeline.run import Run
from linksift.pipeline.stages import CRAWL, is_intact
from pagestore.errors import CollectionError, CrawlError, InputError
from pagestore.extract.schemas import CRAWLED
from pagestore.parallel import release_memory
from pagestore.store.manifest import Stage
from pagestore.store.writer import Writer

_ROWS_AT_A_TIME = 5000
_LARGE_CRAWL = 20_000  # URLs.
_ORDERING_TOLERANCE = 1e-6


def crawl(run: Run, urls: list[str]) -> dict[str, Any]:
    writer = run.writer
    options = dict(run.settings["crawl"])
    seeds: Iterable[str] | None = urls or None
    if "seeds" in options:
        seeds = itertools.chain(urls, read_seeds(Path(options.pop("seeds"))))
    writer.manifest.crawling = True
    writer.commit()
    try:
        report = crawler.crawl(
            writer.root,
            seeds,
            importance=_pagerank,
            progress=run.progress,
            pool=run.pool,
            on_full_journal=partial(begin_parsing, run),
            **options,
        )
    except (CrawlError, InputError):
        commit_frontier(writer)
        raise
    if report["queued"] + report["requests"] > _LARGE_CRAWL:
        release_memory()  # Scrapy's objects refer to each other, and hold the crawl's caches until this.
    commit_frontier(writer)
    return report


def _pagerank(sources: NDArray[np.int32], targets: NDArray[np.int32], nodes: int) -> NDArray[np.float64]:
    import linkgraph

    return linkgraph.pagerank(linkgraph.Graph.from_edges(sources, targets, nodes), tol=_ORDERING_TOLERANCE).scores


def commit_frontier(writer: Writer) -> None:
    """Name the crawl's journals in the manifest, and store its table of URLs."""
    if (writer.root / FRONTIER).exists():
        path = writer.new_folder(CRAWL) / "urls.parquet"
        with (
            open_frontier(writer.root) as frontier,
            pq.ParquetWriter(path, CRAWLED, compression="zstd") as table,
        ):
            for journal, size in mend_journals(writer.root, frontier).items():
                writer.add_journal(journal, size, CRAWL)
            rows = frontier.url_rows()
            while batch := list(itertools.islice(rows, _ROWS_AT_A_TIME)):
                table.write_table(pa.Table.from_pylist(batch, CRAWLED))
        writer.manifest.stages[CRAWL] = Stage({}, {}, {"urls": writer.seal(path)}, {})
    elif CRAWL in writer.manifest.stages and not is_intact(writer, CRAWL, read=True):
        raise CollectionError(f"{writer.root / FRONTIER} is missing. Restore it from a backup, or crawl again.")
    writer.manifest.crawling = False
    writer.commit()
