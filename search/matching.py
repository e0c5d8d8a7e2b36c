"""Finds which documents of a segment match, and where, without scoring them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pagestore.kernels import kernel
from pagestore.texts import Bytes
from search.arrays import Flags, Int64s
from search.documents import FIELDS
from search.literals import variable
from search.query import Query
from search.storage.dictionary import look_up
from search.storage.postings import (
    BLOCK,
    DOCUMENT_SHIFT,
    DOCUMENTS,
    NUMBERS,
    POSTINGS,
    new_block,
    read_block,
    read_occurrences,
)
from search.storage.segment import Segment


@dataclass(frozen=True)
class Matcher:
    """A query, looked up in the segment whose documents are numbered from `first` in the index.

    `entries[clause, form]` is a dictionary entry, and `fields` has a bit for each field that can match.
    """

    segment: Segment
    first: int
    query: Query
    entries: Int64s
    fields: int

    @classmethod
    def of(cls, segment: Segment, first: int, query: Query, fields: int) -> "Matcher":
        entries = look_up(segment.dictionary, segment.heads, query.terms)
        return cls(segment, first, query, entries.reshape(len(query.clauses), query.forms, 4), fields)

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + len(self.segment))

    def matches(self) -> Flags:
        """Flag the documents that hold any weighted clause and every phrase."""
        weighted = [number for number, clause in enumerate(self.query.clauses) if clause.weight]
        return self._with_any(weighted) & self.with_phrases()

    def with_phrases(self) -> Flags:
        """Flag the documents that hold every phrase."""
        found = np.ones(len(self.segment), np.bool_)
        for clause in {clause for phrase in self.query.phrases for clause in phrase}:
            found &= self._with_any([clause])
        for phrase in self.query.phrases:
            if len(phrase) > 1:
                starts = self.phrase_starts(phrase, np.flatnonzero(found), self.fields)
                found[:] = False
                found[starts >> DOCUMENT_SHIFT] = True
        return found

    def phrase_starts(self, phrase: Sequence[int], documents: Int64s, fields: int, limit: int = 1 << 31) -> Int64s:
        """Return the occurrences in `documents` at which the clauses of `phrase` follow one another."""
        counts = self.entries[:, :, DOCUMENTS].sum(axis=1)
        rarest, *others = sorted(range(len(phrase)), key=lambda place: counts[phrase[place]])
        starts = self.occurrences(phrase[rarest], documents, fields, limit) - rarest
        for place in others:
            if not len(starts):
                break
            found = self.occurrences(phrase[place], documents, fields, limit) - place
            starts = _common(starts, found)
        return starts

    def occurrences(self, clause: int, documents: Int64s, fields: int, limit: int) -> Int64s:
        """Return a clause's sorted occurrences, as `read_occurrences` does for one term."""
        found = [
            read_occurrences(self.segment.postings, self.segment.positions, entry, documents, fields, limit)
            for entry in self.entries[clause]
            if entry[DOCUMENTS]
        ]
        return found[0] if len(found) == 1 else np.sort(np.concatenate([np.empty(0, np.int64), *found]))

    def _with_any(self, clauses: list[int]) -> Flags:
        found = np.zeros(len(self.segment), np.bool_)
        _flag(self.segment.postings, self.entries[clauses].reshape(-1, 4), self.fields, new_block(), found)
        return found


def _common(one: Int64s, other: Int64s) -> Int64s:
    """Intersect two sorted arrays."""
    if not len(other):
        return other
    common: Int64s = one[other.take(other.searchsorted(one), mode="clip") == one]
    return common


@kernel
def _flag(postings: Bytes, entries: Int64s, fields: int, block: Int64s, found: Flags) -> None:
    for term in range(len(entries)):
        at, previous = entries[term, POSTINGS], variable(-1)
        for done in range(0, entries[term, DOCUMENTS], BLOCK):
            count = min(BLOCK, entries[term, DOCUMENTS] - done)
            at = read_block(postings, at, count, previous, block)
            previous = block[NUMBERS, count - 1]
            for field in range(FIELDS):
                if fields >> field & 1:
                    for column in range(count):
                        if block[field, column]:
                            found[block[NUMBERS, column]] = True
