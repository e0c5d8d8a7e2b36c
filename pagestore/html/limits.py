"""Refuses, quickly, the pages that would take the parser minutes or gigabytes."""

import numpy as np

from pagestore.errors import InputError
from pagestore.html import names
from pagestore.html.names import GREATER, LESS, SLASH, SPACE, code_of
from pagestore.kernels import kernel
from pagestore.texts import Bytes

LARGEST_PAGE = 64 << 20  # Bytes, once decompressed.
DEEPEST_NESTING = 5000
MOST_LINKS = 500_000


def check_markup(html: bytes) -> None:
    """The parser's time grows with the square of the depth, so this looks at the tags before it does."""
    if len(html) > 3 * DEEPEST_NESTING:
        depth, links = _depth_and_links(np.frombuffer(html, np.uint8))
        if depth > DEEPEST_NESTING:
            raise InputError(f"its elements nest deeper than the limit of {DEEPEST_NESTING:,}")
        if links > MOST_LINKS:
            raise InputError(f"it has more links than the limit of {MOST_LINKS:,}")


@kernel
def _depth_and_links(html: Bytes) -> tuple[int, int]:
    """Estimate a page's depth from its tags as written, and count its <a> tags."""
    stack = np.empty(DEEPEST_NESTING + 1, np.int64)
    is_open = np.zeros(len(names.TRAITS), np.int64)
    depth = links = position = 0
    raw_until = names.UNKNOWN
    while position < len(html) - 2 and depth <= DEEPEST_NESTING:
        position += 1
        if html[position - 1] != LESS:
            continue
        is_end_tag = html[position] == SLASH
        name = position = position + is_end_tag
        if not 0x61 <= html[name] | 0x20 <= 0x7A:
            continue
        while position < len(html) and html[position] > SPACE and html[position] != GREATER and html[position] != SLASH:
            position += 1
        tag = code_of(html, name, position)
        if raw_until != names.UNKNOWN:
            raw_until = names.UNKNOWN if is_end_tag and tag == raw_until else raw_until
        elif is_end_tag:
            while is_open[tag]:  # It closes whatever was left open inside it.
                depth -= 1
                is_open[stack[depth]] -= 1
                if stack[depth] == tag:
                    break
        elif names.TRAITS[tag] & names.RAW:
            raw_until = tag
        else:
            links += tag == names.A
            while position < len(html) and html[position] != GREATER and html[position] != LESS:
                position += 1
            closes_itself = html[position - 1] == SLASH and not names.TRAITS[tag] & names.BLOCK
            if not closes_itself and not names.TRAITS[tag] & (names.VOID | names.SELF_ENDING):
                stack[depth] = tag
                is_open[tag] += 1
                depth += 1
    return depth, links
