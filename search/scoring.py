"""Scores every match, a term at a time, and picks the best groups."""

import numpy as np

from pagestore.kernels import kernel
from pagestore.texts import Bytes
from search.arrays import Flags, Floats, Int32s, Int64s
from search.documents import FIELDS
from search.literals import variable
from search.side_arrays import SideArrays
from search.storage.postings import BLOCK, DOCUMENTS, NUMBERS, POSTINGS, read_block


@kernel
def add_scores(
    postings: Bytes, lengths: Int32s, entries: Int64s, weights: Floats,
    fields: int, divisors: Floats, k1: float, block: Int64s, scores: Floats,
) -> None:  # fmt: skip
    """Add `weight * tf / (k1 + tf)` for each term to a segment's `scores`. `Model` defines the parts."""
    for term in range(len(entries)):
        if weights[term] == 0:
            continue
        at, previous = entries[term, POSTINGS], variable(-1)
        for done in range(0, entries[term, DOCUMENTS], BLOCK):
            count = min(BLOCK, entries[term, DOCUMENTS] - done)
            at = read_block(postings, at, count, previous, block)
            previous = block[NUMBERS, count - 1]
            for column in range(count):
                document = block[NUMBERS, column]
                tf = 0.0
                for field in range(FIELDS):
                    if block[field, column] and fields >> field & 1:
                        divisor = divisors[field, FIELDS]
                        for measured in range(FIELDS):
                            divisor += divisors[field, measured] * lengths[document * FIELDS + measured]
                        tf += block[field, column] / divisor
                scores[document] += weights[term] * tf / (k1 + tf)


def best_groups(text_scores: Floats, side: SideArrays, static_weight: float, k: int) -> list[int]:
    """Return the best member of each of the `k` best groups, best first. A text score of 0 is no match."""
    matches = np.flatnonzero(text_scores > 0)
    matches = matches[~side.hidden[matches]]
    scores = text_scores[matches] + side.static_scores(matches, static_weight)
    leads = np.zeros(len(matches), np.bool_)
    _flag_leaders(matches, scores, side.groups, side.id_ranks, np.zeros(len(text_scores), np.int32), leads)
    matches, scores = matches[leads], scores[leads]
    if 0 < k < len(matches):
        close = scores >= np.partition(scores, -k)[-k]
        matches, scores = matches[close], scores[close]
    best: list[int] = matches[np.lexsort((side.id_ranks[matches], -scores))[:k]].tolist()
    return best


@kernel
def _flag_leaders(
    matches: Int64s, scores: Floats, groups: Int32s, id_ranks: Int32s, leaders: Int32s, leads: Flags
) -> None:
    """Flag each group's best match: among equals its kept document, or else the first by id."""
    for place in range(len(matches)):
        document = matches[place]
        group = groups[document]
        rival = leaders[group] - 1
        if rival >= 0:
            if scores[place] < scores[rival]:
                continue
            if scores[place] == scores[rival] and document != group:
                other = matches[rival]
                if other == group or id_ranks[other] < id_ranks[document]:
                    continue
            leads[rival] = False
        leaders[group] = place + 1
        leads[place] = True
