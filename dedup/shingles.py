"""Hashes the word shingles of a normalised text, without making a string of any of them.

A word's hash is 64-bit FNV-1a of its UTF-8. A shingle's is the polynomial in `BASE` that has its words'
hashes as coefficients, modulo 2^64 and passed through MurmurHash3's 64-bit finaliser. The polynomial
rolls from one shingle to the next, so the cost does not grow with the shingle's width.
"""

import numpy as np
from numpy.typing import NDArray

from pagestore.kernels import inline, kernel
from pagestore.texts import Bytes

Hashes = NDArray[np.uint64]

BASE = np.uint64(0x9E3779B97F4A7C15)

_FNV_BASIS = np.uint64(0xCBF29CE484222325)
_FNV_PRIME = np.uint64(0x100000001B3)
_SPACE = 0x20


def room_for(offsets: NDArray[np.int64]) -> Hashes:
    """Return a buffer that `hash_shingles` can use for any of these texts."""
    return np.empty(int(np.diff(offsets).max(initial=0)) // 2 + 1, np.uint64)


@kernel
def hash_shingles(words: Bytes, width: int, hashes: Hashes) -> int:
    """Put the hash of each shingle, repeats included, at the start of `hashes` and return their number.

    A text of fewer than `width` words is one shingle, so it resembles only an equal text. No hash is 0.
    """
    if not len(words):
        return 0
    count = 0
    state = _FNV_BASIS
    for position in range(len(words)):  # Without a branch, which would be mispredicted at every word.
        byte = words[position]
        hashes[np.uint64(count)] = state
        count += byte == _SPACE
        state = _FNV_BASIS if byte == _SPACE else (state ^ np.uint64(byte)) * _FNV_PRIME
    hashes[count] = state
    count += 1

    if width > count:
        width = count
    window, leading = np.uint64(0), np.uint64(1)
    for word in range(width - 1):
        window = window * BASE + hashes[word]
        leading *= BASE
    for first in range(count - width + 1):
        window = window * BASE + hashes[first + width - 1]
        mixed = _mix(window)
        window -= hashes[first] * leading
        hashes[first] = mixed if mixed else np.uint64(1)
    return count - width + 1


@inline
def _mix(value: np.uint64) -> np.uint64:
    value = (value ^ (value >> np.uint64(33))) * np.uint64(0xFF51AFD7ED558CCD)
    value = (value ^ (value >> np.uint64(33))) * np.uint64(0xC4CEB9FE1A85EC53)
    return value ^ (value >> np.uint64(33))
