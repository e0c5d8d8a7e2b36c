"""Normalised text: the words of a text, with case, punctuation and spacing taken out of play."""

import numpy as np
import xxhash
from numpy.typing import NDArray

from pagestore.characters import FOLD_WIDTH, IGNORED, LETTER, MARK, SEPARATOR, UNSPACED, decode_at, tables_for
from pagestore.kernels import kernel
from pagestore.texts import Bytes, Offsets, Texts

_SPACE = 0x20


def normalise(texts: Texts) -> Texts:
    """Reduce each text to its words, with one space between them.

    A word is a run of letters, digits and marks, case-folded and in compatibility decomposition (NFKD).
    In scripts without spaces, each character with its marks is a word.
    """
    kinds, folds = tables_for(texts)
    offsets = np.zeros(len(texts) + 1, np.int64)
    capacity = texts.size + texts.size // 2 + 2 * FOLD_WIDTH
    while True:
        words = np.empty(capacity, np.uint8)
        if _normalise(texts.data, texts.offsets, kinds, folds, words, offsets):
            return Texts(words[: offsets[-1]], offsets)
        capacity *= 3  # Decomposition can lengthen a text: Hangul triples.


@kernel
def _normalise(
    data: Bytes, bounds: Offsets, kinds: Bytes, folds: NDArray[np.uint8], words: Bytes, offsets: Offsets
) -> bool:
    """Fill `words` and `offsets`, or return False if `words` is too short."""
    end = 0
    for text in range(len(bounds) - 1):
        first = end
        previous = SEPARATOR
        position, stop = bounds[text], bounds[text + 1]
        while position < stop:
            point, length = decode_at(data, position)
            position += length
            kind = kinds[point]
            if kind == SEPARATOR:
                previous = SEPARATOR
            elif kind != IGNORED and (kind != MARK or previous != SEPARATOR):
                if end + FOLD_WIDTH > len(words):
                    return False
                if kind != MARK:
                    if (previous != LETTER or kind == UNSPACED) and end > first:
                        words[end] = _SPACE
                        end += 1
                    previous = kind
                words[end] = folds[point, 1]
                end += 1
                if length > 1:
                    for byte in range(2, folds[point, 0] + 1):
                        words[end] = folds[point, byte]
                        end += 1
        offsets[text + 1] = end
    return True


def fingerprint(words: Texts) -> int:
    """Hash normalised text. Pages that read the same have the same fingerprint."""
    return xxhash.xxh3_64_intdigest(words.data[words.offsets[0] : words.offsets[-1]].data)
