"""`dedup.similar_pairs` against datasketch and rensa, from raw strings, judged by exact Jaccard."""

from collections.abc import Callable
from functools import partial

import dedup
from bench import corpus, report, sites
from bench.peers import jaccard, minhash, shingles
from bench.peers.jaccard import Pairs
from bench.report import US, number, ratio
from bench.timing import Stopwatch, race

SITES = list(sites.SITES)
DEFAULT_SITES = sites.QUICK

_THRESHOLD = 0.8

Finder = Callable[[list[str], float], Pairs]


def _linksift(texts: list[str], threshold: float) -> Pairs:
    return {(first, second) for first, second, _ in dedup.similar_pairs(texts, threshold)}


_FINDERS: dict[str, Finder] = {
    US: _linksift,
    "datasketch, verified": partial(minhash.verified_pairs, minhash.by_datasketch),
    "datasketch, estimated": partial(minhash.estimated_pairs, minhash.by_datasketch),
    "rensa, verified": partial(minhash.verified_pairs, minhash.by_rensa),
    "rensa, estimated": partial(minhash.estimated_pairs, minhash.by_rensa),
}


def run(names: list[str], repeat: int) -> None:
    # What a text shorter than one shingle resembles is a convention, on which libraries differ.
    pages = corpus.pages(corpus.collection(names))
    texts = [page["text"] for page in pages if len(shingles.words(page["text"])) >= shingles.WIDTH]
    truth = jaccard.exact_pairs(texts, _THRESHOLD)
    _linksift(texts, _THRESHOLD)  # Compiles kernels.
    results = race({who: partial(_timed, find, texts) for who, find in _FINDERS.items()}, repeat)
    ours, _ = results[US]
    size = sum(len(text.encode()) for text in texts)
    report.table(
        f"Near-duplicates among {len(texts):,} texts, {size / 1e6:,.0f} MB ({', '.join(names)})",
        [
            {
                "Library": who,
                "Seconds": number(watch.seconds()),
                "Pairs": f"{len(found):,}",
                "Recall": _share(len(found & truth), len(truth)),
                "Precision": _share(len(found & truth), len(found)),
                "Speed-up": ratio(watch.seconds() / ours.seconds()),
            }
            for who, (watch, found) in results.items()
        ],
        f"Exactly {len(truth):,} pairs have a Jaccard similarity of {_THRESHOLD} or more on word "
        f"{shingles.WIDTH}-shingles. The peers' times include shingling in Python; "
        "a verified row checks each candidate's shingles, and an estimated row trusts its sketches.",
    )


def _timed(find: Finder, texts: list[str], watch: Stopwatch) -> Pairs:
    # Python caches a string's UTF-8 form, and no contender should inherit that from another.
    fresh = [text.encode().decode() for text in texts]
    with watch():
        return find(fresh, _THRESHOLD)


def _share(part: int, whole: int) -> str:
    return f"{part / whole:.5f}" if whole else "-"
