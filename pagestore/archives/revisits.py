"""Finds the originals of revisit records, through an index that is kept beside each imported journal."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from pagestore import urls
from pagestore.outcomes import is_passing
from pagestore.tables import TEXT, Table, read_table, write_table
from pagestore.warc.capture import Capture, Record
from pagestore.warc.journal import capture_at

INDEX_SUFFIX = ".index.parquet"

_INDEX = pa.schema(
    {
        "id": TEXT,
        "time": pa.int64(),
        "offset": pa.int64(),
        "is_revisit": pa.bool_(),
        "displaces": pa.bool_(),  # Whether it takes the place of earlier captures of its URL.
        "names": pa.large_list(TEXT),
    }
)
_OF_THE_BODY = ("content-encoding", "content-length")


class Place(NamedTuple):
    journal: Path
    offset: int


@dataclass(frozen=True)
class Resolution:
    revisits: int
    unresolved: int
    wanted: list[tuple[Place, Place]]  # Each revisit that is the latest capture of its URL, with its original.


def index_path(journal: Path) -> Path:
    return journal.with_name(journal.name.partition(".")[0] + INDEX_SUFFIX)


def index_row(capture: Capture, offset: int, names: list[str]) -> dict[str, Any]:
    is_revisit = capture.record == Record.REVISIT
    return {
        "id": urls.key_of(capture.url),
        "time": capture.time,
        "offset": offset,
        "is_revisit": is_revisit,
        "displaces": not (is_revisit or capture.status == 304 or is_passing(capture.status)),
        "names": names,
    }


def write_index(rows: list[dict[str, Any]], journal: Path) -> None:
    write_table(pa.Table.from_pylist(rows, _INDEX), index_path(journal))


def _indexes(journals: list[Path]) -> Iterator[tuple[Path, Table]]:
    return ((journal, read_table(index_path(journal))) for journal in journals)


def resolve(journals: list[Path]) -> Resolution:
    """Match all revisits with all originals, so that the order of records, files and imports does not matter."""
    revisits = [
        (row["time"], row["id"], Place(journal, row["offset"]), row["names"])
        for journal, index in _indexes(journals)
        for row in index.filter(index["is_revisit"]).to_pylist()
    ]
    names = pa.array({name for *_, names in revisits for name in names}, TEXT)
    ids = pa.array({key for _, key, _, _ in revisits}, TEXT)
    originals: dict[str, Place] = {}
    latest: dict[str, int] = {}
    for journal, index in _indexes(journals if revisits else []):
        index = index.filter(pc.invert(index["is_revisit"]))
        known = index["names"].combine_chunks()
        is_named = pc.is_in(known.flatten(), names)
        offsets = index["offset"].take(pc.list_parent_indices(known).filter(is_named))
        for name, offset in zip(known.flatten().filter(is_named).to_pylist(), offsets.to_pylist(), strict=True):
            originals.setdefault(name, Place(journal, offset))
        rivals = index.filter(pc.and_(index["displaces"], pc.is_in(index["id"], ids)))
        for key, time in zip(rivals["id"].to_pylist(), rivals["time"].to_pylist(), strict=True):
            latest[key] = max(time, latest.get(key, time))

    unresolved = 0
    wanted: dict[str, tuple[Place, Place]] = {}
    for time, key, place, sought in sorted(revisits):
        original = next((originals[name] for name in sought if name in originals), None)
        if original is None:
            unresolved += 1
        elif key not in latest or time > latest[key]:
            wanted[key] = (place, original)
    return Resolution(len(revisits), unresolved, sorted(wanted.values()))


def completed(revisit_at: Place, original_at: Place) -> Capture:
    """Return a revisit as the reply that it stands for."""
    revisit, original = capture_at(*revisit_at), capture_at(*original_at)
    capture = Capture(revisit.url, Record.RESPONSE, original.status, original.headers, original.body, revisit.time)
    if revisit.status != 304:
        from_original = _OF_THE_BODY if revisit.media_type else (*_OF_THE_BODY, "content-type")
        capture.status = revisit.status
        capture.headers = [header for header in revisit.headers if header[0].lower() not in from_original]
        capture.headers += [header for header in original.headers if header[0].lower() in from_original]
    return capture
