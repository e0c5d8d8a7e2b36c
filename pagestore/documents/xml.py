"""XML of any vocabulary, such as DocBook, TEI or JATS, as a page."""

import re
from html import escape
from html.entities import html5
from xml.etree.ElementTree import Element, ParseError, fromstring

from pagestore.documents.kinds import end_of_prolog
from pagestore.documents.page import Document
from pagestore.documents.text import decode_document
from pagestore.errors import InputError
from pagestore.html.limits import DEEPEST_NESTING

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
_ENTITY_OR_CDATA = re.compile(r"&(?!(?:amp|lt|gt|quot);)([^\W\d][\w.:-]*+);|<!\[CDATA\[.*?(?:\]\]>|\Z)", re.DOTALL)
_XML = "{http://www.w3.org/XML/1998/namespace}"
_XLINK = "{http://www.w3.org/1999/xlink}"

_TITLES = {"title", "article-title", "refentrytitle"}
_VERBATIM = {"pre", "programlisting", "screen", "literallayout", "synopsis", "codeblock"}
_BLOCKS = {"p", "para", "simpara", "div", "li", "item", "listitem", "entry", "td", "th", "footnote", "note", "l"}
_INLINE = {"a", "b", "i", "u", "em", "strong", "span", "sub", "sup", "emphasis", "subscript", "superscript", "hi"}
_UNSEEN = {"script", "style", "indexterm"}


def parse_xml(content: bytes, content_type: str = "") -> Element:
    """Parse XML without its DTD, so that nothing is expanded or loaded.

    A reference to one of HTML's named characters becomes that, and any other stays as written.
    """
    if "charset" not in content_type.lower() and (declared := _DECLARED_ENCODING.match(content)):
        content_type = f"charset={declared[1].decode()}" if b"16" not in declared[1] else ""
    text = decode_document(content, content_type)
    root = end_of_prolog(text)
    if text.startswith("<!", root):
        raise InputError("its XML is not well-formed: a comment or the DOCTYPE does not end")
    lines = "\n" * text.count("\n", 0, root)  # So that an error names the right line.
    try:
        return fromstring(lines + _ENTITY_OR_CDATA.sub(_without_entity, text[root:]))
    except (ParseError, ValueError) as error:
        raise InputError(f"its XML is not well-formed: {error}") from None


def _without_entity(found: re.Match[str]) -> str:
    return escape(html5.get(f"{found[1]};", found[0])) if found[1] else found[0]


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def read_xml(content: bytes, content_type: str = "") -> Document:
    root = parse_xml(content, content_type)
    body = _body(root)

    def first(*names: str) -> str:
        texts = ("".join(element.itertext()) for element in root.iter() if local_name(element).lower() in names)
        return " ".join(next(texts, "").split())

    language = root.get(f"{_XML}lang") or root.get("lang", "")
    description = first("description", "refpurpose", "shortdesc")
    return Document(body, first(*_TITLES), description, language, first("date", "pubdate"))


def _body(root: Element) -> str:
    """Without a schema, an element is taken to be inline if it stands amid text, and else to be a block."""
    html = []
    pending: list[str | tuple[Element, int, bool]] = [(root, 1, False)]
    while pending:
        item = pending.pop()
        if isinstance(item, str):
            html.append(item)
            continue
        element, depth, is_amid_text = item
        if depth > DEEPEST_NESTING:
            raise InputError(f"its elements nest deeper than the limit of {DEEPEST_NESTING:,}")
        if local_name(element) in _UNSEEN:
            continue
        start, end = _tags(element, depth, is_amid_text)
        html.append(start + escape(element.text or ""))
        pending.append(end)
        has_text = any(text and not text.isspace() for text in (element.text, *(child.tail for child in element)))
        for position in reversed(range(len(element))):
            child = element[position]
            touches_next = not child.tail and position + 1 < len(element) and local_name(child) not in _INLINE
            pending.append(" " if touches_next else escape(child.tail or ""))
            pending.append((child, depth + 1, has_text or (is_amid_text and len(element) == 1)))
    return "".join(html)


def _tags(element: Element, depth: int, is_amid_text: bool) -> tuple[str, str]:
    name = local_name(element).lower()
    if name in _VERBATIM:
        tag = "pre"
    elif name in _INLINE or (is_amid_text and name not in _BLOCKS):
        tag = "span"
    else:
        tag = f"h{min(max(depth - 1, 1), 6)}" if name in _TITLES else "div"
    own_id = element.get(f"{_XML}id") or element.get("id")
    start, end = f'<{tag} id="{escape(own_id)}">' if own_id else f"<{tag}>", f"</{tag}>"
    if not element.text and not len(element):
        end += " "  # Most empty elements are breaks, or stand for a word.
    if address := _address(element, name):
        return f'{start}<a href="{escape(address)}">', f"</a>{end}"
    return start, end


def _address(element: Element, name: str) -> str | None:
    if name == "include":  # XInclude names a part of this document.
        return None
    own_attribute = {"ulink": "url", "ref": "target"}.get(name, "href")  # DocBook 4 and TEI.
    return element.get(f"{_XLINK}href") or element.get("href") or element.get(own_attribute)
