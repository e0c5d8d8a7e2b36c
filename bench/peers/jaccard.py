"""Every pair of texts at or above a Jaccard threshold, exactly, by a prefix filter and sparse products."""

import numpy as np
from scipy.sparse import csr_array

from bench.peers.shingles import shingles

Pairs = set[tuple[int, int]]


def exact_pairs(texts: list[str], threshold: float) -> Pairs:
    """Return each `(i, j)`, i < j, whose shingle sets are that similar. No text may be without shingles.

    A pair shares at least `threshold` of either set. So with all sets in one order, it shares an element
    among the first `1 - threshold` of each, plus one (Chaudhuri, Ganti and Kaushik, 2006).
    """
    sets = _rarest_first(texts)
    sizes = np.diff(sets.indptr)
    prefix_sizes = np.minimum(sizes, ((1 - threshold) * sizes).astype(int) + 2)  # One spare, for rounding.
    in_prefix = np.arange(sets.nnz) < np.repeat(sets.indptr[:-1] + prefix_sizes, sizes)
    prefixes = csr_array((in_prefix, sets.indices, sets.indptr), shape=sets.shape, copy=True)
    prefixes.eliminate_zeros()
    texts_by_shingle = prefixes.T.tocsr()

    pairs: Pairs = set()
    member = np.zeros(sets.shape[1], np.int32)
    for first in range(len(texts)):
        own = sets.indices[sets.indptr[first] : sets.indptr[first + 1]]
        others = np.unique(texts_by_shingle[own[: prefix_sizes[first]]].indices)
        others = others[others > first]
        member[own] = 1
        shared = sets[others] @ member
        member[own] = 0
        similar = shared / (sizes[first] + sizes[others] - shared) >= threshold
        pairs.update((first, second) for second in others[similar].tolist())
    return pairs


def _rarest_first(texts: list[str]) -> csr_array:
    """Return a text-by-shingle matrix with its rarest shingles first, which keeps candidates few."""
    # A shingle stands for its 64-bit hash: even among 100 million, any collision has odds of 1 in 3,000.
    rows = [np.fromiter(map(hash, shingles(text)), np.int64) for text in texts]
    _, shingle_ids, counts = np.unique(np.concatenate(rows), return_inverse=True, return_counts=True)
    columns = np.empty(len(counts), np.int64)
    columns[np.argsort(counts)] = np.arange(len(counts))
    starts = np.cumsum([0, *map(len, rows)])
    sets = csr_array((np.ones(len(shingle_ids), np.int8), columns[shingle_ids], starts))
    sets.sort_indices()
    return sets
