"""MinHash signatures, cut into bands for locality-sensitive hashing.

Two sets with Jaccard similarity s agree in one place of their signatures with probability s (Broder, "On
the resemblance and containment of documents", 1997). So they agree in a whole band, out of b bands of r
rows, with probability 1 - (1 - s^r)^b.

The permutations are datasketch's `affine32` with seed 1, over the upper 32 bits of each shingle's hash.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dedup.shingles import BASE, Hashes, hash_shingles, room_for
from pagestore.kernels import inline, kernel
from pagestore.texts import Bytes, Offsets, Texts, read_only

Keys = NDArray[np.uint32]

# Half of the promised 0.001, because affine permutations are only close to min-wise independent.
MISS_PROBABILITY = 0.0005
LONGEST_SIGNATURE = 192
_LENGTH_STEP = 32  # Whole vector registers, so that the inner loop has no slow remainder.
_SEED = 1


@dataclass(frozen=True)
class Banding:
    """A signature of `length` values, the first of which make `bands` bands of `rows` each."""

    length: int
    bands: int
    rows: int


def banding_for(threshold: float) -> Banding:
    """Choose the longest bands, which nominate the fewest dissimilar pairs, that keep the promise.

    Below a threshold of about 0.04 none do. There are then no bands, and any shared shingle nominates.
    """
    for rows in range(_LENGTH_STEP, 0, -1):
        for length in range(_LENGTH_STEP, LONGEST_SIGNATURE + 1, _LENGTH_STEP):
            if (1 - threshold**rows) ** (length // rows) <= MISS_PROBABILITY:
                return Banding(length, length // rows, rows)
    return Banding(0, 0, 0)


def signatures(words: Texts, shingle: int, length: int) -> tuple[Keys, NDArray[np.int64]]:
    """Return a row of `length` minima for each normalised text, and each text's number of shingles."""
    minima = np.full((len(words), length), 0xFFFFFFFF, np.uint32)
    counts = np.empty(len(words), np.int64)
    _sign(words.data, words.offsets, shingle, *_permutations(length), room_for(words.offsets), minima, counts)
    return minima, counts


def band_keys(minima: Keys, banding: Banding) -> Keys:
    """Hash each band to 32 bits, as `keys[band, text]`. A chance collision costs only a comparison."""
    bands = minima[:, : banding.bands * banding.rows].reshape(len(minima), banding.bands, banding.rows)
    keys = np.zeros((len(minima), banding.bands), np.uint64)
    for row in range(banding.rows):
        keys += bands[:, :, row]
        keys *= BASE
    return np.ascontiguousarray((keys >> np.uint64(32)).T, np.uint32)


@cache
def _permutations(length: int) -> tuple[Keys, Keys]:
    random = np.random.RandomState(_SEED)  # NumPy keeps this generator's stream frozen.
    odd_factors = random.randint(0, 1 << 31, length, np.uint32) * np.uint32(2) + np.uint32(1)
    return read_only(odd_factors), read_only(random.randint(0, 1 << 32, length, np.uint32))


@kernel
def _sign(
    words: Bytes,
    offsets: Offsets,
    width: int,
    factors: Keys,
    addends: Keys,
    hashes: Hashes,
    minima: Keys,
    counts: NDArray[np.int64],
) -> None:
    for text in range(len(counts)):
        count = hash_shingles(words[offsets[text] : offsets[text + 1]], width, hashes)
        counts[text] = count
        signature = minima[text]
        # Four shingles at a time spare loads and stores. Taking the last one again changes no minimum.
        for at in range(0, count, 4):
            a = _premix(hashes[at])
            b = _premix(hashes[min(at + 1, count - 1)])
            c = _premix(hashes[min(at + 2, count - 1)])
            d = _premix(hashes[min(at + 3, count - 1)])
            for place in range(len(factors)):
                factor, addend = factors[place], addends[place]
                first = min(np.uint32(factor * a + addend), np.uint32(factor * b + addend))
                second = min(np.uint32(factor * c + addend), np.uint32(factor * d + addend))
                signature[place] = min(signature[place], min(first, second))


@inline
def _premix(shingle: np.uint64) -> np.uint32:
    """MurmurHash3's 32-bit finaliser, which `affine32` applies before it permutes."""
    value = np.uint32(shingle >> np.uint64(32))
    value = np.uint32((value ^ (value >> np.uint32(16))) * np.uint32(0x85EBCA6B))
    value = np.uint32((value ^ (value >> np.uint32(13))) * np.uint32(0xC2B2AE35))
    return np.uint32(value ^ (value >> np.uint32(16)))
