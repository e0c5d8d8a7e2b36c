"""Finds everything that a page points to, with the words that it points with."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pagestore.html import names
from pagestore.html.names import AMPERSAND, SPACE, Spans, entity_at, has_keyword, read_element
from pagestore.html.tree import Records, Trees
from pagestore.kernels import as_bool, as_int, kernel
from pagestore.texts import Bytes, Offsets, Texts

# Kinds up to FRAME are hyperlinks, which count in the graph. From IMAGE on they are assets.
KINDS = ("link", "frame", "canonical", "hreflang", "feed", "sequence", "image", "script", "style", "media")
LINK, FRAME, CANONICAL, HREFLANG, FEED, SEQUENCE, IMAGE, SCRIPT, STYLE, MEDIA = range(len(KINDS))
_NONE = -1

LONGEST_ANCHOR = 1000  # Bytes. A link that was never closed can hold the rest of its page.


@dataclass(frozen=True)
class Links:
    """Page `i` has rows `offsets[i]` to `offsets[i + 1]`. Spans are of the trees' HTML."""

    offsets: Offsets
    element: NDArray[np.int32]
    kind: NDArray[np.uint8]
    nofollow: NDArray[np.bool_]
    address: Spans
    fragment: Spans
    rel: Spans
    anchor: Texts  # For HREFLANG, the language.


def find_links(trees: Trees) -> Links:
    offsets, rows, spans = _find(trees.html, trees.elements, trees.element_offsets)
    element = np.ascontiguousarray(rows[:, 0])
    anchor = Texts(*_anchors(trees.html, trees.text.data, trees.elements, element))
    kind, nofollow = rows[:, 1].astype(np.uint8), rows[:, 2].astype(np.bool_)
    return Links(offsets, element, kind, nofollow, spans[:, 0:2], spans[:, 2:4], spans[:, 4:6], anchor)


@kernel
def _find(html: Bytes, elements: Records, bounds: Offsets) -> tuple[Offsets, NDArray[np.int32], Spans]:
    values = np.zeros((names.ATTRIBUTE_CODES, 2), np.int64)
    offsets = np.zeros(len(bounds), np.int64)
    rows = np.empty((len(elements), 3), np.int32)
    spans = np.empty((len(elements), 6), np.int64)
    count = 0
    for page in range(len(bounds) - 1):
        for index in range(bounds[page], bounds[page + 1]):
            element = elements[index]
            if not element["traits"] & names.POINTS or element["traits"] & names.INERT:
                continue
            read_element(html, element, values)
            kind, attribute = _kind_and_attribute(html, element["tag"], values)
            start, stop = values[attribute, 0], values[attribute, 1]
            # An empty href is a link to the page itself; an empty src is nothing.
            if kind == _NONE or not start or (start == stop and kind != LINK):
                continue
            mark = start
            while mark < stop and html[mark] != names.HASH:
                mark += 1
            rows[count, 0], rows[count, 1] = index, kind
            rows[count, 2] = has_keyword(html, values[names.REL], as_int(names.NOFOLLOW), as_int(names.UGC))
            spans[count, 0], spans[count, 1] = start, mark
            spans[count, 2], spans[count, 3] = min(mark + 1, stop), stop
            spans[count, 4], spans[count, 5] = values[names.REL, 0], values[names.REL, 1]
            count += 1
        offsets[page + 1] = count
    return offsets, rows[:count], spans[:count]


# The `rel` keywords of a <link>, as ranges of codes, with the kind that each gives. The first match counts.
_LINK_KEYWORDS = np.array(
    [
        (names.STYLESHEET, names.STYLESHEET, STYLE),
        (names.CANONICAL, names.CANONICAL, CANONICAL),
        (names.ICON, names.ICON, IMAGE),
        (names.NEXT, names.PREV, SEQUENCE),
        (names.ALTERNATE, names.ALTERNATE, HREFLANG),
    ]
)


@kernel
def _kind_and_attribute(html: Bytes, tag: int, values: Spans) -> tuple[int, int]:
    if tag == names.A or tag == names.AREA:
        return LINK, (names.HREF if values[names.HREF, 0] else names.XLINK_HREF)
    if tag == names.FRAME or tag == names.IFRAME:
        return FRAME, names.SRC
    if tag != names.LINK:
        kind = IMAGE if tag == names.IMG else SCRIPT if tag == names.SCRIPT else MEDIA
        return kind, (names.DATA if tag == names.OBJECT else names.SRC)
    for row in range(len(_LINK_KEYWORDS)):
        if has_keyword(html, values[names.REL], _LINK_KEYWORDS[row, 0], _LINK_KEYWORDS[row, 1]):
            kind = _LINK_KEYWORDS[row, 2]
            if kind == HREFLANG and has_keyword(html, values[names.TYPE], as_int(names.RSS), as_int(names.JSON_FEED)):
                kind = FEED
            elif kind == HREFLANG and not values[names.HREFLANG, 0]:
                kind = _NONE
            return kind, names.HREF
    return _NONE, names.HREF


@kernel
def _anchors(html: Bytes, text: Bytes, elements: Records, links: NDArray[np.int32]) -> tuple[Bytes, Offsets]:
    """Return each link's text, with the `alt` of its images in their places."""
    values = np.zeros((names.ATTRIBUTE_CODES, 2), np.int64)
    data = np.empty(2 * len(html), np.uint8)
    offsets = np.zeros(len(links) + 1, np.int64)
    end = as_int(0)
    for row in range(len(links)):
        link = elements[links[row]]
        first, limit = end, min(end + LONGEST_ANCHOR, len(data) - 8)
        copied = as_int(link["text"])
        for index in range(links[row], link["after"]):
            element = elements[index]
            if element["tag"] == names.IMG or element["tag"] == names.AREA or element["tag"] == names.LINK:
                end = _append(text, copied, as_int(element["text"]), as_bool(False), data, first, end, limit)
                copied = as_int(element["text"])
                read_element(html, element, values)
                label = names.HREFLANG if element["tag"] == names.LINK else names.ALT
                end = _append(html, values[label, 0], values[label, 1], as_bool(True), data, first, end, limit)
        end = _append(text, copied, as_int(link["text_end"]), as_bool(False), data, first, end, limit)
        offsets[row + 1] = end
    return data[:end], offsets


@kernel
def _append(
    source: Bytes, position: int, stop: int, is_escaped: bool, data: Bytes, first: int, end: int, limit: int
) -> int:
    """Append words to the anchor that began at `first`, with single spaces, cutting between characters."""
    needs_space = True
    while position < stop:
        byte, length = source[position], 1
        if is_escaped and byte == AMPERSAND:
            byte, length = entity_at(source, position)
            if byte == names.NO_BREAK_SPACE:
                byte = SPACE
        position += length
        if byte <= SPACE:
            needs_space = True
            continue
        if end >= limit and byte & 0xC0 != 0x80:
            break
        if needs_space and end > first:
            data[end] = SPACE
            end += 1
        needs_space = False
        data[end] = byte
        end += 1
    return end
