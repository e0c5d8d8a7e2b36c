"""Streams lists and delimited tables as people, Windows and spreadsheets save them."""

import csv
import re
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import dropwhile, islice
from pathlib import Path
from typing import NamedTuple

from pagestore.errors import InputError
from pagestore.lines import LARGEST_RECORD, LONGEST_SKIP, MOST_PARTS, TOO_LARGE, EndlessRecord, Line
from pagestore.lines import read_lines as read_lines
from pagestore.streams import file_name as file_name
from pagestore.streams import look_ahead

DELIMITERS = ("\t", ",", ";", "|")
LONGEST_TITLE = 20  # Rows.
_SAMPLE_LINES = 200
_SAMPLE_SIZE = 512 * 1024

_EXCEL_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_MARKED_CELL = re.compile(r"#[^\s,;]*+[\t,;]\S")  # As in `#id,text`, which may be no comment.
_OPEN_QUOTE = 'a quote (") is opened and not closed'


class BadRecord(NamedTuple):
    position: str  # Such as "line 12".
    cause: str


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


def read_table(path: Path, *, names: Collection[str], is_value: Callable[[str], bool]) -> Table:
    """Find the delimiter and header of a file (`-` is standard input) from its first lines.

    `names` are headers that the caller knows, as `column_name` spells them. `is_value` tells a cell of
    data from a title or a header. The delimiter that brings most of both to light is taken.
    """
    head, lines, declared = sample_lines(read_lines(path))
    delimiters = (declared,) if declared else (None, *DELIMITERS)
    readings = (_try_delimiter(head, delimiter, names, is_value) for delimiter in delimiters)
    _, table = max(readings, key=lambda reading: reading[0])
    table.rows = _split(lines, table.delimiter, file_name(path))
    if table.header:
        for row in table.rows:
            if row.line == table.header.line:
                break
    return table


def sample_lines(lines: Iterator[Line]) -> tuple[list[Line], Iterator[Line], str | None]:
    """Pass over opening comments. Return the first lines, all the lines, and the delimiter that Excel declared."""
    lines = dropwhile(lambda line: not (_has_content(line[1]) or _MARKED_CELL.match(line[1])), lines)
    head, lines = look_ahead(lines, count=_SAMPLE_LINES, size=_SAMPLE_SIZE, size_of=lambda line: len(line[1]))
    if head and (declared := _EXCEL_DELIMITER.fullmatch(head[0][1])) and declared[1] not in '" ':
        return head[1:], islice(lines, 1, None), declared[1]
    return head, lines, None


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
    for position, row in enumerate(rows[:LONGEST_TITLE]):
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
    if not 0 < first <= LONGEST_TITLE:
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
            try:
                cells = [cell.strip() for cell in _quoted_cells([(number, line)], remaining, delimiter, padded=True)]
            except csv.Error:
                raise InputError(f"{name}, line {number}: {_OPEN_QUOTE}. Close it or remove it.") from None
        else:
            cells = [cell.strip() for cell in line.split(delimiter)]
        # A spreadsheet pads blank rows and comments with delimiters, and may put a comment in quotes.
        if (cells[0].strip(",;|\t ") and not cells[0].startswith("#")) or any(cells[1:]):
            yield Row(number, cells)


def _unquoted(cell: str) -> str:
    if cell.startswith('"') and cell.endswith('"') and '"' not in cell[1:-1].replace('""', ""):
        return cell[1:-1].replace('""', '"').strip()
    return cell


def _quoted_cells(
    taken: list[Line], following: Iterator[Line], delimiter: str, *, padded: bool, strict: bool = False
) -> list[str]:
    """Split the one line in `taken`, moving further lines there while a quoted cell is open."""

    def lines() -> Iterator[str]:
        size = len(taken[0][1])
        yield taken[0][1] + "\n"
        for further in following:
            taken.append(further)
            size += len(further[1]) + 1
            if size > LARGEST_RECORD or len(taken) > MOST_PARTS:
                break
            yield further[1] + "\n"
        raise csv.Error

    if csv.field_size_limit() < LARGEST_RECORD:
        csv.field_size_limit(LARGEST_RECORD)
    cells = next(csv.reader(lines(), delimiter=delimiter, skipinitialspace=padded, strict=strict))
    if len(taken) > 1 and not strict:  # A stray quote must not swallow the rows up to the next one.
        next(csv.reader((line for _, line in taken), delimiter=delimiter, skipinitialspace=padded, strict=True))
    return cells


def split_verbatim(
    lines: Iterator[Line], delimiter: str, name: str, *, width: int, padded: bool = False
) -> Iterator[Row | BadRecord]:
    """Split rows of free text, where white space and `#` are content and a bad row costs only itself.

    `padded` says that the file puts a space after each delimiter.
    """
    put_back: deque[Line] = deque()

    def next_lines() -> Iterator[Line]:
        while line := put_back.popleft() if put_back else next(lines, None):
            yield line

    retried_until = retries = 0
    for number, line in next_lines():
        if len(line) > LARGEST_RECORD:
            yield BadRecord(f"line {number}", TOO_LARGE)
            continue
        if '"' not in line:
            cells = line.split(delimiter)
            cells = [cell.lstrip(" ") for cell in cells] if padded else cells
        else:
            taken = [(number, line)]
            quoted = _cells_if_quoted(taken, next_lines(), delimiter, width, padded)
            if quoted is None and _is_oversized(taken):
                last = _skip_open_cell(taken, next_lines(), name)
                yield BadRecord(f"lines {number} to {last}", f"{TOO_LARGE}, or {_OPEN_QUOTE}")
                continue
            if quoted is None:
                # The lines that a stray quote took get another chance, but not for ever: that is quadratic.
                retries = retries + 1 if number < retried_until and len(taken) > 2 else 0
                retried_until = max(retried_until, taken[-1][0])
                if retries > 2:
                    yield BadRecord(f"lines {number} to {taken[-1][0]}", _OPEN_QUOTE)
                    continue
                put_back.extendleft(reversed(taken[1:]))
                if delimiter != "\t":
                    yield BadRecord(f"line {number}", _OPEN_QUOTE)
                    continue
            cells = quoted or line.split(delimiter)
        if any(cell and not cell.isspace() for cell in cells):
            yield Row(number, cells)


def _cells_if_quoted(
    taken: list[Line], following: Iterator[Line], delimiter: str, width: int, padded: bool
) -> list[str] | None:
    """Some programs quote tab-separated cells as in CSV. For others a quote is a character like any other."""

    def until_a_whole_row() -> Iterator[Line]:
        for line in following:
            if len(taken) == 1 and all(_is_whole_row(text, width) for _, text in (taken[0], line)):
                taken.append(line)
                return
            yield line

    try:
        if delimiter == "\t":
            return _quoted_cells(taken, until_a_whole_row(), delimiter, padded=padded, strict=True)
        try:
            return _quoted_cells(taken, following, delimiter, padded=padded, strict=True)
        except csv.Error:
            if len(taken) > 1:
                raise
            return _quoted_cells(taken, iter(()), delimiter, padded=padded)  # As in `"Hi" he said`.
    except csv.Error:
        return None


def _is_whole_row(line: str, width: int) -> bool:
    return width > 1 and line.count("\t") == width - 1 and not line[0].isspace()


def _is_oversized(row: list[Line]) -> bool:
    return len(row) > MOST_PARTS or sum(len(text) + 1 for _, text in row) > LARGEST_RECORD + 1


def _skip_open_cell(taken: list[Line], following: Iterator[Line], name: str) -> int:
    """Pass over the rest of an oversized row, and return the number of its last line."""
    quotes = sum(text.count('"') for _, text in taken)
    last, size = taken[-1][0], LARGEST_RECORD
    while quotes % 2 and (line := next(following, None)):
        last = line[0]
        quotes += line[1].count('"')
        size += len(line[1]) + 1
        if size > LONGEST_SKIP:
            raise EndlessRecord(name, taken[0][0])
    return last
