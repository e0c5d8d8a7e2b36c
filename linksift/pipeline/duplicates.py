"""The stage `dedup`: groups the collection's pages by their own text, and picks the one to keep."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

import dedup
from linksift.pipeline.arrays import load_array, save_arrays
from linksift.pipeline.extraction import read_pages
from linksift.pipeline.run import Made, Run
from pagestore.parallel import map_threads
from pagestore.tables import TEXT, Table, array_of, read_table
from pagestore.texts import Texts


def group(run: Run, threshold: float, shingle: int) -> Made:
    writer = run.writer
    pages = read_pages(writer, ["id", "canonical", "digest"])

    def sketch(path: Path) -> dedup.Sketches:
        return dedup.sketch(_compared_texts(path), threshold=threshold, shingle=shingle)

    with run.progress.task("Finding duplicates", "pages", len(pages)) as task:
        parts = [dedup.sketch([], threshold=threshold, shingle=shingle)]  # Checks the settings, pages or none.
        for part in map_threads(sketch, writer.paths("extract", "pages/"), run.pool.workers):
            parts.append(part)
            task.advance(len(part))
        order = _preference(pages, load_array(writer, "links", "inlinks"))
        grouping = dedup.group(parts, order=order, digests=array_of(pages["digest"]), workers=run.pool.workers)

    files = save_arrays(writer, "dedup", keep=grouping.keep, similarity=grouping.similarity, kind=grouping.kind)
    kept_by_duplicates = grouping.keep[grouping.keep != np.arange(len(pages))]
    return files, {"groups": len(np.unique(kept_by_duplicates)), "duplicates": len(kept_by_duplicates)}


def _compared_texts(path: Path) -> Texts:
    """A web page's text has its heading, but a corpus keeps the title apart, and that may be all that differs."""
    pages = read_table(path, ["id", "title", "text"])
    texts = pages["text"]
    is_document = ~array_of(pc.match_substring(pages["id"], "://"))
    if is_document.any():
        has_text = array_of(pc.binary_length(pc.utf8_trim_whitespace(texts))) > 0
        titled = pc.binary_join_element_wise(pages["title"], texts, pa.scalar("\n", TEXT))
        texts = pc.if_else(pa.array(is_document & has_text), titled, texts)
    return Texts.of(texts)


def _preference(pages: Table, inlinks: NDArray[np.int32]) -> NDArray[np.int64]:
    """Order pages for keeping: a declared canonical, then most in-links, then the cleanest URL."""
    ids = pages["id"]
    criteria = {
        "not canonical": pc.invert(pc.is_in(ids, pages["canonical"].drop_null().combine_chunks())),
        "fewer in-links": -inlinks,
        "has a query": pc.match_substring(ids, "?"),
        "length": pc.binary_length(ids),
        "id": ids,
    }
    order = pc.sort_indices(pa.table(criteria), [(name, "ascending") for name in criteria])
    return array_of(order).astype(np.int64)
