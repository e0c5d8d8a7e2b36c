"""Cuts off a URL pattern whose pages keep leading to more of themselves, and bring nothing new.

A page is new if it has a picture, or three words in a row, that no earlier page of its pattern had. Dates,
times and the words of its own URL do not count. Only URLs reached through pages with nothing new are ever cut
off, so a long list of new items is not, and neither is whatever a page with new content links to.
"""

import re
from collections.abc import Iterable
from functools import cache
from urllib.parse import unquote

import numpy as np
import xxhash
from numpy.typing import NDArray

from crawler.addresses import path_of
from crawler.frontier import Row
from crawler.traps.dates import CALENDAR_TEXT
from crawler.traps.patterns import pattern_of, trap_detail
from pagestore.kernels import kernel
from pagestore.texts import Bytes, Texts
from pagestore.words import normalise

# (Pages of the pattern in a row with nothing new, such pages in the chain that led to the URL.)
# A chain gives itself away soon. A space that branches is let run longer, because sites' own trees do too.
CUT_OFFS = ((50, 10), (500, 2))

_TABLE_BITS = 1 << 27
_MOST_PATTERNS = 100_000
_CLOCK = 60  # Numbers up to this are days, months, hours or minutes as often as not.
_NEAR = 2  # A page that is numbered n names its neighbours too.
_NUMBER = re.compile(r"\d{1,15}")

Hashes = NDArray[np.uint64]
Bits = NDArray[np.int32]


def shingle_bits(key: str, pattern: str, words: Texts, images: set[str]) -> Bits:
    """Return the places in the filter of a page's shingles and pictures. `words` is its normalised text."""
    path = unquote(path_of(key))
    own_words = np.sort(_words_of(normalise(Texts.of([path])))[0])
    own_numbers = np.array([int(digits) for digits in _NUMBER.findall(path)], np.int64)
    salt = xxhash.xxh3_64_intdigest(pattern.encode())
    shingles = _shingles(*_words_of(words), _calendar(), own_words, own_numbers, np.uint64(salt))
    # A query on a picture is often there only to get past a cache.
    pictures = [xxhash.xxh3_64_intdigest(image.partition("?")[0].encode(), salt) % _TABLE_BITS for image in images]
    return np.concatenate([shingles, np.array(pictures, np.int32)])


@cache
def _calendar() -> Hashes:
    return np.sort(_words_of(normalise(CALENDAR_TEXT))[0])


def _words_of(words: Texts) -> tuple[Hashes, NDArray[np.int64]]:
    return _words(words.data[words.offsets[0] : words.offsets[-1]])


class Novelty:
    def __init__(self, stale_runs: Iterable[tuple[str, int]] = ()) -> None:
        self._seen = np.zeros(_TABLE_BITS // 8, np.uint8)  # A Bloom filter of (pattern, three words).
        self._bits_set = _set_bits(np.zeros(0, np.int32), self._seen)  # Loads the kernel before it is needed.
        self._stale_runs = dict(stale_runs)

    def observe(self, row: Row, pattern: str, bits: Bits) -> bool:
        """Tell whether a page has new content."""
        new = _set_bits(bits, self._seen)
        self._bits_set += new
        if self._bits_set > _TABLE_BITS // 8:  # A fuller filter would take new text for old.
            self._seen[:] = self._bits_set = 0
        if new:
            self._stale_runs.pop(pattern, None)
            self._stale_runs.pop(row.finder or "", None)  # A list that leads to new pages is doing its job.
        else:
            if len(self._stale_runs) >= _MOST_PATTERNS:
                self._stale_runs = {name: run for name, run in self._stale_runs.items() if run > 1}
            self._stale_runs[pattern] = self._stale_runs.get(pattern, 0) + 1
        return new > 0

    def long_runs(self) -> list[tuple[str, int]]:
        """Return the evidence that a later run needs, if it is not to go further into each trap."""
        least = min(pages for pages, _ in CUT_OFFS)
        return [(pattern, run) for pattern, run in self._stale_runs.items() if run >= least]

    def cut_off(self, row: Row) -> str | None:
        if row.stale_ancestors < min(ancestors for _, ancestors in CUT_OFFS):
            return None
        pattern = pattern_of(row.key)
        run = self._stale_runs.get(pattern, 0)
        if any(run >= pages and row.stale_ancestors >= ancestors for pages, ancestors in CUT_OFFS):
            return trap_detail(pattern, "its pages bring no new content")
        return None


@kernel
def _words(text: Bytes) -> tuple[Hashes, NDArray[np.int64]]:
    """Return the hash of each word of normalised text, and its value if it is a number, else -1."""
    hashes = np.empty(len(text) // 2 + 1, np.uint64)
    numbers = np.empty(len(hashes), np.int64)
    count, value, number = 0, np.uint64(0), 0
    for position in range(len(text)):
        byte = text[position]
        if byte != 0x20:
            value = (value ^ np.uint64(byte)) * np.uint64(0x100000001B3)
            number = number * 10 + (byte - 0x30) if 0x30 <= byte <= 0x39 and 0 <= number < 10**15 else -1
        if byte == 0x20 or position == len(text) - 1:
            hashes[count], numbers[count] = value, number
            count, value, number = count + 1, np.uint64(0), 0
    return hashes[:count], numbers[:count]


@kernel
def _is_among(hashes: Hashes, value: np.uint64) -> bool:
    low, high = 0, len(hashes)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if hashes[middle] < value else (low, middle)
    return bool(low < len(hashes) and hashes[low] == value)


@kernel
def _shingles(
    hashes: Hashes,
    numbers: NDArray[np.int64],
    calendar: Hashes,
    own_words: Hashes,
    own_numbers: NDArray[np.int64],
    salt: np.uint64,
) -> Bits:
    bits = np.empty(len(hashes), np.int32)
    is_date = np.empty(len(hashes) + 2, np.bool_)
    is_date[0] = is_date[-1] = False
    for word in range(len(hashes)):
        is_date[word + 1] = 0 <= numbers[word] <= _CLOCK or _is_among(calendar, hashes[word])
    count = 0
    first = second = np.uint64(0)
    for word in range(len(hashes)):
        number = numbers[word]
        is_year = 1 <= number <= 9999 and (is_date[word] or is_date[word + 2])
        is_passed_over = is_date[word + 1] or is_year or _is_among(own_words, hashes[word])
        for own in own_numbers:
            is_passed_over = is_passed_over or (number >= 0 and abs(number - own) <= _NEAR)
        if not is_passed_over:
            mixed = (salt + first) * np.uint64(0x9E3779B97F4A7C15)
            mixed = ((mixed ^ (mixed >> np.uint64(29))) + second) * np.uint64(0xBF58476D1CE4E5B9)
            mixed = ((mixed ^ (mixed >> np.uint64(32))) + hashes[word]) * np.uint64(0x94D049BB133111EB)
            bits[count] = np.int64(mixed >> np.uint64(32)) & (_TABLE_BITS - 1)
            count += 1
            first, second = second, hashes[word]
    return bits[:count]


@kernel
def _set_bits(bits: Bits, seen: Bytes) -> int:
    """Return how many of the bits were not set before."""
    new = 0
    for bit in bits:
        new += not seen[bit >> 3] & (1 << (bit & 7))
        seen[bit >> 3] |= 1 << (bit & 7)
    return new
