"""Many strings as one UTF-8 buffer with offsets: Arrow's layout, which kernels read directly."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pagestore.errors import InputError

Bytes = NDArray[np.uint8]
Offsets = NDArray[np.int64]


@dataclass(frozen=True)
class Texts:
    """Text `i` is `data[offsets[i]:offsets[i + 1]]`, and is valid UTF-8.

    Both arrays are marked read-only whatever their origin, so that numba compiles a kernel once.
    """

    data: Bytes
    offsets: Offsets

    def __post_init__(self) -> None:
        object.__setattr__(self, "data", read_only(self.data))
        object.__setattr__(self, "offsets", read_only(self.offsets))

    @classmethod
    def of(cls, texts: "Texts | Iterable[str | None]") -> "Texts":
        """Pack strings, or view an Arrow column. None is the empty text; a lone surrogate becomes `?`."""
        if isinstance(texts, Texts):
            return texts
        if type(texts).__module__.startswith("pyarrow"):
            return cls._from_arrow(texts)
        if isinstance(texts, str | bytes):
            raise InputError("Expected several texts but got one string. Put it in a list.")
        encoded = []
        for position, text in enumerate(texts):
            if not isinstance(text, str | None):
                raise InputError(f"Text {position} is a {type(text).__name__}, not a string.")
            encoded.append((text or "").encode("utf-8", "replace"))
        return cls.from_bytes(encoded)

    @classmethod
    def from_bytes(cls, encoded: list[bytes]) -> "Texts":
        """Pack strings that are valid UTF-8 already."""
        offsets = np.zeros(len(encoded) + 1, np.int64)
        np.cumsum(np.fromiter(map(len, encoded), np.int64, len(encoded)), out=offsets[1:])
        return cls(np.frombuffer(b"".join(encoded), np.uint8), offsets)

    @classmethod
    def _from_arrow(cls, column: Any) -> "Texts":
        import pyarrow as pa

        column = column.cast(pa.large_string())
        if isinstance(column, pa.ChunkedArray):
            column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        if not len(column):
            return cls.from_bytes([])
        if column.null_count:
            column = column.fill_null("")
        _, offsets, data = column.buffers()
        bounds = np.frombuffer(offsets, np.int64)[column.offset : column.offset + len(column) + 1]
        return cls(np.frombuffer(data or b"", np.uint8), bounds)

    def to_arrow(self) -> Any:
        """View the texts as an Arrow `large_string` array."""
        import pyarrow as pa

        return pa.LargeStringArray.from_buffers(len(self), pa.py_buffer(self.offsets), pa.py_buffer(self.data))

    def slice(self, start: int, stop: int) -> "Texts":
        """View texts `start` to `stop`. The view shares `data`, so its offsets need not begin at 0."""
        return Texts(self.data, self.offsets[start : stop + 1])

    @property
    def size(self) -> int:
        """The length of all texts together, in bytes."""
        return int(self.offsets[-1] - self.offsets[0])

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, position: int) -> str:
        return self.data[self.offsets[position] : self.offsets[position + 1]].tobytes().decode()

    def __iter__(self) -> Iterator[str]:
        bounds = self.offsets.tolist()
        data = self.data.data
        return (str(data[start:stop], "utf-8") for start, stop in pairwise(bounds))


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Return a contiguous, read-only view. To numba, a writable array is another type."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
