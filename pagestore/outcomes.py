"""What can become of a URL, in the words of the `urls` table."""

from enum import StrEnum
from http.client import responses

REDIRECT_STATUSES = frozenset({301, 302, 303, 307, 308})


class Outcome(StrEnum):
    STORED = "stored"
    REDIRECT = "redirect"
    LOOP = "loop"
    BLOCKED = "blocked"
    OUT_OF_SCOPE = "out of scope"
    TOO_LARGE = "too large"
    TRAP = "trap"
    ERROR = "error"
    CHECKED = "checked"  # An outside link or an asset that is there. It is not stored.
    QUEUED = "queued"  # The crawl stopped first.


def is_passing(status: int) -> bool:
    """Tell whether an HTTP failure may be over by the next try."""
    return status in (408, 429) or status >= 500


def describe_status(status: int) -> str:
    return f"HTTP {status} {responses.get(status, '')}".strip()
