"""What a page and its headers ask of a crawler: robots directives, a refresh, a canonical URL."""

import re

from selectolax.lexbor import LexborHTMLParser

AGENT = "linksift"

# A page that waits longer than this before it moves on is meant to be read.
LONGEST_REDIRECT_WAIT = 10

_DIRECTIVES_WITH_VALUES = {"unavailable_after", "max-snippet", "max-image-preview", "max-video-preview"}
_NAMED = re.compile(r"\s*([a-z_-]+)\s*:(.*)")
_REFRESH = re.compile(r"\s*(\d{0,9})[\d.]*(?:\s*[;,]\s*|\s+)(?:url\s*=\s*)?(.+)", re.IGNORECASE | re.DOTALL)
_CANONICAL_HEADER = re.compile(r"""<([^<>]*)>[^<]*?;\s*rel\s*=\s*["']?canonical\b""", re.IGNORECASE)


def robots_directives(values: list[str]) -> set[str]:
    """Return the directives in <meta> values and X-Robots-Tag headers, less those for other robots."""
    directives: set[str] = set()
    for value in values:
        is_ours = True
        for item in value.lower().split(","):
            if named := _NAMED.match(item):
                if named[1] in _DIRECTIVES_WITH_VALUES:
                    continue
                is_ours, item = named[1] == AGENT, named[2]
            if is_ours:
                directives.update(item.replace(";", " ").split())
    return directives | {"noindex", "nofollow"} if "none" in directives else directives


def refresh_target(content: str) -> str | None:
    """Return the URL, as written, of a refresh that is quick enough to be a redirect."""
    match = _REFRESH.fullmatch(content)
    if not match or int(match[1] or 0) > LONGEST_REDIRECT_WAIT:
        return None
    target = match[2].strip()
    return target[1:].partition(target[0])[0] if target.startswith(("'", '"')) else target


def refreshes_in_a_browser(markup: bytes) -> list[str]:
    """Return a page's <meta> refreshes, less those in <noscript>, which a browser passes over."""
    document = LexborHTMLParser(markup, scripting=True)
    return [meta.attrs.sget("content") or "" for meta in document.css("meta[http-equiv=refresh i]")]


def canonical_in_headers(link_headers: list[str]) -> str | None:
    match = _CANONICAL_HEADER.search(",".join(link_headers))
    return match[1] if match else None
