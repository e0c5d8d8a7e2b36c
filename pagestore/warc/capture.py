"""One thing that a journal records about one URL at one time."""

import time
from dataclasses import dataclass, field
from enum import StrEnum
from urllib.parse import quote

from pagestore import urls

_PRINTABLE = bytes(range(0x20, 0x7F))

Headers = list[tuple[str, str]]


class Record(StrEnum):
    """WARC's record types, as linksift uses them."""

    RESPONSE = "response"  # An HTTP reply. The body keeps its Content-Encoding, but is not chunked.
    RESOURCE = "resource"  # An imported file.
    REVISIT = "revisit"  # A reply whose body is that of an earlier capture.
    REMOVAL = "metadata"  # The file is no longer in its folder.


@dataclass
class Capture:
    url: str
    record: Record
    status: int = 200
    headers: Headers = field(default_factory=list)
    body: bytes = b""
    time: int = field(default_factory=lambda: time.time_ns() // 1000)  # Microseconds since 1970, UTC.
    fields: dict[str, str] = field(default_factory=dict)  # Further WARC headers.

    def header(self, name: str) -> str:
        """Return the last header of this (lower-case) name, or ""."""
        values = self.all_headers(name)
        return values[-1] if values else ""

    def all_headers(self, name: str) -> list[str]:
        return [value for key, value in self.headers if key.lower() == name]

    @property
    def location(self) -> str | None:
        """The URL in the Location header, resolved. Browsers read that header's bytes as UTF-8."""
        written = self.header("location").encode("latin-1", "replace")
        return urls.resolve(quote(written, safe=_PRINTABLE), self.url) if written else None

    @property
    def is_whole_success(self) -> bool:
        return self.status in (200, 201, 202, 203)

    @property
    def media_type(self) -> str:
        return self.header("content-type").partition(";")[0].strip().lower()
