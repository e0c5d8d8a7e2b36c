"""Similar pairs from datasketch and rensa, through their batch calls.

Each gives candidates and an estimate of their similarity. Trusting the estimate is their documented route;
checking each candidate's shingles is the same job as linksift's.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import datasketch
import rensa
import xxhash

from bench.peers.jaccard import Pairs
from bench.peers.shingles import shingles

_PERMUTATIONS = 128
# 16 bands of 8 rows nominate 95% of pairs at 0.8. datasketch's default of 9 bands of 13 nominates 40%.
_BANDS = 16

Candidates = tuple[list[Any], Iterable[Iterable[int]]]  # Each text's sketch, and its LSH neighbours.
Library = Callable[[list[str], float], Candidates]


def by_datasketch(texts: list[str], threshold: float) -> Candidates:
    sketches = datasketch.MinHash.bulk(
        map(shingles, texts), num_perm=_PERMUTATIONS, hashfunc=xxhash.xxh32_intdigest, scheme="affine32"
    )
    index = datasketch.MinHashLSH(threshold, _PERMUTATIONS, params=(_BANDS, _PERMUTATIONS // _BANDS))
    for key, sketch in enumerate(sketches):
        index.insert(key, sketch, check_duplication=False)
    return sketches, map(index.query, sketches)


def by_rensa(texts: list[str], threshold: float) -> Candidates:
    # Its faster rho pipeline samples tokens and only flags documents, so it cannot list pairs.
    sketches = rensa.RMinHash.from_token_sets((list(shingles(text)) for text in texts), _PERMUTATIONS, 1)
    index = rensa.RMinHashLSH(threshold, _PERMUTATIONS, _BANDS)
    index.insert_many(sketches)
    return sketches, index.query_all(sketches)


def estimated_pairs(library: Library, texts: list[str], threshold: float) -> Pairs:
    sketches, neighbours = library(texts, threshold)
    return {(i, j) for i, j in _pairs(neighbours) if sketches[i].jaccard(sketches[j]) >= threshold}


def verified_pairs(library: Library, texts: list[str], threshold: float) -> Pairs:
    @lru_cache(maxsize=8192)  # Every text's set at once would take several GB on all sites.
    def shingles_of(index: int) -> set[bytes]:
        return shingles(texts[index])

    def jaccard(first: set[bytes], second: set[bytes]) -> float:
        shared = len(first & second)
        return shared / (len(first) + len(second) - shared)

    _, neighbours = library(texts, threshold)
    return {(i, j) for i, j in _pairs(neighbours) if jaccard(shingles_of(i), shingles_of(j)) >= threshold}


def _pairs(neighbours: Iterable[Iterable[int]]) -> Iterable[tuple[int, int]]:
    return ((i, j) for i, found in enumerate(neighbours) for j in found if i < j)
