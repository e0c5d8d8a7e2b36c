"""What each Unicode character is to a word splitter, in tables that kernels can read.

Classifying all of Unicode would cost a second at every start, so the tables fill as characters are met.
"""

import re
import unicodedata

import numpy as np
from numpy.typing import NDArray

from pagestore.kernels import as_int, inline, kernel
from pagestore.texts import Bytes, Texts

UNCLASSIFIED = 0
SEPARATOR = 1  # Space, punctuation, symbols and control codes.
LETTER = 2  # Letters and digits of scripts that put spaces between words.
UNSPACED = 3  # Letters of scripts that do not: Chinese, Japanese, Thai and their neighbours.
MARK = 4  # Accents and vowel signs, which belong to the character before them.
IGNORED = 5  # Soft hyphens, joiners and variation selectors, which neither split a word nor change it.

FOLD_WIDTH = 16

_UNSPACED = re.compile(
    "[\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff\u1950-\u19df\u1a20-\u1aaf\u3005-\u3007\u3021-\u303c"
    "\u3040-\u312f\u31a0-\u31ff\u3400-\u9fff\ua000-\ua4cf\ua980-\ua9ff\uf900-\ufaff"
    "\U0001b000-\U0001b2ff\U00020000-\U0003ffff]"
)
_VARIATION_SELECTOR = re.compile("[\ufe00-\ufe0f\U000e0100-\U000e01ef]")
_ZERO_WIDTH_SPACE = "\u200b"

# Untouched pages of these arrays take no memory.
_kinds = np.zeros(0x110000, np.uint8)
_folds = np.zeros((0x110000, FOLD_WIDTH), np.uint8)


def kind_of(character: str) -> int:
    """Classify one character."""
    category = unicodedata.category(character)
    if (category == "Cf" and character != _ZERO_WIDTH_SPACE) or _VARIATION_SELECTOR.match(character):
        return IGNORED
    if category[0] not in "LNM":
        return SEPARATOR
    folded = fold(character)
    if not folded:
        return SEPARATOR
    if unicodedata.category(folded[0])[0] == "M":
        return MARK
    return UNSPACED if _UNSPACED.match(folded) else LETTER


def fold(character: str) -> str:
    """Return the letters, digits and marks of a character's case-folded compatibility decomposition."""
    decomposed = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", character).casefold())
    return "".join(part for part in decomposed if unicodedata.category(part)[0] in "LNM")


def tables_for(texts: Texts) -> tuple[Bytes, NDArray[np.uint8]]:
    """Return `kinds` and `folds`, indexed by code point and filled for every character in `texts`.

    A row of `folds` is a length, then that many bytes of `fold` in UTF-8.
    """
    for point in _unclassified(texts.data, texts.offsets[0], texts.offsets[-1], _kinds).tolist():
        _classify(point)
    return _kinds, _folds


def _classify(point: int) -> None:
    character = chr(point)
    folded = fold(character).encode()
    if len(folded) >= FOLD_WIDTH:  # A few ligatures stand for whole phrases.
        folded = character.encode()
    _folds[point, : len(folded) + 1] = [len(folded), *folded]
    _kinds[point] = kind_of(character)  # Set last, so that another thread never reads a half-filled row.


@inline
def decode_at(data: Bytes, position: int) -> tuple[int, int]:
    """Return the code point that starts at `position` of valid UTF-8, and its length in bytes."""
    first = as_int(data[position])
    if first < 0x80:
        return first, 1
    length = 2 if first < 0xE0 else 3 if first < 0xF0 else 4
    point = first & (0x7F >> length)
    for following in range(1, length):
        point = (point << 6) | (data[position + following] & 0x3F)
    return point, length


@kernel
def _unclassified(data: Bytes, start: int, stop: int, kinds: Bytes) -> NDArray[np.int64]:
    found = np.empty(0, np.int64)
    listed = np.zeros(0, np.bool_)
    count = 0
    for position in range(start, stop):
        if data[position] < 0xC0:  # ASCII, or the middle of a character.
            continue
        point, _ = decode_at(data, position)
        if kinds[point] == UNCLASSIFIED:
            if count == 0:
                found = np.empty(len(kinds), np.int64)
                listed = np.zeros(len(kinds), np.bool_)
            if not listed[point]:
                listed[point] = True
                found[count] = point
                count += 1
    return found[:count]


for _point in range(0x80):
    _classify(_point)
