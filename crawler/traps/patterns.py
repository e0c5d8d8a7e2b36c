"""The shape of a URL: what it has in common with the others that one program makes."""

import re
from collections import Counter

from crawler.addresses import path_of
from crawler.traps.dates import CALENDAR_WORDS
from pagestore import urls

LONGEST_URL = 4096
MOST_REPEATS = 3

Parameter = tuple[str, str]

_TOKEN = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-z]+", re.IGNORECASE)  # A UUID, or a word.
_DIGITS = re.compile(r"\d+")
_RUN_OF_NUMBERS = re.compile(r"N(?:[-_.]N)+")
_IN_PATH = re.compile(r";([^;=/]+)=([^;/]*)")


def split_parameters(key: str) -> tuple[str, tuple[Parameter, ...]]:
    """Return a URL without its parameters, and those in order of name. `;name=value` in the path is one too."""
    path, _, query = key.partition("?")
    parameters = [(name, value) for name, _, value in (item.partition("=") for item in query.split("&") if item)]
    if ";" in path:
        parameters += _IN_PATH.findall(path)
        path = _IN_PATH.sub("", path)
    return path, tuple(sorted(parameters, key=lambda parameter: parameter[0]))


def pattern_of(key: str) -> str:
    """Put `N` for numbers, dates and ids, `*` for parameters' values, and `**` from where a path repeats itself."""
    bare, parameters = split_parameters(key)
    segments = path_of(bare).split("/")
    shape = [_RUN_OF_NUMBERS.sub("N", _TOKEN.sub(_generalise, segment)) for segment in segments]
    counts = Counter(segments)
    for position, segment in enumerate(segments):
        if segment and counts[segment] > 1 and shape[position] != "N":
            return f"{urls.host_of(key)}{'/'.join(shape[:position])}/**"
    names = dict.fromkeys(f"{_DIGITS.sub('N', name)}=*" for name, _ in parameters)
    return urls.host_of(key) + "/".join(shape) + ("?" + "&".join(names) if names else "")


def _generalise(match: re.Match[str]) -> str:
    token = match[0]
    if token.lower() in CALENDAR_WORDS or (len(token) >= 8 and len(_DIGITS.findall(token)) > 1):
        return "N"
    return _DIGITS.sub("N", token)


def endless_shape(key: str) -> str | None:
    """Name the trap that a URL's form alone gives away: a relative link that leads ever deeper."""
    if len(key) > LONGEST_URL:
        return trap_detail(pattern_of(key)[:200], f"longer than {LONGEST_URL:,} characters")
    segments = path_of(key).partition("?")[0].split("/")
    if len(segments) > MOST_REPEATS + 1:
        counts = Counter(segment for segment in segments if segment and not segment.isdecimal())
        if max(counts.values(), default=0) > MOST_REPEATS:
            return trap_detail(pattern_of(key), "repeating path segments")
    return None


def trap_detail(pattern: str, reason: str) -> str:
    """A pattern has no spaces, so a report can take the two apart again."""
    return f"{pattern} {reason}"
