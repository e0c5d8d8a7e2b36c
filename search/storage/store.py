"""Stored strings, joined and compressed in blocks of a fixed size, so that any range is cheap to read."""

import sys
from dataclasses import dataclass
from itertools import pairwise

from pagestore.errors import CollectionError
from pagestore.texts import Bytes, Offsets, Texts

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd


@dataclass(frozen=True)
class Store:
    """`offsets` bound the strings before compression, and `blocks` bound the zstd frames in `data`."""

    offsets: Offsets
    blocks: Offsets
    data: Bytes
    block_bytes: int

    @classmethod
    def of(cls, strings: list[bytes], block_bytes: int) -> "Store":
        plain = Texts.from_bytes(strings)
        compressor = zstd.ZstdCompressor(level=3)
        frames = Texts.from_bytes(
            [
                compressor.compress(plain.data.data[start : start + block_bytes], compressor.FLUSH_FRAME)
                for start in range(0, plain.size, block_bytes)
            ]
        )
        return cls(plain.offsets, frames.offsets, frames.data, block_bytes)

    def size(self, number: int) -> int:
        return int(self.offsets[number + 1] - self.offsets[number])

    def part(self, number: int, start: int, stop: int) -> bytes:
        """Return bytes `start` to `stop` of one string, or as many of them as it has."""
        first, end = self.offsets[number : number + 2].tolist()
        return self._read(first + start, min(first + stop, end))

    def strings(self, first: int, count: int) -> list[str]:
        """Return `count` neighbouring strings."""
        bounds = self.offsets[first : first + count + 1].tolist()
        plain = self._read(bounds[0], bounds[-1])
        return [plain[start - bounds[0] : stop - bounds[0]].decode() for start, stop in pairwise(bounds)]

    def _read(self, start: int, stop: int) -> bytes:
        if start >= stop:
            return b""
        first, skipped = divmod(start, self.block_bytes)
        frames = self.data.data[self.blocks[first] : self.blocks[(stop - 1) // self.block_bytes + 1]]
        try:
            return zstd.decompress(frames)[skipped : skipped + stop - start]
        except zstd.ZstdError as error:
            raise CollectionError(f"The index's stored text is damaged ({error}). Build it again.") from error
