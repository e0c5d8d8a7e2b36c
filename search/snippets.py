"""Picks a hit's best passage from the index's positions, and reads only that much of its stored text."""

import re
from bisect import bisect_left, bisect_right
from dataclasses import dataclass

import numpy as np

from pagestore.kernels import kernel
from pagestore.texts import Texts
from search.analysis.tokens import CHARACTER, KIND, START, STOP, tokenise
from search.arrays import Floats, Int64s
from search.documents import BODY
from search.matching import Matcher
from search.storage.postings import DOCUMENT_SHIFT
from search.storage.segment import LANDMARK_BYTES, Segment

SNIPPET_BYTES = 260
WINDOW = 24  # Positions within which matches count as one passage.
MAX_MARKS = 2000  # Occurrences weighed for each query word in a hit.
MAX_PHRASE_MARKS = 50_000  # More, since most occurrences of a phrase's words are not the phrase.

_LEAD_WORDS = 6
_LEAD_BYTES = 60
_REPEAT_SHARE = 0.05  # What a word's second occurrence in a passage is worth, against its first.
_ELLIPSIS = "…"
_BLANKS = re.compile("[\\s\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]+")
_JOINTS = (b"", b"_", b".", b"::")


@dataclass(frozen=True)
class Snippet:
    text: str
    highlights: list[tuple[int, int]]


def one_line(text: str) -> str:
    """Turn each run of spaces, control codes and direction overrides into one space."""
    return _BLANKS.sub(" ", text)


def make_snippets(matcher: Matcher, documents: list[int], weights: Floats) -> dict[int, Snippet]:
    """Return the snippets of some of a segment's documents. `weights` has one for each clause."""
    wanted = np.array(sorted(documents), np.int64)
    marks, sources, worth = _marks(matcher, wanted, weights)
    snippets = {}
    for document in documents:
        base = document << DOCUMENT_SHIFT
        first, stop = marks.searchsorted([base, base + (1 << DOCUMENT_SHIFT)])
        positions = marks[first:stop] - base
        best = 0
        if len(positions):
            best = int(positions[_best_window(positions, sources[first:stop], worth, np.zeros_like(worth))])
        low, high = positions.searchsorted([best - _LEAD_WORDS, best + SNIPPET_BYTES])
        snippets[document] = _passage(matcher.segment, document, best, set(positions[low:high].tolist()))
    return snippets


def _marks(matcher: Matcher, documents: Int64s, weights: Floats) -> tuple[Int64s, Int64s, Floats]:
    """Return the sorted occurrences to highlight, the source of each, and what each source is worth."""
    found, worth = [np.empty(0, np.int64)], [0.0]
    for number, clause in enumerate(matcher.query.clauses):
        if clause.loose:
            starts = matcher.occurrences(number, documents, 1 << BODY, MAX_MARKS)
            found.extend(starts + place for place in range(clause.width))
            worth.extend([weights[number] / clause.width] * clause.width)
    for phrase in matcher.query.phrases:
        starts = matcher.phrase_starts(phrase, documents, 1 << BODY, MAX_PHRASE_MARKS)
        earlier = np.arange(len(starts)) - starts.searchsorted(starts >> DOCUMENT_SHIFT << DOCUMENT_SHIFT)
        starts = starts[earlier < MAX_MARKS // len(phrase) + 1]
        found.extend(starts + place for place in range(len(phrase)))
        worth.extend([weights.max()] * len(phrase))
    marks = np.concatenate(found)
    order = marks.argsort(kind="stable")
    return marks[order], np.arange(len(found)).repeat([len(part) for part in found])[order], np.array(worth)


@kernel
def _best_window(positions: Int64s, sources: Int64s, worth: Floats, inside: Floats) -> int:
    """Return the mark that opens the first `WINDOW` with the most worth of distinct sources."""
    best = end = 0
    score = best_score = 0.0
    for first in range(len(positions)):
        while end < len(positions) and positions[end] < positions[first] + WINDOW:
            inside[sources[end]] += 1
            score += worth[sources[end]] * _share(inside[sources[end]])
            end += 1
        if score > best_score * (1 + 1e-9):  # The running sum drifts by rounding.
            best, best_score = first, score
        score -= worth[sources[first]] * _share(inside[sources[first]])
        inside[sources[first]] -= 1
    return best


@kernel
def _share(occurrence: float) -> float:
    return 1.0 if occurrence == 1 else _REPEAT_SHARE if occurrence == 2 else 0.0


def _passage(segment: Segment, document: int, position: int, marked: set[int]) -> Snippet:
    """Cut the passage that begins shortly before the word at `position`."""
    base, offset, data = _read_around(segment, document, position)
    rows = tokenise(Texts.from_bytes([data])).rows
    rows = rows[rows[:, KIND] <= CHARACTER]
    if not len(rows):
        return Snippet(one_line(data[:SNIPPET_BYTES].decode(errors="ignore")).strip(), [])
    starts, stops = rows[:, START].tolist(), rows[:, STOP].tolist()
    word = position - base

    lead = starts[word] - _LEAD_BYTES
    first = max(word - _LEAD_WORDS, bisect_left(starts, lead))
    start = 0 if offset == 0 and first == 0 and lead <= 0 else starts[first]
    line = data.rfind(b"\n", start, starts[word]) + 1  # A passage reads best from the start of its block.
    if line:
        start, first = line, bisect_left(starts, line)
    stop = min(start + SNIPPET_BYTES, len(data))
    complete = offset + stop == segment.bodies.size(document)
    end = max(bisect_right(stops, stop), word + 1)
    if not complete:
        stop = min(stop, stops[end - 1])

    spans: list[list[int]] = []
    for number in range(first, end):
        if base + number in marked:
            if spans and data[spans[-1][1] : starts[number]] in _JOINTS:
                spans[-1][1] = min(stops[number], stop)
            else:
                spans.append([starts[number], min(stops[number], stop)])
    text = "" if line or offset + start == 0 else _ELLIPSIS + " "
    highlights = []
    for span_start, span_stop in spans:
        text = (text + one_line(data[start:span_start].decode())).lstrip()
        shown = one_line(data[span_start:span_stop].decode(errors="ignore"))
        highlights.append((len(text), len(text) + len(shown)))
        text += shown
        start = span_stop
    text = (text + one_line(data[start:stop].decode(errors="ignore"))).strip()
    return Snippet(text if complete else f"{text} {_ELLIPSIS}", highlights)


def _read_around(segment: Segment, document: int, position: int) -> tuple[int, int, bytes]:
    """Return a stretch of the body around `position`, after the position and byte offset where it begins."""
    landmarks = segment.landmarks[segment.first_landmarks[document] : segment.first_landmarks[document + 1]]

    def landmark_before(word: int) -> list[int]:
        place = bisect_right(landmarks[:, 0], word)
        return landmarks[place - 1].tolist() if place else [0, 0]

    near, far = landmark_before(position), landmark_before(max(position - _LEAD_WORDS, 0))
    base, offset = far if near[1] - far[1] <= 2 * LANDMARK_BYTES else near
    data = segment.bodies.part(document, offset, near[1] + LANDMARK_BYTES + 2 * SNIPPET_BYTES)
    return base, offset, data.decode(errors="ignore").encode()  # The cut may have split a character.
