"""What the search for duplicates needs to know about one part of a corpus."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest

from dedup.minhash import Keys, band_keys, banding_for, signatures
from dedup.shingles import Hashes
from pagestore.errors import InputError
from pagestore.parallel import map_threads
from pagestore.texts import Texts
from pagestore.words import normalise

TextSource = Texts | Iterable[str | None]

PART_BYTES = 1 << 20
_SIGNED_AT_ONCE = 4096  # Whole signatures are dropped once banded, so only this many are held.
_WIDEST_SHINGLE = 1000


@dataclass(frozen=True, eq=False)
class Sketches:
    """Plain arrays with an entry for each text of a part, and the settings that made them.

    Only `words` is large. It is read only for texts that need comparing, so it may be memory-mapped.
    """

    threshold: float
    shingle: int
    words: Texts
    text_digests: Hashes
    word_digests: Hashes
    shingle_counts: NDArray[np.int64]  # With repeats; 0 for a text without words.
    band_keys: Keys  # A row for each band.

    def __len__(self) -> int:
        return len(self.words)


def sketch(texts: TextSource, *, threshold: float = 0.8, shingle: int = 5) -> Sketches:
    """Sketch one part, on one thread and free of the GIL for most of the time. `group` merges the parts."""
    _check_settings(threshold, shingle)
    texts = Texts.of(texts)
    words = normalise(texts)
    banding = banding_for(float(threshold))
    keys = np.empty((banding.bands, len(words)), np.uint32)
    counts = np.empty(len(words), np.int64)
    for start in range(0, len(words), _SIGNED_AT_ONCE):
        stop = start + _SIGNED_AT_ONCE
        minima, counts[start:stop] = signatures(words.slice(start, stop), int(shingle), banding.length)
        keys[:, start:stop] = band_keys(minima, banding)
    return Sketches(float(threshold), int(shingle), words, _digests(texts), _digests(words), counts, keys)


def sketch_in_parts(texts: TextSource, threshold: float, shingle: int, workers: int | None) -> list[Sketches]:
    """Cut a corpus into parts, at least one, and sketch them on all cores."""
    _check_settings(threshold, shingle)
    texts = Texts.of(texts)
    parts = [texts.slice(*span) for span in spans(np.diff(texts.offsets), PART_BYTES)] or [texts]
    return list(map_threads(lambda part: sketch(part, threshold=threshold, shingle=shingle), parts, workers))


def spans(costs: NDArray[np.int64], budget: int) -> list[tuple[int, int]]:
    """Cut items into runs, as (start, stop). A run costs less than `budget` plus its last item."""
    run_of = (np.cumsum(costs) - costs) // budget
    return list(pairwise([*np.flatnonzero(np.diff(run_of, prepend=-1)).tolist(), len(costs)]))


def _check_settings(threshold: object, shingle: object) -> None:
    if not isinstance(threshold, Real) or not 0 < float(threshold) <= 1:
        raise InputError(f"threshold must be above 0 and at most 1, not {threshold!r}.")
    if not isinstance(shingle, Integral) or not 1 <= int(shingle) <= _WIDEST_SHINGLE:
        raise InputError(f"shingle must be a number of words from 1 to {_WIDEST_SHINGLE}, not {shingle!r}.")


def _digests(texts: Texts) -> Hashes:
    data = texts.data.data
    digests = (xxh3_64_intdigest(data[start:stop]) for start, stop in pairwise(texts.offsets.tolist()))
    return np.fromiter(digests, np.uint64, len(texts))
