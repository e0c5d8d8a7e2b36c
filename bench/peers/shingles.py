"""Word shingles by linksift's definition of a word, in plain Python that is as quick as it can be made.

The peers take tokens, not texts. Giving them the same words keeps their recall a matter of hashing alone.
One rare case differs: a combining mark that follows no spaced letter starts a word here.
"""

import re
import unicodedata
from functools import cache

WIDTH = 5

_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_UNSPACED_SCRIPTS = ("CJK", "IDEOGRAPHIC", "HIRAGANA", "KATAKANA", "THAI", "LAO", "KHMER", "MYANMAR")
_FOLD_ASCII = bytes(
    byte if byte > 127 else ord(chr(byte).lower() if chr(byte).isalnum() else " ") for byte in range(256)
)


def words(text: str) -> list[bytes]:
    """Split into folded runs of letters, digits and marks; in a script without spaces, into characters."""
    if not text.isascii():
        text = _NOT_ASCII.sub(lambda match: _fold(match[0]), text)
    return text.encode().translate(_FOLD_ASCII).split()


def shingles(text: str) -> set[bytes]:
    tokens = words(text)
    return set(map(b" ".join, zip(*(tokens[start:] for start in range(WIDTH)), strict=False)))


@cache
def _fold(character: str) -> str:
    category = unicodedata.category(character)
    if category == "Cf" and character != "\N{ZERO WIDTH SPACE}":
        return ""
    decomposed = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", character).casefold())
    folded = "".join(part for part in decomposed if unicodedata.category(part)[0] in "LNM")
    if category[0] not in "LNM" or not folded:
        return " "
    return f" {folded} " if unicodedata.name(folded[0], "").startswith(_UNSPACED_SCRIPTS) else folded
