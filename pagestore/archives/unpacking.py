"""An archive's bytes as a stream, whether plain, gzip or zstd. Damage ends a stretch, and reading can resume."""

import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

from pagestore.compression import GZIP_MAGIC, ZSTD_MAGIC

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_STEP = 1 << 14
_HELD_BACK = 4 << 20  # Of a member's content, until its checksum has been seen.
_PROBE = 1 << 18  # zstd gives nothing before a whole block, of up to 128 KiB.
_LARGEST_DICTIONARY = 16 << 20
_DICTIONARY_FRAME = b"\x5d\x2a\x4d\x18"  # The skippable frame with which a .warc.zst may begin.
_RECORD_START = re.compile(rb"\s*(?:WARC/|[a-z]+:)")
_DECODING_ERRORS = (zlib.error, zstd.ZstdError)


@dataclass(frozen=True)
class Damage:
    cause: str


@dataclass
class Allowance:
    """How many bytes one file may still unpack to. The members of a ZIP share it."""

    limit: int
    used: int = 0


class Unpacked:
    """`ahead` holds the bytes that come next. It does not grow past damage until `resume` is called."""

    def __init__(self, stream: IO[bytes], allowance: Allowance) -> None:
        self.ahead = bytearray()
        self.position = 0
        self.damage: str | None = None
        self._pieces = _pieces(stream, allowance)

    def fill(self, size: int) -> bool:
        """Try to have `size` bytes ahead."""
        while len(self.ahead) < size and self.damage is None and (piece := next(self._pieces, None)) is not None:
            if isinstance(piece, Damage):
                self.damage = piece.cause
            else:
                self.ahead += piece
        return len(self.ahead) >= size

    def skip(self, size: int) -> bool:
        while size and self.fill(1):
            step = min(size, len(self.ahead))
            del self.ahead[:step]
            self.position += step
            size -= step
        return not size

    def resume(self) -> bool:
        """Pass over what is left before the damage, and the damage. Return False at the end of the file."""
        self.skip(len(self.ahead))
        was_damaged, self.damage = self.damage is not None, None
        return was_damaged


def _pieces(stream: IO[bytes], allowance: Allowance) -> Iterator[bytes | Damage]:
    try:
        magic = stream.read(4)
        stream.seek(0)
        is_packed = magic.startswith((GZIP_MAGIC, ZSTD_MAGIC, _DICTIONARY_FRAME))
        for piece in _Members(stream, magic).pieces() if is_packed else iter(lambda: stream.read(_STEP), b""):
            allowance.used += 0 if isinstance(piece, Damage) else len(piece)
            if allowance.used > allowance.limit:
                yield Damage(f"the file unpacks to more than the limit of {allowance.limit:,} bytes")
                return
            yield piece
    except (OSError, EOFError, ValueError, zipfile.BadZipFile, *_DECODING_ERRORS) as error:
        yield Damage(f"the rest of the file cannot be read ({str(error) or 'it is cut off'})")


class _Members:
    """The gzip members or zstd frames of a file: one for each record, or one for all."""

    def __init__(self, stream: IO[bytes], magic: bytes) -> None:
        self._stream = stream
        self._is_gzip = magic.startswith(GZIP_MAGIC)
        self._dictionary = self._read_dictionary() if magic == _DICTIONARY_FRAME else None

    def _read_dictionary(self) -> zstd.ZstdDict:
        size = int.from_bytes(self._stream.read(8)[4:], "little")
        content = self._stream.read(min(size, _LARGEST_DICTIONARY))
        if content.startswith(ZSTD_MAGIC):
            content = zstd.ZstdDecompressor().decompress(content, _LARGEST_DICTIONARY)
        return zstd.ZstdDict(content)

    def _decoder(self) -> Any:
        return zlib.decompressobj(31) if self._is_gzip else zstd.ZstdDecompressor(self._dictionary)

    def pieces(self) -> Iterator[bytes | Damage]:
        data = b""
        while data := data or self._stream.read(_STEP):
            if not (data := data.lstrip(b"\0")):  # Padding.
                continue
            start = self._stream.tell() - len(data)
            decoder, held, is_first = self._decoder(), bytearray(), True
            try:
                while True:
                    content = decoder.decompress(data, _HELD_BACK)
                    held += content
                    if decoder.eof:
                        break
                    if len(held) > _HELD_BACK:
                        yield bytes(held)
                        held, is_first = bytearray(), False
                    if len(content) == _HELD_BACK:
                        data = decoder.unconsumed_tail if self._is_gzip else b""
                    elif not (data := self._stream.read(_STEP)):
                        raise EOFError
            except EOFError:
                yield bytes(held)
                yield Damage("it is cut off")
            except _DECODING_ERRORS:
                doubt = "" if is_first else ", and so may be the records that were read from there"
                yield Damage(f"the compressed data from byte {start:,} of the file is damaged{doubt}")
            else:
                yield bytes(held)
                data = decoder.unused_data
                continue
            data = self._next_member(start + 1)

    def _next_member(self, start: int) -> bytes:
        """Find a member that begins with a record, and return the bytes that were read of it."""
        magic = GZIP_MAGIC + b"\x08" if self._is_gzip else ZSTD_MAGIC
        self._stream.seek(start)
        window = bytearray()
        while True:
            more = self._stream.read(_PROBE) if len(window) < _PROBE else b""
            window += more
            found = window.find(magic)
            if found < 0 and not more and len(window) < _PROBE:
                return b""
            if found == 0 and self._begins_a_record(window):
                return bytes(window)
            del window[: max(found, 1) if found >= 0 else 1 - len(magic)]

    def _begins_a_record(self, data: bytearray) -> bool:
        try:
            return bool(_RECORD_START.match(self._decoder().decompress(data[:1024] if self._is_gzip else data, 32)))
        except _DECODING_ERRORS:
            return False
