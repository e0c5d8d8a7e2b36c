"""Parquet tables, and their columns as NumPy arrays."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from pagestore.errors import CollectionError

Table: TypeAlias = Any  # pyarrow ships no type annotations.
Column: TypeAlias = Any

TEXT = pa.large_string()
_BATCH_ROWS = 20_000


def write_table(table: Table, path: Path, compression: str = "zstd") -> None:
    # Statistics are never used, and zstd finds repeats more quickly than a dictionary is built.
    pq.write_table(table, path, compression=compression, use_dictionary=False, write_statistics=False)


def read_table(path: Path, columns: list[str] | None = None) -> Table:
    try:
        with pq.ParquetFile(path) as file:
            return file.read(columns, use_threads=False)
    except (pa.ArrowInvalid, OSError) as error:
        raise _unreadable(path) from error


def read_batches(path: Path, columns: list[str] | None = None) -> Iterator[Table]:
    """Read a table that may be long a little at a time. The first batch is empty, and gives the columns."""
    try:
        with pq.ParquetFile(path) as file:
            yield file.schema_arrow.empty_table().select(columns or file.schema_arrow.names)
            for batch in file.iter_batches(_BATCH_ROWS, columns=columns, use_threads=False):
                yield pa.Table.from_batches([batch])
    except (pa.ArrowInvalid, OSError) as error:
        raise _unreadable(path) from error


def _unreadable(path: Path) -> CollectionError:
    return CollectionError(f"{path} cannot be read. `linksift build` makes it again.")


def read_parts(paths: list[Path], schema: Any, columns: list[str] | None = None) -> Table:
    """Read the parts of one table as a whole. There may be none."""
    if not paths:
        return schema.empty_table().select(columns or schema.names)
    return pa.concat_tables([read_table(path, columns) for path in paths])


def array_of(column: Column) -> NDArray[Any]:
    """Return a column without nulls as an array."""
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    return np.asarray(column.to_numpy(zero_copy_only=False))


def offsets_of(counts: NDArray[Any]) -> NDArray[np.int64]:
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def owners_of(offsets: NDArray[np.int64]) -> NDArray[np.int32]:
    """Return, for each item of some consecutive runs, the number of its run."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


def is_among(values: NDArray[Any], ordered: NDArray[Any]) -> NDArray[np.bool_]:
    """Tell for each value whether a sorted array holds it."""
    if not len(ordered):
        return np.zeros(len(values), np.bool_)
    found: NDArray[np.bool_] = ordered[np.searchsorted(ordered, values) % len(ordered)] == values
    return found
