"""Sets of shingle hashes for the texts that need comparing, and their exact Jaccard similarity.

Each set also has a parity bitmap: a shingle flips the bit that its hash picks. Shingles that two sets
share cancel, so the bits in which their bitmaps differ never outnumber the shingles in which they do.
That rejects most dissimilar pairs in a few instructions, and never a similar one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dedup.shingles import Hashes, hash_shingles, room_for
from dedup.sketches import Sketches, spans
from pagestore.kernels import inline, kernel
from pagestore.parallel import map_threads
from pagestore.texts import Bytes, Offsets, read_only

Numbers = NDArray[np.int64]

TASK_SHINGLES = 1 << 18
_SHINGLES_PER_BITMAP_WORD = 32  # At least two bits a shingle, or too many differences would cancel.
_SLOTS_PER_SHINGLE = 4  # A sparse table keeps probes short.


class ShingleSets(NamedTuple):
    """Set i is `sizes[i]` distinct hashes from `hashes[starts[i]]` on, in no order."""

    starts: Offsets
    sizes: Numbers
    hashes: Hashes
    bitmap_offsets: Offsets  # Each bitmap is a power of two of words long.
    bitmaps: Hashes


def shingle_sets(parts: Sequence[Sketches], texts: Numbers, workers: int | None) -> ShingleSets:
    """Build the sets of `texts`, which are numbered through all the parts and may come in any order."""
    counts = np.concatenate([part.shingle_counts for part in parts])[texts]
    bitmap_words = 1 << np.ceil(np.log2(np.maximum(counts / _SHINGLES_PER_BITMAP_WORD, 1))).astype(np.int64)
    starts, bitmap_offsets = offsets_of(counts), offsets_of(bitmap_words)
    hashes, bitmaps = np.empty(starts[-1], np.uint64), np.zeros(bitmap_offsets[-1], np.uint64)
    sets = ShingleSets(starts, np.zeros(len(texts), np.int64), hashes, bitmap_offsets, bitmaps)

    firsts = offsets_of(np.array([len(part) for part in parts], np.int64))
    by_text = np.argsort(texts)
    by_part = np.split(by_text, np.searchsorted(texts[by_text], firsts[1:-1]))
    tasks = [
        (part, texts[slots[start:stop]] - first, slots[start:stop])
        for part, first, slots in zip(parts, firsts[:-1], by_part, strict=True)
        for start, stop in spans(counts[slots], TASK_SHINGLES)
    ]

    def fill(task: tuple[Sketches, Numbers, Numbers]) -> None:
        part, chosen, slots = task
        # Sketches that come from another process have lost the read-only mark.
        words, offsets = read_only(part.words.data), read_only(part.words.offsets)
        _fill(words, offsets, part.shingle, chosen, slots, room_for(offsets), table_for(counts[slots]), sets)

    list(map_threads(fill, tasks, workers))
    return sets


def offsets_of(lengths: Numbers) -> Offsets:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def table_for(sizes: Numbers) -> Hashes:
    """Return room for a hash table of any one of these sets."""
    return np.empty(1 << (_SLOTS_PER_SHINGLE * int(sizes.max(initial=0))).bit_length(), np.uint64)


@kernel
def _clear(table: Hashes, size: int) -> np.uint64:
    """Empty as much of the table as `size` shingles need, and return the mask that indexes it."""
    slots = 1
    while slots < _SLOTS_PER_SHINGLE * size:
        slots *= 2
    for slot in range(slots):
        table[slot] = 0
    return np.uint64(slots - 1)


@inline
def _slot_of(table: Hashes, mask: np.uint64, shingle: np.uint64) -> np.uint64:
    """Return the slot that holds `shingle`, or else the empty one where it belongs."""
    slot = shingle & mask
    while table[slot] != shingle and table[slot]:
        slot = (slot + np.uint64(1)) & mask
    return slot


@kernel
def _fill(
    words: Bytes,
    offsets: Offsets,
    width: int,
    chosen: Numbers,
    slots: Numbers,
    found: Hashes,
    table: Hashes,
    sets: ShingleSets,
) -> None:
    starts, sizes, hashes, bitmap_offsets, bitmaps = sets
    for task in range(len(chosen)):
        text, own = chosen[task], slots[task]
        count = hash_shingles(words[offsets[text] : offsets[text + 1]], width, found)
        mask = _clear(table, count)
        bitmap = bitmap_offsets[own]
        last_word = bitmap_offsets[own + 1] - bitmap - 1
        end = starts[own]
        for at in range(count):
            shingle = found[at]
            slot = _slot_of(table, mask, shingle)
            if not table[slot]:
                table[slot] = hashes[end] = shingle
                end += 1
                word = np.int64(shingle >> np.uint64(32)) & last_word
                bitmaps[bitmap + word] ^= np.uint64(1) << (shingle >> np.uint64(58))
        sizes[own] = end - starts[own]


@kernel
def compare(
    sets: ShingleSets, own: int, others: Numbers, threshold: float, table: Hashes, scores: NDArray[np.float64]
) -> None:
    """Put the Jaccard similarity of set `own` with each of `others` in `scores`.

    A pair that is sure to fall short of `threshold` gets 0 instead.
    """
    starts, sizes, hashes, bitmap_offsets, bitmaps = sets
    mask = np.uint64(0)
    for position in range(len(others)):
        other = others[position]
        scores[position] = 0
        both = sizes[own] + sizes[other]
        differing = max(abs(sizes[own] - sizes[other]), _differing_bits(bitmap_offsets, bitmaps, own, other))
        if (both - differing) / (both + differing) < threshold:
            continue
        if not mask:  # The table is filled only when some pair needs it.
            mask = _clear(table, sizes[own])
            for at in range(starts[own], starts[own] + sizes[own]):
                table[_slot_of(table, mask, hashes[at])] = hashes[at]
        shared = 0
        for at in range(starts[other], starts[other] + sizes[other]):
            shingle = hashes[np.uint64(at)]
            shared += table[_slot_of(table, mask, shingle)] == shingle
        scores[position] = shared / (both - shared)


@inline
def _differing_bits(offsets: Offsets, bitmaps: Hashes, one: int, other: int) -> int:
    """Folding the longer bitmap onto itself gives the one that its set would have at the shorter length."""
    if offsets[one + 1] - offsets[one] > offsets[other + 1] - offsets[other]:
        one, other = other, one
    short, long = offsets[one], offsets[other]
    length, end = offsets[one + 1] - short, offsets[other + 1]
    count = 0
    if end - long == length:  # The usual case, in a form that vectorises.
        for word in range(length):
            count += _bit_count(bitmaps[np.uint64(short + word)] ^ bitmaps[np.uint64(long + word)])
    else:
        for word in range(length):
            bits = bitmaps[short + word]
            at = long + word
            while at < end:
                bits ^= bitmaps[at]
                at += length
            count += _bit_count(bits)
    return count


@kernel
def _bit_count(bits: np.uint64) -> int:
    """LLVM knows this idiom, and emits the processor's own instruction for it."""
    bits -= (bits >> np.uint64(1)) & np.uint64(0x5555555555555555)
    bits = (bits & np.uint64(0x3333333333333333)) + ((bits >> np.uint64(2)) & np.uint64(0x3333333333333333))
    bits = (bits + (bits >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((bits * np.uint64(0x0101010101010101)) >> np.uint64(56))  # type: ignore[return-value]
