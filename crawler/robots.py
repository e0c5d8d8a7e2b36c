"""What a robots.txt file asks of one crawler (RFC 9309, with Crawl-delay and Sitemap)."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from pagestore.plaintext import marked_encoding
from pagestore.urls import WEB_SCHEMES, key_of, origin_of, resolve

SIZE_LIMIT = 500 * 1024

# The colon may be missing, and the usual misspellings are understood.
_RECORD = re.compile(
    r"[ \t]*(?:(?P<agent>user[-_ ]?agent)|(?P<allow>allow)|(?P<disallow>d[ie]ss?all?[oa]w|diasllow)"
    r"|(?P<delay>crawl[-_ ]?delay)|(?P<sitemap>site-?maps?))(?:[ \t]*:|[ \t]|$)",
    re.IGNORECASE,
)
_PRODUCT_TOKEN = re.compile(r"\*(?!\S)|[a-zA-Z_-]*")
_SECONDS = re.compile(r"(\+?[0-9]*[.,]?[0-9]*(?:e[+-]?[0-9]+)?)\s*(?:s|secs?|seconds?)?", re.IGNORECASE)
_NEVER_SENT_BARE = re.compile(r'[^!-~]|["<>]')
_ESCAPED_LETTER_OR_DIGIT = re.compile(r"%(?:3[0-9]|[46][1-9A-F]|[57][0-9A])", re.IGNORECASE)
# In a query, these mean the same escaped or bare: ! ' ( ) , / : ? @ [ ]
_OPTIONAL_IN_QUERY = re.compile(r"%(2[1789CF]|3[AF]|40|5[BD])")


class _Rule(NamedTuple):
    """Rules compare by precedence: the longer wins, and of two equals the one that allows."""

    length: int
    allows: bool
    pieces: tuple[str, ...] = ("",)  # The text between the wildcards.
    anchored: bool = False

    def matches_rest(self, path: str) -> bool:
        """Match a path that begins with the first piece. The leftmost fit is best, so nothing backtracks."""
        position = len(self.pieces[0])
        if len(self.pieces) == 1:
            return not self.anchored or position == len(path)
        for piece in self.pieces[1:]:
            found = path.find(piece, position)
            if found < 0:
                return False
            position = found + len(piece)
        return not self.anchored or path.endswith(self.pieces[-1])


_NO_RULE = _Rule(0, allows=True)


@dataclass
class _Group:
    """Everything that a file says to one name."""

    is_named: bool = False
    rules: set[_Rule] = field(default_factory=set)
    delay: float | None = None


class Robots:
    def __init__(self, rules: Iterable[_Rule], delay: float | None, sitemaps: list[str]) -> None:
        self.delay = delay
        self.sitemaps = sitemaps
        self._by_start: dict[str, list[_Rule]] = {}
        for rule in sorted(rules, reverse=True):
            self._by_start.setdefault(rule.pieces[0], []).append(rule)
        self._start_lengths = sorted({len(start) for start in self._by_start})

    @classmethod
    def allow_all(cls) -> Self:
        return cls((), None, [])

    @classmethod
    def parse(cls, body: bytes, origin: str, agent: str = "linksift") -> Self:
        """Read the groups that name `agent`, or else those for `*`. Any bytes are accepted."""
        records = list(_records(body))
        group = _group_of(agent.partition("/")[0].lower(), records)
        if not group.is_named:
            group = _group_of("*", records)
        found = (resolve(_escape(value), origin) for name, value in records if name == "sitemap" and value)
        sitemaps = dict.fromkeys(url for url in found if url and url.startswith(WEB_SCHEMES))
        return cls(group.rules, group.delay, list(sitemaps))

    def allows(self, url: str) -> bool:
        """Say whether a resolved URL may be crawled. Fetching robots.txt for its rules needs no leave."""
        if not self._by_start:
            return True
        best = _NO_RULE
        for path in _spellings(url.partition("#")[0]):
            for length in self._start_lengths:
                if length > len(path):
                    break
                for rule in self._by_start.get(path[:length], ()):
                    if rule <= best:
                        break
                    if rule.matches_rest(path):
                        best = rule
        return best.allows


def _records(body: bytes) -> Iterator[tuple[str, str]]:
    """Yield each known line's name and value. A value has a character for each byte, as paths are octets."""
    content = body[: SIZE_LIMIT + 1]
    if encoding := marked_encoding(content):
        content = content.decode(encoding, "replace").encode()
    # A mark may be repeated, or have lost its last bytes.
    lines = content.lstrip(b"\xef\xbb\xbf").splitlines(keepends=True)
    if len(body) > SIZE_LIMIT and lines and not lines[-1].endswith((b"\n", b"\r")):
        lines.pop()  # Half a rule would cover more than was meant.
    for line in lines:
        text = line.partition(b"#")[0].strip().decode("latin-1")
        if (record := _RECORD.match(text)) and record.lastgroup:
            yield record.lastgroup, text[record.end() :].strip(" \t")


def _product_token(name: str) -> str:
    found = _PRODUCT_TOKEN.match(name)
    return found.group().lower() if found else ""


def _group_of(token: str, records: list[tuple[str, str]]) -> _Group:
    """Merge the groups that name a token.

    Only a rule ends a list of names (RFC 9309, section 2.2.4), but a Crawl-delay is meant for the
    names since the previous rule or delay.
    """
    group = _Group()
    rules_apply = delay_applies = after_rule = after_delay = False
    for name, value in records:
        if name == "agent":
            is_named = bool(token) and _product_token(value) == token
            group.is_named |= is_named
            rules_apply = is_named or (rules_apply and not after_rule)
            delay_applies = is_named or (delay_applies and not after_rule and not after_delay)
            after_rule = after_delay = False
        elif name == "delay":
            after_delay = True
            if delay_applies and (seconds := _seconds(value)) is not None:
                group.delay = max(seconds, group.delay or 0.0)
        elif name != "sitemap":
            after_rule = True
            if rules_apply and value:
                group.rules.add(_rule(value, allows=name == "allow"))
    return group


def _seconds(value: str) -> float | None:
    found = _SECONDS.fullmatch(value[:100])
    try:
        seconds = float(found[1].replace(",", ".")) if found else math.nan
    except ValueError:
        return None
    return seconds if math.isfinite(seconds) else None


def _rule(value: str, *, allows: bool) -> _Rule:
    pattern = _escape(value)
    # RFC 9309 reads `%62` as `b` and Google does not. Each doubt is settled by fetching less.
    if not (allows and _ESCAPED_LETTER_OR_DIGIT.search(pattern)):
        pattern = _bare_query(_respell(pattern))
    pieces = re.split(r"\*+", pattern.removesuffix("$").replace("$", "%24"))
    return _Rule(len(pattern), allows, tuple(pieces), anchored=pattern.endswith("$"))


def _spellings(url: str) -> Iterable[str]:
    """Return a URL's path and query in each spelling that a rule may use."""
    written = url[len(origin_of(url)) :].replace("*", "%2A").replace("$", "%24") or "/"
    standard = _respell(written)
    return {written, standard, _bare_query(standard)} if "%" in standard or "%" in written else (written,)


def _escape(octets: str) -> str:
    return _NEVER_SENT_BARE.sub(lambda found: f"%{ord(found.group()):02X}", octets)


def _respell(path: str) -> str:
    origin = "http://host/"
    return key_of(origin + path)[len(origin) :]


def _bare_query(path: str) -> str:
    start, mark, query = path.partition("?")
    return start + mark + _OPTIONAL_IN_QUERY.sub(lambda found: chr(int(found[1], 16)), query)
