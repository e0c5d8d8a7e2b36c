"""What a page says about itself: its title, its <meta> tags, its base, and the ids that links can name."""

import numpy as np
from numpy.typing import NDArray

from pagestore.html import names
from pagestore.html.names import Spans, code_of, read_element
from pagestore.html.spans import strings_at
from pagestore.html.tree import Records, Trees
from pagestore.kernels import as_int, inline, kernel
from pagestore.texts import Bytes, Offsets

Metadata = dict[str, list[str]]


def find_metadata(trees: Trees) -> list[Metadata]:
    """Return for each page the values of "title", "base", "lang", "time" and the known <meta> names, in order."""
    rows = _find_metadata(trees.html, trees.elements, trees.element_offsets)
    pages: list[Metadata] = [{} for _ in range(len(trees.text))]
    for (page, code), value in zip(rows[:, :2].tolist(), strings_at(trees.html, rows[:, 2:]), strict=True):
        pages[page].setdefault(names.NAMES[code], []).append(value)
    return pages


def find_ids(trees: Trees) -> tuple[NDArray[np.int64], Spans]:
    """Return the elements that a fragment can name, and the span of each name."""
    rows = _find_ids(trees.html, trees.elements)
    return rows[:, 0], rows[:, 1:]


@kernel
def _find_metadata(html: Bytes, elements: Records, bounds: Offsets) -> Spans:
    values = np.zeros((names.ATTRIBUTE_CODES, 2), np.int64)
    rows = np.empty((len(elements), 4), np.int64)
    count = 0
    for page in range(len(bounds) - 1):
        for index in range(bounds[page], bounds[page + 1]):
            element = elements[index]
            tag = as_int(element["tag"])
            if not element["traits"] & names.DESCRIBES or element["traits"] & (names.INERT | names.FOREIGN):
                continue
            read_element(html, element, values)
            code, start, stop = tag, 0, 0
            if tag == names.TITLE:
                start = stop = element["attributes_end"] + 1
                while stop < len(html) and html[stop] != names.LESS:
                    stop += 1
            else:
                attribute = names.DATETIME if tag == names.TIME else names.HREF
                if tag == names.HTML:
                    code, attribute = names.LANG, (names.LANG if values[names.LANG, 0] else names.XML_LANG)
                elif tag == names.META:
                    code, attribute = names.UNKNOWN, names.CONTENT
                    for naming in (names.NAME, names.PROPERTY, names.HTTP_EQUIV, names.ITEMPROP):
                        found = code_of(html, values[naming, 0], values[naming, 1])
                        if names.TRAITS[found] & names.METADATA:
                            code = found
                start, stop = values[attribute, 0], values[attribute, 1]
            if start and code != names.UNKNOWN:
                rows[count, 0], rows[count, 1], rows[count, 2], rows[count, 3] = page, code, start, stop
                count += 1
    return rows[:count]


@inline
def _may_have_id(attributes: Bytes) -> bool:
    """Look for the end of `id=` or of `name=`, which is much quicker than reading every attribute."""
    is_found = False
    before, last, mark = attributes[:-2], attributes[1:-1], attributes[2:]
    for position in range(len(mark)):
        is_id = (before[position] == 0x69) & (last[position] == 0x64)
        is_name = (before[position] == 0x6D) & (last[position] == 0x65)
        is_found |= (mark[position] == names.EQUALS) & (is_id | is_name)
    return is_found


@kernel
def _find_ids(html: Bytes, elements: Records) -> Spans:
    values = np.zeros((names.ATTRIBUTE_CODES, 2), np.int64)
    rows = np.empty((2 * len(elements), 3), np.int64)
    count = 0
    for index in range(len(elements)):
        element = elements[index]
        if element["traits"] & names.INERT or not _may_have_id(html[element["attributes"] : element["attributes_end"]]):
            continue
        read_element(html, element, values)
        for attribute in (names.ID, names.NAME):
            if values[attribute, 1] > values[attribute, 0] and (attribute == names.ID or element["tag"] == names.A):
                rows[count, 0], rows[count, 1], rows[count, 2] = (
                    index,
                    values[attribute, 0],
                    values[attribute, 1],
                )
                count += 1
    return rows[:count]
