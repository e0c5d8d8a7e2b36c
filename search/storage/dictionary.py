"""The sorted terms of a segment, front-coded in blocks of `TERMS_PER_BLOCK`.

A term is the length that it shares with the term before it in its block, the length and bytes of the rest,
then its document counts and the sizes of its postings and positions. A table of heads gives each block's
offsets in the dictionary, the postings and the positions.
"""

import numpy as np

from pagestore.kernels import kernel
from pagestore.texts import Bytes, Offsets, Texts
from search.arrays import Int64s
from search.literals import variable
from search.storage.codes import read_number, write_number
from search.storage.postings import DOCUMENTS, OUTSIDE, POSITIONS, POSTINGS

TERMS_PER_BLOCK = 32


def encode_dictionary(terms: Texts, entries: Int64s) -> tuple[Bytes, Int64s]:
    """Return the dictionary and its heads, for sorted terms and the entries from `encode_postings`."""
    out = np.empty(terms.size + 30 * len(terms), np.uint8)
    heads = np.empty((-(-len(terms) // TERMS_PER_BLOCK), 3), np.int64)
    return out[: _encode(terms.data, terms.offsets, entries, out, heads)], heads


def look_up(dictionary: Bytes, heads: Int64s, terms: Texts) -> Int64s:
    """Return an entry for each of `terms`. That of an absent term has no documents."""
    entries = np.zeros((len(terms), 4), np.int64)
    _look_up(dictionary, heads, terms.data, terms.offsets, entries)
    return entries


@kernel
def _shared(one: Bytes, one_at: int, other: Bytes, other_at: int, most: int) -> int:
    length = 0
    while length < most and one[one_at + length] == other[other_at + length]:
        length += 1
    return length


@kernel
def _encode(data: Bytes, bounds: Offsets, entries: Int64s, out: Bytes, heads: Int64s) -> int:
    at = variable(0)
    for term in range(len(bounds) - 1):
        start, stop = bounds[term], bounds[term + 1]
        block, place = divmod(term, TERMS_PER_BLOCK)
        shared = variable(0)
        if place:
            shared = _shared(data, bounds[term - 1], data, start, min(start - bounds[term - 1], stop - start))
        else:
            heads[block, 0] = at
            heads[block, 1] = entries[term, POSTINGS]
            heads[block, 2] = entries[term, POSITIONS]
        at = write_number(out, write_number(out, at, shared), stop - start - shared)
        for byte in range(start + shared, stop):
            out[at] = data[byte]
            at += 1
        at = write_number(out, at, entries[term, DOCUMENTS])
        at = write_number(out, at, entries[term, OUTSIDE])
        at = write_number(out, at, entries[term + 1, POSTINGS] - entries[term, POSTINGS])
        at = write_number(out, at, entries[term + 1, POSITIONS] - entries[term, POSITIONS])
    return at


@kernel
def _look_up(dictionary: Bytes, heads: Int64s, data: Bytes, bounds: Offsets, entries: Int64s) -> None:
    for term in range(len(bounds) - 1):
        start = bounds[term]
        size = bounds[term + 1] - start
        low, high = -1, len(heads)  # Block `low` begins at or before the term, and block `high` after it.
        while high - low > 1:
            middle = (low + high) // 2
            length, at = read_number(dictionary, heads[middle, 0] + 1)
            same = _shared(dictionary, at, data, start, min(length, size))
            if same == length or (same < size and dictionary[at + same] < data[start + same]):
                low = middle
            else:
                high = middle
        if low < 0:
            continue
        at, postings_at, positions_at = heads[low, 0], heads[low, 1], heads[low, 2]
        stop = heads[high, 0] if high < len(heads) else len(dictionary)
        matched = 0  # How much of the term the last entry spelled, which spares rebuilding the entries.
        while at < stop:
            shared, at = read_number(dictionary, at)
            length, at = read_number(dictionary, at)
            if shared < matched:
                break
            if shared == matched:
                matched += _shared(dictionary, at, data, start + matched, min(length, size - matched))
            documents, at = read_number(dictionary, at + length)
            outside, at = read_number(dictionary, at)
            if matched == size == shared + length:
                entries[term, DOCUMENTS], entries[term, OUTSIDE] = documents, outside
                entries[term, POSTINGS], entries[term, POSITIONS] = postings_at, positions_at
                break
            postings_size, at = read_number(dictionary, at)
            positions_size, at = read_number(dictionary, at)
            postings_at += postings_size
            positions_at += positions_size
