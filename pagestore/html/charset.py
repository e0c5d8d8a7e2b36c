"""Finds a page's encoding in the HTML standard's order: byte-order mark, header, declaration, default."""

import codecs
import re

import webencodings

UTF8 = "utf-8"
DEFAULT = "windows-1252"

_BYTE_ORDER_MARKS = {codecs.BOM_UTF8: UTF8, codecs.BOM_UTF16_LE: "utf-16le", codecs.BOM_UTF16_BE: "utf-16be"}
_UNMARKED_UTF16 = {b"<\0": "utf-16le", b"\0<": "utf-16be"}
# The standard's encodings are supersets of Python's codecs with the same names.
_CODECS = {"gbk": "gb18030", "shift_jis": "cp932", "euc-kr": "cp949", "big5": "big5hkscs"}
_WINDOWS_1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))

# Browsers prescan 1,024 bytes, but start again when their parser meets a later declaration.
_FIRST_BYTES = 1024
_PRESCAN_BYTES = 1 << 16
_ATTRIBUTE = rb"""([^\s/>][^\s/>=]*+)(?:\s*+=\s*+(?:"([^"]*+)"?|'([^']*+)'?|([^\s>]*+)))?"""
_ATTRIBUTES = re.compile(_ATTRIBUTE)
_MARKUP = re.compile(
    rb"<!(?=--).*?(?:-->|\Z)"
    rb"|<(?:(?P<meta>meta)(?=[\s/])|/?[a-z][^\s><]*+)(?P<attributes>(?:[\s/]++|" + _ATTRIBUTE + rb")*+)(?P<end>>?)"
    rb"|<[!/?][^>]*+",
    re.DOTALL,
)
# The prescan looks into scripts and styles, but the parser does not.
_PARSED_MARKUP = re.compile(rb"<(script|style)[\s>].*?(?:</\1|\Z)|" + _MARKUP.pattern, re.DOTALL)
_CHARSET = re.compile(r"""charset\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s;"'][^\s;]*))""", re.IGNORECASE)
_XML_DECLARATION = re.compile(rb"""<\?xml[^>]*?encoding\s*=\s*["']([^"'>]+)""")


def to_utf8(body: bytes, content_type: str = "") -> tuple[bytes, str]:
    """Return a page as valid UTF-8, and the name of the encoding that it came in."""
    encoding = sniff(body, content_type)
    return decode(body, encoding).encode() if _needs_decoding(body, encoding) else body, encoding


def sniff(body: bytes, content_type: str = "") -> str:
    """Return the standard's name for a page's encoding."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if body.startswith(mark):
            return encoding
    if body[:2] in _UNMARKED_UTF16:
        return _UNMARKED_UTF16[body[:2]]
    if named := charset_parameter(content_type) or _declared(body):
        return named
    # The standard allows detection here, and text that is valid UTF-8 is almost never anything else.
    return UTF8 if not body.isascii() and _is_utf8(body) else DEFAULT


def decode(body: bytes, encoding: str) -> str:
    if encoding == DEFAULT:
        return codecs.charmap_decode(body, "strict", _WINDOWS_1252)[0]
    text: str = codec_of(encoding).decode(body, "replace")[0]
    return text.removeprefix("\ufeff")


def codec_of(encoding: str) -> codecs.CodecInfo:
    if encoding in _CODECS:
        return codecs.lookup(_CODECS[encoding])
    codec: codecs.CodecInfo = webencodings.lookup(encoding).codec_info
    return codec


def _needs_decoding(body: bytes, encoding: str) -> bool:
    if encoding not in (UTF8, DEFAULT):
        return True
    return not body.isascii() and (encoding != UTF8 or body.startswith(codecs.BOM_UTF8) or not _is_utf8(body))


def _is_utf8(body: bytes) -> bool:
    try:
        body.decode()
    except UnicodeDecodeError:
        return False
    return True


def _named(label: str) -> str | None:
    try:
        encoding = webencodings.lookup(label) if label.isascii() else None
    except LookupError:  # Named by the standard, but with no decoder.
        return None
    return None if encoding is None or encoding.name == "replacement" else str(encoding.name)


def charset_parameter(content_type: str) -> str | None:
    match = _CHARSET.search(content_type)
    return _named(match[1] or match[2] or match[3] or "") if match else None


def _declared(body: bytes) -> str | None:
    head = body[:_FIRST_BYTES].lower()
    encoding = _prescan(head, _MARKUP) or _prescan(body[:_PRESCAN_BYTES].lower(), _PARSED_MARKUP)
    if encoding is None and (declaration := _XML_DECLARATION.match(head)):
        encoding = _named(declaration[1].decode("latin-1"))
    # A declaration that could be read as ASCII is not in UTF-16.
    return {"utf-16le": UTF8, "utf-16be": UTF8, "x-user-defined": DEFAULT}.get(encoding or "", encoding)


def _prescan(head: bytes, pattern: re.Pattern[bytes]) -> str | None:
    last_chance = head.rfind(b"charset")
    for markup in pattern.finditer(head):
        if markup.start() > last_chance:
            break
        if markup["meta"] and markup["end"] and b"charset" in markup["attributes"]:
            attributes: dict[bytes, str] = {}
            for name, *values in _ATTRIBUTES.findall(markup["attributes"]):
                attributes.setdefault(name, b"".join(values).decode("latin-1"))
            encoding = _named(attributes.get(b"charset", ""))
            if encoding is None and attributes.get(b"http-equiv") == "content-type":
                encoding = charset_parameter(attributes.get(b"content", ""))
            if encoding:
                return encoding
    return None
