"""A polite, resumable Scrapy crawler that keeps its frontier in SQLite and its pages in WARC files."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from crawler.running import crawl

__all__ = ["crawl"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that reading a frontier does not load Scrapy."""
    if name != "crawl":
        raise AttributeError(f"module 'crawler' has no attribute {name!r}")
    from crawler.running import crawl

    return crawl
