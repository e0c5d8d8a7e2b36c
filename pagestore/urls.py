"""URLs as a browser resolves them (the WHATWG URL standard), and the key under which each is known."""

import re
import string
from functools import lru_cache
from typing import NamedTuple, cast
from urllib.parse import quote

import ada_url

from pagestore.html.charset import codec_of

WEB_SCHEMES = ("http://", "https://")
FOLDER_SCHEME = "file://"  # A folder imported without a base URL is the host in `file://name/`.

_UNRESERVED = frozenset(string.ascii_letters + string.digits + "-._~")
# An escape, a stray percent sign, or a character that browsers send either way.
_SPELLING = re.compile(r"%[0-9a-fA-F]{2}|[%|^`{}\\]")
_CREDENTIALS = re.compile(r"^([a-z][a-z0-9+.-]*://)[^/?#]*@")
_SEGMENT = r"[\w~!$&()*+,;=@-][\w~!$&()*+,;=@.-]*+"
_PLAIN_FOLDER = re.compile(rf"/(?:{_SEGMENT}/)*+", re.ASCII)
_PLAIN_LINK = re.compile(
    r"(?:(https?://(?:[a-z0-9-]++\.)++[a-z]++/)|(/)|(?:\./)?+((?:\.\./)*+))"
    rf"((?:{_SEGMENT}/)*+(?:{_SEGMENT})?+(?:\?[\w~!$&()*+,;=@./:?-]*+)?+)",
    re.ASCII,
)
_NOT_AN_ADDRESS = ("javascript:", "data:", "about:", "blob:")
_LONGEST_INVALID = 500
_OTHER_SCHEME = re.compile(r"\s*(?!https?:|ftp:|file:)[a-z][a-z0-9+.-]*:", re.IGNORECASE)
_ASCII_OR_NOT = re.compile(r"[\x00-\x7f]+|[^\x00-\x7f]+")
_REFERENCE = re.compile(rb"(&#\d+;)")
_SAFE_IN_QUERIES = string.punctuation.replace("#", "")


def resolve(reference: str, base: str | None = None) -> str | None:
    """Return the URL that a browser would request, without fragment or credentials. None if invalid."""
    try:
        url = ada_url.normalize_url(reference) if base is None else ada_url.join_url(base, reference)
    except ValueError:
        return None
    return without_credentials(url.partition("#")[0])


def without_credentials(url: str) -> str:
    return _CREDENTIALS.sub(r"\1", url) if "@" in url else url


def key_of(url: str) -> str:
    """Give a resolved URL one spelling (RFC 3986, section 6.2.2) that never changes what it means.

    Escapes of unreserved characters are decoded, and the others get capital digits.
    """
    if not _SPELLING.search(url):
        return url
    origin = origin_of(url)
    return origin + _SPELLING.sub(_respell, url[len(origin) :])


def _respell(match: re.Match[str]) -> str:
    found = match.group()
    character = chr(int(found[1:], 16)) if len(found) == 3 else found
    return character if character in _UNRESERVED else f"%{ord(character):02X}"


def normalise(reference: str, base: str | None = None) -> str | None:
    """Resolve a URL and return its key, or None if it is invalid."""
    url = resolve(reference, base)
    return url and key_of(url)


def origin_of(url: str) -> str:
    """Return the scheme, name and port of a resolved URL, as in `https://example.org:8443`."""
    path = url.find("/", url.find("://") + 3)
    return url if path < 0 else url[:path]


def host_of(url: str) -> str:
    """Return the name and port of a resolved URL. A default port is left out."""
    return origin_of(url).partition("://")[2]


def folder_of(url: str) -> str:
    """Return a resolved URL up to the last slash of its path."""
    path = url.partition("?")[0]
    return path[: path.rfind("/") + 1]


class Target(NamedTuple):
    """Where a link leads. If it cannot be parsed, `url` and `key` are the link as written."""

    url: str
    key: str
    valid: bool


def target_of(link: str, base: str | None = None) -> Target | None:
    """Resolve a link. None for one that names no place, such as `javascript:`."""
    if base and base.startswith(FOLDER_SCHEME) and link.lstrip().startswith("//"):
        link = "https:" + link.lstrip()  # The scheme that the folder would be served under.
    url = resolve(link, base)
    if url is None:
        written = without_credentials(link.strip()[:_LONGEST_INVALID])
        return Target(written, written, False)
    return None if url.startswith(_NOT_AN_ADDRESS) else Target(url, key_of(url), True)


def _with_query_in(encoding: str, link: str) -> str:
    """Escape a link's query as a browser does: in the encoding of its page, whereas the path is always in UTF-8."""
    path, _, query = link.partition("?")
    if query.isascii() or _OTHER_SCHEME.match(path):
        return link
    escaped = ""
    encode = codec_of(encoding).encode
    for run in _ASCII_OR_NOT.findall(query):
        if run.isascii():
            escaped += run
        else:  # What the encoding lacks is sent as `&#N;`, escaped.
            pieces = _REFERENCE.split(encode(run, "xmlcharrefreplace")[0])
            escaped += "".join(quote(piece, "" if odd % 2 else _SAFE_IN_QUERIES) for odd, piece in enumerate(pieces))
    return f"{path}?{escaped}"


class LinkResolver:
    """Numbers the distinct targets of links, resolving each distinct link of a folder once."""

    NO_TARGET = -1

    def __init__(self) -> None:
        self.targets: list[Target] = []
        self.size = 0  # Links remembered, for owners that start afresh to bound memory.
        self._numbers: dict[str, int] = {}
        self._by_folder: dict[str, dict[str, int]] = {}

    def numbers(self, base: str, links: list[str], encoding: str = "utf-8") -> list[int]:
        """Return for each link (without its fragment) a position in `targets`, or NO_TARGET.

        `encoding` is the standard's name for that of the page.
        """
        if not encoding.startswith("utf-") and not all(map(str.isascii, links)):
            links = [_with_query_in(encoding, link) for link in links]
        folder = folder_of(base)
        known = self._by_folder.setdefault(folder, {})
        numbers = list(map(known.get, links))
        if None in numbers:
            ancestors = _plain_ancestors(folder)
            of_page: dict[str, int] = {}  # Links that keep the page's own name, and not only its folder.
            for link in {link: None for link, number in zip(links, numbers, strict=True) if number is None}:
                if url := ancestors and _plainly_resolved(link, ancestors):
                    known[link] = self._number(Target(url, url, True))
                else:
                    path = link.partition("?")[0].strip()
                    (known if path and not path.endswith(":") else of_page)[link] = self._number(target_of(link, base))
                self.size += 1
            numbers = list(map(known.get, links, map(of_page.get, links)))
        return cast(list[int], numbers)

    def _number(self, target: Target | None) -> int:
        if target is None:
            return self.NO_TARGET
        number = self._numbers.setdefault(target.url, len(self.targets))
        if number == len(self.targets):
            self.targets.append(target)
        return number


@lru_cache(256)
def _plain_ancestors(folder: str) -> list[str] | None:
    """Return a folder and those above it, if its URL has nothing that needs the full parser's care."""
    origin = origin_of(folder)
    if not folder.startswith((*WEB_SCHEMES, FOLDER_SCHEME)) or not _PLAIN_FOLDER.fullmatch(folder, len(origin)):
        return None
    return [folder[: end + 1] for end in range(len(folder) - 1, len(origin) - 1, -1) if folder[end] == "/"]


def _plainly_resolved(link: str, ancestors: list[str]) -> str | None:
    """Resolve the commonest forms of link, in which nothing is escaped, five times as fast as the parser does."""
    match = _PLAIN_LINK.fullmatch(link)
    if match is None:
        return None
    site, root, ups, rest = match.groups()
    if site:
        return None if "xn--" in site else link
    if not rest or rest[0] == "?":
        return None
    return ancestors[-1 if root else min(len(ups) // 3, len(ancestors) - 1)] + rest
