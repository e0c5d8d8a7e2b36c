"""Splits texts into tokens: spans of the text, each with a position.

Every word takes one position, as does every character of a script without spaces. Other tokens share the
position of their first word, so a phrase matches however its words are joined or capitalised:

    os.path.isFile    os 0, path 1, isFile 2, is 2, File 2, os.path.isFile 0
"""

from dataclasses import dataclass

import numpy as np

from pagestore.characters import IGNORED, LETTER, MARK, SEPARATOR, UNSPACED, decode_at, tables_for
from pagestore.kernels import inline, kernel
from pagestore.texts import Bytes, Offsets, Texts
from search.arrays import Flags, Int32s
from search.literals import variable

# The columns of a token. START and STOP are byte offsets within its own text.
START, STOP, POSITION, KIND = range(4)

# The kinds of token. The first two take a position.
WORD = 0
CHARACTER = 1  # Of Chinese, Japanese, Korean, Thai and the like.
HUMP = 2  # A part of a camelCase word.
PAIR = 3  # Two neighbouring characters.
NAME = 4  # pg_stat_activity, os.path.join, std::vector, C++, C#.

LINE_GAP = 16  # Positions left empty between the entries of a list.

_UNDERSCORE, _DOT, _COLON, _PLUS, _HASH, _NEWLINE = b"_.:+#\n"


@dataclass(frozen=True)
class Tokens:
    """The tokens of text `i` are `rows[firsts[i]:firsts[i + 1]]`, and `lengths[i]` counts its words.

    A name follows the tokens inside it, and a pair follows its second character.
    """

    rows: Int32s
    firsts: Offsets
    lengths: Int32s


def tokenise(texts: Texts, lists: Flags | None = None) -> Tokens:
    """Split `texts`. Those flagged in `lists` hold one entry a line, and no phrase spans two entries."""
    kinds, _ = tables_for(texts)
    if lists is None:
        lists = np.zeros(len(texts), np.bool_)
    firsts = np.zeros(len(texts) + 1, np.int64)
    lengths = np.zeros(len(texts), np.int32)
    capacity = texts.size // 3 + 16
    while True:
        rows = np.empty((capacity, 4), np.int32)
        _tokenise(texts.data, texts.offsets, lists, kinds, rows, firsts, lengths)
        if firsts[-1] <= capacity:
            return Tokens(rows[: firsts[-1]], firsts, lengths)
        capacity = int(firsts[-1])


@inline
def _emit(rows: Int32s, count: int, start: int, stop: int, position: int, kind: int) -> int:
    """Add a token. Past the end of `rows` it is only counted, which tells the caller how many to allow."""
    if count < len(rows):
        rows[count, START] = start
        rows[count, STOP] = stop
        rows[count, POSITION] = position
        rows[count, KIND] = kind
    return count + 1


@kernel
def _kind_at(text: Bytes, at: int, kinds: Bytes) -> tuple[int, int]:
    """Return the kind and the byte length of the character at `at`. The text ends in a separator."""
    if at >= len(text):
        return SEPARATOR, 0
    point, length = decode_at(text, at)
    kind = int(kinds[point])
    # Korean joins particles to its words, so it is searched by syllable, composed or not.
    if 0xAC00 <= point <= 0xD7A3 or 0x1100 <= point < 0x1160:
        kind = UNSPACED
    elif 0x1160 <= point < 0x1200:
        kind = MARK
    return kind, length


@kernel
def _starts_hump(text: Bytes, at: int, stop: int) -> bool:
    """Whether a camelCase part begins inside a word at `at`: is|File, HTTP|Server, but not UR|Ls."""
    if not 0x41 <= text[at] <= 0x5A:
        return False
    if 0x61 <= text[at - 1] <= 0x7A:
        return True
    return bool(at + 2 < stop and 0x61 <= text[at + 1] <= 0x7A and 0x61 <= text[at + 2] <= 0x7A)


@kernel
def _joint_length(text: Bytes, at: int, kinds: Bytes) -> int:
    """Return the length of a `.` or `::` at `at` that leads on to another name, or 0."""
    length = 0
    if at + 1 < len(text) and text[at] == _DOT:
        length = 1
    elif at + 2 < len(text) and text[at] == _COLON and text[at + 1] == _COLON:
        length = 2
    if length and (text[at + length] == _UNDERSCORE or _kind_at(text, at + length, kinds)[0] == LETTER):
        return length
    return 0


@kernel
def _symbol_length(text: Bytes, at: int, kinds: Bytes) -> int:
    """Return the length of a `++` or `#` at `at` that ends a name, or 0. `page#part` is no such name."""
    if at + 1 < len(text) and text[at] == _PLUS and text[at + 1] == _PLUS:
        return 2
    if at < len(text) and text[at] == _HASH and _kind_at(text, at + 1, kinds)[0] != LETTER:
        return 1
    return 0


@kernel
def _tokenise(
    data: Bytes, bounds: Offsets, lists: Flags, kinds: Bytes, rows: Int32s, firsts: Offsets, lengths: Int32s
) -> None:
    count = 0
    for number in range(len(bounds) - 1):
        text = data[bounds[number] : bounds[number + 1]]
        at = variable(0)
        position = words = words_before_line = 0
        character_start = character_stop = -1
        path_start = name_start = -1  # A path is names joined by dots; a name is words and underscores.
        path_position = name_position = 0
        underscored = False
        while at < len(text):
            start = at
            kind, length = _kind_at(text, at, kinds)
            at += length
            if kind == UNSPACED:
                kind, length = _kind_at(text, at, kinds)
                while kind in (MARK, IGNORED):
                    at += length
                    kind, length = _kind_at(text, at, kinds)
                count = _emit(rows, count, start, at, position, CHARACTER)
                if character_stop == start:
                    count = _emit(rows, count, character_start, at, position - 1, PAIR)
                character_start, character_stop = start, at
                position += 1
                words += 1
                continue
            if kind != LETTER and text[start] != _UNDERSCORE:
                if text[start] == _NEWLINE and lists[number] and words > words_before_line:
                    position += LINE_GAP
                    words_before_line = words
                continue

            if path_start < 0:
                path_start, path_position = start, position
            if name_start < 0:
                name_start, name_position, underscored = start, position, False
            if kind == LETTER:
                capitals = False
                while at < len(text):
                    if 0x61 <= text[at] <= 0x7A:
                        at += 1
                        continue
                    kind, length = _kind_at(text, at, kinds)
                    if kind in (SEPARATOR, UNSPACED):
                        break
                    capitals |= 0x41 <= text[at] <= 0x5A
                    at += length
                count = _emit(rows, count, start, at, position, WORD)
                if capitals:
                    hump = start
                    for inside in range(start + 1, at + 1):
                        if _starts_hump(text, inside, at) if inside < at else hump > start:
                            count = _emit(rows, count, hump, inside, position, HUMP)
                            hump = inside
                position += 1
                words += 1
                if at < len(text) and text[at] == _UNDERSCORE:
                    continue
            else:
                underscored = True
                if at < len(text) and (text[at] == _UNDERSCORE or _kind_at(text, at, kinds)[0] == LETTER):
                    continue

            if underscored and position > name_position:
                count = _emit(rows, count, name_start, at, name_position, NAME)
            joint = _joint_length(text, at, kinds)
            if not joint:
                if path_start < name_start and position > path_position:
                    count = _emit(rows, count, path_start, at, path_position, NAME)
                symbol = _symbol_length(text, at, kinds)
                if symbol and position > name_position:
                    count = _emit(rows, count, name_start, at + symbol, name_position, NAME)
                path_start = -1
            name_start = -1
            at += joint
        firsts[number + 1] = count
        lengths[number] = words
