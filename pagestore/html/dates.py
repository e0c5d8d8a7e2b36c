"""The day on which a page says it was published."""

import re
from collections.abc import Iterator
from datetime import date

from pagestore.html.metadata import Metadata
from pagestore.html.names import DATE_NAMES
from pagestore.warc.capture import Capture

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"(?P<name>{'|'.join(_MONTHS)})[a-z]*\\.?"
# 01/02/2024 is left alone: it is January in one country and February in the next.
_FORMS = [
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in (
        r"(?<!\d)(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)(?!\d)",
        r"^(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?!\d)",
        rf"(?<!\d)(?P<day>\d\d?)(?:st|nd|rd|th)?\.? {_MONTH},? (?P<year>\d{{4}})",
        rf"\b{_MONTH} (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{{4}})",
    )
]
_NAMES = DATE_NAMES.split()
_FIRST_OF_MODIFICATION = _NAMES.index("article:modified_time")
_IN_JSON_LD = re.compile(rb'"datePublished"\s*:\s*"([^"]{8,40})"')
_IN_URL = re.compile(r"/((?:19|20)\d\d[-/]\d\d[-/]\d\d)(?!\d)")


def parse_date(text: str) -> str | None:
    """Return the day that a text names, as in 2024-01-31."""
    for form in _FORMS:
        if match := form.search(text.strip()[:100]):
            parts = match.groupdict()
            month = _MONTHS.index(parts["name"].lower()) + 1 if "name" in parts else int(parts["month"])
            try:
                day = date(int(parts["year"]), month, int(parts["day"]))
            except ValueError:
                continue
            return day.isoformat() if day.year > 1 else None  # The year 1 is how programs say "none".
    return None


def find_date(metadata: Metadata, markup: bytes, capture: Capture) -> str | None:
    return next(filter(None, map(parse_date, _candidates(metadata, markup, capture))), None)


def _candidates(metadata: Metadata, markup: bytes, capture: Capture) -> Iterator[str]:
    for name in _NAMES[:_FIRST_OF_MODIFICATION]:
        yield from metadata.get(name, ())
    # Looking for the word is many times quicker than looking for the pattern.
    if (place := markup.find(b"datePublished")) > 0 and (in_json := _IN_JSON_LD.search(markup, place - 1)):
        yield in_json[1].decode(errors="replace").replace("\\/", "/")
    yield from _IN_URL.findall(capture.url)
    yield from metadata.get("time", ())
    for name in _NAMES[_FIRST_OF_MODIFICATION:]:
        yield from metadata.get(name, ())
    yield from capture.all_headers("last-modified")
