"""The one way into a corpus: a file goes in, and documents and reports of bad records come out."""

from collections.abc import Callable, Iterator
from pathlib import Path

from pagestore.corpora.delimited import read_csv, read_plain_lines, read_tsv
from pagestore.corpora.detection import detect
from pagestore.corpora.jsonl import read_jsonl
from pagestore.corpora.records import Columns, Document
from pagestore.corpora.smart import read_smart
from pagestore.corpora.trec import read_trec
from pagestore.errors import InputError
from pagestore.lines import read_pieces
from pagestore.rows import BadRecord
from pagestore.streams import BrokenStream, file_name

__all__ = ["FORMATS", "Columns", "Document", "detect", "read_corpus"]

FORMATS = ("jsonl", "csv", "tsv", "parquet", "trec", "smart", "lines")
_USUAL_COLUMNS = Columns()


def read_corpus(
    path: Path, format: str | None = None, *, columns: Columns = _USUAL_COLUMNS, report: Callable[[str], None]
) -> Iterator[Document]:
    """Yield the documents of a file in order, holding only a few at a time.

    `report` gets one message for each bad record, and may raise to stop the reading. A problem of the
    whole file raises InputError.
    """
    for record in _until_broken(path, format, columns):
        if isinstance(record, Document):
            yield record
        elif isinstance(record, BadRecord):
            report(f"{file_name(path)}, {record.position}: {record.cause}.")
        else:
            report(record)


def _until_broken(path: Path, format: str | None, columns: Columns) -> Iterator[Document | BadRecord | str]:
    last = None
    try:
        for last in _records(path, format or _detected(path), columns):
            yield last
    except BrokenStream as error:
        yield f"{error} The last record read is at {last.position}." if last else f"{error} No record was read."


def _detected(path: Path) -> str:
    choices = f"Give --format, one of {', '.join(FORMATS)}."
    if str(path) == "-" or path.is_fifo() or path.is_char_device():
        raise InputError(f"{file_name(path)} can be read only once, so its format cannot be detected. {choices}")
    if format := detect(path):
        return format
    # Reading names the cause if the file is binary or cut off.
    pieces = read_pieces(path)
    if not next(pieces) + next(pieces, ""):
        raise InputError(f"{path} is empty.")
    raise InputError(f"{path} is not a corpus of a known format. {choices}")


def _records(path: Path, format: str, columns: Columns) -> Iterator[Document | BadRecord]:
    if format not in FORMATS:
        raise InputError(f"{format!r} is not a corpus format. Give --format one of {', '.join(FORMATS)}.")
    if format == "parquet":
        from pagestore.corpora.parquet import read_parquet  # The other formats do without pyarrow.

        return read_parquet(path, columns)
    if format in ("trec", "smart"):
        return read_trec(path) if format == "trec" else read_smart(path)
    readers = {"jsonl": read_jsonl, "csv": read_csv, "tsv": read_tsv, "lines": read_plain_lines}
    return readers[format](path, columns)
