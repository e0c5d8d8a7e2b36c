"""Reads small text files as people and their programs save them."""

import codecs
from pathlib import Path

from pagestore.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}


def read_text(path: Path) -> str:
    try:
        return decode_text(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def decode_text(content: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, and end every line with a line feed."""
    encoding = marked_encoding(content)
    if encoding is not None:
        text = content.decode(encoding, "replace")
    else:
        try:
            text = content.decode()
        except UnicodeDecodeError:
            text = content.decode("cp1252", "replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark shows by the zero in every other byte of Latin text.
    start = content[:1000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def mended(text: str) -> str:
    """Read what `surrogateescape` left undecoded as Windows-1252, and drop the mark that joined files leave."""
    try:
        text.encode()
    except UnicodeEncodeError:
        decoded = text.encode("utf-8", "ignore").decode()
        # One stray byte must not garble a record that is UTF-8 otherwise.
        if len(decoded) - len(decoded.encode("ascii", "ignore")) >= len(text) - len(decoded):
            text = text.translate(_STRAY_BYTES)
        else:
            text = text.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
    return text.lstrip("\ufeff")
