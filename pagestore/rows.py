"""Streams lists and delimited tables as people, Windows and spreadsheets save them."""

import codecs
import csv
import io
import re
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

from pagestore.errors import InputError
from pagestore.plaintext import marked_encoding

_DELIMITERS = ("\t", ",", ";", "|")
_SAMPLE_LINES = 200
_LONGEST_TITLE = 20  # Rows.
_LARGEST_CELL = 16 * 1024 * 1024
_CHUNK_SIZE = 64 * 1024

_EXCEL_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_UNDECODED = re.compile(r"[\udc80-\udcff]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_SAVE_AS_TEXT = "Save it as CSV or plain text."
_BINARY_FORMATS = {
    b"PK\x03\x04": f"a spreadsheet, document or ZIP archive, not text. {_SAVE_AS_TEXT}",
    b"\xd0\xcf\x11\xe0": f"an Excel or Word file, not text. {_SAVE_AS_TEXT}",
    b"%PDF-": f"a PDF file, not text. {_SAVE_AS_TEXT}",
    b"{\\rtf": f"rich text (RTF). {_SAVE_AS_TEXT}",
    b"\x1f\x8b": "compressed with gzip. Unpack it first.",
}

Line = tuple[int, str]


class Row(NamedTuple):
    line: int  # Where the row begins, counted from 1.
    cells: list[str]  # Without quotes, and without the white space round them.

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass
class Table:
    delimiter: str | None  # None for a list, whose every line is one cell.
    header: Row | None
    sample: list[Row]  # The first of `rows`, to choose columns by.
    rows: Iterator[Row]  # Everything below the header but blank rows and comments.

    def columns_named(self, names: Collection[str]) -> list[int]:
        cells = self.header.cells if self.header else []
        return [column for column, cell in enumerate(cells) if column_name(cell) in names]


def column_name(cell: str) -> str:
    """Give a header one spelling: `Start URL`, `start_url` and `startUrl` are all `starturl`."""
    return re.sub(r"[\s_:-]+", "", cell).casefold()


def file_name(path: Path) -> str:
    """Name a file for a message."""
    return "standard input" if str(path) == "-" else str(path)


def read_table(path: Path, *, names: Collection[str], is_value: Callable[[str], bool]) -> Table:
    """Find the delimiter and header of a file (`-` is standard input) from its first lines.

    `names` are headers that the caller knows, as `column_name` spells them. `is_value` tells a cell of
    data from a title or a header. The delimiter that brings most of both to light is taken.
    """
    lines = read_lines(path)
    head: list[Line] = []
    for line in lines:
        head.append(line)
        if _has_content(line[1]):
            break
    delimiters: tuple[str | None, ...] = (None, *_DELIMITERS)
    if head and (declared := _EXCEL_DELIMITER.fullmatch(head[-1][1])):
        delimiters, head = (declared[1],), []
    head = head[-1:]
    head += islice(lines, _SAMPLE_LINES)

    name = file_name(path)
    readings = (_try_delimiter(head, delimiter, names, is_value) for delimiter in delimiters)
    _, table = max(readings, key=lambda reading: reading[0])
    table.rows = _split(chain(head, lines), table.delimiter, name)
    if table.header:
        for row in table.rows:
            if row.line == table.header.line:
                break
    return table


def _has_content(line: str) -> bool:
    """A header may begin with a column called `#`, which is no comment."""
    return line.lstrip()[:1] not in ("", "#") or line.startswith(("#,", "#;"))


def _try_delimiter(
    head: list[Line], delimiter: str | None, names: Collection[str], is_value: Callable[[str], bool]
) -> tuple[tuple[bool, int, bool], Table]:
    """Read the first lines with one delimiter, and score how much sense they make."""
    rows: list[Row] = []
    with suppress(InputError):  # The sample may end inside a quoted cell.
        rows.extend(_split(head, delimiter, ""))
    has_value = [any(map(is_value, row.cells)) for row in rows]
    named = _named_header(rows, has_value, names)
    position = _unnamed_header(rows, has_value) if named is None else named
    header = None if position is None else rows[position]
    first = 0 if position is None else position + 1
    sample = rows[first:]

    has_named_columns = named is not None and len(rows[named].cells) > 1
    # A delimiter in a few lines only is part of their values.
    splits_most = 2 * sum(len(row.cells) > 1 for row in sample) > len(sample)
    values = sum(has_value[first:]) if delimiter is None or has_named_columns or splits_most else -1
    return (has_named_columns, values, header is not None), Table(delimiter, header, sample, iter(()))


def _named_header(rows: list[Row], has_value: list[bool], names: Collection[str]) -> int | None:
    """Find the row with a known name. A title may hold such a name, or a value, but it is narrower."""
    found = None
    widest_data = 0
    for position, row in enumerate(rows[:_LONGEST_TITLE]):
        width = sum(map(bool, row.cells))
        if has_value[position]:
            widest_data = max(widest_data, len(row.cells) if found is not None else width)
        elif width > widest_data and any(column_name(cell) in names for cell in row.cells):
            is_better = found is None or width >= sum(map(bool, rows[found].cells))
            found = position if is_better else found
    return found


def _unnamed_header(rows: list[Row], has_value: list[bool]) -> int | None:
    """Find a row of words, just above the first data and as wide as most of it."""
    first = has_value.index(True) if any(has_value) else 0
    if not 0 < first <= _LONGEST_TITLE:
        return None
    cells = rows[first - 1].cells
    as_wide = sum(len(row.cells) == len(cells) for row in rows[first:])
    are_words = sum(map(bool, cells)) > 1 and not any("://" in cell or cell.isdigit() for cell in cells)
    return first - 1 if are_words and 2 * as_wide > len(rows) - first else None


def _split(lines: Iterable[Line], delimiter: str | None, name: str) -> Iterator[Row]:
    remaining = iter(lines)
    for number, line in remaining:
        if not _has_content(line):
            continue
        if delimiter is None:
            cells = [_unquoted(line.strip()) if '"' in line else line.strip()]
        elif '"' in line:
            cells = _quoted_cells(line, remaining, delimiter, f"{name}, line {number}")
        else:
            cells = [cell.strip() for cell in line.split(delimiter)]
        # A spreadsheet pads blank rows and comments with delimiters, and may put a comment in quotes.
        if (cells[0].strip(",;|\t ") and not cells[0].startswith("#")) or any(cells[1:]):
            yield Row(number, cells)


def _unquoted(cell: str) -> str:
    if cell.startswith('"') and cell.endswith('"') and '"' not in cell[1:-1].replace('""', ""):
        return cell[1:-1].replace('""', '"').strip()
    return cell


def _quoted_cells(line: str, following: Iterator[Line], delimiter: str, place: str) -> list[str]:
    """Split a row that has quotes, taking further lines while a quoted cell is open."""
    taken = [line]

    def lines() -> Iterator[str]:
        yield line + "\n"
        for _, further in following:
            taken.append(further)
            yield further + "\n"
        raise csv.Error

    if csv.field_size_limit() < _LARGEST_CELL:
        csv.field_size_limit(_LARGEST_CELL)
    try:
        cells = next(csv.reader(lines(), delimiter=delimiter, skipinitialspace=True))
        if len(taken) > 1:  # A stray quote must not swallow the rows up to the next one.
            next(csv.reader(taken, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        raise InputError(f'{place}: a quote (") is opened and not closed. Close it or remove it.') from None
    return [cell.strip() for cell in cells]


def read_lines(path: Path) -> Iterator[Line]:
    """Yield each line of UTF-8, UTF-16, UTF-32 or Windows-1252 with its number, and without its ending."""
    name = file_name(path)
    try:
        with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as stream:
            yield from enumerate(_decoded_lines(stream, name), 1)
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}.") from None


def _decoded_lines(stream: BinaryIO, name: str) -> Iterator[str]:
    chunk = stream.read(_CHUNK_SIZE)
    for magic, description in _BINARY_FORMATS.items():
        if chunk.startswith(magic):
            raise InputError(f"{name} is {description}")
    encoding = marked_encoding(chunk) or "utf-8"
    errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
    start = chunk[:1000].decode(encoding, "replace").rstrip("\0")
    if len(_CONTROL.findall(start)) > 1 + len(start) / 50:
        raise InputError(f"{name} is a binary file, not text. {_SAVE_AS_TEXT}")

    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)
    unfinished: list[str] = []
    while True:
        *lines, rest = decoder.decode(chunk, final=not chunk).split("\n")
        if lines:
            lines[0] = "".join(unfinished) + lines[0]
            unfinished = []
            yield from (line if line.isascii() else _mended(line) for line in lines)
        unfinished.append(rest)
        if not chunk:
            break
        chunk = stream.read(_CHUNK_SIZE)
    if last := "".join(unfinished).rstrip("\0\x1a"):  # Padding, or the end-of-file mark of DOS.
        yield _mended(last)


def _mended(line: str) -> str:
    """Read a line that is not UTF-8 as Windows-1252, and drop the marks that joined files leave inside."""
    if _UNDECODED.search(line):
        line = line.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
    return line.lstrip("\ufeff")
