"""Numbers the distinct case-folded spellings of tokens, so that Python meets each of them only once."""

from dataclasses import dataclass

import numpy as np

from pagestore.characters import FOLD_WIDTH, IGNORED, decode_at, tables_for
from pagestore.kernels import kernel
from pagestore.texts import Bytes, Offsets, Texts
from search.analysis.tokens import HUMP, KIND, START, STOP, WORD, Tokens
from search.arrays import Flags, Int32s

MAX_SPELLING_BYTES = 120  # A longer token is known by its beginning.

_NEWLINE = 0x0A
_FNV_PRIME = 0x01000193


@dataclass(frozen=True)
class Vocabulary:
    """Token `t` is spelled `spellings[numbers[t]]`. The other arrays run parallel to `spellings`."""

    numbers: Int32s
    spellings: list[str]
    classes: Int32s
    stemmable: Flags


def find_vocabulary(texts: Texts, tokens: Tokens, classes: Int32s) -> Vocabulary:
    """Fold and number the tokens. Texts of different `classes` (stemmers) share no spelling."""
    kinds, folds = tables_for(texts)
    numbers = np.empty(len(tokens.rows), np.int32)
    capacity = 1 << (len(numbers) // 16 + 64).bit_length()
    while True:
        slots = np.zeros(2 * capacity, np.int32)
        letters = np.empty(32 * capacity, np.uint8)
        ends = np.zeros(capacity + 1, np.int64)
        facts = np.empty((capacity, 2), np.int32)
        count = _number(
            texts.data, texts.offsets, tokens.rows, tokens.firsts, classes, kinds, folds,
            slots, letters, ends, facts, numbers,
        )  # fmt: skip
        if count >= 0:
            spellings = letters[: ends[count]].tobytes().decode().split("\n")[:-1]
            found_classes, found_kinds = facts[:count].T
            return Vocabulary(numbers, spellings, found_classes, (found_kinds == WORD) | (found_kinds == HUMP))
        capacity *= 4


@kernel
def _number(
    data: Bytes, bounds: Offsets, rows: Int32s, firsts: Offsets, classes: Int32s, kinds: Bytes, folds: Bytes,
    slots: Int32s, letters: Bytes, ends: Offsets, facts: Int32s, numbers: Int32s,
) -> int:  # fmt: skip
    """Return the count of spellings, or -1 if they do not fit. `slots` is a linear-probing hash table."""
    count = 0
    mask = len(slots) - 1
    for text in range(len(classes)):
        for token in range(firsts[text], firsts[text + 1]):
            # Fold to the end of `letters`, where a new spelling stays and a known one is overwritten.
            first = end = ends[count]
            if count == len(facts) or first + MAX_SPELLING_BYTES + FOLD_WIDTH > len(letters):
                return -1
            at, stop = bounds[text] + rows[token, START], bounds[text] + rows[token, STOP]
            while at < stop and end - first < MAX_SPELLING_BYTES:
                byte = data[at]
                if byte < 0x80:
                    letters[end] = byte + 0x20 if 0x41 <= byte <= 0x5A else byte
                    end += 1
                    at += 1
                    continue
                point, length = decode_at(data, at)
                at += length
                if kinds[point] != IGNORED:
                    for column in range(1, folds[point, 0] + 1):
                        letters[end] = folds[point, column]
                        end += 1
            letters[end] = _NEWLINE
            end += 1

            code = classes[text] + 1
            for at in range(first, end):
                code = ((code ^ letters[at]) * _FNV_PRIME) & 0xFFFFFFFF
            slot = (code ^ (code >> 15)) & mask
            while slots[slot]:
                known = slots[slot] - 1
                if facts[known, 0] == classes[text] and ends[known + 1] - ends[known] == end - first:
                    at = first
                    while at < end and letters[at] == letters[ends[known] + at - first]:
                        at += 1
                    if at == end:
                        break
                slot = (slot + 1) & mask
            if not slots[slot]:
                facts[count, 0] = classes[text]
                facts[count, 1] = rows[token, KIND]
                count += 1
                ends[count] = end
                slots[slot] = count
            numbers[token] = slots[slot] - 1
    return count
