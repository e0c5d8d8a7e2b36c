"""Streams the bytes of a file that may be compressed with gzip or zstd."""

import gzip
import io
import sys
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import nullcontext
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, TypeVar

from pagestore.compression import GZIP_MAGIC, ZSTD_MAGIC
from pagestore.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd
if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_CHUNK_SIZE = 64 * 1024
_PZSTD_MAGIC = b"\x50\x2a\x4d\x18"  # Parallel zstd begins with a frame that readers skip.
COMPRESSED_MAGIC = (GZIP_MAGIC, ZSTD_MAGIC, _PZSTD_MAGIC)

Item = TypeVar("Item")


class BrokenStream(InputError):
    """A file cannot be read past some point. Everything before that point was delivered."""


def file_name(path: Path) -> str:
    """Name a file for a message."""
    return "standard input" if str(path) == "-" else str(path)


def read_chunks(path: Path) -> Generator[bytes]:
    """Yield the unpacked content of a file (`-` is standard input) in small pieces, none of them empty."""
    name = file_name(path)
    try:
        with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as stream:
            chunk = stream.read(_CHUNK_SIZE)
            if chunk.startswith(COMPRESSED_MAGIC):
                yield from _unpacked(chunk, stream, name)
                return
            while chunk:
                yield chunk
                chunk = stream.read(_CHUNK_SIZE)
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}.") from None


class _Rejoined(io.RawIOBase):
    """A stream with its first bytes put back, which a pipe cannot do by seeking."""

    def __init__(self, start: bytes, rest: BinaryIO) -> None:
        self._start = io.BytesIO(start)
        self._rest = rest

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        view = memoryview(buffer)
        content = self._start.read(len(view)) or self._rest.read(len(view))
        view[: len(content)] = content
        return len(content)


def _unpacked(start: bytes, rest: BinaryIO, name: str) -> Iterator[bytes]:
    source = _Rejoined(start, rest)
    coding = "gzip" if start.startswith(GZIP_MAGIC) else "zstd"
    try:
        with gzip.GzipFile(fileobj=source, mode="rb") if coding == "gzip" else zstd.ZstdFile(source) as stream:
            # `read` would throw away what it had unpacked when it meets a cut.
            while chunk := stream.read1(_CHUNK_SIZE):
                yield chunk
    except EOFError:
        raise BrokenStream(f"{name} is cut off: its {coding} data ends early. Get the file again.") from None
    except (gzip.BadGzipFile, zlib.error, zstd.ZstdError) as error:
        raise BrokenStream(f"{name} is damaged: its {coding} data cannot be unpacked ({error}).") from None


def look_ahead(
    items: Iterator[Item], *, count: int, size: int, size_of: Callable[[Item], int]
) -> tuple[list[Item], Iterator[Item]]:
    """Return the first items, up to a count or a total size, and all the items again.

    A break among the first is put off until the items before it have been used.
    """
    head: list[Item] = []
    try:
        for item in items:
            head.append(item)
            size -= size_of(item)
            if len(head) >= count or size <= 0:
                break
    except BrokenStream as error:
        if not head:
            raise
        return head, _then_raise(head, error)
    return head, chain(head, items)


def _then_raise(items: list[Item], error: BrokenStream) -> Iterator[Item]:
    yield from items
    raise error
