"""Decides whether some content is a page, and gives it as HTML."""

import re
from dataclasses import dataclass

from pagestore.compression import TooLarge
from pagestore.html.charset import UTF8, to_utf8
from pagestore.html.limits import LARGEST_PAGE, check_markup
from pagestore.warc.capture import Capture

_HTML_TYPES = ("text/html", "application/xhtml+xml")
_UNKNOWN_TYPES = ("", "unknown/unknown", "application/unknown", "*/*", "application/octet-stream")
_LOOKS_LIKE_HTML = re.compile(
    rb"(?:\xef\xbb\xbf)?\s*(?:<\?xml[^>]*>\s*)?"
    rb"<(?:!--|(?:!doctype html|html|head|script|iframe|h1|div|font|table|a|style|title|b|body|br|p)[\s>])",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Markup:
    html: bytes  # Valid UTF-8.
    encoding: str = UTF8  # What it came in. A browser sends the queries of its links in that.
    has_template: bool = False  # Only web pages have. All of any other document is its own text.


def markup_of(capture: Capture, content: bytes) -> Markup | None:
    """Return a capture's content as HTML, or None if it is no page. Raises `InputError` if it cannot be read."""
    if not is_html(capture.media_type, content):
        return None
    if len(content) > LARGEST_PAGE:
        raise TooLarge(LARGEST_PAGE)
    markup = Markup(*to_utf8(content, capture.header("content-type")), has_template=True)
    check_markup(markup.html)
    return markup


def is_html(media_type: str, content: bytes) -> bool:
    """Go by the declared type or, where that says nothing, by the first bytes."""
    return media_type in _HTML_TYPES or (media_type in _UNKNOWN_TYPES and bool(_LOOKS_LIKE_HTML.match(content)))


def describe_other_file(media_type: str) -> str:
    return f"not a page ({media_type})" if media_type else "not a page"
