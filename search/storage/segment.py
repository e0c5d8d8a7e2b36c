"""A segment: a complete, immutable index of consecutive documents, which it numbers from 0."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from pagestore.texts import Bytes, Offsets
from search.arrays import Int32s, Int64s
from search.documents import FIELDS
from search.storage.store import Store

LABELS = 3  # Id, URL and title.
LANDMARK_BYTES = 1024

LABEL_BLOCK_BYTES = 2048  # Small, because each hit and each duplicate reads one.
BODY_BLOCK_BYTES = 16_384

_STORES = {"labels": LABEL_BLOCK_BYTES, "bodies": BODY_BLOCK_BYTES}
_STORE_ARRAYS = ("offsets", "blocks", "data")


@dataclass(frozen=True)
class Segment:
    """The arrays of one segment.

    `lengths` counts the words of each field of each document. `landmarks` holds the position and byte offset
    of the first word in every `LANDMARK_BYTES` of a body, so that a snippet can begin reading anywhere;
    `first_landmarks` bounds each document's rows.
    """

    dictionary: Bytes
    heads: Int64s
    postings: Bytes
    positions: Bytes
    lengths: Int32s
    landmarks: Int32s
    first_landmarks: Offsets
    labels: Store
    bodies: Store

    def __len__(self) -> int:
        return len(self.lengths) // FIELDS

    def label(self, document: int) -> list[str]:
        """Return a document's id, URL and title."""
        return self.labels.strings(LABELS * document, LABELS)

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        arrays = dict(vars(self))
        for name in _STORES:
            store = arrays.pop(name)
            arrays |= {f"{name}.{part}": getattr(store, part) for part in _STORE_ARRAYS}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "Segment":
        parts: dict[str, Any] = dict(arrays)
        for name, block_bytes in _STORES.items():
            offsets, blocks, data = (parts.pop(f"{name}.{part}") for part in _STORE_ARRAYS)
            parts[name] = Store(offsets, blocks, data, block_bytes)
        return cls(**parts)
