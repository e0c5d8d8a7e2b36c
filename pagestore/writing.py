"""Writes tables as CSV, JSON Lines or Parquet, to a stream or, in one step, to a file."""

import csv
import io
import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow.parquet as pq

from pagestore.errors import InputError
from pagestore.tables import Table

FORMATS = ("csv", "jsonl", "json", "parquet")

_FORMAT_OF_SUFFIX = {
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".json": "json",
    ".parquet": "parquet",
    ".pq": "parquet",
}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# JSON allows these as they are, but terminals obey some and line readers split at others.
_UNSAFE_IN_LINES = re.compile("[\x7f-\x9f\u2028\u2029]")


def write_output(
    parts: Iterable[Table], output: str | os.PathLike[str] | BinaryIO, format_name: str | None
) -> dict[str, Any]:
    """Write the parts of one table to a file or a stream, and say what was written."""
    if not isinstance(output, str | os.PathLike):
        return {"rows": _write_parts(parts, output, _choose_format(format_name, None))}
    chosen = _choose_format(format_name, Path(output))
    with replacing(Path(output)) as stream:
        return {"rows": _write_parts(parts, stream, chosen), "path": str(output)}


def _choose_format(name: str | None, path: Path | None) -> str:
    if name is None:
        return _FORMAT_OF_SUFFIX.get(path.suffix.lower(), "csv") if path else "csv"
    if name not in FORMATS:
        raise InputError(f"There is no format {name!r}. Choose from: {', '.join(FORMATS)}.")
    return name


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` only once it is whole."""
    if path.exists() and not path.is_file() and not path.is_dir():  # A pipe or a device.
        with path.open("wb") as stream:
            yield stream
        return
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path} cannot be written: {'it is a folder' if path.is_dir() else 'its folder is missing'}.")
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    try:
        with draft.open("wb") as stream:
            yield stream
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _write_parts(parts: Iterable[Table], stream: BinaryIO, format_name: str) -> int:
    """Write the parts of one table, and return its number of rows. "json" is one array of rows."""
    rows = 0
    parquet = None
    for number, part in enumerate(parts):
        if format_name == "parquet":
            parquet = parquet or pq.ParquetWriter(stream, part.schema, compression="zstd")
            parquet.write_table(part)
            rows += len(part)
            continue
        if number == 0 and format_name != "jsonl":
            stream.write(b"[" if format_name == "json" else _csv([part.column_names]))
        for batch in part.to_batches(2000):
            records = batch.to_pylist()
            if format_name == "csv":
                stream.write(_csv(record.values() for record in records))
            else:
                lines = [_json(record) for record in records]
                if format_name == "json" and lines:
                    stream.write((",\n" * (rows > 0) + ",\n".join(lines)).encode())
                else:
                    stream.write("".join(f"{line}\n" for line in lines).encode())
            rows += len(records)
    if parquet:
        parquet.close()
    elif format_name == "json":
        stream.write(b"]\n")
    return rows


def _json(record: dict[str, Any]) -> str:
    return _UNSAFE_IN_LINES.sub(lambda match: f"\\u{ord(match[0]):04x}", json.dumps(record, ensure_ascii=False))


def _csv(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue().encode()


def _cell(value: Any) -> Any:
    """A spreadsheet would run a cell that begins like a formula; an apostrophe keeps it text."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False) if value else ""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
