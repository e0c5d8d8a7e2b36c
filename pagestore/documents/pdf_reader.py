"""The program that `pdf.py` runs: a PDF on standard input becomes JSON on standard output."""

import ctypes
import json
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from html import escape
from typing import Any

import pypdfium2 as pdfium
from pypdfium2 import raw

_LINE = re.compile(r"[^\s][^\r\n]*")
_HYPHENS_AT_LINE_ENDS = dict.fromkeys((0x02, 0xFFFE))  # As PDFium marks them.
_NUMBERING = re.compile(r"^[\d.\s]+")
_DATE = re.compile(r"(?:D:)?(\d{4})(\d\d)(\d\d)")
_TITLE_BY_A_PROGRAM = re.compile(r"untitled|microsoft word - .*|.*\.(?:docx?|dvi|indd|odt|pdf|tex)", re.IGNORECASE)
_WIDEST_LINE_SPACING = 1.6  # In font sizes.
_SAME_SIZE = 0.15


def read(content: bytes) -> dict[str, str]:
    document = pdfium.PdfDocument(content)
    headings = _headings(document)
    html, first_paragraph = [], ""
    for number, page in enumerate(document):
        text = page.get_textpage()
        html.append(f'<div id="page={number + 1}">')  # As links name a page.
        for paragraph in _paragraphs(text):
            first_paragraph = first_paragraph or paragraph
            tag = headings.get((number, _heading_key(paragraph)), "p")
            html.append(f"<{tag}>{escape(paragraph)}</{tag}>")
        # An image map's links have anchors without adding to the text, which already holds those words.
        html += [f'<area href="{escape(url)}" alt="{escape(words)}">' for url, words in _links(document, page, text)]
        html.append("</div>")
        page.close()
    title, date = _about(document, "Title"), _DATE.match(_about(document, "CreationDate"))
    return {
        "body": "".join(html),
        "first_paragraph": first_paragraph,
        "title": "" if _TITLE_BY_A_PROGRAM.fullmatch(title) else title,
        "description": _about(document, "Subject"),
        "language": _language(document),
        "date": "-".join(date.groups()) if date else "",
    }


def _about(document: Any, name: str) -> str:
    try:
        return str(document.get_metadata_value(name)).strip()
    except UnicodeError:
        return ""


def _language(document: Any) -> str:
    if not hasattr(raw, "FPDFCatalog_GetLanguage"):  # Older builds of PDFium.
        return ""
    buffer = (ctypes.c_ushort * 64)()
    raw.FPDFCatalog_GetLanguage(document, buffer, ctypes.sizeof(buffer))
    return bytes(buffer).decode("utf-16-le", "replace").rstrip("\0")


def _headings(document: Any) -> dict[tuple[int, str], str]:
    """Return the tag for each entry of the outline, by its page and its words."""
    headings = {}
    for entry in document.get_toc():
        with suppress(UnicodeError):
            if (place := entry.get_dest()) and (key := _heading_key(entry.get_title())):
                headings[place.get_index(), key] = f"h{min(entry.level + 1, 6)}"
    return headings


def _heading_key(text: str) -> str:
    return "".join(_NUMBERING.sub("", text).lower().split())


def _paragraphs(text: Any) -> Iterator[str]:
    """Join lines until the spacing widens, the size changes, or a new column begins."""
    lines: list[str] = []
    last_baseline = last_size = 0.0
    characters = text.get_text_range(errors="replace")
    position = end = 0  # PDFium counts in UTF-16.
    for line in _LINE.finditer(characters):
        position += len(characters[end : line.start()].encode("utf-16-le")) // 2
        end = line.start()
        baseline, size = _baseline_and_size(text, position)
        is_next_line = -size / 2 <= last_baseline - baseline <= _WIDEST_LINE_SPACING * size
        if lines and not (is_next_line and abs(size - last_size) <= _SAME_SIZE * size):
            yield " ".join(lines)
            lines = []
        lines.append(line[0].translate(_HYPHENS_AT_LINE_ENDS).strip())
        # A line that PDFium joined at a hyphen ends lower than it began.
        last = position + len(line[0].rstrip().encode("utf-16-le")) // 2 - 1
        last_baseline, last_size = _baseline_and_size(text, last)[0], size
    if lines:
        yield " ".join(lines)


def _baseline_and_size(text: Any, position: int) -> tuple[float, float]:
    character = raw.FPDFText_GetCharIndexFromTextIndex(text, position)
    x, y, matrix = ctypes.c_double(), ctypes.c_double(), raw.FS_MATRIX()
    raw.FPDFText_GetCharOrigin(text, character, x, y)
    raw.FPDFText_GetMatrix(text, character, matrix)
    return y.value, abs(raw.FPDFText_GetFontSize(text, character) * (matrix.d or 1))


def _links(document: Any, page: Any, text: Any) -> Iterator[tuple[str, str]]:
    position, link, box = ctypes.c_int(0), raw.FPDF_LINK(), raw.FS_RECTF()
    while raw.FPDFLink_Enumerate(page, ctypes.byref(position), ctypes.byref(link)):
        action = raw.FPDFLink_GetAction(link)
        if action and raw.FPDFAction_GetType(action) == raw.PDFACTION_URI:
            address = ctypes.create_string_buffer(raw.FPDFAction_GetURIPath(document, action, None, 0) + 1)
            raw.FPDFAction_GetURIPath(document, action, address, len(address))
            raw.FPDFLink_GetAnnotRect(link, box)
            bottom, top = sorted((box.bottom, box.top))
            words = text.get_text_bounded(box.left, bottom, box.right, top)
            yield address.value.decode(errors="replace"), " ".join(words.split())


def _limit(size: int, seconds: float) -> None:
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (int(seconds) + 1, int(seconds) + 1))  # In case its parent is killed.
        resource.setrlimit(resource.RLIMIT_DATA, (size, size))  # Only Linux enforces this.


def main() -> None:
    _limit(int(sys.argv[1]), float(sys.argv[2]))
    try:
        found = read(sys.stdin.buffer.read())
    except pdfium.PdfiumError as error:
        is_locked = error.err_code in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY)
        found = {"error": "the PDF is encrypted" if is_locked else "the PDF is damaged or cut off"}
    json.dump(found, sys.stdout)


if __name__ == "__main__":
    main()
