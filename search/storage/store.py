"""Stored strings, joined and compressed in blocks of a fixed size, so that any range is cheap to read."""

import sys
from dataclasses import dataclass

import numpy as np

from pagestore.errors import CollectionError
from pagestore.texts import Bytes, Offsets, Texts

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

BLOCK_BYTES = 16_384


@dataclass(frozen=True)
class Store:
    """`offsets` bound the strings before compression, and `blocks` bound the zstd frames in `data`."""

    offsets: Offsets
    blocks: Offsets
    data: Bytes

    @classmethod
    def of(cls, strings: list[bytes]) -> "Store":
        plain = Texts.from_bytes(strings)
        compressor = zstd.ZstdCompressor(level=3)
        frames = Texts.from_bytes(
            [
                compressor.compress(plain.data.data[start : start + BLOCK_BYTES], compressor.FLUSH_FRAME)
                for start in range(0, plain.size, BLOCK_BYTES)
            ]
        )
        return cls(plain.offsets, frames.offsets, frames.data)

    def size(self, number: int) -> int:
        return int(self.offsets[number + 1] - self.offsets[number])

    def part(self, number: int, start: int, stop: int) -> bytes:
        """Return bytes `start` to `stop` of one string, or as many of them as it has."""
        first, end = self.offsets[number : number + 2].tolist()
        return self._read(first + start, min(first + stop, end))

    def strings(self, first: int, count: int) -> list[str]:
        """Return `count` neighbouring strings."""
        bounds = self.offsets[first : first + count + 1]
        plain = self._read(int(bounds[0]), int(bounds[-1]))
        return list(Texts(np.frombuffer(plain, np.uint8), bounds - bounds[0]))

    def _read(self, start: int, stop: int) -> bytes:
        if start >= stop:
            return b""
        first, skipped = divmod(start, BLOCK_BYTES)
        frames = self.data.data[self.blocks[first] : self.blocks[(stop - 1) // BLOCK_BYTES + 1]]
        try:
            return zstd.decompress(frames)[skipped : skipped + stop - start]
        except zstd.ZstdError as error:
            raise CollectionError(f"The index's stored text is damaged ({error}). Build it again.") from error
