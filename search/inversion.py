"""Inverts a bounded run of documents into one segment, in memory."""

from collections.abc import Sequence

import numpy as np

from pagestore.kernels import kernel
from pagestore.texts import Offsets, Texts
from search.analysis.terms import exact_term, has_accents, stemmer_for, terms_of
from search.analysis.tokens import CHARACTER, KIND, POSITION, START, Tokens, tokenise
from search.analysis.vocabulary import Vocabulary, find_vocabulary
from search.arrays import Int32s
from search.documents import BODY, FIELDS, HEADINGS, Document
from search.storage.dictionary import encode_dictionary
from search.storage.postings import encode_postings
from search.storage.segment import BODY_BLOCK_BYTES, LABEL_BLOCK_BYTES, LANDMARK_BYTES, Segment
from search.storage.store import Store


def invert(documents: Sequence[Document]) -> tuple[Segment, list[str], Texts]:
    """Return the segment of `documents`, the names of its stemmers, and its terms."""
    chosen = [stemmer_for(document.language.decode()) for document in documents]
    stemmers = sorted(set(chosen))
    texts = Texts.from_bytes([text for d in documents for text in (d.body, d.title, d.headings, d.anchors)])
    tokens = tokenise(texts, lists=np.arange(len(texts)) % FIELDS >= HEADINGS)
    classes = np.array([stemmers.index(name) for name in chosen], np.int32).repeat(FIELDS)
    vocabulary = find_vocabulary(texts, tokens, classes)
    terms, term_numbers = _number_terms(vocabulary, stemmers)
    landmarks, first_landmarks = _landmarks(texts, tokens)
    lengths = tokens.lengths
    occurrences = _sort_by_term(tokens, vocabulary, term_numbers, len(terms))
    del texts, tokens, vocabulary  # The largest arrays go before the output is made.
    entries, postings, positions = encode_postings(*occurrences, lengths)
    del occurrences
    dictionary, heads = encode_dictionary(terms, entries)
    labels = Store.of([label for d in documents for label in (d.id, d.url, d.title)], LABEL_BLOCK_BYTES)
    bodies = Store.of([document.body for document in documents], BODY_BLOCK_BYTES)
    segment = Segment(dictionary, heads, postings, positions, lengths, landmarks, first_landmarks, labels, bodies)
    return segment, stemmers, terms


def _number_terms(vocabulary: Vocabulary, stemmers: list[str]) -> tuple[Texts, Int32s]:
    """Return the sorted terms, and for each spelling the numbers of its term and its exact term (or -1)."""
    terms: list[str] = []
    term_numbers = np.full((len(vocabulary.spellings), 2), -1, np.int32)
    for number, stemmer in enumerate(stemmers):  # Terms begin with their stemmer, so this order is theirs.
        members = np.flatnonzero(vocabulary.classes == number)
        spellings = [vocabulary.spellings[member] for member in members.tolist()]
        stems = terms_of(spellings, vocabulary.stemmable[members].tolist(), stemmer)
        accented = [place for place, spelling in enumerate(spellings) if has_accents(spelling)]
        exact = [exact_term(spellings[place], stemmer) for place in accented]
        ranks = {term: rank for rank, term in enumerate(sorted({*stems, *exact}), len(terms))}
        term_numbers[members, 0] = [ranks[term] for term in stems]
        term_numbers[members[accented], 1] = [ranks[term] for term in exact]
        terms.extend(ranks)
    return Texts.from_bytes([term.encode() for term in terms]), term_numbers


def _sort_by_term(
    tokens: Tokens, vocabulary: Vocabulary, term_numbers: Int32s, terms: int
) -> tuple[Offsets, Int32s, Int32s]:
    """Counting sort: return where each term's occurrences start, and the text and position of each."""
    uses = np.bincount(vocabulary.numbers, minlength=len(term_numbers))
    counts = np.zeros(terms + 1, np.int64)  # The first slot takes the -1s.
    np.add.at(counts, term_numbers.ravel() + 1, uses.repeat(2))
    counts[0] = 0
    starts = counts.cumsum()
    texts, positions = np.empty(starts[-1], np.int32), np.empty(starts[-1], np.int32)
    _scatter(tokens.rows, tokens.firsts, vocabulary.numbers, term_numbers, starts, starts.copy(), texts, positions)
    return starts, texts, positions


@kernel
def _scatter(
    rows: Int32s, firsts: Offsets, spellings: Int32s, term_numbers: Int32s,
    starts: Offsets, cursors: Offsets, texts: Int32s, positions: Int32s,
) -> None:  # fmt: skip
    for text in range(len(firsts) - 1):
        for token in range(firsts[text], firsts[text + 1]):
            for form in range(2):
                term = term_numbers[spellings[token], form]
                if term < 0:
                    continue
                at, position = cursors[term], rows[token, POSITION]
                cursors[term] += 1
                texts[at] = text
                # An overlong name, cut short, can be the same term as a later word inside it.
                while at > starts[term] and texts[at - 1] == text and positions[at - 1] > position:
                    positions[at] = positions[at - 1]
                    at -= 1
                positions[at] = position


def _landmarks(texts: Texts, tokens: Tokens) -> tuple[Int32s, Offsets]:
    landmarks = np.empty((texts.size // LANDMARK_BYTES, 2), np.int32)
    first_landmarks = np.zeros(len(texts) // FIELDS + 1, np.int64)
    _find_landmarks(tokens.rows, tokens.firsts, landmarks, first_landmarks)
    return landmarks[: first_landmarks[-1]], first_landmarks


@kernel
def _find_landmarks(rows: Int32s, firsts: Offsets, landmarks: Int32s, first_landmarks: Offsets) -> None:
    count = 0
    for document in range(len(first_landmarks) - 1):
        stretch = 0  # The beginning of a body needs no landmark.
        for token in range(firsts[document * FIELDS + BODY], firsts[document * FIELDS + BODY + 1]):
            if rows[token, KIND] <= CHARACTER and rows[token, START] // LANDMARK_BYTES > stretch:
                stretch = rows[token, START] // LANDMARK_BYTES
                landmarks[count, 0] = rows[token, POSITION]
                landmarks[count, 1] = rows[token, START]
                count += 1
        first_landmarks[document + 1] = count
