"""Plain text as a page."""

import re
from html import escape

from pagestore.documents.page import Document, title_from
from pagestore.html import charset
from pagestore.plaintext import decode_text, marked_encoding

_FIRST_LINE_WITH_WORDS = re.compile(r"^(?!\.\. )[^\w\n]*+\w.*", re.MULTILINE)  # ".. " begins reST's comments.


def decode_document(content: bytes, content_type: str) -> str:
    """Decode by a byte-order mark, else by the header, else as people save text."""
    encoding = None if marked_encoding(content) else charset.charset_parameter(content_type)
    # Servers put these two labels on every text file, whatever it holds, and the bytes tell them apart.
    if encoding in (None, charset.UTF8, charset.DEFAULT):
        return decode_text(content)
    return decode_text(charset.decode(content, str(encoding)).encode(errors="replace"))


def read_plain_text(text: str) -> Document:
    line = _FIRST_LINE_WITH_WORDS.search(text)
    title = title_from(line[0].strip("=#*-_~ \t")) if line else ""
    return Document(f"<pre>\n{escape(text, quote=False)}</pre>", title)  # A parser drops the first line feed.
