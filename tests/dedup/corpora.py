"""Seeded texts, and the slow and obvious versions of what the kernels compute."""

import random
import re
from itertools import combinations


def shingles(text, width=5):
    """Serves for ASCII, where normalising is only lower case and dropping punctuation."""
    words = re.findall("[a-z0-9]+", text.lower())
    starts = range(max(1, len(words) - width + 1)) if words else []
    return {" ".join(words[start : start + width]) for start in starts}


def all_pairs(texts, threshold, width=5):
    sets = [(number, shingles(text, width)) for number, text in enumerate(texts)]
    scored = ((i, j, len(a & b) / len(a | b)) for (i, a), (j, b) in combinations(sets, 2) if a and b)
    return [pair for pair in scored if pair[2] >= threshold]


def words(prefix, count):
    return [f"{prefix}w{number}" for number in range(count)]


def families(seed, count=25):
    """Shuffled families of edited copies, of very different lengths and with repeated shingles."""
    generator = random.Random(seed)
    vocabulary = words("", 400)
    texts = ["", "?!", "", "w1 w2", "W1, w2", "w1 w2 w3", "w1 " * 9, "w1 " * 30]
    for _ in range(count):
        text = generator.choices(vocabulary, k=generator.choice([6, 30, 66, 130, 260]))
        for _ in range(generator.randint(1, 8)):
            texts.append(generator.choice([" ", " ", ", "]).join(text))
            at = generator.randrange(len(text))
            added = generator.choice([[], generator.choices(vocabulary, k=3), text[:12]])
            text = text[:at] + added + text[at + generator.randint(0, 1) :]
    generator.shuffle(texts)
    return texts
