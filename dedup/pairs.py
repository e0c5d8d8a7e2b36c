"""Every pair of texts that reaches a threshold, as a stream."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from dedup.buckets import Buckets, find_buckets
from dedup.sets import Numbers, ShingleSets, compare, shingle_sets, table_for
from dedup.shingles import Hashes
from dedup.sketches import Sketches, TextSource, sketch_in_parts, spans
from pagestore.kernels import kernel
from pagestore.parallel import map_threads

BLOCK_WORK = 1 << 18  # Possible pairs and shingles in a block. It bounds the pairs that wait in memory.


def similar_pairs(
    texts: TextSource, threshold: float = 0.8, *, shingle: int = 5, workers: int | None = None
) -> Iterator[tuple[int, int, float]]:
    """Yield (i, j, similarity), with i < j and in rising order, for texts that reach `threshold`.

    The similarity is the exact Jaccard, |A & B| / |A | B|, of the normalised texts' sets of `shingle`
    consecutive words. A pair just at the threshold is found with probability 0.999 or more. A text shorter
    than a shingle pairs only with an equal one, and a text without words with none.
    """
    return pairs_in(sketch_in_parts(texts, threshold, shingle, workers), workers)


def pairs_in(parts: Sequence[Sketches], workers: int | None) -> Iterator[tuple[int, int, float]]:
    with_words = np.flatnonzero(np.concatenate([part.shingle_counts for part in parts]))
    candidates, buckets = find_buckets(parts, with_words, workers)
    if not len(candidates):
        return
    sets = shingle_sets(parts, candidates, workers)
    digests = np.concatenate([part.word_digests for part in parts])[candidates]
    neighbours = np.add.reduceat(np.diff(buckets.offsets)[buckets.homes], buckets.home_offsets[:-1])
    most_pairs = np.minimum(neighbours, np.arange(len(candidates))[::-1])

    def search(span: tuple[int, int]) -> tuple[Numbers, Numbers, NDArray[np.float64]]:
        start, stop = span
        room = int(most_pairs[start:stop].sum())
        firsts, seconds, scores = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
        scratch = np.zeros(len(candidates), np.int32), np.empty(room, np.int64), np.empty(room)
        table = table_for(sets.sizes[start:stop])
        count = _search(
            start, stop, buckets, sets, digests, parts[0].threshold, table, *scratch, firsts, seconds, scores
        )
        order = np.lexsort((seconds[:count], firsts[:count]))
        return candidates[firsts[order]], candidates[seconds[order]], scores[order]

    for firsts, seconds, scores in map_threads(search, spans(most_pairs + sets.sizes, BLOCK_WORK), workers):
        yield from zip(firsts.tolist(), seconds.tolist(), scores.tolist(), strict=True)


@kernel
def _search(
    start: int,
    stop: int,
    buckets: Buckets,
    sets: ShingleSets,
    digests: Hashes,
    threshold: float,
    table: Hashes,
    met_by: NDArray[np.int32],
    others: Numbers,
    similarities: NDArray[np.float64],
    firsts: Numbers,
    seconds: Numbers,
    scores: NDArray[np.float64],
) -> int:
    """Pair candidates `start` to `stop` with the later ones in their buckets, and count the pairs."""
    offsets, members, home_offsets, homes = buckets
    count = 0
    for own in range(start, stop):
        listed = 0
        for home in range(home_offsets[own], home_offsets[own + 1]):
            at = offsets[homes[home] + 1] - 1
            while members[at] > own:  # This stops at `own`, which is in the bucket.
                other = members[at]
                at -= 1
                if met_by[other] == own + 1:
                    continue
                met_by[other] = own + 1
                if digests[other] == digests[own]:
                    firsts[count], seconds[count], scores[count] = own, other, 1.0
                    count += 1
                else:
                    others[listed] = other
                    listed += 1
        compare(sets, own, others[:listed], threshold, table, similarities)
        for at in range(listed):
            if similarities[at] >= threshold:
                firsts[count], seconds[count], scores[count] = own, others[at], similarities[at]
                count += 1
    return count
