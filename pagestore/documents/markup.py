"""Decides whether some content is a page, and gives it as HTML."""

from dataclasses import dataclass

from pagestore.compression import TooLarge
from pagestore.documents import xhtml
from pagestore.documents.extra import NEEDS_EXTRA, can_read_pdf
from pagestore.documents.kinds import Kind, kind_of
from pagestore.documents.markdown import read_markdown
from pagestore.documents.page import Document
from pagestore.documents.pdf import read_pdf
from pagestore.documents.text import decode_document, read_plain_text
from pagestore.documents.word import read_word
from pagestore.documents.xml import read_xml
from pagestore.html.charset import UTF8, to_utf8
from pagestore.html.limits import LARGEST_PAGE, check_markup
from pagestore.warc.capture import Capture


@dataclass(frozen=True)
class Markup:
    html: bytes  # Valid UTF-8.
    encoding: str = UTF8  # What it came in. A browser sends the queries of its links in that.
    has_template: bool = False  # Only web pages have. All of any other document is its own text.


def markup_of(capture: Capture, content: bytes) -> Markup | None:
    """Return a capture's content as HTML, or None if it is no page. Raises `InputError` if it cannot be read."""
    kind = kind_of(capture.media_type, capture.url, content)
    if kind is None or (kind == Kind.PDF and not can_read_pdf()):
        return None
    if len(content) > LARGEST_PAGE:
        raise TooLarge(LARGEST_PAGE)
    content_type = capture.header("content-type")
    if kind in (Kind.HTML, Kind.XHTML):
        html, encoding = to_utf8(content, content_type)
        if kind == Kind.XHTML or xhtml.is_mislabelled(html):
            html = xhtml.as_html(html)
        markup = Markup(html, encoding, has_template=True)
    else:
        markup = Markup(_read(kind, content, content_type).to_html())
    check_markup(markup.html)
    return markup


def _read(kind: Kind, content: bytes, content_type: str) -> Document:
    match kind:
        case Kind.PDF:
            return read_pdf(content)
        case Kind.WORD:
            return read_word(content)
        case Kind.XML:
            return read_xml(content, content_type)
        case Kind.MARKDOWN:
            return read_markdown(decode_document(content, content_type))
        case _:
            return read_plain_text(decode_document(content, content_type))


def is_html(media_type: str, content: bytes) -> bool:
    return kind_of(media_type, "", content) in (Kind.HTML, Kind.XHTML)


def describe_other_file(media_type: str) -> str:
    if media_type == Kind.PDF and not can_read_pdf():
        return NEEDS_EXTRA
    return f"not a page ({media_type})" if media_type else "not a page"
