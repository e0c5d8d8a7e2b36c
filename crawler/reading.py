"""What the crawl needs to know of a page: where it leads, and what it says."""

from dataclasses import dataclass

import numpy as np
import xxhash

from crawler.frontier import Use
from pagestore.html import links as kinds
from pagestore.html.pages import Page, parse_pages
from pagestore.texts import Texts
from pagestore.urls import LinkResolver, Target
from pagestore.warc.capture import Capture
from pagestore.words import fingerprint, normalise

_REMEMBERED_LINKS = 200_000

# The use that each kind of link makes of its target: when it may be followed, and when not.
_USES = np.full((2, len(kinds.KINDS)), Use.ASSET)
_USES[:, [kinds.LINK, kinds.FRAME]] = [[Use.LINK], [Use.NOFOLLOW]]
_USES[:, [kinds.CANONICAL, kinds.HREFLANG, kinds.SEQUENCE]] = [[Use.LISTED], [0]]
_USES[:, kinds.FEED] = [Use.LISTING, 0]


@dataclass(frozen=True)
class Reading:
    page: Page
    words: Texts  # One text, normalised.
    targets: list[Target]  # Each once, with its entry in `uses` and `anchors`.
    uses: list[int]
    anchors: Texts | None

    @property
    def text_fingerprint(self) -> int:
        return fingerprint(self.words) ^ xxhash.xxh3_64_intdigest(self.page.title.encode())

    @property
    def fingerprint(self) -> str:
        """Changes with what a reader would notice, and not with a comment or a form's token."""
        keys = "\n".join(target.key for target in self.targets)
        return xxhash.xxh3_64_hexdigest(f"{self.text_fingerprint} {self.page} {keys}".encode())


class Reader:
    def __init__(self, with_anchors: bool) -> None:
        self._with_anchors = with_anchors
        self._resolver = LinkResolver()

    def read(self, capture: Capture, content: bytes) -> Reading:
        if self._resolver.size > _REMEMBERED_LINKS:
            self._resolver = LinkResolver()
        parsed = parse_pages([capture], [content], self._resolver)
        numbers = parsed.targets.tolist()
        link_uses = _USES[parsed.links.nofollow.view(np.uint8), parsed.links.kind].tolist()
        uses: dict[int, int] = {}
        for number, use in dict.fromkeys(zip(numbers, link_uses, strict=True)):
            uses[number] = uses.get(number, 0) | use
        uses.pop(LinkResolver.NO_TARGET, None)
        anchors = None
        if self._with_anchors:
            texts: dict[int, list[str]] = {}
            for number, anchor in zip(numbers, parsed.links.anchor, strict=True):
                texts.setdefault(number, []).append(anchor)
            anchors = Texts.of(" ".join(texts[number]) for number in uses)
        targets = [self._resolver.targets[number] for number in uses]
        return Reading(parsed.pages[0], normalise(parsed.trees.text), targets, list(uses.values()), anchors)
