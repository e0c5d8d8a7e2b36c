"""A term's postings and positions, in blocks of `BLOCK` documents.

A block of postings is
    the sizes in bytes of the rest of the block and of its positions, and its last document: enough to skip it
    a byte with a bit for each field that holds the term
    for each such field, its largest frequency and smallest length: facts from which to derive a score bound
    the gaps between documents, then each such field's frequencies, bit-packed.
A last block of under `SHORT` documents has no header, since reading it is as cheap: for each document,
its gap and field bits in one variable-byte code, then its frequencies.

A block's positions are gaps, which begin afresh in each field of each document, bit-packed in runs of `RUN`.
"""

import numpy as np

from pagestore.kernels import kernel
from pagestore.texts import Bytes, Offsets
from search.arrays import Int32s, Int64s
from search.documents import FIELDS, TITLE
from search.literals import variable
from search.storage.codes import pack, read_number, unpack, write_number

BLOCK = 128
SHORT = 8
RUN = 128

# The columns of a term's entry: how many documents hold it, how many of those only outside their body
# and title, and where its postings and positions begin.
DOCUMENTS, OUTSIDE, POSTINGS, POSITIONS = range(4)

# A decoded block has a row of frequencies for each field, then this row of document numbers.
NUMBERS = FIELDS

# An occurrence is one integer that sorts by document, field and position.
FIELD_SHIFT = 32
DOCUMENT_SHIFT = 34

_MAX_BLOCK_BYTES = 64 + 4 * BLOCK * (FIELDS + 1)


def encode_postings(starts: Offsets, texts: Int32s, positions: Int32s, lengths: Int32s) -> tuple[Int64s, Bytes, Bytes]:
    """Return the terms' entries, with one more row for the end, then the postings and the positions.

    Term `t` occurs at `texts[i]`, `positions[i]` for `i` from `starts[t]` to `starts[t + 1]`, in order.
    """
    entries = np.zeros((len(starts), 4), np.int64)
    # Room for the worst case. Pages that stay untouched take no memory.
    postings = np.empty(12 * len(texts), np.uint8)
    packed = np.empty(5 * len(texts), np.uint8)
    block, run, spare = new_block(), np.empty(RUN, np.int64), np.empty(_MAX_BLOCK_BYTES, np.uint8)
    _encode(starts, texts, positions, lengths, entries, postings, packed, block, run, spare)
    return entries, postings[: entries[-1, POSTINGS]], packed[: entries[-1, POSITIONS]]


def new_block() -> Int64s:
    return np.empty((FIELDS + 1, BLOCK), np.int64)


@kernel
def _encode(
    starts: Offsets, texts: Int32s, positions: Int32s, lengths: Int32s, entries: Int64s,
    postings: Bytes, packed: Bytes, block: Int64s, run: Int64s, spare: Bytes,
) -> None:  # fmt: skip
    for term in range(len(starts) - 1):
        at, packed_at = entries[term, POSTINGS], entries[term, POSITIONS]
        here, stop = starts[term], starts[term + 1]
        previous = variable(-1)
        while here < stop:
            first, packed_first = here, packed_at
            count = waiting = variable(0)
            while here < stop:
                document, field = divmod(texts[here], FIELDS)
                if count == 0 or document != block[NUMBERS, count - 1]:
                    if count == BLOCK:
                        break
                    for row in range(FIELDS):
                        block[row, count] = 0
                    block[NUMBERS, count] = document
                    entries[term, OUTSIDE] += field > TITLE
                    count += 1
                block[field, count - 1] += 1
                if waiting == RUN:
                    packed_at = pack(packed, packed_at, run, waiting)
                    waiting = variable(0)
                follows = here > first and texts[here] == texts[here - 1]
                run[waiting] = positions[here] - (positions[here - 1] if follows else 0)
                waiting += 1
                here += 1
            packed_at = pack(packed, packed_at, run, waiting)
            entries[term, DOCUMENTS] += count
            last = block[NUMBERS, count - 1]
            if count < SHORT:
                at = _write_short(postings, at, block, count, previous)
            else:
                size = _write_packed(spare, block, count, previous, lengths)
                at = write_number(postings, at, size)
                at = write_number(postings, at, packed_at - packed_first)
                at = write_number(postings, at, last - previous)
                for byte in range(size):
                    postings[at + byte] = spare[byte]
                at += size
            previous = last
        entries[term + 1, POSTINGS], entries[term + 1, POSITIONS] = at, packed_at


@kernel
def _write_short(out: Bytes, at: int, block: Int64s, count: int, previous: int) -> int:
    for column in range(count):
        code = (block[NUMBERS, column] - previous - 1) << FIELDS
        previous = block[NUMBERS, column]
        for field in range(FIELDS):
            code |= (block[field, column] > 0) << field
        at = write_number(out, at, code)
        for field in range(FIELDS):
            if block[field, column]:
                at = write_number(out, at, block[field, column])
    return at


@kernel
def _write_packed(out: Bytes, block: Int64s, count: int, previous: int, lengths: Int32s) -> int:
    out[0] = 0
    at = variable(1)
    for field in range(FIELDS):
        most, shortest = variable(0), variable(1 << 31)
        for column in range(count):
            if block[field, column]:
                most = max(most, block[field, column])
                shortest = min(shortest, lengths[block[NUMBERS, column] * FIELDS + field])
        if most:
            out[0] |= 1 << field
            at = write_number(out, write_number(out, at, most), shortest)
    for column in range(count):
        block[NUMBERS, column], previous = block[NUMBERS, column] - previous - 1, block[NUMBERS, column]
    at = pack(out, at, block[NUMBERS], count)
    for field in range(FIELDS):
        if out[0] >> field & 1:
            at = pack(out, at, block[field], count)
    return at


@kernel
def read_header(postings: Bytes, at: int, previous: int) -> tuple[int, int, int, int]:
    """Return where a packed block's facts begin, where it ends, its positions' size and its last document."""
    size, at = read_number(postings, at)
    positions_size, at = read_number(postings, at)
    span, at = read_number(postings, at)
    return at, at + size, positions_size, previous + span


@kernel
def read_block(postings: Bytes, at: int, count: int, previous: int, block: Int64s) -> int:
    """Decode the `count` postings that follow document `previous`, and return the next block's offset."""
    if count < SHORT:
        for column in range(count):
            code, at = read_number(postings, at)
            previous += (code >> FIELDS) + 1
            block[NUMBERS, column] = previous
            for field in range(FIELDS):
                frequency = 0
                if code >> field & 1:
                    frequency, at = read_number(postings, at)
                block[field, column] = frequency
        return at
    at = read_header(postings, at, previous)[0]
    present = postings[at]
    at += 1
    for field in range(FIELDS):
        if present >> field & 1:
            at = read_number(postings, read_number(postings, at)[1])[1]
    at = unpack(postings, at, block[NUMBERS], count)
    for column in range(count):
        previous += block[NUMBERS, column] + 1
        block[NUMBERS, column] = previous
    for field in range(FIELDS):
        if present >> field & 1:
            at = unpack(postings, at, block[field], count)
        else:
            for column in range(count):
                block[field, column] = 0
    return at


def read_occurrences(
    postings: Bytes, packed: Bytes, entry: Int64s, wanted: Int64s, fields: int, limit: int = 1 << 31
) -> Int64s:
    """Return a term's occurrences in the sorted documents `wanted`, in order.

    Only fields whose bit is set in `fields` count, each with its first `limit` occurrences in a document.
    """
    capacity = 4096
    while True:
        found = np.empty(capacity, np.int64)
        count = _occurrences(
            postings, packed, entry, wanted, fields, limit, new_block(), np.empty(RUN, np.int64), found
        )
        if count <= capacity:
            return found[:count]
        capacity = count


@kernel
def _occurrences(
    postings: Bytes, packed: Bytes, entry: Int64s, wanted: Int64s, fields: int, limit: int,
    block: Int64s, run: Int64s, found: Int64s,
) -> int:  # fmt: skip
    """Return the number of occurrences, which are all in `found` if it is long enough."""
    at, packed_at = entry[POSTINGS], entry[POSITIONS]
    previous = last = variable(-1)
    total = next_wanted = 0
    for done in range(0, entry[DOCUMENTS], BLOCK):
        if next_wanted == len(wanted):
            break
        count = min(BLOCK, entry[DOCUMENTS] - done)
        block_at, run_at, previous = at, packed_at, last
        if count >= SHORT:
            _, at, positions_size, last = read_header(postings, at, previous)
            packed_at += positions_size
            if last < wanted[next_wanted]:
                continue
        read_block(postings, block_at, count, previous, block)
        gaps = 0
        for field in range(FIELDS):
            for column in range(count):
                gaps += block[field, column]
        passed = run_number = 0
        unpacked = -1
        for column in range(count):
            document = block[NUMBERS, column]
            while next_wanted < len(wanted) and wanted[next_wanted] < document:
                next_wanted += 1
            is_wanted = next_wanted < len(wanted) and wanted[next_wanted] == document
            for field in range(FIELDS):
                if is_wanted and fields >> field & 1:
                    occurrence = document << DOCUMENT_SHIFT | field << FIELD_SHIFT
                    for gap in range(passed, passed + min(block[field, column], limit)):
                        while run_number < gap // RUN:
                            run_at += 1 + packed[run_at] * (RUN // 8)
                            run_number += 1
                        if unpacked != run_number:
                            unpack(packed, run_at, run, min(RUN, gaps - run_number * RUN))
                            unpacked = run_number
                        occurrence += run[gap % RUN]
                        if total < len(found):
                            found[total] = occurrence
                        total += 1
                passed += block[field, column]
    return total
