"""Builds an index: cuts the documents into segments, inverts those on threads, and describes the result."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pagestore.errors import InputError
from pagestore.parallel import map_threads, worker_count
from search.documents import FIELDS, Batch, Document, read_documents
from search.inversion import invert
from search.storage.files import ID_ORDER, write_arrays, write_description

SEGMENT_BYTES = 16 << 20
_DOCUMENT_OVERHEAD = 100  # So that a flood of empty documents fills a segment too.


@dataclass(frozen=True)
class IndexSummary:
    """What was built. `terms` sums the segments' dictionaries, so it counts a term once in each."""

    documents: int
    terms: int
    segments: int
    words: int
    bytes: int


def build_index(
    folder: Path | str,
    documents: Iterable[Batch | Mapping[str, Any]],
    *,
    workers: int | None = None,
    progress: Callable[[int], None] | None = None,
    segment_bytes: int = SEGMENT_BYTES,
) -> IndexSummary:
    """Index `documents`, numbered from 0 in order, into the new or empty `folder`.

    A document is a row of a `Batch`, or a dict with some of its keys and at least `text` or `title`.
    `progress(n)` is called as each `n` documents are done. Memory follows `segment_bytes` times `workers`;
    the files depend on neither `workers` nor the sizes of the batches. A failure leaves the folder empty.
    """
    folder = Path(folder)
    workers = worker_count(workers)
    if not 1 <= segment_bytes <= 1 << 30:
        raise InputError(f"segment_bytes must be from 1 to {1 << 30:,}, not {segment_bytes}.")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is not an empty folder. Give a new one for the index.")
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as undo:
        undo.callback(_empty, folder)
        segments, ids = [], []
        runs = enumerate(_cut(read_documents(documents), segment_bytes))
        written = map_threads(partial(_write_segment, folder), runs, workers)
        undo.callback(written.close)  # type: ignore[attr-defined]  # The threads end before files are removed.
        for segment, segment_ids in written:
            segments.append(segment)
            ids.extend(segment_ids)
            if progress is not None:
                progress(len(segment_ids))
        id_order = np.empty(len(ids), np.int32)
        id_order[sorted(range(len(ids)), key=ids.__getitem__)] = np.arange(len(ids))
        layout = write_arrays(folder / ID_ORDER, {"ranks": id_order})
        write_description(folder, {"segments": segments, "id_order": layout})
        undo.pop_all()
    return IndexSummary(
        documents=len(ids),
        terms=sum(segment["terms"] for segment in segments),
        segments=len(segments),
        words=sum(sum(segment["words"]) for segment in segments),
        bytes=sum(path.stat().st_size for path in folder.iterdir()),
    )


def _cut(documents: Iterable[Document], segment_bytes: int) -> Iterator[list[Document]]:
    run, size = [], 0
    for document in documents:
        run.append(document)
        size += document.size + _DOCUMENT_OVERHEAD
        if size >= segment_bytes:
            yield run
            run, size = [], 0
    if run:
        yield run


def _write_segment(folder: Path, run: tuple[int, list[Document]]) -> tuple[dict[str, Any], list[bytes]]:
    number, documents = run
    segment, stemmers, terms = invert(documents)
    lengths = segment.lengths.reshape(-1, FIELDS)
    description = {
        "terms": len(terms),
        "stemmers": stemmers,
        "words": lengths.sum(axis=0).tolist(),
        "filled": np.count_nonzero(lengths, axis=0).tolist(),
        **write_arrays(folder / f"segment-{number:06}.bin", segment.to_arrays()),
    }
    return description, [document.id for document in documents]


def _empty(folder: Path) -> None:
    for path in folder.iterdir():
        path.unlink()
