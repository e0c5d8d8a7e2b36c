"""Ranking models: each turns raw statistics into the few numbers that the scoring kernel needs."""

import math
from dataclasses import dataclass

import numpy as np

from pagestore.errors import InputError
from search.arrays import Floats, Int64s
from search.documents import BODY, FIELDS, TITLE


@dataclass(frozen=True)
class Statistics:
    """For each field, `words` is its total length and `filled` is how many documents have a word in it."""

    documents: int
    words: Int64s
    filled: Int64s


@dataclass(frozen=True)
class Model:
    """The BM25 family. A query term that was typed q times adds

        idf * (k1 + 1) * tf / (k1 + tf) * (k3 + 1) * q / (k3 + q)
        idf = ln(1 + (N - df + 0.5) / (df + 0.5))
        tf  = sum over fields of weight * frequency / (1 - b + b * length / mean length)

    which is BM25F (Robertson and Zaragoza, The Probabilistic Relevance Framework: BM25 and Beyond, 2009),
    with an idf that is never negative. A field's mean length is over the documents that have that field.

    With `own_text_only`, title and body are one text, whose mean length is over all documents, and df counts
    no other field. That is the textbook's BM25.
    """

    k1: float
    k3: float
    weights: tuple[float, float, float, float]  # Body, title, headings, anchors.
    b: tuple[float, float, float, float]
    own_text_only: bool = False

    @property
    def fields(self) -> int:
        """A bit for each field that can match."""
        return sum(1 << field for field, weight in enumerate(self.weights) if weight)

    def term_weight(self, statistics: Statistics, documents: int, outside: int, typed: int) -> float:
        """Return a term's score as tf grows without limit. `outside` of its documents lack it in own text."""
        df = documents - outside if self.own_text_only else documents
        idf = math.log1p((statistics.documents - df + 0.5) / (df + 0.5))
        return idf * (self.k1 + 1) * (self.k3 + 1) * typed / (self.k3 + typed)

    def divisors(self, statistics: Statistics) -> Floats:
        """Return a row for each field: its frequency is divided by `row @ [*lengths of the fields, 1]`."""
        rows = np.zeros((FIELDS, FIELDS + 1))
        for field, (weight, b) in enumerate(zip(self.weights, self.b, strict=True)):
            if weight:
                measured = [BODY, TITLE] if self.own_text_only else [field]
                documents = statistics.documents if self.own_text_only else statistics.filled[field]
                rows[field, measured] = b * documents / max(statistics.words[measured].sum(), 1) / weight
                rows[field, FIELDS] = (1 - b) / weight
        return rows


DEFAULT_MODEL = "bm25f"
DEFAULT_STATIC_WEIGHT = 1.0
MODELS = {
    "bm25f": Model(k1=2.5, k3=8, weights=(1, 8, 10, 4), b=(0.35, 0.5, 0.25, 0.25)),
    "bm25": Model(k1=1.2, k3=8, weights=(1, 1, 0, 0), b=(0.75,) * 4, own_text_only=True),
}


def find_model(name: str) -> Model:
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(f"There is no model {name!r}. Choose from {', '.join(sorted(MODELS))}.")
    return MODELS[name]
