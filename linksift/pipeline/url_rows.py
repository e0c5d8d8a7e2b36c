"""Writes the `urls` table. A frontier can hold far more URLs than were fetched, so those only stream through."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from linksift.pipeline.stages import CRAWL
from pagestore.extract import schemas
from pagestore.html.spans import hashes_of
from pagestore.outcomes import Outcome
from pagestore.store.snapshot import State
from pagestore.tables import TEXT, Column, Table, array_of, is_among, read_batches
from pagestore.texts import Texts

_NOT_FETCHED = pa.array([Outcome.QUEUED, Outcome.OUT_OF_SCOPE], TEXT)


def _hashes(keys: Column) -> NDArray[np.uint64]:
    return hashes_of(Texts.of(keys))


class Crawled:
    """The crawler's table of URLs. `fetched` has the rows that it acted on."""

    def __init__(self, state: State) -> None:
        self._paths = state.paths(CRAWL, "urls") if CRAWL in state.manifest.stages else []
        fetched, hashes = [schemas.CRAWLED.empty_table()], [np.zeros(0, np.uint64)]
        for batch, is_waiting in self._batches():
            fetched.append(batch.filter(~is_waiting))
            hashes.append(_hashes(batch["url"]))
        self.fetched = pa.concat_tables(fetched)
        self._known = np.sort(np.concatenate(hashes))

    def _batches(self) -> Iterator[tuple[Table, NDArray[np.bool_]]]:
        for path in self._paths:
            for batch in read_batches(path):
                yield batch, array_of(pc.is_in(batch["outcome"], _NOT_FETCHED))

    def knows(self, keys: Column) -> NDArray[np.bool_]:
        return is_among(_hashes(keys), self._known)

    def write_with(self, table: Table, path: Path) -> dict[str, int]:
        """Write `table`, and after it the crawler's other URLs. Return how many there are of each outcome."""
        counts: Counter[str] = Counter()
        written = np.sort(_hashes(table["url"]))
        with pq.ParquetWriter(path, schemas.URLS, compression="zstd") as file:

            def write(rows: Table) -> None:
                file.write_table(rows.select(schemas.URLS.names))
                counts.update(
                    {entry["values"]: entry["counts"] for entry in pc.value_counts(rows["outcome"]).to_pylist()}
                )

            write(table)
            for batch, is_waiting in self._batches():
                write(batch.filter(is_waiting & ~is_among(_hashes(batch["url"]), written)))
        return dict(counts.most_common())
