"""Reads CSV and TSV corpora, with a header or without, and files of one document a line."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pagestore.corpora.records import USUAL_NAMES, Columns, Document, default_id, document_of, layout_of
from pagestore.errors import InputError
from pagestore.lines import LARGEST_RECORD, TOO_LARGE, Line, read_lines
from pagestore.rows import DELIMITERS, LONGEST_TITLE, BadRecord, Row, column_name, sample_lines, split_verbatim
from pagestore.streams import file_name

_LONGEST_HEADER = 100_000
_LABEL = re.compile(r"(?:[^\W\d][\w.:/()#%-]{0,40}(?: [\w.:/()#%-]{1,40}){0,2})?")
_KNOWN_NAMES = frozenset(name for names in USUAL_NAMES.values() for name in names)


@dataclass(frozen=True, slots=True)
class Shape:
    delimiter: str
    first: Row  # The header, or else the first row of data.
    known_names: int  # How many cells of `first` are usual or chosen column names.
    has_header: bool
    rows: list[Row]  # The first few below `first`.
    padded: bool

    @property
    def regular_rows(self) -> int:
        return sum(len(row.cells) == len(self.first.cells) for row in self.rows)

    def fills(self, column: int) -> bool:
        return any(row.cell(column) for row in (self.first, *self.rows))


def find_shape(head: list[Line], delimiters: Sequence[str], columns: Columns) -> Shape | None:
    """Choose the delimiter and header under which the first lines make most sense. None if they hold no row."""
    # A number chooses a column by its place. Looking for it would take a row of data for the header.
    chosen = {column_name(name) for names in columns.chosen().values() for name in names if not name.isdecimal()}
    shapes = filter(None, (_shape(head, delimiter, _KNOWN_NAMES | chosen) for delimiter in delimiters))
    return max(shapes, key=_sense, default=None)


def _sense(shape: Shape) -> tuple[int, bool, int]:
    splits = len(shape.first.cells) > 1
    # A lone header such as `text` must not pick a delimiter that the texts are full of.
    return shape.known_names, splits and 2 * shape.regular_rows >= len(shape.rows), splits * (1 + shape.regular_rows)


def _shape(head: list[Line], delimiter: str, names: frozenset[str]) -> Shape | None:
    candidates = [
        (at, row)
        for at, line in enumerate([line for line in head if line[1].strip(",;|\t ")][: LONGEST_TITLE + 1])
        for row in split_verbatim(iter([line]), delimiter, "", width=0, padded=True)
        if isinstance(row, Row)
    ]
    if not candidates:
        return None
    known = {at: _known_names(row, names) for at, row in candidates}
    at, first = max(candidates, key=lambda candidate: known[candidate[0]])
    top = candidates[0][1]
    if known[at] == 1 and top != first and len(top.cells) >= len(first.cells) and all(map(str.strip, top.cells)):
        known[at] = 0  # One cell of data that happens to be a name: no title is as full as that first row.
    if not known[at]:
        untitled = [candidate for candidate in candidates if not _could_be_title(candidate[1])]
        at, first = untitled[0] if 2 * len(untitled) >= len(candidates) else candidates[0]
    text = next(text for number, text in head if number == first.line)
    padded = delimiter != "\t" and bool(known[at]) and delimiter + " " in text
    # The sample may end inside a quoted cell, whose lines must not be taken for rows.
    closing = (head[-1][0] + 1, '"')
    below = (line for line in (*head, closing) if line[0] > first.line)
    split = split_verbatim(below, delimiter, "", width=len(first.cells), padded=padded)
    rows = [row for row in list(split)[:-1] if isinstance(row, Row)]
    return Shape(delimiter, first, known[at], bool(known[at]) or _looks_like_header(first, rows), rows, padded)


def _could_be_title(row: Row) -> bool:
    """A title fills one cell, and is no id whose text is empty."""
    return not any(row.cells[1:]) and (len(row.cells) == 1 or " " in row.cells[0])


def _known_names(row: Row, names: frozenset[str]) -> int:
    if sum(map(len, row.cells)) > _LONGEST_HEADER or (len(row.cells) == 2 and row.cells[0].isdecimal()):
        return 0
    return len({column_name(cell) for cell in row.cells} & names)


def _looks_like_header(first: Row, rows: list[Row]) -> bool:
    cells = [cell.strip() for cell in first.cells]
    if _has_digit(cells[0]) or not all(map(_LABEL.fullmatch, cells)):
        return False
    return not any(" " in cell for cell in cells) or all(_has_digit(row.cells[0]) for row in rows)


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell[:100]))


def read_csv(path: Path, columns: Columns) -> Iterator[Document | BadRecord]:
    return _read_table(path, columns, DELIMITERS)


def read_tsv(path: Path, columns: Columns) -> Iterator[Document | BadRecord]:
    return _read_table(path, columns, ("\t",))


def _read_table(path: Path, columns: Columns, delimiters: Sequence[str]) -> Iterator[Document | BadRecord]:
    name = file_name(path)
    head, lines, declared = sample_lines(read_lines(path, clip=True))
    shape = find_shape(head, (declared,) if declared else delimiters, columns)
    if shape is None:
        if head and len(head[0][1]) > LARGEST_RECORD:
            raise InputError(f"{name}, line {head[0][0]}: {TOO_LARGE}. Check that it is the right file.")
        yield from (row for row in split_verbatim(lines, ",", name, width=0) if isinstance(row, BadRecord))
        return
    width = len(shape.first.cells)
    by_number = any(chosen.isdecimal() for chosen in columns.text)
    if has_header := shape.has_header and (shape.known_names > 0 or not by_number):
        names = [cell.strip() for cell in shape.first.cells]
    else:
        names = [f"column {number}" for number in range(1, width + 1)]
        columns = _headerless_columns(shape, columns, name)
        names[-1] = names[-1] if shape.fills(width - 1) else ""
    layout = layout_of(names, columns, name)

    start = shape.first.line + has_header
    # In one column, a delimiter that is not in quotes can only be text.
    delimiter = shape.delimiter if width > 1 else "\t"
    lines = (line for line in lines if line[0] >= start)
    for row in split_verbatim(lines, delimiter, name, width=width, padded=shape.padded):
        if isinstance(row, BadRecord):
            yield row
            continue
        cells = row.cells
        if len(cells) > width and delimiter == "\t" and layout.text == [width - 1]:
            cells = [*cells[: width - 1], "\t".join(cells[width - 1 :]).rstrip("\t")]
        if len(cells) <= max(layout.text) or any(cell.strip() for cell in cells[width:]):
            if not cells[0].startswith("#"):
                yield BadRecord(f"line {row.line}", f"it has {_cells(len(cells))}, where the table has {width}")
        elif not has_header or cells != shape.first.cells:  # Files that were joined repeat their header.
            yield document_of(cells + [""] * (width - len(cells)), layout, path, row.line, f"line {row.line}")


def _cells(count: int) -> str:
    return "1 cell" if count == 1 else f"{count} cells"


def _headerless_columns(shape: Shape, columns: Columns, name: str) -> Columns:
    """Recognise MS MARCO's two layouts. Any other needs the numbers of its columns."""
    rows = [shape.first, *shape.rows]
    cells = shape.first.cells
    if len(cells) > 2 and not shape.fills(len(cells) - 1):  # A delimiter ends each line.
        cells = cells[:-1]
    begin_with_ids = 2 * sum(" " not in row.cells[0].strip() for row in rows) > len(rows)
    if len(cells) == 2 and begin_with_ids and list(columns.text) in ([], ["2"]):
        if "://" in cells[0] and not columns.id:
            return replace(columns, url=columns.url or "1", text=("2",))
        return replace(columns, id=columns.id or "1", text=("2",))
    if columns.text:
        return columns
    if len(cells) == 4 and cells[1].startswith(("http://", "https://")):
        return Columns(columns.id or "1", ("4",), columns.title or "3", columns.url or "2")
    raise InputError(
        f"{name} has no header, and line {shape.first.line} has {_cells(len(cells))}. "
        "Number the columns, as in --id-column 1 --text-column 3, or give --format lines."
    )


def read_plain_lines(path: Path, columns: Columns) -> Iterator[Document | BadRecord]:
    """Read one document a line. `--id-column 1` makes each line's first word its id."""
    if columns.chosen() not in ({}, {"id": ["1"]}):
        raise InputError(f"{file_name(path)}: the format lines has no columns. It takes only --id-column 1.")
    for number, line in read_lines(path, clip=True):
        if len(line) > LARGEST_RECORD:
            yield BadRecord(f"line {number}", TOO_LARGE)
        elif line and not line.isspace():
            identifier, *text = line.split(maxsplit=1) if columns.id else (default_id(path, number), line)
            yield Document(identifier, text="".join(text), position=f"line {number}", is_numbered=not columns.id)
