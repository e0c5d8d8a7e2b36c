"""Reads SMART collections, such as Cranfield and CACM, whose fields begin with lines like `.I 12` and `.W`."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pagestore.corpora.records import Document, default_id
from pagestore.errors import InputError
from pagestore.lines import LARGEST_RECORD, LONGEST_SKIP, MOST_PARTS, TOO_LARGE, EndlessRecord, read_lines
from pagestore.rows import BadRecord
from pagestore.streams import BrokenStream, file_name

_MARKER = re.compile(r"\.(?:I(?:\s++(?P<id>\S++)|(?P<number>[0-9]++))?|(?P<field>[A-Z]))\s*+")
_TEXT_FIELDS = "WAKB"
_METADATA = {"A": "authors", "B": "publication", "K": "keywords", "C": "categories", "N": "entry"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(rf"\b({'|'.join(_MONTHS)})[a-z]*+\W*+([12][0-9]{{3}})\b", re.IGNORECASE | re.ASCII)
# A row of `.X` is `other type this`. The types are bibliographic coupling, citation and co-citation.
_CITATION = "5"
_REFERENCE_TYPES = ("4", _CITATION, "6")


class _Record(NamedTuple):
    line: int
    id: str
    fields: dict[str, str]


def read_smart(path: Path) -> Iterator[Document | BadRecord]:
    dates = cache(lambda: _citation_dates(path))
    for record in _records(path):
        if isinstance(record, BadRecord):
            yield record
            continue
        fields = record.fields
        yield Document(
            id=record.id or default_id(path, record.line),
            is_numbered=not record.id,
            title=" ".join(fields.get("T", "").split()),
            text="\n\n".join(fields[letter] for letter in _TEXT_FIELDS if fields.get(letter)),
            date=_date(record),
            metadata={_METADATA.get(key, key): text for key, text in fields.items() if text and key not in "TWX"},
            links=_cited(record, dates),
            position=f"line {record.line}",
        )


def _records(path: Path) -> Iterator[_Record | BadRecord]:
    name = file_name(path)
    start = size = stray = 0
    identifier = ""
    fields: dict[str, list[str]] = {}
    current: list[str] = []
    seen: set[str] = set()

    def finished() -> _Record | BadRecord:
        if size > LARGEST_RECORD:
            return BadRecord(f"line {start}", TOO_LARGE)
        return _Record(start, identifier, {letter: "\n".join(lines).strip() for letter, lines in fields.items()})

    for number, line in read_lines(path, clip=True):
        marker = _MARKER.fullmatch(line) if line.startswith(".") else None
        if marker and not marker["field"]:
            if start:
                yield finished()
            elif stray:
                yield BadRecord(f"line {stray}", "it stands before the first .I")
            start, size, identifier = number, 0, marker["id"] or marker["number"] or ""
            current = []
            fields = {"W": current}  # Text before any marker is the abstract.
            seen = set()
        elif marker and start:
            # A marker that comes again changes nothing: it is a slip within the text, or a further author.
            if marker["field"] not in seen:
                seen.add(marker["field"])
                current = fields.setdefault(marker["field"], [])
        else:
            size += len(line) + 1
            if start and number - start > MOST_PARTS:
                size = max(size, LARGEST_RECORD + 1)
            if size > LONGEST_SKIP:
                raise EndlessRecord(name, start or 1)
            if start and size <= LARGEST_RECORD:
                current.append(line)
            elif not start and not stray and line.strip() and not line.startswith("#"):
                stray = number
    if not start:
        raise InputError(f"{name} has no line like `.I 1`, so it is no SMART collection. Choose another --format.")
    yield finished()


def _date(record: _Record) -> str:
    found = _DATE.search(record.fields.get("B", ""))
    return f"{found[2]}-{_MONTHS.index(found[1].lower()) + 1:02}" if found else ""


def _references(record: _Record) -> Iterator[list[str]]:
    rows = (row.split() for row in record.fields.get("X", "").split("\n"))
    return (row for row in rows if len(row) == 3)


def _cited(record: _Record, read_dates: Callable[[], dict[str, tuple[str, int]]]) -> list[str]:
    """A citation is listed under both papers, with no direction. The later paper is the one that cites."""
    others = dict.fromkeys(other for other, kind, _ in _references(record) if kind == _CITATION)
    dates = read_dates() if others else {}
    if record.id not in dates:
        return []
    return [other for other in others if other in dates and dates[other] < dates[record.id]]


def _citation_dates(path: Path) -> dict[str, tuple[str, int]]:
    """Read the file once more, for the date and line of each dated record that has a citation."""
    if not path.is_file():
        raise InputError(f"{file_name(path)} holds citations, which take a second reading. Save it as a file.")
    dates: dict[str, tuple[str, int]] = {}
    typed = untyped = 0
    with suppress(BrokenStream):  # The first reading reports it.
        for record in _records(path):
            if isinstance(record, _Record):
                kinds = [kind for _, kind, _ in _references(record)]
                typed += sum(kind in _REFERENCE_TYPES for kind in kinds)
                untyped += sum(kind not in _REFERENCE_TYPES for kind in kinds)
                if _CITATION in kinds and (date := _date(record)):
                    dates[record.id] = (date, record.line)
    # Where other numbers prevail, the middle column is a count, and a 5 there is no citation.
    return dates if typed > untyped else {}
