"""Reads a Parquet corpus a few rows at a time."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from pagestore.corpora.records import Columns, Document, Layout, document_of, layout_of
from pagestore.errors import InputError
from pagestore.lines import LARGEST_RECORD, TOO_LARGE
from pagestore.rows import BadRecord
from pagestore.streams import COMPRESSED_MAGIC, read_chunks

_BATCH_ROWS = 256
_BATCH_SIZE = 8 * 1024 * 1024
_LARGEST_RATIO = 200  # Of the unpacked to the packed size, for a file that is compressed as a whole.
_ARROW_ERRORS = (pa.ArrowException, OSError, ValueError, OverflowError)


def read_parquet(path: Path, columns: Columns) -> Iterator[Document | BadRecord]:
    with _seekable(path) as stream:
        try:
            file = pq.ParquetFile(stream, buffer_size=1024 * 1024, pre_buffer=False)
            names = file.schema_arrow.names
            groups = [file.metadata.row_group(group) for group in range(file.num_row_groups)]
        except _ARROW_ERRORS as error:
            raise InputError(f"{path} is cut off, damaged or not Parquet ({_first_line(error)}).") from None
        layout = layout_of(names, columns, str(path))
        before = 0
        for index, group in enumerate(groups):
            yield from _read_group(file, index, range(before + 1, before + group.num_rows + 1), layout, path)
            before += group.num_rows


@contextmanager
def _seekable(path: Path) -> Iterator[IO[bytes]]:
    """Parquet is read from its end, so a compressed file is unpacked to a temporary one."""
    try:
        with path.open("rb") as stream:
            if not stream.read(4).startswith(COMPRESSED_MAGIC):
                yield stream
                return
        limit = LARGEST_RECORD + _LARGEST_RATIO * path.stat().st_size
        with tempfile.TemporaryFile() as unpacked:
            for chunk in read_chunks(path):
                unpacked.write(chunk)
                if unpacked.tell() > limit:
                    raise InputError(f"{path} unpacks to over {_LARGEST_RATIO} times its size. Unpack it first.")
            yield unpacked
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def _read_group(file: Any, index: int, rows: range, layout: Layout, path: Path) -> Iterator[Document | BadRecord]:
    if not rows:
        return
    row_size = max(1, file.metadata.row_group(index).total_byte_size // len(rows))
    number = rows.start
    if row_size > 2 * LARGEST_RECORD:  # Refused unread, because unpacking it is the harm.
        yield BadRecord(f"rows {number} to {rows[-1]}", TOO_LARGE)
        return
    batch_rows = max(1, min(_BATCH_ROWS, _BATCH_SIZE // row_size))
    try:
        for batch in file.iter_batches(batch_rows, row_groups=[index], use_threads=False):
            for values in _rows(batch):
                position = f"row {number}"
                if isinstance(values, str):
                    yield BadRecord(position, values)
                else:
                    yield document_of(values, layout, path, number, position)
                number += 1
    except _ARROW_ERRORS as error:
        yield BadRecord(f"rows {number} to {rows[-1]}", f"the data is damaged ({_first_line(error)})")


def _rows(batch: Any) -> list[tuple[Any, ...] | str]:
    """Return each row's values, or the reason why it has none."""
    if batch.nbytes > LARGEST_RECORD:
        cause = TOO_LARGE
    else:
        try:
            batch.validate(full=True)
            return list(zip(*(_values(column) for column in batch.columns), strict=True))
        except _ARROW_ERRORS as error:
            cause = f"a value cannot be read ({_first_line(error)})"
    if batch.num_rows <= 1:
        return [cause] * batch.num_rows
    return [row for at in range(batch.num_rows) for row in _rows(batch.take([at]))]


def _values(column: Any) -> list[Any]:
    if pa.types.is_timestamp(column.type) and column.type.unit == "ns":  # Finer than Python's datetime.
        column = column.cast(pa.timestamp("us", column.type.tz), safe=False)
    return list(column.to_pylist())


def _first_line(error: Exception) -> str:
    return ascii(str(error).strip().partition("\n")[0][:120].rstrip("."))[1:-1]
