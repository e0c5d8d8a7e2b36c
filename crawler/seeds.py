"""Turns what people type, and the lists and tables that they keep, into the URLs where a crawl starts."""

import logging
import re
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path

import ada_url
from publicsuffixlist import PublicSuffixList

from pagestore.errors import InputError
from pagestore.rows import Table, file_name, read_table

log = logging.getLogger("linksift")

_MOST_WARNINGS = 20
_LONGEST_SHOWN = 100
_SINGULAR_NAMES = (
    "url", "uri", "link", "href", "loc", "domain", "host", "hostname", "site", "website", "homepage",
    "webpage", "seed", "seedurl", "starturl", "pageurl", "siteurl", "websiteurl", "domainname",
)  # fmt: skip
_COLUMN_NAMES = {"address", "addresses", "webaddress", *_SINGULAR_NAMES, *(f"{n}s" for n in _SINGULAR_NAMES)}
# Endings that are reserved for private use, or customary in it, and so not in the public suffix list.
_PRIVATE_ENDINGS = {"test", "example", "invalid", "local", "internal", "intranet", "lan", "corp", "home"}

_WEB_SCHEME = re.compile(r"https?:", re.IGNORECASE)
_OTHER_SCHEME = re.compile(
    r"([a-z][a-z0-9+.-]+)://|(mailto|tel|sms|sip|xmpp|urn|news|javascript|data|about|blob|file):",
    re.IGNORECASE,
)
_BARE = re.compile(
    r"(?://)?(?:[^/:@\s]+:[^/\s]*@)?(?P<host>\[[0-9a-fA-F:.]+\]|[^\s/\\?#:@]+)(?::(?P<port>[0-9]+))?(?:[/?#]|$)"
)
_HOST = re.compile(r"https?://(?:[^/@]*@)?(?:\[[^/]*\]|[a-z0-9_-]+(?:\.[a-z0-9_-]+)*\.?)(?::[0-9]+)?/")
# Seeds that the URL standard would leave as they are. Most are, and parsing is most of a long file's cost.
_PLAIN_DOMAIN = re.compile(r"(?:(?!xn--)[a-z0-9-]++\.)++([a-z]++)")
_PLAIN_URL = re.compile(rf"https?://{_PLAIN_DOMAIN.pattern}(?:/(?!\.)[\w.~-]*+)++(?:\?[\w.~=&-]*+)?", re.ASCII)
_IP_ADDRESS = re.compile(r"[0-9]{1,3}(?:\.[0-9]{1,3}){3}|\[.*\]")
# A space within a file's name is part of the URL. These are not.
_MORE_THAN_A_URL = re.compile(r"[\t\n\r]|[/,;|]\s|\s(?:https?://|www\.)")
_NEXT_CELL = re.compile(r'[\s"]|[,;|](?:https?://|$)')
_COMMENT = re.compile(r"\s#")
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
_WRAPPERS = {"<": ">", '"': '"', "'": "'", "“": "”"}


class _BadSeed(InputError):
    def __init__(self, text: str, cause: str) -> None:
        super().__init__(f"{_shown(text)} {cause}")


def seed_url(text: str) -> str:
    """Return a typed seed as an absolute http or https URL, with its credentials and fragment."""
    if _PLAIN_URL.fullmatch(text):
        return text
    if (domain := _PLAIN_DOMAIN.fullmatch(text)) and _is_domain_ending(domain[1]):
        return f"https://{text}/"
    text = text.strip().strip(_INVISIBLE).strip()
    if len(text) > 1 and _WRAPPERS.get(text[0]) == text[-1]:
        text = text[1:-1].strip()
    if not text:
        raise InputError("The seed is empty. Give a URL such as https://example.org/.")
    absolute = text if _WEB_SCHEME.match(text) else f"{_scheme_for(text)}://{text.removeprefix('//')}"
    if (" " in text or not text.isprintable()) and _MORE_THAN_A_URL.search(text):
        raise _BadSeed(text, "holds more than a URL. Give one URL at a time, and write a space as %20.")
    try:
        url = ada_url.normalize_url(absolute)
    except ValueError:
        url = ""
    # The URL standard admits names, such as `example.org,12`, that no server can have.
    if not _HOST.match(url):
        advice = " In a password, write / ? # as %2F %3F %23." if "@" in text else ""
        raise _BadSeed(text, f"is not a valid URL. Check its host name and port.{advice}")
    return url


def _scheme_for(text: str) -> str:
    if other := _OTHER_SCHEME.match(text):
        scheme = (other[1] or other[2]).lower()
        remedy = "Use `linksift import` for files." if scheme == "file" else "Give an http or https URL."
        raise _BadSeed(text, f"has the scheme {scheme}, which cannot be crawled. {remedy}")
    if bare := _BARE.match(text):
        host = bare["host"].lower().removesuffix(".")
        name, _, ending = host.rpartition(".")
        is_number = ending.isdigit() and not _IP_ADDRESS.fullmatch(host)  # A time or a price.
        if bare["port"] and not is_number:
            return "https" if bare["port"].lstrip("0") == "443" else "http"
        if ending == "localhost" or _IP_ADDRESS.fullmatch(host):
            return "http"
        if name and _is_domain_ending(ending):
            return "https"
    raise _BadSeed(text, "is not a URL or a domain name. Write it in full, as in https://example.org/.")


@lru_cache(maxsize=4096)
def _is_domain_ending(label: str) -> bool:
    """Tell `example.org` from `notes.txt`."""
    return label in _PRIVATE_ENDINGS or _public_suffixes().publicsuffix(f"a.b.{label}") is not None


@cache
def _public_suffixes() -> PublicSuffixList:
    return PublicSuffixList(accept_unknown=False, only_icann=True)


def _shown(text: str) -> str:
    """Quote text for a message, without anything that could be a password, however broken the URL."""
    found = re.match(r"[a-zA-Z][a-zA-Z0-9+.-]*://", text)
    scheme = found.group() if found else ""
    rest = text[len(scheme) :]
    # Without an `@`, a password may still have been cut from its host by a delimiter or a comment.
    rest = "***@" + rest.rpartition("@")[2] if "@" in rest else re.sub(r"(?s):(?!//).+", ":***", rest)
    shown = scheme + rest
    return repr(shown if len(shown) <= _LONGEST_SHOWN else shown[:_LONGEST_SHOWN] + "...")


def read_seeds(path: Path) -> Iterator[str]:
    """Yield the seeds of a list or a table (`-` is standard input), and warn of each line without one."""
    name = file_name(path)
    table = read_table(path, names=_COLUMN_NAMES, is_value=_is_seed)
    column = _seed_column(table, name)
    heading = (table.header and table.header.cell(column)) or None
    good = bad = 0
    for row in table.rows:
        text = row.cell(column)
        if "#" in text:
            text = _without_comment(text)
            if text.startswith("#"):
                continue
        if text == heading:  # Files that were joined have their header more than once.
            continue
        try:
            url = seed_url(text)
        except InputError as error:
            bad += 1
            if bad <= _MOST_WARNINGS:
                log.warning("%s, line %d is skipped: %s", name, row.line, error)
        else:
            good += 1
            yield url
    if bad > _MOST_WARNINGS:
        log.warning("%s: %s more without a usable URL, skipped too.", name, f"{bad - _MOST_WARNINGS:,}")
    if not good:
        cause = "no line holds a usable URL" if bad else "it holds no seeds"
        raise InputError(f"{name}: {cause}. Give one URL or domain a line, or a CSV file with a url column.")


def _without_comment(cell: str) -> str:
    return _COMMENT.split(cell, maxsplit=1)[0].rstrip()


def _is_seed(cell: str) -> bool:
    """Say whether a cell is one seed beyond doubt, and not several cells."""
    text = _without_comment(cell)
    try:
        return not _NEXT_CELL.search(text) and bool(seed_url(text))
    except InputError:
        return False


def _seed_column(table: Table, name: str) -> int:
    seeds: dict[int, int] = {}
    filled: dict[int, int] = {}
    for row in table.sample:
        for column, cell in enumerate(row.cells):
            seeds[column] = seeds.get(column, 0) + _is_seed(cell)
            filled[column] = filled.get(column, 0) + bool(cell)
    named = table.columns_named(_COLUMN_NAMES)
    with_seeds = [column for column, count in seeds.items() if count]
    candidates = (
        [column for column in named if column in with_seeds]
        or [column for column in with_seeds if 2 * seeds[column] > filled[column]]
        or with_seeds
        or named[:1]
        or [0]
    )
    if len(candidates) > 1:
        header = table.header
        labels = (_shown(header.cell(c)) if header and header.cell(c) else str(c + 1) for c in candidates)
        raise InputError(
            f"{name}: the columns {' and '.join(labels)} could each hold the seeds. "
            "Head one of them url, and give the rest other names or remove them."
        )
    return candidates[0]
