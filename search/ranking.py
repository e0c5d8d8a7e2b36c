"""One query against one snapshot of an index: its scores, its hits and its total."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from pagestore.parallel import map_threads
from search.arrays import Floats
from search.matching import Matcher
from search.models import Model, Statistics
from search.query import Query
from search.results import Hit, ScorePart
from search.scoring import add_scores, best_groups
from search.side_arrays import SideArrays
from search.snippets import make_snippets, one_line
from search.storage.postings import DOCUMENTS, OUTSIDE, new_block
from search.storage.segment import Segment

THREADED_POSTINGS = 200_000  # With fewer, starting threads costs more than it saves.


@dataclass(frozen=True)
class Snapshot:
    """Everything that a search reads. `firsts` holds the number of each segment's first document."""

    segments: list[Segment]
    firsts: list[int]
    stemmers: list[str]
    statistics: Statistics
    side: SideArrays

    def locate(self, document: int) -> tuple[int, int]:
        """Return the number of a document's segment, and its own number there."""
        segment = bisect_right(self.firsts, document) - 1
        return segment, document - self.firsts[segment]

    def label(self, document: int) -> list[str]:
        segment, number = self.locate(document)
        return self.segments[segment].label(number)


class Ranking:
    """Looks a query up in every segment, and weighs its clauses by the statistics of the whole index."""

    def __init__(self, snapshot: Snapshot, query: Query, model: Model) -> None:
        self._snapshot, self._query, self._model = snapshot, query, model
        fields = model.fields
        self._matchers = [
            Matcher.of(segment, first, query, fields)
            for segment, first in zip(snapshot.segments, snapshot.firsts, strict=True)
        ]
        sums = np.sum([matcher.entries for matcher in self._matchers], axis=(0, 2))
        self._postings = int(sums[:, DOCUMENTS].sum())
        self._weights = np.array(
            [
                clause.weight * model.term_weight(snapshot.statistics, row[DOCUMENTS], row[OUTSIDE], clause.count)
                for clause, row in zip(query.clauses, sums.tolist(), strict=True)
            ]
        )
        self._divisors = model.divisors(snapshot.statistics)

    def hits(self, k: int, static_weight: float, explain: bool, workers: int | None) -> list[Hit]:
        snapshot, side = self._snapshot, self._snapshot.side
        text_scores = self._text_scores(workers)
        best = best_groups(text_scores, side, static_weight, k)
        static_scores = dict(zip(best, side.static_scores(np.array(best, int), static_weight), strict=True))
        by_segment = defaultdict(list)
        for document in best:
            segment, number = snapshot.locate(document)
            by_segment[segment].append(number)
        hits = {}
        for segment, numbers in by_segment.items():
            matcher = self._matchers[segment]
            snippets = make_snippets(matcher, numbers, self._weights)
            parts = self._explain(matcher, numbers) if explain else {}
            for number in numbers:
                document = matcher.first + number
                name, url, title = matcher.segment.label(number)
                text_score, static_score = float(text_scores[document]), float(static_scores[document])
                if explain and static_score:
                    parts[number].append(ScorePart("static", "static score", static_score))
                hits[document] = Hit(
                    id=name,
                    url=url,
                    title=one_line(title).strip(),
                    snippet=snippets[number].text,
                    score=text_score + static_score,
                    text_score=text_score,
                    static_score=static_score,
                    duplicates=[snapshot.label(other)[0] for other in side.duplicates(document)],
                    highlights=snippets[number].highlights,
                    explanation=parts.get(number),
                )
        return [hits[document] for document in best]

    def total(self) -> int:
        side = self._snapshot.side
        matches = np.concatenate([matcher.matches() for matcher in self._matchers]) & ~side.hidden
        matched_groups = np.zeros(len(matches), np.bool_)
        matched_groups[side.groups[matches]] = True
        return int(np.count_nonzero(matched_groups))

    def _text_scores(self, workers: int | None) -> Floats:
        scores = np.zeros(self._snapshot.statistics.documents)

        def score(matcher: Matcher) -> None:
            self._add_scores(matcher, slice(None), scores[matcher.span])
            if self._query.phrases:
                scores[matcher.span] *= matcher.with_phrases()

        list(map_threads(score, self._matchers, workers if self._postings >= THREADED_POSTINGS else 1))
        return scores

    def _add_scores(self, matcher: Matcher, clauses: slice, scores: Floats) -> None:
        add_scores(
            matcher.segment.postings,
            matcher.segment.lengths,
            matcher.entries[clauses].reshape(-1, 4),
            self._weights[clauses].repeat(self._query.forms),
            matcher.fields,
            self._divisors,
            float(self._model.k1),
            new_block(),
            scores,
        )

    def _explain(self, matcher: Matcher, documents: list[int]) -> dict[int, list[ScorePart]]:
        """Score each clause alone, with the kernel that ranked, so that the parts cannot drift from it."""
        parts: dict[int, list[ScorePart]] = {document: [] for document in documents}
        for number, clause in enumerate(self._query.clauses):
            scores = np.zeros(len(matcher.segment))
            self._add_scores(matcher, slice(number, number + 1), scores)
            for document in documents:
                if scores[document]:
                    parts[document].append(ScorePart("text", clause.label, float(scores[document])))
        return parts
