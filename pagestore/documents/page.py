"""The HTML page that stands for a document of another kind."""

from dataclasses import dataclass
from html import escape

_LONGEST_TITLE_LINE = 120


@dataclass(frozen=True)
class Document:
    body: str  # HTML.
    title: str = ""
    description: str = ""
    language: str = ""
    date: str = ""

    def to_html(self) -> bytes:
        language = f' lang="{escape(self.language)}"' if self.language else ""
        head = f"<title>{escape(self.title)}</title>" if self.title else ""
        for name, value in (("description", self.description), ("date", self.date)):
            head += f'<meta name="{name}" content="{escape(value)}">' if value else ""
        return f"<!doctype html><html{language}><head>{head}</head><body>{self.body}".encode(errors="replace")


def title_from(line: str) -> str:
    """A first line is a title only if it is short."""
    title = " ".join(line.split())
    return title if len(title) <= _LONGEST_TITLE_LINE else ""
