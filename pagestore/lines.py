"""Streams the text and the lines of a file of any size, whatever its compression, encoding and line ends."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from pagestore.errors import InputError
from pagestore.plaintext import marked_encoding, mended
from pagestore.streams import BrokenStream, file_name, look_ahead, read_chunks

LARGEST_RECORD = 64 * 1024 * 1024  # Characters in a line, a row or a document.
# Looking for the end of an oversized record must end too, however much a small file unpacks to.
LONGEST_SKIP = 4 * LARGEST_RECORD
MOST_PARTS = 2_000_000  # Lines or tags in a record. Each costs memory, however short it is.
TOO_LARGE = "it is larger than the limit of 64 MiB, or 2 million lines or tags, for one record"

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_SAVE_AS_TEXT = "Save it as CSV or plain text."
_BINARY_FORMATS = {
    b"PK\x03\x04": f"a spreadsheet, document or ZIP archive, not text. {_SAVE_AS_TEXT}",
    b"\xd0\xcf\x11\xe0": f"an Excel or Word file, not text. {_SAVE_AS_TEXT}",
    b"%PDF-": f"a PDF file, not text. {_SAVE_AS_TEXT}",
    b"{\\rtf": f"rich text (RTF). {_SAVE_AS_TEXT}",
    b"\xfd7zXZ\0": "compressed with xz. Unpack it first.",
    b"BZh91AY&SY": "compressed with bzip2. Unpack it first.",
}

Line = tuple[int, str]


class EndlessRecord(BrokenStream):
    def __init__(self, name: str, line: int) -> None:
        super().__init__(f"{name}, line {line}: {TOO_LARGE}, and no end is in sight. The rest is not read.")


def read_lines(path: Path, *, clip: bool = False) -> Iterator[Line]:
    """Yield each line of UTF-8, UTF-16, UTF-32 or Windows-1252 with its number, and without its ending.

    A line past LARGEST_RECORD is an error. With `clip` it comes shortened instead, but still past
    the limit, so that the caller can refuse its record and carry on.
    """
    return split_lines(read_pieces(path), file_name(path), clip=clip)


def read_pieces(path: Path) -> Iterator[str]:
    """Yield a file's text in small pieces. What is cut from them must go through `plaintext.mended`."""
    name = file_name(path)
    head, chunks = look_ahead(read_chunks(path), count=1000, size=1000, size_of=len)
    start = b"".join(head)[:1000]
    for magic, description in _BINARY_FORMATS.items():
        if start.startswith(magic):
            raise InputError(f"{name} is {description}")
    encoding = marked_encoding(start) or "utf-8"
    sample = start.decode(encoding, "replace")
    sample = sample.rstrip("\0") or sample
    if len(_CONTROL.findall(sample)) > 1 + len(sample) / 50:
        raise InputError(f"{name} is a binary file, not text. {_SAVE_AS_TEXT}")

    errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)
    for chunk in chunks:
        yield decoder.decode(chunk)
    yield decoder.decode(b"", final=True)


def split_lines(pieces: Iterable[str], name: str, *, clip: bool = False) -> Iterator[Line]:
    number = size = 0
    unfinished: list[str] = []
    for piece in pieces:
        first, *others = piece.split("\n")
        if size <= LARGEST_RECORD:
            unfinished.append(first)
        size += len(first)
        if size > LARGEST_RECORD and not clip:
            raise InputError(f"{name}, line {number + 1}: {TOO_LARGE}. Check that it is the right file.")
        if size > LONGEST_SKIP:
            raise EndlessRecord(name, number + 1)
        if others:
            lines = ["".join(unfinished), *others[:-1]]
            unfinished, size = others[-1:], len(others[-1])
            for line in lines:
                number += 1
                yield number, line if line.isascii() else mended(line)
    if last := "".join(unfinished).rstrip("\0\x1a"):  # Padding, or the end-of-file mark of DOS.
        yield number + 1, mended(last)
