"""What a page's markup says each element is for: by its tag, its ARIA role, and the words of its class and id."""

import numpy as np
from numpy.typing import NDArray

from pagestore.html import names
from pagestore.html.names import Spans, code_of, read_element
from pagestore.html.tree import Records, Trees
from pagestore.kernels import as_int, kernel
from pagestore.texts import Bytes

NONE, MAYBE_ASIDE, MAYBE_TEMPLATE, COMMENTS, IS_ASIDE, IS_TEMPLATE, IS_MAIN, IS_ARTICLE_BODY = range(8)

Hints = NDArray[np.uint8]

_NONE_DECLARED = np.frombuffer(b"display:none", np.uint8)


def find_hints(trees: Trees) -> Hints:
    return _hints(trees.html, trees.elements, trees.blocks)


@kernel
def _hints(html: Bytes, elements: Records, blocks: Records) -> Hints:
    values = np.zeros((names.ATTRIBUTE_CODES, 2), np.int64)
    hints = np.zeros(len(elements), np.uint8)
    is_in_section = np.zeros(len(elements), np.bool_)
    for index in range(len(elements)):
        element = elements[index]
        tag, parent, traits = element["tag"], element["parent"], element["traits"]
        if parent < 0 or tag == names.BODY:
            continue
        is_in_section[index] = (
            is_in_section[parent] or tag == names.ARTICLE or tag == names.MAIN or tag == names.SECTION
        )
        if not traits & names.BLOCK:  # It counts only if it holds all of a block, as a caption's <span> may.
            if element["block"] >= len(blocks) or traits & names.PREFORMATTED:
                continue
            block = blocks[element["block"]]
            if element["text"] > block["start"] or element["text_end"] < block["end"]:
                continue

        if (
            tag == names.NAV
            or tag == names.DROPPED
            or (not is_in_section[index] and names.FOOTER <= tag <= names.HEADER)
        ):
            hints[index] = IS_TEMPLATE if tag != names.HEADER else MAYBE_TEMPLATE
        elif traits & names.ASIDE_TAG:
            hints[index] = IS_ASIDE
        elif tag == names.MAIN:
            hints[index] = IS_MAIN
        if hints[index] == NONE and element["attributes"] < element["attributes_end"]:
            read_element(html, element, values)
            hints[index] = _by_attributes(html, as_int(tag), values)
            is_in_section[index] |= hints[index] >= IS_MAIN
    return hints


@kernel
def _by_attributes(html: Bytes, tag: int, values: Spans) -> int:
    role = code_of(html, values[names.ROLE, 0], values[names.ROLE, 1])
    if names.TRAITS[role] & names.TEMPLATE_ROLE:
        return IS_TEMPLATE
    if names.TRAITS[role] & names.ASIDE_ROLE:
        return IS_ASIDE
    if code_of(html, values[names.ITEMPROP, 0], values[names.ITEMPROP, 1]) == names.ARTICLE_BODY:
        return IS_ARTICLE_BODY
    if role == names.MAIN:
        return IS_MAIN
    if values[names.HIDDEN, 0] or _is_not_displayed(html, values[names.STYLE]):
        return MAYBE_ASIDE
    if tag == names.ARTICLE:  # Its classes name its tags and categories.
        return NONE
    words = _word_traits(html, values[names.CLASS])
    # The id of a section or a definition is made from its title, which can be any words.
    if not (words | names.TRAITS[tag]) & names.TITLED:
        words |= _word_traits(html, values[names.ID])
    if words & names.COMMENTS_WORD:
        return COMMENTS
    return MAYBE_TEMPLATE if words & names.TEMPLATE_WORD else MAYBE_ASIDE if words & names.ASIDE_WORD else NONE


@kernel
def _word_traits(html: Bytes, span: Spans) -> int:
    """Join the traits of the words in a class or an id. They part at anything but a letter, and in camelCase."""
    traits = 0
    start = span[0]
    for position in range(span[0], span[1] + 1):
        byte = html[position] if position < span[1] else 0
        is_letter = 0x61 <= byte | 0x20 <= 0x7A
        if not is_letter or (byte <= 0x5A and position > start and html[position - 1] > 0x5A):
            if position > start:
                traits |= names.TRAITS[code_of(html, start, position)]
            start = position + (not is_letter)
    return traits


@kernel
def _is_not_displayed(html: Bytes, style: Spans) -> bool:
    matched = 0
    for position in range(style[0], style[1]):
        if html[position] > names.SPACE:
            matched = matched + 1 if html[position] | 0x20 == _NONE_DECLARED[matched] else 0
            if matched == len(_NONE_DECLARED):
                return True
    return False
