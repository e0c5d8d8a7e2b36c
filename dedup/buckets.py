"""Finds the texts worth comparing: those that share a bucket, which is a band with the same key."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dedup.minhash import Keys
from dedup.sets import Numbers, offsets_of, shingle_sets
from dedup.shingles import Hashes
from dedup.sketches import Sketches
from pagestore.parallel import map_threads
from pagestore.texts import Offsets

Members = NDArray[np.int32]

_HALF = np.uint64(32)


class Buckets(NamedTuple):
    """The buckets that hold two candidates or more, listed both ways.

    Bucket b holds candidates `members[offsets[b]:offsets[b + 1]]`, in rising order. Candidate c is in
    buckets `homes[home_offsets[c]:home_offsets[c + 1]]`.
    """

    offsets: Offsets
    members: Members
    home_offsets: Offsets
    homes: Keys


def find_buckets(parts: Sequence[Sketches], texts: Numbers, workers: int | None) -> tuple[Numbers, Buckets]:
    """Return the candidates, which are those of `texts` that share a bucket, in the order given."""

    def in_band(band: int) -> tuple[Members, Numbers]:
        keys = np.concatenate([part.band_keys[band] for part in parts])[texts]
        return _shared(keys, np.arange(len(texts)))

    if bands := len(parts[0].band_keys):
        found = list(map_threads(in_band, range(bands), workers))
    else:
        found = [_shared(*_shingles_as_keys(parts, texts, workers))]
    members, sizes = (np.concatenate(column) for column in zip(*found, strict=True))
    del found

    home_counts = np.bincount(members, minlength=len(texts))
    is_candidate = home_counts > 0
    members = (np.cumsum(is_candidate, dtype=np.int32) - 1)[members]
    homes = _sorted_pairs(members, np.repeat(np.arange(len(sizes), dtype=np.uint32), sizes)).astype(np.uint32)
    return texts[is_candidate], Buckets(offsets_of(sizes), members, offsets_of(home_counts[is_candidate]), homes)


def _shingles_as_keys(parts: Sequence[Sketches], texts: Numbers, workers: int | None) -> tuple[Keys, Numbers]:
    """For a threshold too low for MinHash: texts that resemble each other at all share a shingle."""
    sets = shingle_sets(parts, texts, workers)
    owners = np.repeat(np.arange(len(texts)), sets.sizes)
    gaps = sets.starts - offsets_of(sets.sizes)
    return sets.hashes[np.arange(len(owners)) + gaps[owners]].astype(np.uint32), owners


def _shared(keys: Keys, owners: Numbers) -> tuple[Members, Numbers]:
    """Return the owners of each key that occurs more than once, key by key, and how many each has."""
    pairs = _sorted_pairs(keys, owners)
    starts_run = np.ones(len(pairs) + 1, np.bool_)
    starts_run[1:-1] = (pairs[1:] ^ pairs[:-1]) >> _HALF != 0
    alone = starts_run[:-1] & starts_run[1:]
    sizes = np.diff(np.flatnonzero(starts_run))
    return pairs[~alone].astype(np.int32), sizes[sizes > 1]


def _sorted_pairs(upper: Keys | Members, lower: Keys | Numbers) -> Hashes:
    """Pack pairs of 32-bit numbers and sort them, which is several times as fast as an argsort."""
    pairs = upper.astype(np.uint64)
    pairs <<= _HALF
    pairs |= lower.astype(np.uint32, copy=False)
    pairs.sort()
    return pairs
