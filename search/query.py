"""Reads a query: free text, in which quoted phrases are required. No input is a syntax error."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from pagestore.texts import Texts
from search.analysis.terms import exact_term, has_accents, terms_of
from search.analysis.tokens import CHARACTER, HUMP, NAME, PAIR, tokenise
from search.analysis.vocabulary import find_vocabulary

MAX_QUERY_CHARACTERS = 4096
PART_WEIGHT = 0.3  # Of a word inside a technical name, against the whole name's 1.
EXACT_WEIGHT = 0.5  # Of the bonus for the very accents that were typed.

_PHRASE = re.compile('["“„]([^"“”„]*)["”“]')


@dataclass
class Clause:
    """One thing to look for, typed `count` times. With a `weight` of 0 it only serves a phrase."""

    label: str
    weight: float = 0.0
    count: int = 0
    width: int = 1  # In positions.
    loose: bool = False  # Whether it was typed outside any phrase.


@dataclass(frozen=True)
class Query:
    """`terms` holds each clause's term under each of `forms` stemmers. A phrase lists clause numbers."""

    clauses: list[Clause]
    terms: Texts
    forms: int
    phrases: list[tuple[int, ...]]


def parse(text: str, stemmers: Sequence[str], plain: bool = False) -> Query:
    """Analyse `text` for an index with the given stemmers. With `plain`, quotes mean nothing."""
    text = text[:MAX_QUERY_CHARACTERS]
    pieces = Texts.of([text] if plain else _PHRASE.split(text))  # Odd pieces are phrases.
    tokens = tokenise(pieces)
    vocabulary = find_vocabulary(pieces, tokens, np.zeros(len(pieces), np.int32))
    stemmable = vocabulary.stemmable.tolist()
    forms = [terms_of(vocabulary.spellings, stemmable, stemmer) for stemmer in stemmers]
    clauses: list[Clause] = []
    numbers: dict[tuple[str, ...], int] = {}
    phrases = []

    def add(terms: tuple[str, ...], label: str, weight: float, kind: int, loose: bool) -> int:
        if terms not in numbers:
            numbers[terms] = len(clauses)
            clauses.append(Clause(label, width=2 if kind == PAIR else 1))
        clause = clauses[numbers[terms]]
        if weight:
            clause.weight = max(clause.weight, weight)
            clause.count += 1
            clause.loose |= loose
        return numbers[terms]

    for piece in range(len(pieces)):
        span = slice(tokens.firsts[piece], tokens.firsts[piece + 1])
        rows = tokens.rows[span].tolist()
        loose = piece % 2 == 0
        words = []
        for row, weight, number in zip(rows, _weights(rows), vocabulary.numbers[span].tolist(), strict=True):
            spelling, kind = vocabulary.spellings[number], row[-1]
            label = normalize("NFC", spelling)
            clause = add(tuple(form[number] for form in forms), label, weight, kind, loose)
            if kind <= CHARACTER:
                words.append(clause)
            if has_accents(spelling):
                exact = tuple(exact_term(spelling, stemmer) for stemmer in stemmers)
                add(exact, f"{label} (exact)", weight * EXACT_WEIGHT, kind, loose)
        if words and not loose:
            phrases.append(tuple(words))
    terms = Texts.from_bytes([term.encode() for clause_terms in numbers for term in clause_terms])
    return Query(clauses, terms, len(stemmers), list(dict.fromkeys(phrases)))


def _weights(rows: list[list[int]]) -> list[float]:
    """Weigh the tokens of a text. A character inside a pair is too common to search for by itself."""
    weights = []
    name_start = pair_start = 1 << 31
    for start, _, _, kind in reversed(rows):  # Backwards, a name or a pair comes before what it holds.
        if kind == NAME:
            name_start = min(name_start, start)
            weights.append(1.0)
        elif kind == PAIR:
            pair_start = start
            weights.append(1.0)
        elif kind == CHARACTER:
            weights.append(0.0 if start >= pair_start else 1.0)
        else:
            weights.append(PART_WEIGHT if kind == HUMP or start >= name_start else 1.0)
    return weights[::-1]
