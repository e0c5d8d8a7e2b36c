"""Crawl, de-duplicate, rank and search a web site.

site = linksift.Collection("linksift-data")
site.build("https://example.org/")
site.search("vacuum full", k=10).hits
"""

from linksift.shadowing import refuse_shadowed_packages

refuse_shadowed_packages()

from linksift.collection import Collection  # noqa: E402
from pagestore import CollectionError, CrawlError, InputError, LinksiftError  # noqa: E402
from pagestore.version import VERSION as __version__  # noqa: E402

__all__ = ["Collection", "CollectionError", "CrawlError", "InputError", "LinksiftError", "__version__"]
