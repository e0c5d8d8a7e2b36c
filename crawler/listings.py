"""Reads the URLs that sitemaps, sitemap indexes and feeds list. Each is known by its content alone."""

import codecs
import json
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple

import webencodings

from pagestore.compression import GZIP_MAGIC, TooLarge, decode_content
from pagestore.plaintext import marked_encoding
from pagestore.urls import resolve

Kind = Literal["sitemap", "sitemap index", "feed"]

_HEAD_SIZE = 16 * 1024  # A listing must show what it is within so many bytes.
_CHUNK_SIZE = 256 * 1024
_MOST_GZIP_LAYERS = 3
_DEEPEST = 1000
_LONGEST_URL = 64 * 1024

_ROOT = re.compile(
    r"(?:[\s\ufeff]++|<\?.*?>|<!--.*?-->|<!DOCTYPE[^>\[]*+(?:\[.*?\]\s*+)?>)*+"
    r"<(?:[\w.-]++:)?(?P<name>urlset|sitemapindex|rss|feed|RDF)[\s/>]",
    re.DOTALL | re.IGNORECASE,
)
_KINDS: dict[str, Kind] = {"urlset": "sitemap", "sitemapindex": "sitemap index"}
_RSS_IN_RDF = re.compile(r"purl\.org/rss/1\.0/[\"']|netscape\.com/rdf/simple/0\.9")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
_MARKUP = re.compile(
    # For speed, an element that lists nothing is taken whole, with its text and childless children.
    rb"<(?:(?!(?i:(?:[\w.-]++:)?(?:url|sitemap|item|entry|loc|link|guid|rss|feed|rdf|channel)(?!\w*+:)))"
    rb"([\w.:-]++)>(?:[^<]++|<\w[^<>]*+(?<!/)>[^<]*+</[^<>]*+>)*+</\1>"
    rb"""|(/?)(?:([\w.-]++):)?([\w.-]++)((?:[^<>"']++|"[^<"]*+"|'[^<']*+'|["'])*+)>"""
    rb"|!\[CDATA\[(.*?)(?:\]\]>|\Z)|!--.*?(?:-->|\Z)|!DOCTYPE[^<>\[]*+\[.*?(?:\]\s*+>|\Z))",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(r"""(?<!\S)([^\s=]++)\s*+=\s*+(?:"([^"]*+)"|'([^']*+)'|(\S++))""")
_REFERENCE = re.compile(r"&(?:(amp|lt|gt|quot|apos)|#([0-9]{1,7})|#x([0-9a-fA-F]{1,6}));")
_PREDEFINED = {"amp": "&", "lt": "<", "gt": ">", "quot": '"', "apos": "'"}

_JSON_FEED_VERSION = re.compile(r'"version"\s*:\s*"https?:\\?/\\?/jsonfeed\.org\\?/version')
_JSON_ITEMS = re.compile(r'"items"\s*:\s*\[')
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_JSON_GAP = re.compile(r"[\s,]*")
_TEXT_START = re.compile(r"(?:[\s\ufeff]++|#[^\r\n]*+)*+https?://", re.IGNORECASE)
_LINE = re.compile(rb"[^\r\n]+")
_WEB_URL = re.compile(r"https?://\S", re.IGNORECASE)


@dataclass
class Listing:
    """The distinct URLs of a listing, in its order and as it writes them."""

    kind: Kind
    pages: list[str]
    listings: list[str]


def read_listing(content: bytes, url: str, *, limit: int, plain_text: bool) -> Listing | None:
    """Read a sitemap or feed, gzipped or not. For anything else, return None after a look at its start.

    `plain_text` admits a sitemap of one URL a line. Raises TooLarge or Undecodable for a listing that
    unpacks to more than `limit` bytes or whose gzip data is damaged.
    """
    start, layers = _peek(content)
    encoding = _encoding(start)
    head = start.decode(encoding, "replace")
    root = _ROOT.match(head)
    if root and (root["name"].lower() != "rdf" or _RSS_IN_RDF.search(head)):
        kind = _KINDS.get(root["name"].lower(), "feed")
        return _read_xml(_as_utf8(_unpack(content, layers, limit), encoding), kind, url)
    if head.lstrip().startswith("{"):
        # Writers that sort their keys put the version last.
        tail = "" if layers else content[-1024:].decode("latin-1")
        if _JSON_FEED_VERSION.search(head + tail):
            return _read_json_feed(_unpack(content, layers, limit).decode(encoding, "replace"))
    if plain_text and _TEXT_START.match(head):
        return _read_lines(_as_utf8(_unpack(content, layers, limit), encoding))
    return None


def _peek(content: bytes) -> tuple[bytes, int]:
    """Return the first bytes under all layers of gzip, and the number of layers."""
    layers = 0
    while content.startswith(GZIP_MAGIC) and layers < _MOST_GZIP_LAYERS:
        packed, content = content[: 4 * _HEAD_SIZE], b""
        layers += 1
        with suppress(zlib.error):
            while packed.startswith(GZIP_MAGIC) and len(content) < _HEAD_SIZE:
                member = zlib.decompressobj(31)
                # Small steps, so that damage further on does not hide what the file is.
                while packed and not member.eof and len(content) < _HEAD_SIZE:
                    content += member.decompress(packed[:256], 2 * _HEAD_SIZE)
                    packed = member.unused_data + packed[256:]
    return content[:_HEAD_SIZE], layers


def _unpack(content: bytes, layers: int, limit: int) -> bytes:
    for _ in range(layers):
        content = decode_content(content, "gzip", limit)
    if len(content) > limit:
        raise TooLarge(limit)
    return content


def _encoding(start: bytes) -> str:
    if marked := marked_encoding(start):
        return marked
    declared = _DECLARED_ENCODING.match(start)
    known = declared and webencodings.lookup(declared[1].decode())
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    if not known or known.name.startswith(("utf-16", "x-user-defined", "replacement")):
        return "utf-8"
    return str(known.codec_info.name)


def _as_utf8(content: bytes, encoding: str) -> bytes:
    """Listings are scanned as bytes, because one emoji would make a string four times their size."""
    if encoding.startswith("utf-8"):
        return content
    pieces = (content[start : start + _CHUNK_SIZE] for start in range(0, len(content), _CHUNK_SIZE))
    return b"".join(text.encode() for text in codecs.iterdecode(pieces, encoding, "replace"))


def _read_lines(content: bytes) -> Listing:
    lines = (line.group().decode("utf-8-sig", "replace").strip() for line in _LINE.finditer(content))
    return Listing("sitemap", list(dict.fromkeys(filter(_WEB_URL.match, lines))), [])


def _read_json_feed(text: str) -> Listing:
    pages: dict[str, None] = {}
    for item in _json_items(text):
        if not isinstance(item, dict):
            continue
        link, identifier = item.get("url"), item.get("id")
        if isinstance(link, str) and link.strip():
            pages[link.strip()] = None
        elif isinstance(identifier, str) and _WEB_URL.match(identifier):
            pages[identifier] = None
    # JSON can escape half of a surrogate pair, which no URL or database can hold.
    return Listing("feed", list(dict.fromkeys(_SURROGATE.sub("\ufffd", link) for link in pages)), [])


def _json_items(text: str) -> Iterator[object]:
    decoder = json.JSONDecoder(strict=False)
    with suppress(ValueError, RecursionError):
        items = decoder.decode(text).get("items")
        yield from items if isinstance(items, list) else ()
        return
    # The file is damaged or cut off: take the items that are whole.
    found = _JSON_ITEMS.search(text)
    with suppress(ValueError, RecursionError):
        while found:
            item, end = decoder.raw_decode(text, found.end())
            yield item
            found = _JSON_GAP.match(text, end)


def _read_xml(content: bytes, kind: Kind, url: str) -> Listing:
    """Scan tags without an XML parser, and so without DTDs or entities.

    A strict parser stops at the first flaw, and libxml2's recovery drops every `&amp;` after it,
    which silently changes URLs.
    """
    collector = _Collector(url, (b"item", b"entry") if kind == "feed" else (b"url", b"sitemap"))
    text = bytearray()  # Since the last tag, with its references still in it.
    position = 0
    for markup in _MARKUP.finditer(content):
        _, closes, prefix, name, attributes, cdata = markup.groups(b"")
        text += content[position : markup.start()]
        position = markup.end()
        if not name:
            text += cdata[: _LONGEST_URL + 1].replace(b"&", b"&amp;")
            continue
        if closes:
            collector.end(name.lower(), text)
        else:
            collector.start(prefix, name.lower(), attributes.removesuffix(b"/"))
            if attributes.endswith(b"/"):
                collector.end(name.lower(), bytearray())
        text.clear()
    return Listing(kind, list(collector.pages), list(collector.listings))


@dataclass
class _Entry:
    """A `url`, `sitemap`, `item` or `entry` element."""

    prefix: bytes
    depth: int
    urls: dict[str, None]  # Where its links go.
    has_link: bool = False
    permalink: str = ""  # Stands in if it has no link.


class _Element(NamedTuple):
    prefix: bytes
    name: bytes
    attributes: bytes
    base: str | None  # The xml:base in force.
    entry: _Entry | None  # The entry that this element is, or lies in.


class _Collector:
    """Keeps the links of entries, and builds no tree. Namespaces are so often wrong that prefixes serve."""

    def __init__(self, url: str, entry_names: tuple[bytes, ...]) -> None:
        self.pages: dict[str, None] = {}
        self.listings: dict[str, None] = {}
        self._url = url
        self._entry_names = entry_names
        self._open = [_Element(b"", b"", b"", None, None)]
        self._open_names: Counter[bytes] = Counter()

    def start(self, prefix: bytes, name: bytes, attributes: bytes) -> None:
        if len(self._open) > _DEEPEST:
            self._pop()
        _, _, _, base, entry = self._open[-1]
        if b"xml:base" in attributes:
            base = resolve(_attributes(attributes).get("xml:base", ""), base or self._url) or base
        # An entry that is never closed leaves the later ones inside it.
        if name in self._entry_names and (entry is None or entry.prefix == prefix):
            entry = _Entry(prefix, len(self._open), self.listings if name == b"sitemap" else self.pages)
        self._open.append(_Element(prefix, name, attributes, base, entry))
        self._open_names[name] += 1

    def end(self, name: bytes, text: bytearray) -> None:
        """Close an element, and any left open in it. An end tag that closes nothing is passed over."""
        while self._open_names[name]:
            element = self._pop()
            if entry := element.entry:
                if entry.depth == len(self._open):
                    self._end_entry(element, entry, text)
                elif element.name in (b"loc", b"link", b"guid"):
                    self._end_link(element, entry, text)
            if element.name == name:
                break
            text = bytearray()

    def _pop(self) -> _Element:
        element = self._open.pop()
        self._open_names[element.name] -= 1
        if not self._open_names[element.name]:
            self._open_names.pop(element.name)
        return element

    def _end_link(self, element: _Element, entry: _Entry, text: bytearray) -> None:
        if entry.depth != len(self._open) - 1:
            return  # The link of a picture, of an entry's source, or within its content.
        attributes = _attributes(element.attributes)
        link = ""
        if element.name == b"link" and "href" in attributes:
            if attributes.get("rel", "alternate").lower().rpartition("/")[2] == "alternate":
                link = attributes["href"]
        elif element.prefix in (entry.prefix, b"") and attributes.get("ispermalink", "").lower() != "false":
            link = _text(text)
        if element.name == b"guid":
            entry.permalink = link
        elif link:
            entry.urls[(element.base and resolve(link, element.base)) or link] = None
            entry.has_link = True

    def _end_entry(self, element: _Element, entry: _Entry, text: bytearray) -> None:
        if entry.has_link:
            return
        # RSS 1.0 names its items, and some sitemaps leave out `loc` round the URL.
        stand_ins = (entry.permalink, _attributes(element.attributes).get("rdf:about", ""), _text(text))
        if link := next(filter(_WEB_URL.match, stand_ins), None):
            entry.urls[link] = None


def _attributes(markup: bytes) -> dict[str, str]:
    found = _ATTRIBUTE.findall(markup[:_LONGEST_URL].decode(errors="replace")) if markup else []
    return {name.lower(): _unescape("".join(value)).strip() for name, *value in found}


def _text(content: bytearray) -> str:
    return _unescape(content.decode(errors="replace")).strip() if len(content) <= _LONGEST_URL else ""


def _unescape(text: str) -> str:
    """Undo XML's own references. HTML's would turn a bare `&copy=1` into `©=1`."""
    return _REFERENCE.sub(_referenced, text) if "&" in text else text


def _referenced(reference: re.Match[str]) -> str:
    name, decimal, hexadecimal = reference.groups()
    if name:
        return _PREDEFINED[name]
    code = int(decimal) if decimal else int(hexadecimal, 16)
    return chr(code) if 0 < code < 0xD800 or 0xE000 <= code <= 0x10FFFF else "\ufffd"
