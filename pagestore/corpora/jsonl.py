"""Reads JSON Lines, a JSON array of objects, and objects printed over several lines each."""

import json
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from pagestore.corpora.records import Columns, Document, Layout, document_of, json_safe, layout_of
from pagestore.errors import InputError
from pagestore.lines import LARGEST_RECORD, LONGEST_SKIP, TOO_LARGE, EndlessRecord, read_pieces, split_lines
from pagestore.plaintext import mended
from pagestore.rows import BadRecord
from pagestore.streams import file_name, look_ahead

_SAMPLE_RECORDS = 100
_SAMPLE_SIZE = 4 * 1024 * 1024
_SPANS_LINES = re.compile(r"[\s\ufeff]*+(?:\[\s*+[{\]]|\{[ \t]*+\n)")
_REST_OF_STRING = re.compile(r'(?:[^"\\]++|\\.)*+', re.DOTALL)
_NEXT_INSIDE = re.compile(r'[{}"]')
_NEXT_OUTSIDE = re.compile(r"[^\s\ufeff\x00\x1a,\[\]]")
_BARE_VALUE = re.compile(r'[^,\]{"]*')
# A line break or a tab left raw in a string has only one meaning.
_DECODER = json.JSONDecoder(strict=False)
_DECODER_KEEPING_DIGITS = json.JSONDecoder(strict=False, parse_float=str)


class _Record(NamedTuple):
    number: int
    position: str
    source: str
    fields: dict[str, Any]


def read_jsonl(path: Path, columns: Columns) -> Iterator[Document | BadRecord]:
    name = file_name(path)

    @lru_cache(maxsize=256)
    def layout_for(keys: tuple[str, ...]) -> Layout:
        return layout_of([json_safe(key) for key in keys], columns, "its keys", is_whole_file=False)

    head, records = look_ahead(_records(path), count=_SAMPLE_RECORDS, size=_SAMPLE_SIZE, size_of=_size)
    _check_keys([tuple(record.fields) for record in head if isinstance(record, _Record)], columns, name)
    for record in records:
        if isinstance(record, BadRecord):
            yield record
            continue
        try:
            layout = layout_for(tuple(record.fields))
        except InputError as error:
            yield BadRecord(record.position, str(error).rstrip("."))
            continue
        if not layout.text:
            yield BadRecord(record.position, "it has no text key")
            continue
        values = list(record.fields.values())
        if (column := layout.roles.get("id")) is not None and isinstance(values[column], float):
            values[column] = list(_DECODER_KEEPING_DIGITS.decode(record.source).values())[column]
        yield document_of(values, layout, path, record.number, record.position)


def _size(record: _Record | BadRecord) -> int:
    return len(record.source) if isinstance(record, _Record) else 0


def _check_keys(sample: list[tuple[str, ...]], columns: Columns, name: str) -> None:
    """Refuse a file whose first records all fail for one reason, instead of reporting every record."""
    if not sample:
        return
    # Records may differ in their keys, so one that fits will do, and so will all of them together.
    together = tuple(dict.fromkeys(key for keys in sample for key in keys))
    for keys in dict.fromkeys(sample):
        try:
            layout_of(keys, columns, name)
        except InputError:
            continue
        return
    layout_of(together, columns, name)


def _records(path: Path) -> Iterator[_Record | BadRecord]:
    name = file_name(path)
    head, pieces = look_ahead(read_pieces(path), count=1000, size=1000, size_of=len)
    if _SPANS_LINES.match("".join(head)):
        for number, (line, source) in enumerate(_split_values(pieces, name), 1):
            yield _parsed(mended(source), number, f"record {number} (line {line})")
        return
    for number, source in split_lines(pieces, name, clip=True):
        if source and not source.isspace() and not source.startswith(("#", "//")):
            yield _parsed(source, number, f"line {number}")


def _parsed(source: str, number: int, position: str) -> _Record | BadRecord:
    if len(source) > LARGEST_RECORD:
        return BadRecord(position, TOO_LARGE)
    source = source.rstrip(", \t")  # Lines taken from an array keep their commas.
    try:
        fields = _DECODER.decode(source)
    except json.JSONDecodeError as error:
        return BadRecord(position, f"it is not valid JSON ({error.msg.removesuffix(' at')} at column {error.colno})")
    except RecursionError:
        return BadRecord(position, "it is nested too deeply")
    except ValueError:
        return BadRecord(position, "it holds a number with too many digits")
    if not isinstance(fields, dict):
        return BadRecord(position, "it is not a JSON object")
    return _Record(number, position, source, fields)


def _split_values(pieces: Iterable[str], name: str) -> Iterator[tuple[int, str]]:
    """Cut out each outermost value with its first line, going by braces, so that a bad one costs only itself."""
    line = first_line = 1
    depth = size = 0
    in_string = False
    parts: list[str] = []
    escape = ""
    for piece in pieces:
        piece, escape = escape + piece, ""
        at = start = counted = 0
        while at < len(piece):
            if in_string:
                at = _end_of(_REST_OF_STRING, piece, at)
                if not piece.startswith('"', at):
                    piece, escape = piece[:at], piece[at:]  # The piece may end between a backslash and its letter.
                    break
                in_string, at = False, at + 1
            elif found := (_NEXT_INSIDE if depth else _NEXT_OUTSIDE).search(piece, at):
                at = found.end()
                if not depth:
                    start = found.start()
                    line += piece.count("\n", counted, start)
                    first_line, counted = line, start
                if found[0] == '"':
                    in_string = True
                elif depth or found[0] == "{":
                    depth += 1 if found[0] == "{" else -1
                else:
                    at = _end_of(_BARE_VALUE, piece, at)
            else:
                break
            if not depth and not in_string:
                yield first_line, "".join(parts) + piece[start:at]
                parts, size = [], 0
        line += piece.count("\n", counted)
        if depth or in_string:
            if size <= LARGEST_RECORD:
                parts.append(piece[start:])
            size += len(piece) - start
            if size > LONGEST_SKIP:
                raise EndlessRecord(name, first_line)
    if parts:
        yield first_line, "".join(parts)


def _end_of(pattern: re.Pattern[str], text: str, start: int) -> int:
    found = pattern.match(text, start)
    return found.end() if found else start
