"""Reads TREC collections: `<DOC>` records in loose SGML, which no XML parser accepts."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from pagestore.corpora.records import Document, default_id
from pagestore.errors import InputError
from pagestore.lines import LARGEST_RECORD, LONGEST_SKIP, MOST_PARTS, TOO_LARGE, EndlessRecord, read_pieces
from pagestore.plaintext import mended
from pagestore.rows import BadRecord
from pagestore.streams import file_name
from pagestore.urls import without_credentials

_LONGEST_TAG = 2000
_DOC_TAG = re.compile(rf"<(/?)doc(\s[^<>]{{0,{_LONGEST_TAG - 10}}}+)?>", re.IGNORECASE)
_MARKUP = re.compile(
    r"<!\[CDATA\[(?P<literal>.*?)(?:\]\]>|\Z)|<!--.*?(?:-->|\Z)"
    r"|<(?P<closes>/?)(?P<name>[a-zA-Z][\w.:-]*+)(?:\s[^<>]*+|/)?>",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(r"""(?<![\w-])([\w-]++)\s*+=\s*+(?:"([^"]*+)"|'([^']*+)')""")
_ENTITY = re.compile(r"&(?:(amp|lt|gt|quot|apos)|#([0-9]{1,7})|#[xX]([0-9a-fA-F]{1,6}));")
_PREDEFINED = {"amp": "&", "lt": "<", "gt": ">", "quot": '"', "apos": "'"}
_WEB_HEADER = re.compile(r"<dochdr>", re.IGNORECASE)
_WEB_HEADER_END = re.compile(r"</dochdr>", re.IGNORECASE)
_HTML_START = re.compile(r"<!doctype html|<html[\s>]", re.IGNORECASE)
_TEXT_END = re.compile(r"</text>\s*+\Z", re.IGNORECASE)

_ROLES = {
    "docno": "id",
    "url": "url",
    **dict.fromkeys(("title", "headline", "head", "hl", "ti", "doctitle"), "title"),
    **dict.fromkeys(("text", "lp", "leadpara", "summary", "abstract"), "text"),
    **dict.fromkeys(("date", "date1", "dd", "date_time"), "date"),
    **dict.fromkeys(("language", "lang"), "language"),
}
_INLINE = frozenset(("a", "b", "i", "u", "em", "strong", "span", "sub", "sup"))


def read_trec(path: Path) -> Iterator[Document | BadRecord]:
    name = file_name(path)
    is_empty = True
    for record in _split_records(read_pieces(path), name):
        is_empty = False
        yield record if isinstance(record, BadRecord) else _document(*record, path)
    if is_empty:
        raise InputError(f"{name} has no <DOC> record, so it is no TREC collection. Choose another --format.")


def _split_records(pieces: Iterable[str], name: str) -> Iterator[tuple[int, str, str] | BadRecord]:
    """Yield each record's first line, attributes and content. Records need not begin or end with a line."""
    line, size = 1, 0
    opened: tuple[int, str] | None = None
    parts: list[str] = []
    for piece in _with_whole_tags(pieces):
        at = 0
        for tag in _DOC_TAG.finditer(piece):
            content = piece[at : tag.start()]
            line += content.count("\n")
            if opened and not tag[1]:
                yield BadRecord(f"line {opened[0]}", "its <DOC> is not closed")
            elif opened and size + len(content) > LARGEST_RECORD:
                yield BadRecord(f"line {opened[0]}", TOO_LARGE)
            elif opened:
                yield opened[0], mended(opened[1]), mended("".join(parts) + content)
            elif tag[1]:
                yield BadRecord(f"line {line}", "a </DOC> stands there without its <DOC>")
            opened = None if tag[1] else (line, tag[2] or "")
            line += tag[0].count("\n")
            parts, size, at = [], 0, tag.end()
        line += piece.count("\n", at)
        size += len(piece) - at
        if size > LONGEST_SKIP:
            raise EndlessRecord(name, opened[0] if opened else line)
        if opened and size <= LARGEST_RECORD:
            parts.append(piece[at:])
    if opened:
        yield BadRecord(f"line {opened[0]}", "the file ends before its </DOC>")


def _with_whole_tags(pieces: Iterable[str]) -> Iterator[str]:
    held = ""
    for piece in pieces:
        piece, held = held + piece, ""
        start = piece.rfind("<", -_LONGEST_TAG)
        if start >= 0 and ">" not in piece[start:]:
            piece, held = piece[:start], piece[start:]
        yield piece
    yield held


def _document(line: int, attributes: str, content: str, path: Path) -> Document | BadRecord:
    content, url, html = _split_web_page(content)
    if content.count("<") > MOST_PARTS:
        return BadRecord(f"line {line}", TOO_LARGE)
    roles: dict[str, list[str]] = defaultdict(list)
    elements = _elements(content)
    has_text = html is not None or any(name == "text" for name, _ in elements)
    others: dict[str, list[str]] = defaultdict(list)
    for name, text in elements:
        role = _ROLES.get(name) or ("" if name and has_text else "text")
        if text:
            (roles[role] if role else others[name]).append(text)
    for name, double_quoted, single_quoted in _ATTRIBUTE.findall(attributes):
        role = "id" if name.lower() == "id" else _ROLES.get(name.lower(), "")
        (roles[role] if role else others[name.lower()]).append(_unescaped(double_quoted or single_quoted))
    metadata = {name: "\n".join(texts) for name, texts in others.items()}
    first = {role: texts[0] for role, texts in roles.items()}
    url = without_credentials(url or first.get("url", ""))
    return Document(
        id=first.get("id") or url or default_id(path, line),
        is_numbered=not (first.get("id") or url),
        url=url or None,
        title=" ".join(" ".join(roles["title"]).split()),
        text="\n\n".join(roles["text"]) if html is None else html,
        is_html=html is not None,
        language=first.get("language", ""),
        date=" ".join(first.get("date", "").split()),
        metadata=metadata,
        position=f"line {line}",
    )


def _split_web_page(content: str) -> tuple[str, str, str | None]:
    """Return a record's own elements, and the URL and HTML of the web page in it, if it has one."""
    if (start := _WEB_HEADER.search(content)) and (end := _WEB_HEADER_END.search(content, start.end())):
        words = content[start.end() : end.start()].split(maxsplit=1)
        url = words[0] if words and "://" in words[0] else ""
        return content[: start.start()], url, content[end.end() :].strip()
    if (start := _HTML_START.search(content)) and "<![CDATA[" not in content[: start.start()]:
        return content[: start.start()], "", _TEXT_END.sub("", content[start.start() :]).strip()
    return content, "", None


def _elements(content: str) -> list[tuple[str, str]]:
    """List the texts of a record, each with its element's name. An element with a role owns all within it."""
    marks = list(_MARKUP.finditer(content))
    last_closed = {mark["name"].lower(): mark.start() for mark in marks if mark["closes"]}
    elements: list[tuple[str, list[str]]] = [("", [])]
    at = 0
    for mark in marks:
        current, texts = elements[-1]
        texts.append(_unescaped(content[at : mark.start()]))
        at = mark.end()
        name = (mark["name"] or "").lower()
        is_owner = current in _ROLES and last_closed.get(current, -1) >= mark.start()
        if not name or name in _INLINE:
            texts.append(mark["literal"] or "")
        elif mark["closes"] and name == current:
            elements.append(("", []))
        elif is_owner or mark["closes"] or name in ("p", "br") or mark[0].endswith("/>"):
            texts.append("\n")
        else:
            elements.append((name, []))
    elements[-1][1].append(_unescaped(content[at:]))
    return [(name, "".join(texts).strip()) for name, texts in elements]


def _unescaped(text: str) -> str:
    """Entities that a file declares itself stay as written: expanding them is how XML bombs work."""
    return _ENTITY.sub(_character, text) if "&" in text else text


def _character(entity: re.Match[str]) -> str:
    if entity[1]:
        return _PREDEFINED[entity[1]]
    code = int(entity[2]) if entity[2] else int(entity[3], 16)
    return chr(code) if 0 < code <= 0x10FFFF and not 0xD800 <= code <= 0xDFFF else "\ufffd"
