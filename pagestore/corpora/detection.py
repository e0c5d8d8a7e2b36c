"""Tells from a file's first bytes whether it is a corpus, and of which format."""

import re
from contextlib import closing
from pathlib import Path

from pagestore.corpora.delimited import Shape, find_shape
from pagestore.corpora.records import Columns
from pagestore.errors import InputError
from pagestore.lines import read_pieces, split_lines
from pagestore.rows import DELIMITERS, sample_lines
from pagestore.streams import BrokenStream, look_ahead, read_chunks

_SAMPLE_SIZE = 256 * 1024
_COMMENTS = r"(?:[\s\ufeff]++|(?:#|//)[^\n]*+)*+"
_JSON = re.compile(r'[\s\ufeff]*+(?:\[\s*+)?\{\s*+"')
_JSON_LINE = re.compile(r'\s*+\{\s*+".*\}[\s,]*+')
_XML_PROLOGUE = r"(?:[\s\ufeff]++|<\?[^>]*+>|<!--.*?-->|<!doctype\s(?!html)[^\[>]*+(?:\[.*?\]\s*+)?>)*+"
_TREC = re.compile(
    rf"{_XML_PROLOGUE}(?:<(?!doc[\s>]|html|body|pre)[a-z][^<>]*+>{_XML_PROLOGUE})?"
    r"<doc(?:\s[^<>]*?\bid\s*=|(?:\s[^<>]*+)?>.*?<docno>)",
    re.IGNORECASE | re.DOTALL,
)
_SMART = re.compile(rf"{_COMMENTS}\.I[ \t]*+\S++\s++\.[A-Z]\s")
_OTHER_FORMAT = re.compile(r"[\s\ufeff]*+(?:<[a-zA-Z!?]|WARC/|filedesc://|---\n|\+\+\+\n)")
_TABLE_SUFFIXES = {".csv", ".tsv", ".tab"}


def detect(path: Path) -> str | None:
    """Name the corpus format of a file, looking through gzip and zstd. None if it is no corpus."""
    try:
        with closing(read_chunks(path)) as chunks:
            if next(chunks, b"").startswith(b"PAR1\x15"):
                return "parquet"
    except BrokenStream:
        return None
    try:
        pieces, _ = look_ahead(read_pieces(path), count=_SAMPLE_SIZE, size=_SAMPLE_SIZE, size_of=len)
    except InputError:  # It is binary.
        return None
    start = "".join(pieces)
    if _JSON.match(start):
        return "jsonl"
    if _TREC.match(start):
        return "trec"
    if _SMART.match(start):
        return "smart"
    if _OTHER_FORMAT.match(start):
        return None
    head, _, declared = sample_lines(split_lines([start], ""))
    filled = [line for _, line in head if line.strip()]
    if 2 * sum(bool(_JSON_LINE.fullmatch(line)) for line in filled) >= max(1, len(filled)) and "```" not in start:
        return "jsonl"  # Below a comment, or a first line that is broken.
    shape = find_shape(head, (declared,) if declared else DELIMITERS, Columns())
    if shape is None:
        return None
    is_named_table = bool(declared) or not _TABLE_SUFFIXES.isdisjoint(suffix.lower() for suffix in path.suffixes[-2:])
    above = [line for number, line in head if number < shape.first.line]
    if is_named_table or _is_table(shape, above):
        return "tsv" if shape.delimiter == "\t" and len(shape.first.cells) > 1 else "csv"
    return None


def _is_table(shape: Shape, above: list[str]) -> bool:
    """Tell a table from prose with commas, and from Markdown that shows one."""
    cells = shape.first.cells
    is_markdown = shape.delimiter == "|" and any(set("".join(row.cells)) <= set("-: ") for row in shape.rows[:1])
    if len(cells) < 2 or is_markdown or any(line.startswith(("```", "~~~")) for line in above):
        return False
    if shape.known_names > 1 or (shape.known_names and not shape.padded):
        return 2 * shape.regular_rows >= len(shape.rows) and all(len(cell.split()) <= 5 for cell in cells)
    if 10 * shape.regular_rows < 9 * len(shape.rows):
        return False
    if shape.delimiter == "\t":  # Indented prose has tabs too, but no id before them.
        return all(len(row.cells[0].split()) == 1 for row in (shape.first, *shape.rows) if len(row.cells) > 1)
    return shape.has_header and len(shape.rows) > 1 and not any(" " in cell for cell in cells) and not any(above)
