"""Tells what kind of document some content is, from its declared type, its name and its first bytes."""

import re
from enum import StrEnum

from pagestore.plaintext import decode_text, marked_encoding


class Kind(StrEnum):
    """Each kind's value is its media type."""

    HTML = "text/html"
    XHTML = "application/xhtml+xml"
    XML = "application/xml"
    MARKDOWN = "text/markdown"
    TEXT = "text/plain"
    PDF = "application/pdf"
    WORD = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"


SUFFIXES = {
    ".html": Kind.HTML,
    ".htm": Kind.HTML,
    ".xhtml": Kind.XHTML,
    ".xht": Kind.XHTML,
    ".xml": Kind.XML,
    ".dbk": Kind.XML,
    ".md": Kind.MARKDOWN,
    ".markdown": Kind.MARKDOWN,
    ".txt": Kind.TEXT,
    ".text": Kind.TEXT,
    ".pdf": Kind.PDF,
    ".docx": Kind.WORD,
}
SNIFFED_BYTES = 8192
UNKNOWN_TYPES = (
    *("", "unknown/unknown", "application/unknown", "*/*"),
    *("application/octet-stream", "binary/octet-stream", "application/x-download", "application/force-download"),
)

_TYPES = {kind.value: kind for kind in Kind} | {
    "text/xml": Kind.XML,
    "application/docbook+xml": Kind.XML,
    "application/tei+xml": Kind.XML,
    "text/x-markdown": Kind.MARKDOWN,
    "application/x-pdf": Kind.PDF,
}
_ZIP = b"PK\x03\x04"
_OTHER_FILES = (_ZIP, b"\x89PNG\r\n", b"\xff\xd8\xff", b"GIF87a", b"GIF89a", b"\x1f\x8b\x08", b"\x7fELF")
_BINARY = re.compile("[\x00-\x06\x10-\x19]")  # Not the controls of terminals and printers, which text files hold.
_DOCTYPE = r"""<!doctype(?:[^\[>"']++|"[^"]*+"|'[^']*+')*+
    (?:\[(?:<!--.*?(?:-->|\Z)|[^\]"'<]++|"[^"]*+"|'[^']*+'|<)*+\]\s*+)?>"""
# All that may stand before an XML document's root element.
PROLOG = re.compile(rf"(?:\s++|<\?.*?\?>|<!--.*?-->|{_DOCTYPE})*+", re.DOTALL | re.IGNORECASE | re.VERBOSE)
_ELEMENT = re.compile(r"<([\w.:-]+)")
_HTML_DOCTYPE = re.compile(r"<!doctype\s+html", re.IGNORECASE)
_HTML_FRAGMENT = re.compile(
    r"\s*<(?:!--|(?:script|iframe|h1|div|font|table|a|style|title|b|body|br|p)[\s>])", re.IGNORECASE
)
_ROOTS_OF_NO_PAGE = ("urlset", "sitemapindex", "rss", "feed", "rdf", "opml", "svg", "stylesheet", "transform")
_ROOTS_OF_SETTINGS = ("opensearchdescription", "browserconfig", "cross-domain-policy", "rsd")
_LIST_OF_URLS = re.compile(r"(?:\s*+https?://\S++)++\s*+")


def name_of(url: str) -> str:
    return url.partition("?")[0].rpartition("/")[2].lower()


def suffix_of(name: str) -> str:
    return name[name.rfind(".") :].lower() if "." in name else ""


def kind_of(media_type: str, url: str, content: bytes) -> Kind | None:
    """Go by the declared type, unless it says nothing or is plainly wrong. None for what is no page."""
    declared = _TYPES.get(media_type)
    if content[:64].lstrip().startswith(b"%PDF-"):
        return Kind.PDF
    if declared == Kind.HTML and not content.startswith(_OTHER_FILES):
        return Kind.HTML
    name = name_of(url)
    named = SUFFIXES.get(suffix_of(name))
    if content.startswith(_ZIP):
        return Kind.WORD if Kind.WORD in (declared, named) or b"word/document.xml" in content[-65536:] else None
    if name == "robots.txt" or content.startswith(_OTHER_FILES):
        return None
    if declared is None and media_type not in UNKNOWN_TYPES:
        return None
    start = start_of(content)
    claimed = declared or named
    if claimed in (Kind.PDF, Kind.WORD):
        return Kind.HTML if is_whole_html(start) else claimed  # Sites answer with a login page under any type.
    if claimed == Kind.MARKDOWN or (claimed == Kind.TEXT and named in (Kind.MARKDOWN, Kind.TEXT)):
        return _kind_of_text(Kind.MARKDOWN if Kind.MARKDOWN in (claimed, named) else Kind.TEXT, name, start)
    if claimed in (Kind.XML, Kind.XHTML) or start.lstrip().startswith("<?xml"):
        return _kind_of_xml(claimed, start)
    if is_whole_html(start) or (declared is None and _HTML_FRAGMENT.match(start)):
        return Kind.HTML
    return _kind_of_text(claimed, name, start) if claimed else None


def start_of(content: bytes) -> str:
    start = content[:SNIFFED_BYTES]
    return decode_text(start) if marked_encoding(start) else start.decode("latin-1")


def is_whole_html(start: str) -> bool:
    prolog = end_of_prolog(start)
    return _root(start) in ("html", "head") or bool(_HTML_DOCTYPE.search(start, 0, prolog))


def end_of_prolog(text: str) -> int:
    prolog = PROLOG.match(text)
    return prolog.end() if prolog else 0


def _root(start: str) -> str:
    element = _ELEMENT.match(start, end_of_prolog(start))
    return element[1].lower() if element else ""


def _kind_of_xml(claimed: Kind | None, start: str) -> Kind | None:
    if not start.strip() or _root(start).rpartition(":")[2] in _ROOTS_OF_NO_PAGE + _ROOTS_OF_SETTINGS:
        return None
    return Kind.XHTML if claimed == Kind.XHTML or is_whole_html(start) else Kind.XML


def _kind_of_text(kind: Kind, name: str, start: str) -> Kind | None:
    is_sitemap = "sitemap" in name and _LIST_OF_URLS.fullmatch(start.rpartition("\n")[0] or start)
    is_binary = len(_BINARY.findall(start)) > 2 + len(start) / 100  # A stray zero is no proof.
    return None if is_sitemap or is_binary or not start.strip() else kind
