"""The collection on disk, and how bytes become pages: URLs, decoding, extraction, words and tables."""

from pagestore.errors import CollectionError, CrawlError, InputError, LinksiftError

__all__ = ["CollectionError", "CrawlError", "InputError", "LinksiftError"]
