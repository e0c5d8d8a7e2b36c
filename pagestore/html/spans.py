"""Turns spans of serialised HTML into strings, or into hashes."""

import numpy as np
from numpy.typing import NDArray

from pagestore.html.names import AMPERSAND, NO_BREAK_SPACE, Spans, entity_at
from pagestore.kernels import kernel
from pagestore.texts import Bytes, Offsets, Texts


def texts_at(html: Bytes, spans: Spans) -> Texts:
    """Return the unescaped text of each (start, stop) row."""
    return Texts(*_unescape(html, np.ascontiguousarray(spans), False))


def strings_at(html: Bytes, spans: Spans) -> list[str]:
    """Like `texts_at`, as a list. Splitting one string is the quickest way to make many."""
    data, _ = _unescape(html, np.ascontiguousarray(spans), True)
    return data.tobytes().decode().split("\0")[:-1]  # The parser lets no NUL through.


def cut(data: Bytes, spans: Spans) -> Texts:
    """Return the bytes of each (start, stop) row as they are."""
    return Texts(*_cut(data, np.ascontiguousarray(spans, np.int64)))


def hashes_of(texts: Texts) -> NDArray[np.uint64]:
    return _hash_texts(texts.data, texts.offsets)


@kernel
def _unescape(html: Bytes, spans: Spans, add_nul: bool) -> tuple[Bytes, Offsets]:
    capacity = 0
    for row in range(len(spans)):
        capacity += spans[row, 1] - spans[row, 0] + 1
    data = np.empty(capacity, np.uint8)
    offsets = np.zeros(len(spans) + 1, np.int64)
    end = 0
    for row in range(len(spans)):
        position = spans[row, 0]
        while position < spans[row, 1]:
            byte, length = html[position], 1
            if byte == AMPERSAND:
                byte, length = entity_at(html, position)
                if byte == NO_BREAK_SPACE:
                    data[end] = 0xC2
                    end += 1
            data[end] = byte
            end += 1
            position += length
        if add_nul:
            data[end] = 0
            end += 1
        offsets[row + 1] = end
    return data[:end], offsets


@kernel
def _cut(source: Bytes, spans: Spans) -> tuple[Bytes, Offsets]:
    offsets = np.zeros(len(spans) + 1, np.int64)
    for row in range(len(spans)):
        offsets[row + 1] = offsets[row] + spans[row, 1] - spans[row, 0]
    data = np.empty(offsets[-1], np.uint8)
    for row in range(len(spans)):
        piece, place = source[spans[row, 0] : spans[row, 1]], data[offsets[row] :]
        for position in range(len(piece)):
            place[position] = piece[position]
    return data, offsets


@kernel
def _hash_texts(data: Bytes, offsets: Offsets) -> NDArray[np.uint64]:
    """FNV-1a."""
    hashes = np.empty(len(offsets) - 1, np.uint64)
    for row in range(len(hashes)):
        value = np.uint64(0xCBF29CE484222325)
        for position in range(offsets[row], offsets[row + 1]):
            value = (value ^ np.uint64(data[position])) * np.uint64(0x100000001B3)
        hashes[row] = value
    return hashes
