"""Turns case-folded spellings into terms: accents off, then the Snowball stem.

A term begins with its stemmer's name, as in "english run". A page has one stemmer, so a query word,
stemmed once for each stemmer of the index, meets each page in exactly one form.
"""

import re
import threading
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

import Stemmer

from pagestore.errors import CollectionError

NO_STEMMER = "none"

_SNOWBALL = {
    "ar": "arabic", "ca": "catalan", "cs": "czech", "da": "danish", "de": "german", "el": "greek",
    "en": "english", "eo": "esperanto", "es": "spanish", "et": "estonian", "eu": "basque", "fa": "persian",
    "fi": "finnish", "fr": "french", "ga": "irish", "hi": "hindi", "hu": "hungarian", "hy": "armenian",
    "id": "indonesian", "it": "italian", "lt": "lithuanian", "nb": "norwegian", "ne": "nepali", "nl": "dutch",
    "nn": "norwegian", "no": "norwegian", "pl": "polish", "pt": "portuguese", "ro": "romanian",
    "ru": "russian", "sr": "serbian", "st": "sesotho", "sv": "swedish", "ta": "tamil", "tr": "turkish",
    "yi": "yiddish",
}  # fmt: skip

# Marks that people leave out when typing: accents, and Hebrew and Arabic vowel points. The breve of й
# and the diaeresis of ї make other letters, as do the marks of Indic scripts, Thai and kana.
_ACCENTS = re.compile("(?!(?<=и)\u0306|(?<=і)\u0308)[\u0300-\u036f\u0591-\u05c7\u0640\u064b-\u065f\u0670\u1dc0-\u1dff]")
_UNDECOMPOSED = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ħ": "h", "ı": "i", "æ": "ae", "œ": "oe"})

_per_thread = threading.local()  # A Snowball stemmer holds state.


@lru_cache(maxsize=1024)
def stemmer_for(language: str) -> str:
    """Name the stemmer for a language tag. A page of unknown language is stemmed as English."""
    name = _SNOWBALL.get(re.split("[-_]", language.lower())[0] or "en", NO_STEMMER)
    return name if name in Stemmer.algorithms() else NO_STEMMER


def without_accents(spelling: str) -> str:
    """Return a decomposed spelling with its accents off, and composed again as the stemmers expect."""
    if spelling.isascii():
        return spelling
    return unicodedata.normalize("NFC", _ACCENTS.sub("", spelling).translate(_UNDECOMPOSED) or spelling)


def has_accents(spelling: str) -> bool:
    return not spelling.isascii() and without_accents(spelling) != unicodedata.normalize("NFC", spelling)


def terms_of(spellings: Iterable[str], stemmable: Iterable[bool], stemmer: str) -> list[str]:
    """Return each spelling's term. Accents come off first, so that typing them never changes the stem."""
    stem = str if stemmer == NO_STEMMER else _snowball(stemmer).stemWord
    return [
        f"{stemmer} {(stem(word) or word) if wanted else word}"
        for word, wanted in zip(map(without_accents, spellings), stemmable, strict=True)
    ]


def exact_term(spelling: str, stemmer: str) -> str:
    """Return the second term of a spelling that has accents, which only the same spelling matches."""
    return f"{stemmer} ={unicodedata.normalize('NFC', spelling)}"


def _snowball(name: str) -> "Stemmer.Stemmer":
    stemmers = vars(_per_thread)
    if name not in stemmers:
        try:
            stemmers[name] = Stemmer.Stemmer(name, 0)  # No cache: the words are distinct.
        except KeyError:
            raise CollectionError(
                f"The index needs the {name} stemmer. Upgrade PyStemmer, or build the index again."
            ) from None
    return stemmers[name]
