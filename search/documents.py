"""The documents that go into an index, as dicts or as batches of columns."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any, NamedTuple

from pagestore.errors import InputError
from pagestore.texts import Texts

# The searchable fields. Text `FIELDS * document + field` of a segment is that field of that document.
BODY, TITLE, HEADINGS, ANCHORS = range(4)
FIELDS = 4

MAX_DOCUMENT_BYTES = 200_000_000  # Keeps offsets and positions within 31 bits.


@dataclass(frozen=True)
class Batch:
    """Columns of equal length, one row for each document.

    `text` is the main text and `aside` is further body text, such as comments. `headings` and `anchors`
    hold one entry a line. `language` is a primary tag such as "en", or empty.
    """

    id: Texts
    url: Texts
    title: Texts
    text: Texts
    aside: Texts
    headings: Texts
    anchors: Texts
    language: Texts

    def __post_init__(self) -> None:
        for name in _COLUMNS:
            column = Texts.of(getattr(self, name))
            object.__setattr__(self, name, column)
            if len(column) != len(self.id):
                raise InputError(f"The batch has {len(self.id)} ids but {len(column)} rows of {name}.")

    def __len__(self) -> int:
        return len(self.id)


_COLUMNS = [column.name for column in fields(Batch)]


class Document(NamedTuple):
    """One document, in UTF-8."""

    id: bytes
    url: bytes
    body: bytes
    title: bytes
    headings: bytes
    anchors: bytes
    language: bytes

    @property
    def size(self) -> int:
        return sum(map(len, self))


def read_documents(source: Iterable[Batch | Mapping[str, Any]]) -> Iterator[Document]:
    """Check and yield each document. One without an id takes its URL, or else its number."""
    if isinstance(source, Batch):
        source = [source]
    if isinstance(source, str | bytes | Mapping) or not isinstance(source, Iterable):
        raise InputError(f"Expected an iterable of dicts or batches but got a {type(source).__name__}.")
    number = 0
    for item in source:
        rows = _batch_rows(item) if isinstance(item, Batch) else [_dict_row(item, number)]
        for name, url, title, text, aside, headings, anchors, language in rows:
            body = b"\n".join(filter(None, (text, aside)))
            document = Document(name or url or b"%d" % number, url, body, title, headings, anchors, language)
            if document.size > MAX_DOCUMENT_BYTES:
                raise InputError(
                    f"Document {document.id.decode()} is over {MAX_DOCUMENT_BYTES:,} bytes long. Split it."
                )
            yield document
            number += 1


def _batch_rows(batch: Batch) -> Iterable[tuple[bytes, ...]]:
    return zip(*(_encoded(getattr(batch, name)) for name in _COLUMNS), strict=True)


def _encoded(column: Texts) -> Iterator[bytes]:
    data = column.data.data
    return (data[start:stop].tobytes() for start, stop in pairwise(column.offsets.tolist()))


def _dict_row(item: object, number: int) -> tuple[bytes, ...]:
    if not isinstance(item, Mapping):
        raise InputError(f"Document {number} is a {type(item).__name__}. Give a dict with a text or title.")
    if item.get("text") is None and item.get("title") is None:
        raise InputError(f"Document {number} has neither a text nor a title. Its keys are {list(item)}.")
    row = []
    for name in _COLUMNS:
        value = item.get(name)
        if name == "id" and isinstance(value, int):
            value = str(value)
        if not isinstance(value, str | None):
            raise InputError(f"The {name} of document {number} is a {type(value).__name__}, not a string.")
        row.append((value or "").encode("utf-8", "replace"))
    return tuple(row)
