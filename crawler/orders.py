"""The order in which a crawl takes its URLs. A lower priority goes first, and among equals the older URL."""

import math
from collections import Counter
from collections.abc import Callable
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from crawler.addresses import path_of
from crawler.frontier import Frontier
from crawler.options import Options
from pagestore.errors import InputError
from pagestore.texts import Texts
from pagestore.words import normalise

# Scores the nodes 0 to n - 1 of a graph, given its links' sources, their targets and n.
Importance = Callable[[NDArray[np.int32], NDArray[np.int32], int], NDArray[np.float64]]

# These go before whatever an order prefers. Link checks come first, so that a spent budget leaves none undone.
CHECKS, SEEDS, REVISITS = -3e6, -2e6, -1e6


class Order:
    """Breadth first."""

    weighs_links = False

    def priority(self, key: str, depth: int, promise: float) -> float:
        return depth

    def promises(self, page: int, words: str, anchors: list[str], keys: list[str]) -> list[float]:
        """Say how good each link of a page looks, if the order `weighs_links`."""
        raise NotImplementedError

    def promise_of(self, key: str) -> float:
        """Say how good a URL looks by itself: one that was met under another order, whose links were not weighed."""
        return 0.0

    def after_page(self, frontier: Frontier, pages: int) -> None:
        """Reorder the queue, if it is time to."""


class Shallow(Order):
    """URLs with few path segments and parameters first: they tend to be a site's main pages."""

    def priority(self, key: str, depth: int, promise: float) -> float:
        path, _, query = path_of(key).partition("?")
        segments = len([segment for segment in path.split("/") if segment])
        return segments + (query.count("&") + 1 if query else 0) + depth / (depth + 1)


class ByImportance(Order):
    """By the scores of the graph seen so far, as Cho, Garcia-Molina and Page ordered URLs by PageRank."""

    weighs_links = True
    _GROWTH = 1.05  # Scoring again after each such growth costs in all some twenty times the last scoring.

    def __init__(self, importance: Importance) -> None:
        self._importance = importance
        self._scores = np.zeros(0)
        self._next_scoring = 1.0

    def priority(self, key: str, depth: int, promise: float) -> float:
        return -promise

    def promises(self, page: int, words: str, anchors: list[str], keys: list[str]) -> list[float]:
        """Until the next scoring, a new URL has its share of the page that links to it."""
        score = float(self._scores[page]) if page < len(self._scores) else 0.0
        return [score / len(keys)] * len(keys) if keys else []

    def after_page(self, frontier: Frontier, pages: int) -> None:
        if pages < self._next_scoring:
            return
        self._next_scoring = pages * self._GROWTH
        links = list(frontier.all_links())
        targets = np.frombuffer(b"".join(packed for _, packed in links), np.int32)
        sources = np.repeat(
            np.array([source for source, _ in links], np.int32), [len(packed) // 4 for _, packed in links]
        )
        queued = [number for number, priority in frontier.queued_priorities() if priority > REVISITS]
        nodes = max(int(targets.max(initial=0)), int(sources.max(initial=0)), max(queued, default=0)) + 1
        self._scores = self._importance(sources, targets, nodes)
        frontier.set_priorities(zip((-self._scores[queued]).tolist(), queued, strict=True))


class Focused(Order):
    """Best first: by the topic's words in a link's anchor and URL, and in the page that holds the link."""

    weighs_links = True
    _WORDS_A_MENTION = 200
    _STEM = 6  # Words that begin alike count as one, which serves for endings in most languages.

    def __init__(self, topic: str) -> None:
        self._stems = set(self._stems_in(normalise(Texts.of([topic]))[0]))
        self._pages = 0
        self._pages_with = dict.fromkeys(self._stems, 0)

    def _stems_in(self, words: str) -> Counter[str]:
        stems: Counter[str] = Counter()
        for word, count in Counter(words.split()).items():
            stems[word.removesuffix("s")[: self._STEM] or word] += count
        return stems

    def priority(self, key: str, depth: int, promise: float) -> float:
        return -promise

    def promises(self, page: int, words: str, anchors: list[str], keys: list[str]) -> list[float]:
        counts = self._stems_in(words)
        in_page = self._stems & counts.keys()
        self._pages += 1
        for stem in in_page:
            self._pages_with[stem] += 1
        # A word that is on every page says little.
        weights = {stem: math.log(1 + (self._pages + 1) / (count + 1)) for stem, count in self._pages_with.items()}
        total = sum(weights.values())
        half = 1 + counts.total() / self._WORDS_A_MENTION  # The count at which a word has half its weight.
        of_page = sum(weights[stem] * counts[stem] / (counts[stem] + half) for stem in in_page) / total
        labels = Texts.of(f"{anchor} {unquote(path_of(key))}" for anchor, key in zip(anchors, keys, strict=True))
        of_links = (
            sum(weights[stem] for stem in self._stems & self._stems_in(label).keys()) for label in normalise(labels)
        )
        return [(2 * of_link / total + of_page) / 3 for of_link in of_links]

    def promise_of(self, key: str) -> float:
        in_url = self._stems_in(normalise(Texts.of([unquote(path_of(key))]))[0])
        return 2 / 3 * len(self._stems & in_url.keys()) / max(len(self._stems), 1)


def choose_order(options: Options, importance: Importance | None) -> Order:
    if options.order == "importance":
        if importance is None:
            raise InputError("The order `importance` needs a function that scores a graph: pass importance=.")
        return ByImportance(importance)
    if options.order == "focused":
        return Focused(options.topic or "")
    return Shallow() if options.order == "shallow" else Order()
