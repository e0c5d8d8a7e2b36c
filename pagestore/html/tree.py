"""Flattens parsed pages into arrays of elements and of text blocks.

Walking lexbor's nodes from Python costs more than parsing does; one scan of its serialisation does not.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from selectolax.lexbor import LexborDocumentOptions, LexborHTMLParser

from pagestore.html import names
from pagestore.html.names import AMPERSAND, GREATER, LESS, NEWLINE, SLASH, SPACE, code_of, entity_at
from pagestore.kernels import as_int, inline, kernel
from pagestore.texts import Bytes, Offsets, Texts, read_only

Records = NDArray[Any]

# In document order, so an element's descendants are the elements from the next one up to `after`.
ELEMENT = np.dtype(
    [
        (field, np.int32)
        for field in (
            "tag",
            "traits",
            "parent",  # -1 for the root.
            "holder",  # The nearest block element: this one, or an ancestor.
            "after",
            "attributes",  # With `attributes_end`, a span of `html`. The content follows the `>`.
            "attributes_end",
            "text",  # With `text_end`, a span of `text`, which may begin or end with a separator.
            "text_end",
            "block",  # The block in which the element begins, or else the next one.
        )
    ]
)
# A run of text between block boundaries: `text[start:end]`. Line breaks stand between blocks.
BLOCK = np.dtype([(field, np.int32) for field in ("start", "end", "holder", "link_bytes")])

_COMMENT_START, _COMMENT_END, _SCRIPT_START = (np.frombuffer(text, np.uint8) for text in (b"<!--", b"-->", b"<script"))
_EXCLAMATION, _QUESTION = b"!?"


@dataclass(frozen=True)
class Trees:
    """Some pages. Page `i` has the elements and blocks from its offset in each array up to the next."""

    html: Bytes
    elements: Records
    element_offsets: Offsets
    blocks: Records
    block_offsets: Offsets
    text: Texts


def parse_markup(markup: bytes) -> LexborHTMLParser:
    return LexborHTMLParser(markup, options=LexborDocumentOptions.WO_EVENTS)


def serialise(document: LexborHTMLParser) -> bytes:
    root = document.root
    return ((root and root.html) or "<html></html>").encode()


def flatten(serialised: list[bytes]) -> Trees:
    html = Texts.from_bytes(serialised)
    most = int(np.count_nonzero(html.data == LESS)) + 1
    elements, blocks = np.empty(most, ELEMENT), np.empty(most, BLOCK)
    text = np.empty(len(html.data), np.uint8)
    offsets = np.zeros((3, len(html) + 1), np.int64)
    _flatten(html.data, html.offsets, elements, blocks, text, offsets)
    element_count, block_count, text_size = offsets[:, -1]
    return Trees(
        html.data,
        elements[:element_count],
        read_only(offsets[0]),
        blocks[:block_count],
        read_only(offsets[1]),
        Texts(text[:text_size], offsets[2]),
    )


@kernel
def _flatten(html: Bytes, bounds: Offsets, elements: Records, blocks: Records, text: Bytes, offsets: Offsets) -> None:
    values = np.zeros((names.ATTRIBUTE_CODES, 2), np.int64)
    count = block_count = end = block_start = link_bytes = 0
    for page in range(len(bounds) - 1):
        position, stop = bounds[page], bounds[page + 1]
        current, traits, separator = -1, 0, 0
        while position < stop:
            if html[position] != LESS or traits & names.RAW:
                run = position
                if traits & names.RAW:
                    position = _raw_text_end(html, position, stop, elements[current]["tag"])
                    traits &= ~names.RAW
                    is_escaped = False
                else:
                    while position < stop and html[position] != LESS:
                        position += 1
                    is_escaped = True
                if not traits & names.SILENT:
                    before = end
                    keep_space = traits & names.PREFORMATTED != 0
                    end, separator = _copy_text(
                        html, run, position, is_escaped, keep_space, text, end, block_start, separator
                    )
                    if traits & names.LINKED:
                        link_bytes += end - before
                continue
            if html[position + 1] == _EXCLAMATION or html[position + 1] == _QUESTION:
                position = _comment_end(html, position, stop)
                continue

            is_end_tag = html[position + 1] == SLASH
            name = name_end = position + 1 + is_end_tag
            while name_end < stop and html[name_end] != GREATER and html[name_end] != SPACE:
                name_end += 1
            position = name_end
            while position < stop and html[position] != GREATER:
                position += 1
            position += 1
            tag = code_of(html, name, name_end)
            own = as_int(names.TRAITS[tag])
            if is_end_tag and (current < 0 or elements[current]["tag"] != tag):
                continue  # Closes what counts as void here, such as a <link> in SVG.

            if not traits & names.SILENT:
                if own & names.BLOCK and end > block_start:
                    block = blocks[block_count]
                    block["start"], block["end"] = block_start, end
                    while text[block["end"] - 1] <= SPACE:  # Preformatted text can end in white space.
                        block["end"] -= 1
                    block["holder"] = elements[current]["holder"]
                    block["link_bytes"] = min(link_bytes, block["end"] - block_start)
                    block_count += 1
                    text[end] = NEWLINE
                    block_start = end = end + 1
                    link_bytes = 0
                elif tag == names.BR:
                    separator = NEWLINE
                elif own & names.SPACED and not separator:
                    separator = SPACE

            if not is_end_tag:
                if tag == names.A:
                    names.read_attributes(html, name_end, position - 1, values)
                    if values[names.HREF, 0]:
                        own |= names.LINKED
                element = elements[count]
                element["tag"], element["parent"] = tag, current
                element["traits"] = own | (traits & names.INHERITED)
                element["holder"] = count if own & names.BLOCK or current < 0 else elements[current]["holder"]
                element["attributes"], element["attributes_end"] = name_end, position - 1
                element["text"] = element["text_end"] = end
                element["block"] = block_count
                element["after"] = count + 1
                current = count
                count += 1
                traits = as_int(element["traits"])
            elif tag == names.A and count == current + 1 and elements[current]["text"] > block_start:
                end -= _permalink_bytes(text, as_int(elements[current]["text"]), end)
            if is_end_tag or own & names.VOID:
                elements[current]["text_end"], elements[current]["after"] = end, count
                current = elements[current]["parent"]
                traits = (elements[current]["traits"] & names.INHERITED) if current >= 0 else 0
        end = block_start  # Only a serialisation that is not well formed leaves a block open.
        offsets[0, page + 1], offsets[1, page + 1], offsets[2, page + 1] = count, block_count, end


@inline
def _copy_text(
    html: Bytes,
    position: int,
    stop: int,
    is_escaped: bool,
    keep_space: bool,
    text: Bytes,
    end: int,
    block_start: int,
    separator: int,
) -> tuple[int, int]:
    """Append text to a block. White space and control codes wait as `separator` until a word follows."""
    while position < stop:
        byte, length = as_int(html[position]), 1
        if byte == AMPERSAND and is_escaped:
            byte, length = entity_at(html, position)
            if byte == names.NO_BREAK_SPACE:
                byte = as_int(SPACE)
        position += length
        if byte > SPACE or (keep_space and end > block_start and (byte == SPACE or 9 <= byte <= 10)):
            if separator and end > block_start:
                text[end] = separator
                end += 1
            separator = 0
            text[end] = byte
            end += 1
        elif not separator:
            separator = SPACE
    return end, separator


@kernel
def _permalink_bytes(text: Bytes, start: int, end: int) -> int:
    """Return the length of a link's text if that is only the ¶, § or # beside a heading, else 0."""
    mark = start + (start < end and text[start] <= SPACE)
    is_hash = end - mark == 1 and text[mark] == names.HASH
    is_sign = end - mark == 2 and text[mark] == 0xC2 and (text[mark + 1] == 0xB6 or text[mark + 1] == 0xA7)
    return end - start if is_hash or is_sign else 0


@kernel
def _holds(html: Bytes, position: int, stop: int, expected: Bytes) -> bool:
    if position + len(expected) > stop:
        return False
    for offset in range(len(expected)):
        if html[position + offset] | 0x20 != expected[offset] | 0x20:
            return False
    return True


@kernel
def _comment_end(html: Bytes, position: int, stop: int) -> int:
    """Return the position after a comment or a processing instruction."""
    is_comment = html[position + 1] == _EXCLAMATION
    for last in range(position + (6 if is_comment else 2), stop):
        if html[last] == GREATER and (not is_comment or _holds(html, last - 2, stop, _COMMENT_END)):
            return last + 1
    return stop


@kernel
def _raw_text_end(html: Bytes, start: int, stop: int, tag: int) -> int:
    """Return the position of the end tag of an element whose text is not escaped.

    In a script, `<!--` and then `<script` make the next `</script>` part of the text.
    """
    in_comment = in_inner_script = False
    for position in range(start, stop - 2):
        if html[position] == LESS and html[position + 1] == SLASH:
            name_end = position + 2
            while name_end < min(stop, position + 12) and html[name_end] != GREATER:
                name_end += 1
            if code_of(html, position + 2, name_end) == tag:
                if not in_inner_script:
                    return position
                in_inner_script = False
        elif html[position] == LESS and tag == names.SCRIPT:
            in_comment = in_comment or _holds(html, position, stop, _COMMENT_START)
            if in_comment and _holds(html, position, stop - 1, _SCRIPT_START):
                following = html[position + len(_SCRIPT_START)]
                in_inner_script = following <= SPACE or following == GREATER or following == SLASH
        elif in_comment and html[position] == GREATER and _holds(html, position - 2, stop, _COMMENT_END):
            in_comment = in_inner_script = False
    return stop
