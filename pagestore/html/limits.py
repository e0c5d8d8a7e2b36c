"""Refuses, quickly, the pages that would take the parser minutes or gigabytes."""

import numpy as np

from pagestore.errors import InputError
from pagestore.html import names
from pagestore.html.names import GREATER, LESS, SLASH, SPACE, code_of
from pagestore.kernels import inline, kernel
from pagestore.texts import Bytes

LARGEST_PAGE = 64 << 20  # Bytes, once decompressed.
DEEPEST_NESTING = 5000
MOST_LINKS = 500_000

_MOST_REOPENED = 2_000_000
_SLOTS = 1 << 12
_LOOK_BACK = 32


def check_markup(html: bytes) -> None:
    """The parser's time grows with the square of the depth, so this looks at the tags before it does."""
    if html.count(b"<") > DEEPEST_NESTING:
        depth, reopened, links = _survey(np.frombuffer(html, np.uint8))
        if depth > DEEPEST_NESTING:
            raise InputError(f"its elements nest deeper than the limit of {DEEPEST_NESTING:,}")
        if reopened > _MOST_REOPENED:
            raise InputError(f"its unclosed tags would be reopened more than the limit of {_MOST_REOPENED:,} times")
        if links > MOST_LINKS:
            raise InputError(f"it has more links than the limit of {MOST_LINKS:,}")


@inline
def _slot(html: Bytes, start: int, stop: int) -> int:
    value = 0
    for position in range(start, stop):
        value = value * 31 + (html[position] | 0x20) & (_SLOTS - 1)
    return value


@kernel
def _survey(html: Bytes) -> tuple[int, int, int]:
    """Estimate from the tags as written how deep a page is, and count its <a> tags.

    Also estimate how often the parser reopens a formatting tag that a block's end cut off: it does so in
    every later block, once for each way in which such a tag was written.
    """
    stack = np.empty((DEEPEST_NESTING + 1, 3), np.int64)  # A tag's code, its name's slot, its whole text's slot.
    is_open, is_cut_off = np.zeros(_SLOTS, np.int32), np.zeros(_SLOTS, np.bool_)
    depth = links = position = cut_off = reopened = 0
    raw_until = names.UNKNOWN
    while position < len(html) - 2 and depth <= DEEPEST_NESTING:
        position += 1
        if html[position - 1] != LESS:
            continue
        is_end_tag = html[position] == SLASH
        start = position = position + is_end_tag
        if not 0x61 <= html[start] | 0x20 <= 0x7A:
            continue
        while position < len(html) and html[position] > SPACE and html[position] != GREATER and html[position] != SLASH:
            position += 1
        tag, name = code_of(html, start, position), _slot(html, start, position)
        traits = names.TRAITS[tag]
        if raw_until != names.UNKNOWN or (traits & names.RAW and not is_end_tag):
            raw_until = (
                tag if raw_until == names.UNKNOWN else names.UNKNOWN if is_end_tag and tag == raw_until else raw_until
            )
            continue

        is_cell = names.TD <= tag <= names.TR
        closes = is_end_tag and is_open[name] > 0
        if traits & names.SELF_ENDING and not is_end_tag and is_open[name]:
            for below in range(depth - 1, max(depth - _LOOK_BACK, -1), -1):
                other = names.TRAITS[stack[below, 0]]
                closes = stack[below, 1] == name
                if (
                    closes
                    or stack[below, 0] == names.TABLE
                    or (not is_cell and other & names.BLOCK and not other & names.SELF_ENDING)
                ):
                    break
        while closes:  # With it goes whatever was left open inside it.
            depth -= 1
            is_open[stack[depth, 1]] -= 1
            closes = stack[depth, 1] != name
            if closes and not is_cell and names.TRAITS[stack[depth, 0]] & names.FORMATTING:
                cut_off += not is_cut_off[stack[depth, 2]]
                is_cut_off[stack[depth, 2]] = True
        if not is_end_tag:
            links += tag == names.A
            reopened += cut_off if traits & names.BLOCK else 0
            while position < len(html) and html[position] != GREATER and html[position] != LESS:
                position += 1
            closes_itself = html[position - 1] == SLASH and not traits & (names.BLOCK | names.FORMATTING)
            if not closes_itself and not traits & names.VOID:
                stack[depth, 0], stack[depth, 1] = tag, name
                stack[depth, 2] = _slot(html, start, position) if traits & names.FORMATTING else 0
                is_open[name] += 1
                depth += 1
    return depth, reopened, links
