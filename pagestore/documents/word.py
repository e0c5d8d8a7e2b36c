"""A Word file (.docx) as a page. It is a ZIP of XML parts, which are read in memory."""

import io
import re
import zipfile
import zlib
from dataclasses import dataclass
from html import escape
from xml.etree.ElementTree import Element

from pagestore.compression import TooLarge
from pagestore.documents.page import Document, title_from
from pagestore.documents.xml import local_name, parse_xml
from pagestore.errors import InputError
from pagestore.html.limits import LARGEST_PAGE

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, OverflowError, RuntimeError)
_HEADING_STYLE = re.compile(r"heading ?([1-9])|title", re.IGNORECASE)
_LINK_FIELD = re.compile(r'\s*HYPERLINK\s+"([^"]+)"')
_SIGNS = {"tab": " ", "br": "<br>", "cr": "<br>", "noBreakHyphen": "-"}
_UNSEEN = {"pPr", "rPr", "del", "moveFrom", "Fallback"}  # A fallback repeats the text box before it.


@dataclass(frozen=True)
class _Context:
    levels: dict[str, int]  # Of headings, by style.
    addresses: dict[str, str]  # By relationship.


def read_word(content: bytes) -> Document:
    if content.startswith(_COMPOUND_FILE):
        raise InputError("it is encrypted, or in Word's old .doc format. Save it as .docx without a password")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _read(archive)
    except InputError:
        raise
    except RecursionError:
        raise InputError("its elements nest too deeply for a Word file") from None
    except _DAMAGE as error:
        raise InputError(f"it is damaged, cut off or no Word file ({error})") from None


def _read(archive: zipfile.ZipFile) -> Document:
    roles = {link.get("Type", "").rpartition("/")[2]: link.get("Target", "") for link in _part(archive, "_rels/.rels")}
    main = roles.get("officeDocument", "word/document.xml").lstrip("/").removeprefix("word/")
    if f"word/{main}" not in archive.namelist():
        raise InputError("it is a ZIP file with no Word document in it")
    levels = _heading_levels(_part(archive, "word/styles.xml"))
    body, first_line = "", ""
    for name in (main, "footnotes.xml", "endnotes.xml"):
        links = _part(archive, f"word/_rels/{name}.rels")
        context = _Context(levels, {link.get("Id", ""): link.get("Target", "") for link in links})
        part = _part(archive, f"word/{name}")
        used = (context.addresses.get(_attribute(link, "id"), "") for link in part.iterfind(".//{*}hyperlink"))
        if sum(map(len, used)) > LARGEST_PAGE:  # Each link repeats its address, which the file holds only once.
            raise TooLarge(LARGEST_PAGE)
        body += _html(part, context)
        first_line = first_line or next(filter(None, map(_text, part.iterfind(".//{*}p"))), "")
    about = {local_name(field): (field.text or "").strip() for field in _part(archive, "docProps/core.xml")}
    title = about.get("title") or title_from(first_line)
    return Document(body, title, about.get("description", ""), about.get("language", ""), about.get("created", ""))


def _part(archive: zipfile.ZipFile, name: str) -> Element:
    try:
        entry = archive.getinfo(name)
    except KeyError:
        return Element("missing")
    if entry.file_size > LARGEST_PAGE:
        raise TooLarge(LARGEST_PAGE)
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # Only these are unpacked to a limit.
        raise InputError("it is compressed in a way that Word does not use")
    with archive.open(entry) as part:
        return parse_xml(part.read(entry.file_size + 1))


def _attribute(element: Element | None, name: str) -> str:
    """Go by the local name, because strict and transitional files differ in their namespaces."""
    attributes = {} if element is None else element.attrib
    return next((value for key, value in attributes.items() if key.rpartition("}")[2] == name), "")


def _heading_levels(styles: Element) -> dict[str, int]:
    """A style's id is in the author's language, but the names of Word's own styles are always English."""
    levels = {}
    for style in styles.iterfind("{*}style"):
        if heading := _HEADING_STYLE.fullmatch(_attribute(style.find("{*}name"), "val")):
            levels[_attribute(style, "styleId")] = min(int(heading[1] or 1), 6)
    return levels


def _text(paragraph: Element) -> str:
    return "".join(run.text or "" for run in paragraph.iterfind(".//{*}t")).strip()


def _html(element: Element, context: _Context) -> str:
    name = local_name(element)
    if name in _UNSEEN:
        return ""
    if name == "t":
        return escape(element.text or "")
    if name == "bookmarkStart":
        return f'<span id="{escape(_attribute(element, "name"))}"></span>'
    if name == "instrText" and (field := _LINK_FIELD.match(element.text or "")):
        return f'<a href="{escape(field[1])}"></a>'
    inner = "".join([_html(child, context) for child in element])
    if name == "p":
        level = context.levels.get(_attribute(element.find("{*}pPr/{*}pStyle"), "val"))
        return f"<h{level}>{inner}</h{level}>" if level else f"<p>{inner}</p>"
    if name == "hyperlink" and (address := context.addresses.get(_attribute(element, "id"))):
        anchor = _attribute(element, "anchor")
        address += f"#{anchor}" if anchor else ""
        return f'<a href="{escape(address)}">{inner}</a>'
    return _SIGNS.get(name, inner)
