"""Scrapinghub's article extraction benchmark: its pages, its ground truth and its measure."""

import gzip
import json
import re
from collections import Counter
from pathlib import Path
from statistics import harmonic_mean, mean


def read(folder: Path) -> tuple[list[bytes], list[str]]:
    """Return the pages, which are UTF-8 whatever they declare, and each one's true text."""
    truth = json.loads((folder / "ground-truth.json").read_text("utf-8"))
    pages = [gzip.decompress((folder / "html" / f"{key}.html.gz").read_bytes()) for key in truth]
    return pages, [entry["articleBody"] for entry in truth.values()]


def score(texts: list[str], truths: list[str]) -> tuple[float, float, float]:
    """Return F1, and the mean precision and recall of each page's 4-word shingles."""
    pairs = [(_shingles(text), _shingles(truth)) for text, truth in zip(texts, truths, strict=True)]
    precision, recall = (
        mean((pair[0] & pair[1]).total() / max(pair[side].total(), 1) for pair in pairs) for side in (0, 1)
    )
    return harmonic_mean([precision, recall]), precision, recall


def _shingles(text: str) -> Counter[tuple[str, ...]]:
    words = re.findall(r"\w+", text)
    return Counter(zip(words, words[1:], words[2:], words[3:], strict=False))
