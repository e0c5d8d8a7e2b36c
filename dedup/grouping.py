"""Groups of duplicates, each around one text that is kept."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dedup.buckets import Buckets, Members, find_buckets
from dedup.sets import Numbers, ShingleSets, compare, shingle_sets, table_for
from dedup.shingles import Hashes
from dedup.sketches import Sketches, TextSource, sketch, sketch_in_parts
from pagestore.errors import InputError
from pagestore.kernels import kernel
from pagestore.parallel import worker_count
from pagestore.texts import Offsets

KINDS = ("exact", "equivalent", "near")
_EXACT, _EQUIVALENT, _NEAR = range(len(KINDS))


@dataclass(frozen=True, eq=False)
class Grouping:
    """For each text: the number of the one kept in its place, their similarity, and a code into `KINDS`.

    A text that is kept, or alone, has its own number, similarity 1 and kind `exact`.
    """

    keep: NDArray[np.int32]
    similarity: NDArray[np.float64]
    kind: NDArray[np.uint8]

    def __post_init__(self) -> None:
        if not len(self.keep) == len(self.similarity) == len(self.kind):
            raise InputError("keep, similarity and kind must have the same length.")

    def groups(self, ids: Iterable[Any] | None = None) -> list[dict[str, Any]]:
        """List the groups of two or more, ready for JSON. Groups and members are in the texts' order."""
        names = _listed_ids(ids, len(self.keep))
        members = np.flatnonzero(self.keep != np.arange(len(self.keep)))
        columns = (members, self.keep[members], self.similarity[members], self.kind[members])
        by_kept: dict[int, list[dict[str, Any]]] = {}
        for member, kept, similarity, kind in zip(*(column.tolist() for column in columns), strict=True):
            entry = {"id": names[member], "similarity": similarity, "kind": KINDS[kind]}
            by_kept.setdefault(kept, []).append(entry)
        return [{"keep": names[kept], "members": by_kept[kept]} for kept in sorted(by_kept)]


def find_duplicates(
    texts: TextSource,
    threshold: float = 0.8,
    *,
    shingle: int = 5,
    ids: Iterable[Any] | None = None,
    workers: int | None = None,
) -> list[dict[str, Any]]:
    """Return groups as `{"keep": id, "members": [{"id", "similarity", "kind"}]}`, keeping the first of each.

    `ids` default to positions. See `similar_pairs` for the similarity, and `group` for the groups.
    """
    return group(sketch_in_parts(texts, threshold, shingle, workers), workers=workers).groups(ids)


def group(
    parts: Sequence[Sketches],
    *,
    order: ArrayLike | None = None,
    digests: ArrayLike | None = None,
    workers: int | None = None,
) -> Grouping:
    """Group the texts of all parts, which are numbered through them from 0.

    Texts are taken in `order`, the one most worth keeping first. Each joins the most similar text kept so
    far, the earlier of equals, if that reaches the threshold, and is otherwise kept. So groups never chain.

    `digests` are 64-bit hashes of the bytes that the texts came from, by default of the texts themselves.
    Texts with equal digests count as one, the first of them in `order`. Texts without words group only by
    digests that were given.
    """
    workers = worker_count(workers)
    parts = list(parts) or [sketch([])]
    if len({(part.threshold, part.shingle) for part in parts}) > 1:
        raise InputError("The parts differ in threshold or shingle. Sketch them all with the same settings.")
    has_words = np.concatenate([part.shingle_counts for part in parts]) > 0
    everyone = np.arange(len(has_words))
    ranked = everyone if order is None else _permutation(order, len(everyone))

    # Copies follow their first, so that only distinct texts meet in the buckets.
    same_bytes, same_words, resembles = everyone.copy(), everyone.copy(), everyone.copy()
    if digests is None:
        text_digests = np.concatenate([part.text_digests for part in parts])
        ranked = _follow_first(text_digests, ranked[has_words[ranked]], same_bytes)
    else:
        ranked = _follow_first(_checked_digests(digests, len(everyone)), ranked, same_bytes)
    word_digests = np.concatenate([part.word_digests for part in parts])
    ranked = _follow_first(word_digests, ranked[has_words[ranked]], same_words)

    similarity = np.ones(len(everyone))
    candidates, buckets = find_buckets(parts, ranked, workers)
    if len(candidates):
        sets = shingle_sets(parts, candidates, workers)
        leaders, similarity[candidates] = _join_or_keep(buckets, sets, parts[0].threshold)
        resembles[candidates] = candidates[leaders]

    distinct = same_words[same_bytes]
    keep = resembles[distinct]
    kind = np.select([same_bytes == keep, distinct == keep], [_EXACT, _EQUIVALENT], _NEAR)
    return Grouping(keep.astype(np.int32), similarity[distinct], kind.astype(np.uint8))


def _follow_first(digests: Hashes, ranked: Numbers, leaders: Numbers) -> Numbers:
    """Point each of `ranked` at the first with its digest, and return those firsts, still in order."""
    _, firsts, classes = np.unique(digests[ranked], return_index=True, return_inverse=True)
    leaders[ranked] = ranked[firsts[classes]]
    return ranked[np.sort(firsts)]


def _join_or_keep(buckets: Buckets, sets: ShingleSets, threshold: float) -> tuple[Numbers, NDArray[np.float64]]:
    count = len(sets.sizes)
    leaders, scores = np.arange(count), np.ones(count)
    kept, kept_ends = np.empty_like(buckets.members), buckets.offsets[:-1].copy()
    scratch = table_for(sets.sizes), np.zeros(count, np.int32), np.empty(count, np.int64), np.empty(count)
    _assign(buckets, sets, threshold, kept, kept_ends, *scratch, leaders, scores)
    return leaders, scores


@kernel
def _assign(
    buckets: Buckets,
    sets: ShingleSets,
    threshold: float,
    kept: Members,
    kept_ends: Offsets,
    table: Hashes,
    met_by: Members,
    others: Numbers,
    similarities: NDArray[np.float64],
    leaders: Numbers,
    scores: NDArray[np.float64],
) -> None:
    """Only kept candidates enter the buckets, in `kept`, so a crowd of near-copies costs linear time."""
    offsets, _, home_offsets, homes = buckets
    for own in range(len(leaders)):
        listed = 0
        for home in range(home_offsets[own], home_offsets[own + 1]):
            for at in range(offsets[homes[home]], kept_ends[homes[home]]):
                other = np.uint32(kept[np.uint64(at)])
                others[listed] = other
                listed += met_by[other] != own + 1  # Without a branch, which could not be predicted.
                met_by[other] = own + 1
        compare(sets, own, others[:listed], threshold, table, similarities)
        best = threshold
        for at in range(listed):
            if similarities[at] > best or (similarities[at] == best and others[at] < leaders[own]):
                best = scores[own] = similarities[at]
                leaders[own] = others[at]
        if leaders[own] == own:
            for home in range(home_offsets[own], home_offsets[own + 1]):
                kept[kept_ends[homes[home]]] = own
                kept_ends[homes[home]] += 1


def _permutation(order: ArrayLike, count: int) -> Numbers:
    array = np.asarray(order)
    is_numbers = array.shape == (count,) and (array.dtype.kind in "iu" or not count)
    if not is_numbers or (np.sort(array) != np.arange(count)).any():
        raise InputError(f"order must hold the number of each of the {count} texts once, counting from 0.")
    return array.astype(np.int64)


def _checked_digests(digests: ArrayLike, count: int) -> Hashes:
    message = f"digests must hold a 64-bit integer for each of the {count} texts."
    if isinstance(digests, list | tuple) and all(isinstance(digest, int) for digest in digests):
        try:  # Left to guess, NumPy would round a mix of small and large integers to floats.
            digests = np.array(digests, np.uint64)
        except OverflowError as error:
            raise InputError(message) from error
    array = np.asarray(digests)
    if array.shape != (count,) or (count and array.dtype.kind not in "iu"):
        raise InputError(message)
    return array.astype(np.uint64, copy=False)


def _listed_ids(ids: Any, count: int) -> Sequence[Any]:
    if ids is None:
        return range(count)
    # The scalars of NumPy and Arrow are not JSON.
    if hasattr(ids, "to_pylist"):
        ids = ids.to_pylist()
    listed: list[Any] = ids.tolist() if isinstance(ids, np.ndarray) else list(ids)
    if len(listed) != count:
        raise InputError(f"There are {count} texts but {len(listed)} ids.")
    return listed
