"""Finds a page's main text from the page alone.

Markup sets menus, footers and asides apart, unless it would take most of the page with them. Every other
block then counts for the elements around it: by its plain text, and against them by its links and by being
a fragment. The element with the best sum is the main text's container, less the lists of links within it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pagestore.html import hints as hinted
from pagestore.html import names
from pagestore.html.hints import Hints, find_hints
from pagestore.html.tree import Records, Trees
from pagestore.kernels import kernel
from pagestore.texts import Offsets

# OUTER is text outside the container that nothing else speaks against. LINKS is a list of links.
MAIN, OUTER, LINKS, ASIDE, TEMPLATE = range(5)
# What else is known of a block, as bits.
IN_MENU, IN_DECLARED_MAIN, IS_SETTLED = 1, 2, 4

Roles = NDArray[np.uint8]
Sums = NDArray[np.float64]

_FRAGMENT = 25  # Bytes. A block with less plain text than this counts against its container.
_MOSTLY_LINKS, _ONLY_LINKS = 0.75, 0.85
_LINKS_IN_A_LIST = 3
_SET_APART_COST = 50  # Each block that markup sets apart costs its container half its bytes, up to this.
_MOST_A_HINT_TAKES, _MOST_A_HINT_HIDES, _MOST_COMMENTS_TAKE = 0.5, 0.2, 0.95  # Shares of a page's plain text.
_MENU_LINKS, _MENU_BYTES_A_LINK = 10, 65  # A menu may have words between its links, but not sentences.


@dataclass(frozen=True)
class Content:
    element_roles: Roles  # By markup alone.
    roles: Roles  # Of each block.
    marks: NDArray[np.uint8]  # Of each block.


def find_content(trees: Trees, has_template: NDArray[np.bool_]) -> Content:
    """`has_template` tells for each page whether anything but its own text is to be expected in it."""
    elements, blocks = trees.elements, trees.blocks
    held = _blocks_held(elements, blocks)
    content = Content(*(np.zeros(len(rows), np.uint8) for rows in (elements, blocks, blocks)))
    _find(
        elements,
        trees.element_offsets,
        blocks,
        held,
        find_hints(trees),
        has_template,
        content.element_roles,
        content.roles,
        content.marks,
    )
    return content


@kernel
def _blocks_held(elements: Records, blocks: Records) -> NDArray[np.int64]:
    """Return the range of the blocks that begin within each element."""
    held = np.empty((len(elements), 2), np.int64)
    for index in range(len(elements)):
        element = elements[index]
        first = element["block"]
        if first < len(blocks) and blocks[first]["start"] < element["text"]:
            first += 1
        # Its last descendant began close to its end, which leaves few blocks to step over.
        last = max(first, elements[element["after"] - 1]["block"])
        while last < len(blocks) and blocks[last]["start"] < element["text_end"]:
            last += 1
        held[index, 0], held[index, 1] = first, last
    return held


@kernel
def _find(
    elements: Records,
    bounds: Offsets,
    blocks: Records,
    held: NDArray[np.int64],
    hints: Hints,
    has_template: NDArray[np.bool_],
    element_roles: Roles,
    roles: Roles,
    marks: NDArray[np.uint8],
) -> None:
    # Running sums over blocks and elements, so that any element's total is one subtraction.
    prose, worth = np.zeros(len(blocks) + 1), np.zeros(len(blocks) + 1)
    cores, links = np.zeros(len(elements) + 1, np.int64), np.zeros(len(elements) + 1, np.int64)
    for index in range(len(blocks)):
        plain = blocks[index]["end"] - blocks[index]["start"] - blocks[index]["link_bytes"]
        prose[index + 1] = prose[index] + max(plain - _FRAGMENT, 1)
    for index in range(len(elements)):
        cores[index + 1] = cores[index] + (hints[index] >= hinted.IS_MAIN)
        links[index + 1] = links[index] + (
            elements[index]["tag"] == names.A and elements[index]["traits"] & names.LINKED != 0
        )

    for page in range(len(bounds) - 1):
        root, stop = bounds[page], bounds[page + 1]
        if _follow_selectors(elements, root, stop, held, has_template[page], element_roles, roles, marks):
            continue
        _apply_markup(elements, root, stop, held, hints, prose, cores, links, element_roles, roles, marks)
        _weigh(elements, blocks, held[root, 0], held[root, 1], roles, worth)
        container = _container(elements, root, stop, held, worth)
        _mark_link_lists(elements, blocks, held[root], held[container], links, roles)
        _keep_container(elements, blocks, held[root], held[container], roles)


@kernel
def _follow_selectors(
    elements: Records,
    root: int,
    stop: int,
    held: NDArray[np.int64],
    has_template: bool,
    element_roles: Roles,
    roles: Roles,
    marks: NDArray[np.uint8],
) -> bool:
    """Settle a page whose main text the user has named, or that is all main text. Tell whether it is one."""
    is_chosen = False
    for index in range(root, stop):
        is_chosen = is_chosen or elements[index]["tag"] == names.CHOSEN
    if has_template and not is_chosen:
        return False
    marks[held[root, 0] : held[root, 1]] = IS_SETTLED
    for index in range(root, stop):
        tag = elements[index]["tag"]
        if index == root or tag == names.CHOSEN or tag == names.DROPPED:
            role = TEMPLATE if tag == names.DROPPED or (index == root and is_chosen) else MAIN
            element_roles[index : elements[index]["after"]] = role
            roles[held[index, 0] : held[index, 1]] = role
    return True


@kernel
def _apply_markup(
    elements: Records,
    root: int,
    stop: int,
    held: NDArray[np.int64],
    hints: Hints,
    prose: Sums,
    cores: NDArray[np.int64],
    links: NDArray[np.int64],
    element_roles: Roles,
    roles: Roles,
    marks: NDArray[np.uint8],
) -> None:
    page_prose = prose[held[root, 1]] - prose[held[root, 0]]
    for index in range(root + 1, stop):
        element, hint = elements[index], hints[index]
        first, last = held[index, 0], held[index, 1]
        role = inherited = element_roles[element["parent"]]
        share = (prose[last] - prose[first]) / max(page_prose, 1.0)
        count = links[element["after"]] - links[index]
        holds_main = cores[element["after"]] > cores[index]
        # Comments can be far longer than their article, but never come first.
        are_comments = hint == hinted.COMMENTS and first > held[root, 0] and share < _MOST_COMMENTS_TAKE
        if hint == hinted.IS_TEMPLATE and (element["tag"] == names.DROPPED or not holds_main):
            role = TEMPLATE
        elif (hint == hinted.IS_ASIDE or are_comments) and not holds_main:
            role = max(role, ASIDE)
        elif hinted.NONE < hint < hinted.COMMENTS and not holds_main and share < _MOST_A_HINT_TAKES:
            # A word in a class is weak evidence. It takes links too, before text is made unsearchable.
            is_in_main = first < last and marks[first] & IN_DECLARED_MAIN
            is_template = hint == hinted.MAYBE_TEMPLATE and count and share < _MOST_A_HINT_HIDES and not is_in_main
            role = TEMPLATE if is_template else max(role, ASIDE)
        element_roles[index] = role
        if role != inherited:
            roles[first:last] = role

        if element["traits"] & names.BLOCK:
            is_dense = count >= _MENU_LINKS and element["text_end"] - element["text"] <= count * _MENU_BYTES_A_LINK
            is_part = last - first < held[root, 1] - held[root, 0]
            mark = (
                IN_DECLARED_MAIN
                if hint >= hinted.IS_MAIN
                else IN_MENU
                if is_dense and is_part and not holds_main
                else 0
            )
            for block in range(first, last if mark else first):
                marks[block] |= mark


@kernel
def _link_share(block: Records) -> float:
    return float(block["link_bytes"] / (block["end"] - block["start"]))


@kernel
def _weigh(elements: Records, blocks: Records, first: int, last: int, roles: Roles, worth: Sums) -> None:
    for index in range(first, last):
        block = blocks[index]
        size = block["end"] - block["start"]
        holder = elements[block["holder"]]
        traits = holder["traits"] | elements[max(holder["parent"], 0)]["traits"] & names.STRUCTURED
        if roles[index] != MAIN:
            value = -min(size / 2, _SET_APART_COST)
        elif traits & (names.STRUCTURED | names.PREFORMATTED):  # Short by nature, in a table or a listing.
            value = 0.0 if _link_share(block) > _MOSTLY_LINKS else (size - block["link_bytes"]) * 0.5
        elif _link_share(block) > _MOSTLY_LINKS:
            value = -size / 2 - _FRAGMENT
        else:
            value = size - block["link_bytes"] - _FRAGMENT
            if names.H1 <= holder["tag"] <= names.H6 or holder["tag"] == names.P or holder["tag"] == names.LI:
                value = max(value, 1.0)
        worth[index + 1] = worth[index] + value


@kernel
def _container(elements: Records, root: int, stop: int, held: NDArray[np.int64], worth: Sums) -> int:
    best, best_worth = root, 0.0
    for index in range(root, stop):
        total = worth[held[index, 1]] - worth[held[index, 0]]
        if total >= best_worth and total > 0 and elements[index]["traits"] & names.BLOCK:
            best, best_worth = index, total
    # One paragraph, list or section is part of a text, however much the links beside it weigh.
    while elements[best]["parent"] >= 0 and (
        elements[best]["traits"] & names.PART_OF_A_TEXT or held[best, 1] - held[best, 0] == 1
    ):
        best = elements[best]["parent"]
    return best


@kernel
def _mark_link_lists(
    elements: Records,
    blocks: Records,
    page: NDArray[np.int64],
    container: NDArray[np.int64],
    links: NDArray[np.int64],
    roles: Roles,
) -> None:
    index = page[0]
    while index < page[1]:
        run, count = index, 0
        while run < page[1] and roles[run] == MAIN and _link_share(blocks[run]) > _MOSTLY_LINKS:
            holder = blocks[run]["holder"]
            is_inside = container[0] <= run < container[1]
            if is_inside and elements[holder]["traits"] & (names.STRUCTURED | names.PREFORMATTED):
                break
            # A lone paragraph of links is a list if it has many, and next to nothing else.
            count += (
                max(links[elements[holder]["after"]] - links[holder], 1)
                if _link_share(blocks[run]) > _ONLY_LINKS
                else 1
            )
            run += 1
        if count >= _LINKS_IN_A_LIST:
            roles[index:run] = LINKS
        index = max(run, index + 1)


@kernel
def _keep_container(
    elements: Records, blocks: Records, page: NDArray[np.int64], container: NDArray[np.int64], roles: Roles
) -> None:
    """Leave as main text what is in the container, and its title: the last <h1>, or else a heading just above it."""
    title = -1
    for index in range(page[0], container[1]):
        tag = elements[blocks[index]["holder"]]["tag"]
        is_just_above = title < 0 and index == container[0] - 1 and names.H1 <= tag <= names.H6
        if roles[index] < ASIDE and (tag == names.H1 or is_just_above):
            title = index
    for index in range(page[0], page[1]):
        if index == title:
            roles[index] = MAIN
        elif roles[index] == MAIN and not container[0] <= index < container[1]:
            roles[index] = OUTER
