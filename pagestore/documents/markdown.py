"""Markdown as a page: CommonMark with GitHub's tables and heading ids, and YAML or TOML front matter."""

import re
import tomllib
import unicodedata
from collections import Counter
from datetime import date
from functools import cache
from html import unescape
from typing import TYPE_CHECKING, Any

from pagestore.compression import TooLarge
from pagestore.documents.page import Document
from pagestore.errors import InputError
from pagestore.html.limits import LARGEST_PAGE

if TYPE_CHECKING:
    from markdown_it import MarkdownIt
    from markdown_it.token import Token

LARGEST_MARKDOWN = 16 << 20  # The parser is plain Python.
MOST_BRACKETS = 100_000  # Each may begin a link, which is the parser's slowest work.
_LONGEST_FRONT_MATTER = 1 << 16
_FRONT_MATTER = re.compile(r"\s*+(---|\+\+\+)[ \t]*\n(.*?)^(?:\1|\.\.\.)[ \t]*$", re.DOTALL | re.MULTILINE)
_FIELD = re.compile(r"^(\w+)[ \t]*[:=](.*)", re.MULTILINE)
_OWN_ID = re.compile(r"\{:? ?#([^\s{}]+) ?\}$")
_HTML_HEADING = re.compile(r"<h[1-6]\b[^<>]*+>(.{0,2000}?)</h[1-6]>", re.DOTALL | re.IGNORECASE)
_TAG = re.compile(r"<[^<>]*+>")


def read_markdown(text: str) -> Document:
    if len(text) > LARGEST_MARKDOWN:
        raise TooLarge(LARGEST_MARKDOWN)
    if text.count("[") > MOST_BRACKETS:
        raise InputError(f"it has more opening brackets than the limit of {MOST_BRACKETS:,}")
    fields, text = _split_front_matter(text)
    parser = _parser()
    tokens = parser.parse(text)
    # A reference repeats its address and title at each use, so a small file can stand for a huge page.
    values = (value for token in tokens for child in token.children or () for value in child.attrs.values())
    if sum(len(str(value)) for value in values) > LARGEST_PAGE:
        raise TooLarge(LARGEST_PAGE)
    _name_headings(tokens)
    body = parser.renderer.render(tokens, parser.options, {})

    def field(*names: str) -> str:
        values = (fields.get(name) for name in names)
        return next((str(value).strip() for value in values if value and isinstance(value, str | int | date)), "")

    title = field("title") or _first_heading(body)
    return Document(body, title, field("description", "summary"), field("lang", "language"), field("date"))


@cache
def _parser() -> "MarkdownIt":
    from markdown_it import MarkdownIt

    return MarkdownIt("commonmark", {"maxNesting": 50}).enable(["table", "strikethrough"])


def _split_front_matter(text: str) -> tuple[dict[str, Any], str]:
    found = _FRONT_MATTER.match(text, 0, _LONGEST_FRONT_MATTER)
    if found is None:
        return {}, text
    fields = _read_fields(found[2], is_toml=found[1] == "+++")
    if not isinstance(fields, dict):  # Text between two rules.
        return {}, text
    return {str(name).lower(): value for name, value in fields.items()}, text[found.end() :]


def _read_fields(source: str, *, is_toml: bool) -> object:
    import yaml

    try:
        # The base loader makes only strings, so `lang: no` stays Norwegian.
        return tomllib.loads(source) if is_toml else yaml.load(source, yaml.BaseLoader)
    except (ValueError, OverflowError, RecursionError, yaml.YAMLError):
        # Such as `title: Ranking: a primer`, which is no YAML but is clear enough.
        return {name: value.strip().strip("\"'") for name, value in _FIELD.findall(source)} or None


def _name_headings(tokens: list["Token"]) -> None:
    uses: Counter[str] = Counter()
    for position, token in enumerate(tokens):
        if token.type != "heading_open":
            continue
        parts = [part for part in tokens[position + 1].children or () if part.type in ("text", "code_inline")]
        if parts and parts[-1].type == "text" and (own := _OWN_ID.search(parts[-1].content)):
            parts[-1].content = parts[-1].content[: own.start()].rstrip()
            name = own[1]
        else:
            name = _slug("".join(part.content for part in parts))
        token.attrSet("id", f"{name}-{uses[name]}" if uses[name] else name)
        uses[name] += 1


def _slug(heading: str) -> str:
    kept = (sign for sign in heading.lower() if sign in " -_" or unicodedata.category(sign)[0] in "LMN")
    return "".join(kept).replace(" ", "-")


def _first_heading(body: str) -> str:
    """Look in the HTML, because many a README has its first heading in that."""
    heading = _HTML_HEADING.search(body)
    return unescape(_TAG.sub("", heading[1])).strip() if heading else ""
