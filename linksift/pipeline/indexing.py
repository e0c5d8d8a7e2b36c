"""The stage `index`: the pages' text with the anchors that point to them, and the arrays that rank them."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import search
from linksift.pipeline.arrays import save_arrays
from linksift.pipeline.extraction import part_count, read_links, read_pages
from linksift.pipeline.run import Made, Run
from linksift.pipeline.stages import inputs_of
from linksift.searching import TEXT_INDEX
from pagestore.extract.strip import joined_by_page
from pagestore.html.links import FRAME
from pagestore.parallel import map_threads
from pagestore.store.check import file_problem
from pagestore.store.snapshot import State
from pagestore.tables import TEXT, Column, Table, array_of, read_table
from pagestore.texts import Texts

# A menu repeats one anchor on every page. Past this many votes the ranking has long been saturated.
_MOST_VOTES = 16

_VOTES = pa.schema({"to": pa.int32(), "anchor": TEXT, "count_all": pa.int64()})


def index(run: Run) -> Made:
    writer = run.writer
    stages = writer.manifest.stages
    files, summary = _unchanged_text_index(run) or _text_index(run)
    # Named here too, so that one commit switches a reader to an index and its scores together.
    files["static.npy"] = stages["pagerank"].files["scores.npy"]
    files["groups.npy"] = stages["dedup"].files["keep.npy"]
    return files | save_arrays(writer, "index", hidden=array_of(read_pages(writer, ["noindex"])["noindex"])), summary


def _unchanged_text_index(run: Run) -> Made | None:
    """New scores or groups need no re-indexing."""
    earlier = run.writer.manifest.stages.get("index")
    inputs = inputs_of(run.writer.manifest, "index")
    if earlier is None or any(earlier.inputs.get(name) != inputs[name] for name in ("revision", "extract")):
        return None
    files = {name: file for name, file in earlier.files.items() if name.startswith(TEXT_INDEX)}
    is_damaged = any(file_problem(run.writer.root, file, read=run.verify) for file in files.values())
    return None if is_damaged else (files, earlier.summary)


def _text_index(run: Run) -> Made:
    writer = run.writer
    pages = writer.manifest.stages["extract"].summary["pages"]
    folder = writer.new_folder("index")
    with run.progress.task("Indexing", "pages", pages) as task:
        batches = _batches(writer, _incoming_anchors(writer, pages, run.pool.workers))
        built = search.build_index(folder, batches, workers=run.pool.workers, progress=task.advance)
    files = {TEXT_INDEX + name: file for name, file in writer.seal_folder(folder).items()}
    return files, {"documents": built.documents, "segments": built.segments}


def _batches(state: State, anchors: Column) -> Iterator[search.Batch]:
    first = 0
    for path in state.paths("extract", "pages/"):
        pages = read_table(path)
        headings = pages["headings"].combine_chunks()
        heading_texts = pa.LargeListArray.from_arrays(headings.offsets, headings.values.field("text"))
        yield search.Batch(
            **{name: Texts.of(pages[name]) for name in ("id", "url", "title", "text", "aside", "language")},
            headings=Texts.of(pc.binary_join(heading_texts, pa.scalar("\n", TEXT))),
            anchors=Texts.of(anchors.slice(first, len(pages))),
        )
        first += len(pages)


def _incoming_anchors(state: State, pages: int, workers: int) -> Column:
    """Return each page's anchors, one a line, each once for every page that uses it."""
    parts = map_threads(partial(_votes_of_part, state), range(part_count(state)), workers)
    votes = pa.concat_tables([_VOTES.empty_table(), *parts]).group_by(["to", "anchor"], use_threads=False)
    votes = votes.aggregate([("count_all", "sum")]).sort_by([("to", "ascending"), ("anchor", "ascending")])
    rows = np.repeat(np.arange(len(votes)), np.minimum(array_of(votes["count_all_sum"]), _MOST_VOTES))
    return joined_by_page(votes["anchor"].take(rows), array_of(votes["to"])[rows], pages)


def _votes_of_part(state: State, part: int) -> Table:
    links = read_links(state, part, ["kind", "nofollow", "anchor"])
    source, target = array_of(links["from"]), array_of(links["to"])
    counts = (array_of(links["kind"]) <= FRAME) & ~array_of(links["nofollow"]) & (target >= 0) & (target != source)
    links = links.filter(counts & (array_of(pc.binary_length(links["anchor"])) > 0))
    distinct = links.group_by(["from", "to", "anchor"], use_threads=False).aggregate([])
    return distinct.group_by(["to", "anchor"], use_threads=False).aggregate([([], "count_all")]).select(_VOTES.names)
