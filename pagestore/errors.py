"""The errors that linksift raises on purpose. A message names the place, the cause and the remedy."""


class LinksiftError(Exception):
    """Something failed, and the message says what. The command line exits with 1."""


class InputError(LinksiftError, ValueError):
    """An argument or an input file is wrong. The command line exits with 2."""


class CollectionError(LinksiftError):
    """A collection is locked, damaged, or of a format that this version does not know."""


class CollectionLocked(CollectionError):
    """Another writer holds the collection."""


class CrawlError(LinksiftError):
    """No seed of a crawl led to a page."""
