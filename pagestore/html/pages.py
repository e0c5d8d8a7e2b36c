"""Parses a batch of HTML pages. The crawler and the extraction stage both read pages through this."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pagestore import urls
from pagestore.documents.markup import Markup
from pagestore.html import directives
from pagestore.html.dates import find_date
from pagestore.html.links import CANONICAL, Links, find_links
from pagestore.html.metadata import Metadata, find_metadata
from pagestore.html.selectors import Selectors
from pagestore.html.spans import strings_at
from pagestore.html.tree import Trees, flatten, parse_markup, serialise
from pagestore.warc.capture import Capture

_SPACE_AND_CONTROLS = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")
_LANGUAGE = re.compile(r"\s*([a-z]{2,3})(?:[-_,\s]|$)")


@dataclass(frozen=True)
class Page:
    title: str
    description: str
    language: str  # A primary tag such as "en", or "".
    date: str | None  # As in 2024-01-31.
    canonical: str | None  # A URL's key.
    noindex: bool
    nofollow: bool
    redirect: str | None  # Where a quick refresh leads, which makes this no page of its own.


@dataclass(frozen=True)
class Parsed:
    pages: list[Page]
    trees: Trees
    links: Links
    targets: NDArray[np.int32]  # For each link, its number from the resolver.


def parse_pages(
    captures: list[Capture], markups: list[Markup], resolver: urls.LinkResolver, selectors: Selectors | None = None
) -> Parsed:
    serialised = []
    for markup in markups:
        document = parse_markup(markup.html)
        if selectors and markup.has_template:
            selectors.mark(document)
        serialised.append(serialise(document))
    trees = flatten(serialised)
    del serialised
    links = find_links(trees)
    addresses = strings_at(trees.html, links.address)
    targets = np.empty(len(addresses), np.int32)
    bounds = links.offsets.tolist()
    pages = []
    for number, (capture, metadata) in enumerate(zip(captures, find_metadata(trees), strict=True)):
        start, stop = bounds[number], bounds[number + 1]
        base = _base(capture.url, metadata)
        targets[start:stop] = resolver.numbers(base, addresses[start:stop], markups[number].encoding)
        canonical = links.kind[start:stop].tobytes().find(CANONICAL)
        declared = addresses[start + canonical] if canonical >= 0 else None
        page = _describe(capture, markups[number].html, metadata, base, declared)
        if page.nofollow:
            links.nofollow[start:stop] = True
        pages.append(page)
    return Parsed(pages, trees, links, targets)


def _base(url: str, metadata: Metadata) -> str:
    base = urls.resolve(metadata["base"][0], url) if "base" in metadata else None
    return base if base and "://" in base and not base.startswith(("data:", "javascript:")) else url


def _describe(capture: Capture, markup: bytes, metadata: Metadata, base: str, canonical: str | None) -> Page:
    def first(*keys: str) -> str:
        values = (one_line(value) for key in keys for value in metadata.get(key, ()))
        return next(filter(None, values), "")

    robots = directives.robots_directives(
        metadata.get("robots", []) + metadata.get(directives.AGENT, []) + capture.all_headers("x-robots-tag")
    )
    language = _LANGUAGE.match((first("lang", "content-language") or capture.header("content-language")).lower())
    if canonical is None:
        canonical = directives.canonical_in_headers(capture.all_headers("link"))
    refreshes = capture.all_headers("refresh")
    if "refresh" in metadata:
        refreshes += directives.refreshes_in_a_browser(markup)
    return Page(
        title=first("title", "og:title"),
        description=first("description", "og:description"),
        language=language[1] if language else "",
        date=find_date(metadata, markup, capture),
        canonical=None if canonical is None else urls.normalise(canonical, base),
        noindex="noindex" in robots,
        nofollow="nofollow" in robots,
        redirect=_redirect(capture.url, base, refreshes[0]) if refreshes else None,
    )


def _redirect(url: str, base: str, refresh: str) -> str | None:
    written = directives.refresh_target(refresh)
    target = urls.resolve(written, base) if written else None
    is_address = target and target.startswith((*urls.WEB_SCHEMES, urls.FOLDER_SCHEME))
    return target if is_address and target != url else None


def one_line(text: str) -> str:
    return _SPACE_AND_CONTROLS.sub(" ", text).strip()
