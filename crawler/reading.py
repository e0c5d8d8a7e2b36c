"""What the crawl needs to know of a reply: what it is, where it leads, and what it says.

This is a pure function of the reply, so that it can run in a worker process.
"""

from dataclasses import dataclass, field

import numpy as np
import xxhash
from numpy.typing import NDArray

from crawler.frontier import Use
from crawler.listings import Listing, read_listing
from crawler.traps.novelty import shingle_bits
from crawler.traps.patterns import pattern_of
from pagestore.compression import TooLarge, decode_content
from pagestore.documents.markup import Markup, markup_of
from pagestore.errors import InputError
from pagestore.html import links as kinds
from pagestore.html.pages import Parsed, parse_pages
from pagestore.outcomes import Outcome
from pagestore.texts import Texts
from pagestore.urls import LinkResolver, Target, key_of
from pagestore.warc.capture import Capture, Record
from pagestore.words import fingerprint, normalise

_REMEMBERED_LINKS = 50_000

# The use that each kind of link makes of its target: when it may be followed, and when not.
_USES = np.full((2, len(kinds.KINDS)), Use.ASSET)
_USES[:, [kinds.LINK, kinds.FRAME]] = [[Use.LINK], [Use.NOFOLLOW]]
_USES[:, [kinds.CANONICAL, kinds.HREFLANG, kinds.SEQUENCE]] = [[Use.LISTED], [0]]
_USES[:, kinds.FEED] = [Use.LISTING, 0]


@dataclass(frozen=True)
class Question:
    capture: Capture
    limit: int
    may_be_text_sitemap: bool
    wants_words: bool  # For an order that weighs links.


@dataclass
class PageReading:
    redirect: str | None
    pattern: str
    keys: list[str]  # Each target once, with its entry in `uses` and `anchors`.
    uses: list[int]
    unusual: dict[int, Target]  # By position, the targets that are invalid, or were not written as their keys.
    text_fingerprint: int
    fingerprint: str  # Changes with what a reader would notice, and not with a comment or a form's token.
    shingles: NDArray[np.int32]
    words: str = ""
    anchors: list[str] = field(default_factory=list)

    def target(self, position: int) -> Target:
        return self.unusual.get(position) or Target(self.keys[position], self.keys[position], True)


@dataclass
class Reading:
    """A problem, a listing, a page, or none of those for any other file."""

    size: int = 0
    digest: int = 0
    problem: tuple[Outcome, str] | None = None
    listing: Listing | None = None
    page: PageReading | None = None


_resolvers = [LinkResolver()]  # It outlives a batch, because a site's pages share most of their links.


def read_replies(questions: list[Question]) -> list[Reading]:
    if _resolvers[0].size > _REMEMBERED_LINKS:
        forget_links()
    resolver = _resolvers[0]
    readings = [Reading() for _ in questions]
    pages = [
        (question, reading, markup)
        for question, reading in zip(questions, readings, strict=True)
        if (markup := _page_markup(question, reading)) is not None
    ]
    parsed = parse_pages([question.capture for question, *_ in pages], [markup for *_, markup in pages], resolver)
    words = normalise(parsed.trees.text)
    for number, (question, reading, _) in enumerate(pages):
        reading.page = _read_page(question, parsed, number, words.slice(number, number + 1), resolver)
    return readings


def forget_links() -> None:
    _resolvers[0] = LinkResolver()


def warm_up() -> None:
    """Load or compile the kernels, so that no request waits for that."""
    read_replies([Question(Capture("http://localhost/", Record.RESPONSE, body=b"<a href=/>a</a>"), 100, False, False)])


def _page_markup(question: Question, reading: Reading) -> Markup | None:
    """Fill in what a reply is. Return its markup if it is a page."""
    capture = question.capture
    try:
        content = decode_content(capture.body, capture.header("content-encoding"), question.limit)
        reading.size, reading.digest = len(content), xxhash.xxh3_64_intdigest(content)
        may_be_text = question.may_be_text_sitemap and b"<" not in content[:1000]
        reading.listing = read_listing(content, capture.url, limit=question.limit, plain_text=may_be_text)
        return markup_of(capture, content) if reading.listing is None else None
    except InputError as error:
        reading.problem = (Outcome.TOO_LARGE if isinstance(error, TooLarge) else Outcome.ERROR), str(error)
        return None


def _read_page(question: Question, parsed: Parsed, number: int, words: Texts, resolver: LinkResolver) -> PageReading:
    page, links = parsed.pages[number], parsed.links
    rows = slice(links.offsets[number], links.offsets[number + 1])
    numbers, link_kinds = parsed.targets[rows], links.kind[rows]
    link_uses = _USES[links.nofollow[rows].view(np.uint8), link_kinds]
    uses: dict[int, int] = {}
    for target, use in dict.fromkeys(zip(numbers.tolist(), link_uses.tolist(), strict=True)):
        uses[target] = uses.get(target, 0) | use
    uses.pop(LinkResolver.NO_TARGET, None)
    targets = [resolver.targets[target] for target in uses]
    keys = [target.key for target in targets]

    key = key_of(question.capture.url)
    pattern = pattern_of(key)
    images = {resolver.targets[target].key for target in numbers[(link_kinds == kinds.IMAGE) & (numbers >= 0)].tolist()}
    text_fingerprint = fingerprint(words) ^ xxhash.xxh3_64_intdigest(page.title.encode())
    reading = PageReading(
        page.redirect,
        pattern,
        keys,
        list(uses.values()),
        {place: target for place, target in enumerate(targets) if target.url != target.key or not target.valid},
        text_fingerprint,
        xxhash.xxh3_64_hexdigest(" ".join([str(text_fingerprint), str(page), *keys]).encode()),
        shingle_bits(key, pattern, words, images),
    )
    if question.wants_words:
        anchors: dict[int, list[str]] = {}
        for target, anchor in zip(numbers.tolist(), links.anchor.slice(rows.start, rows.stop), strict=True):
            anchors.setdefault(target, []).append(anchor)
        reading.words, reading.anchors = words[0], [" ".join(anchors[target]) for target in uses]
    return reading
