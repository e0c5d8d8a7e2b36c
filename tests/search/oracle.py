"""Random documents of made-up words, and slow, obvious answers about them."""

import math
import random
from collections import Counter

FIELD_NAMES = ("text", "title", "headings", "anchors")
WORDS = [f"w{number}" for number in range(400)]  # No stemmer changes these.
_ZIPF = [1 / rank**1.3 for rank in range(1, len(WORDS) + 1)]


def ids(results):
    return [hit.id for hit in results.hits]


def words(rng, count):
    return " ".join(rng.choices(WORDS, _ZIPF, k=count))


def random_documents(seed, count):
    rng = random.Random(seed)
    documents = []
    for name in rng.sample(range(10 * count), count):
        document = {
            "text": words(rng, rng.choice([0, 3, 20, 20, 300])),
            "title": words(rng, rng.randrange(4)),
            "headings": "\n".join(words(rng, 2) for _ in range(rng.randrange(3))),
            "anchors": "\n".join(words(rng, 2) for _ in range(rng.choice([0, 0, 5]))),
            "language": rng.choice(["en", "de", "xx"]),
        }
        if documents and rng.random() < 0.2:  # Copies make ties.
            document = rng.choice(documents)
        documents.append({**document, "id": f"page-{name}"})
    return documents


def bm25f(documents, query, model):
    fields = [[document[name].split() for name in FIELD_NAMES] for document in documents]
    means = [sum(map(len, column)) / sum(map(bool, column)) for column in zip(*fields, strict=True)]
    scores = [0.0] * len(documents)
    for word, typed in Counter(query).items():
        df = sum(any(word in field for field in document) for document in fields)
        idf = math.log(1 + (len(documents) - df + 0.5) / (df + 0.5))
        for number, document in enumerate(fields):
            tf = sum(
                weight * field.count(word) / (1 - b + b * len(field) / mean)
                for field, weight, b, mean in zip(document, model.weights, model.b, means, strict=True)
            )
            scores[number] += idf * (model.k1 + 1) * tf / (model.k1 + tf) * 9 * typed / (8 + typed)
    return scores


def bm25(documents, query):
    texts = [f"{document['title']} {document['text']}".split() for document in documents]
    mean = sum(map(len, texts)) / len(texts)
    scores = [0.0] * len(documents)
    for word, typed in Counter(query).items():
        df = sum(word in text for text in texts)
        idf = math.log(1 + (len(texts) - df + 0.5) / (df + 0.5))
        for number, text in enumerate(texts):
            tf = text.count(word)
            norm = 1.2 * (0.25 + 0.75 * len(text) / mean)
            scores[number] += idf * 2.2 * tf / (tf + norm) * 9 * typed / (8 + typed)
    return scores


def has_phrase(document, phrase, names=FIELD_NAMES):
    return any(f" {phrase} " in f" {line} " for name in names for line in document[name].split("\n"))
