"""What a search returns."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class ScorePart:
    """What one query term (`kind` "text") or the static score (`kind` "static") adds to a hit's score."""

    kind: str
    name: str
    score: float


@dataclass(frozen=True)
class Hit:
    """The best member of a group of duplicates. `score` is `text_score + static_score`.

    `snippet` is plain text, and `highlights` are the (start, end) character spans of the matches in it.
    `duplicates` are the ids of the other members. `explanation`, if asked for, adds up to `score`.
    """

    id: str
    url: str
    title: str
    snippet: str
    score: float
    text_score: float
    static_score: float
    duplicates: list[str]
    highlights: list[tuple[int, int]]
    explanation: list[ScorePart] | None = None

    def to_dict(self) -> dict[str, Any]:
        found = asdict(self)
        found["highlights"] = [list(span) for span in self.highlights]
        if self.explanation is None:
            del found["explanation"]
        return found


class Results:
    """The best hits, best first, and the number of all matching groups."""

    def __init__(self, hits: list[Hit], total: int | Callable[[], int]) -> None:
        self.hits = hits
        self._total = total

    @property
    def total(self) -> int:
        """The exact number of matching groups. It is counted when first read, even if the index is closed."""
        total = self._total
        if callable(total):
            total = self._total = total()  # Also lets go of the index's files.
        return total

    def to_dict(self) -> dict[str, Any]:
        return {"total": self.total, "hits": [hit.to_dict() for hit in self.hits]}

    def __repr__(self) -> str:
        return f"Results(hits={self.hits!r})"
