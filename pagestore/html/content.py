"""Tells a page's own text from its menus and footers, by the page's markup."""

import numpy as np
from numpy.typing import NDArray

from pagestore.html import names
from pagestore.html.names import code_of, read_element
from pagestore.html.tree import Records, Trees
from pagestore.kernels import kernel
from pagestore.texts import Bytes

MAIN, ASIDE, TEMPLATE = range(3)

Roles = NDArray[np.uint8]


def find_roles(trees: Trees) -> tuple[Roles, Roles]:
    """Return the role of each element and of each block."""
    elements = _element_roles(trees.html, trees.elements)
    return elements, elements[trees.blocks["holder"]]


@kernel
def _element_roles(html: Bytes, elements: Records) -> Roles:
    values = np.zeros((names.ATTRIBUTE_CODES, 2), np.int64)
    roles = np.zeros(len(elements), np.uint8)
    in_article = np.zeros(len(elements), np.bool_)
    for index in range(len(elements)):
        element = elements[index]
        tag, parent = element["tag"], element["parent"]
        if parent < 0:
            continue
        roles[index] = roles[parent]
        in_article[index] = in_article[parent] or tag == names.ARTICLE or tag == names.MAIN or tag == names.SECTION
        if element["traits"] & names.BLOCK:
            read_element(html, element, values)
            role = code_of(html, values[names.ROLE, 0], values[names.ROLE, 1])
            is_banner = (tag == names.HEADER or tag == names.FOOTER) and not in_article[index]
            if tag == names.NAV or is_banner or names.TRAITS[role] & names.TEMPLATE_ROLE:
                roles[index] = TEMPLATE
            elif tag == names.ASIDE and roles[index] == MAIN:
                roles[index] = ASIDE
    return roles
