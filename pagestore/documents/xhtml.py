"""Rewrites what XML and HTML read differently, so that an HTML parser reads XHTML as it was meant.

No XML parser is involved, so the many pages that are not quite well-formed are read too.
"""

import re

_ATTRIBUTES = rb"""(?:[^<>"'/]++|"[^"<]*+"|'[^'<]*+'|/(?!>))*+"""
_DIFFERENCES = re.compile(
    rb"<(?:(?P<name>[a-z][\w:.-]*+)" + _ATTRIBUTES + rb"/>"
    rb"|(?P<raw>script|style)\b" + _ATTRIBUTES + rb">.*?(?:</(?P=raw)|\Z)"
    rb"|!--.*?(?:-->|\Z)"
    rb"|!\[CDATA\[(?P<text>.*?)(?:\]\]>|\Z)"
    rb"|(?P<doctype>!DOCTYPE)[^\[<>]*+\[.*?(?:\]\s*+>|\Z))",
    re.DOTALL,
)
# An HTML parser would take all that follows one of these for its content.
_SWALLOWS_THE_PAGE = re.compile(rb"<(?:script|title|style|textarea|iframe)\b[^<>]*+(?<=/)>(?!\s*</)")
_VOID = frozenset(b"area base br col embed frame hr img input link meta param source track wbr".split())


def is_mislabelled(html: bytes) -> bool:
    """Tell whether a page is XHTML of which little would be left if it were read as HTML."""
    start = html[:1024]
    is_xhtml = start.startswith(b"<?xml") or b"//www.w3.org/1999/xhtml" in start
    return is_xhtml and bool(_SWALLOWS_THE_PAGE.search(html))


def as_html(xhtml: bytes) -> bytes:
    return _DIFFERENCES.sub(_rewrite, xhtml)


def _rewrite(found: re.Match[bytes]) -> bytes:
    if found["name"] and found["name"] not in _VOID:
        return b"%s></%s>" % (found[0][:-2], found["name"])
    if found["text"] is not None:
        return found["text"].replace(b"&", b"&amp;").replace(b"<", b"&lt;")
    return b"<!DOCTYPE html>" if found["doctype"] else found[0]
