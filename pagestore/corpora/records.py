"""What a corpus reader yields, and how the columns of a record become a document."""

import base64
import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pagestore.errors import InputError
from pagestore.plaintext import decode_text
from pagestore.rows import BadRecord, column_name
from pagestore.urls import without_credentials

_DEEPEST_NESTING = 100
_MOST_SHOWN = 12
_HTML_NAMES = ("html", "rawhtml", "bodyhtml", "contenthtml", "htmlcontent")
# As `column_name` spells them. Where a file has several names of one role, the earliest wins.
USUAL_NAMES = {
    "text": (
        "text", "contents", "content", "body", "fulltext", "plaintext", "bodytext", "maintext", "pagecontent",
        "rawcontent", "passage", "document", "article", *_HTML_NAMES, "markdown", "abstract",
    ),
    "id": ("id", "#id", "docid", "docno", "documentid", "pid", "passageid", "articleid", "pageid", "uid"),
    "title": ("title", "headline", "heading", "subject"),
    "url": ("url", "uri", "pageurl", "sourceurl", "link", "href", "permalink"),
    "language": ("language", "lang"),
    "date": ("date", "published", "publishedat", "publishdate", "datepublished", "pubdate", "timestamp"),
    "links": ("links", "outlinks"),
    "metadata": ("metadata", "meta"),
}  # fmt: skip


@dataclass(frozen=True, slots=True)
class Columns:
    """The columns that the user chose, each by its name or its number from 1. The rest go by the usual names."""

    id: str | None = None
    text: Sequence[str] = ()
    title: str | None = None
    url: str | None = None

    def chosen(self) -> dict[str, Sequence[str]]:
        single = {"id": self.id, "title": self.title, "url": self.url}
        return {role: [name] for role, name in single.items() if name} | ({"text": self.text} if self.text else {})


@dataclass(slots=True)
class Document:
    id: str
    url: str | None = None
    title: str = ""
    text: str = ""
    is_html: bool = False
    language: str = ""
    date: str = ""
    metadata: dict[str, Any] = field(default_factory=dict)
    links: list[str] = field(default_factory=list)  # Ids of other documents, or URLs.
    position: str = ""
    is_numbered: bool = field(default=False, compare=False)  # Whether it had no id, and goes by `file:line`.


@dataclass(frozen=True, slots=True)
class Layout:
    """Which of a record's values plays which role."""

    text: list[int]
    roles: dict[str, int]
    others: list[tuple[str, int]]
    is_html: bool


class _Unusable(Exception):
    pass


def layout_of(names: Sequence[str], columns: Columns, place: str, *, is_whole_file: bool = True) -> Layout:
    """Give the columns their roles. A chosen column may be absent from one record, but not from a whole file."""
    spellings = [column_name(name) for name in names]
    found: dict[str, list[int]] = {}
    for role, wanted in columns.chosen().items():
        found[role] = []
        for name in wanted:
            matches = [i for i, other in enumerate(names) if other == name]
            matches = matches or [i for i, other in enumerate(spellings) if other == column_name(name)]
            if not matches and name.isdecimal() and 0 < int(name) <= len(names):
                matches = [int(name) - 1]
            if not matches and is_whole_file:
                raise InputError(f"{place} has no column {name!r} for --{role}-column. It has {_listed(names)}.")
            found[role] += _unambiguous(matches, names, role, place)
    used = {i for indexes in found.values() for i in indexes}
    for role, usual in USUAL_NAMES.items():
        if role not in found:
            free = [(i, spelling) for i, spelling in enumerate(spellings) if i not in used and spelling in usual]
            best = min((spelling for _, spelling in free), key=usual.index, default=None)
            matches = [i for i, spelling in free if spelling == best]
            # MongoDB's `_id` beside the record's own `id` is no puzzle.
            matches = [i for i in matches if not names[i].startswith("_")] or matches
            found[role] = _unambiguous(matches, names, role, place) if role in ("text", "id") else matches[:1]
            used.update(found[role])
    text = found.pop("text")
    if not text and is_whole_file:
        raise InputError(f"{place} has no text column among {_listed(names)}. Name it with --text-column.")
    others: dict[str, int] = {}
    for i, name in enumerate(names):
        if i not in used:
            others[f"{name} ({i + 1})" if name in others else name] = i
    roles = {role: indexes[0] for role, indexes in found.items() if indexes}
    return Layout(text, roles, list(others.items()), any(spellings[i] in _HTML_NAMES for i in text))


def _unambiguous(matches: list[int], names: Sequence[str], role: str, place: str) -> list[int]:
    if len(matches) > 1:
        both = " and ".join(f"{i + 1} ({names[i]!r})" for i in matches[:_MOST_SHOWN])
        raise InputError(f"{place}: the columns {both} could each be the {role}. Choose with --{role}-column.")
    return matches


def _listed(names: Sequence[str]) -> str:
    shown = ", ".join(repr(name[:40]) for name in names[:_MOST_SHOWN])
    return shown + ", ..." if len(names) > _MOST_SHOWN else shown or "no columns"


def default_id(path: Path, number: int | str) -> str:
    return f"{json_safe(path.name)}:{number}"


def document_of(
    values: Sequence[Any], layout: Layout, path: Path, number: int | str, position: str
) -> Document | BadRecord:
    """Build a document from a record's values. `number` makes the id of a record that has none."""
    roles = {role: values[i] for role, i in layout.roles.items()}
    try:
        metadata = {name: json_safe(values[i]) for name, i in layout.others if name or values[i] != ""}
        text = "\n\n".join(filter(None, [_text(values[i], "text") for i in layout.text]))
        url = without_credentials(_text(roles.get("url"), "url").strip()) or None
        identifier = _id(roles.get("id")) or url
        document = Document(identifier or default_id(path, number), url, "", text, layout.is_html)
        document.metadata, document.position, document.is_numbered = metadata, position, not identifier
        for role, value in roles.items():
            if role not in ("id", "url") and value is not None and value != "":
                _set_optional(document, role, json_safe(value))
    except _Unusable as error:
        return BadRecord(position, str(error))
    return document


def _set_optional(document: Document, role: str, value: Any) -> None:
    """A value of a shape that its role cannot use is kept as metadata."""
    if role == "metadata" and isinstance(value, dict):
        document.metadata = value | document.metadata
    elif role == "links" and isinstance(value, list) and all(type(link) in (str, int) for link in value):
        document.links = [str(link) for link in value]
    elif role in ("title", "language", "date") and type(value) in (str, int, float):
        setattr(document, role, str(value).strip())
    else:
        document.metadata[role] = value


def _id(value: Any) -> str:
    if isinstance(value, dict) and len(value) == 1:  # As in MongoDB's {"$oid": "..."}.
        [value] = value.values()
    if isinstance(value, dict | list):
        raise _Unusable("its id is neither a string nor a number")
    return _text(value, "id").strip()


def _text(value: Any, role: str) -> str:
    if isinstance(value, bytes):
        return decode_text(value)
    value = json_safe(value)
    if isinstance(value, str):
        return value
    if isinstance(value, list) and all(isinstance(paragraph, str) for paragraph in value):
        return "\n\n".join(value)
    if isinstance(value, dict | list):
        raise _Unusable(f"its {role} is a nested structure, not a string")
    return "" if value is None else str(value)


def json_safe(value: Any, depth: int = 0) -> Any:
    """Return a value that strict JSON and UTF-8 can hold."""
    if isinstance(value, str):
        try:
            value.isascii() or value.encode()
        except UnicodeEncodeError:  # Half a surrogate pair, as texts that JavaScript shortened have.
            return value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        return value
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if depth > _DEEPEST_NESTING:
        raise _Unusable(f"it is nested deeper than the limit of {_DEEPEST_NESTING} levels")
    if isinstance(value, dict):
        return {json_safe(str(key)): json_safe(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_safe(item, depth + 1) for item in value]
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)
