"""The tables of extraction. The first four describe one journal; the rest, the collection as it now is."""

from enum import IntEnum

import pyarrow as pa

from pagestore.tables import TEXT


class Kind(IntEnum):
    """What a capture says of its URL."""

    PAGE = 0
    REDIRECT = 1
    FILE = 2  # It is there, but is no page.
    ERROR = 3
    REMOVED = 4
    PASSING = 5  # A failure that does not displace an earlier capture.
    UNCHANGED = 6


# One row a record of the journal. Pages come first, so a page's row is also its number in `blocks` and `links`.
CAPTURES = pa.schema(
    {
        "id": TEXT,
        "url": TEXT,
        "time": pa.int64(),
        "offset": pa.int64(),
        "kind": pa.uint8(),
        "status": pa.int16(),
        "detail": TEXT,  # For a redirect, the key of its target. For a page with an id of its own, that of its URL.
        "digest": pa.uint64(),  # Of the content.
        "title": TEXT,
        "description": TEXT,
        "language": TEXT,
        "date": TEXT,
        "canonical": TEXT,
        "noindex": pa.bool_(),
        "metadata": TEXT,  # The other columns of a corpus's record, as JSON.
        "fragments": pa.large_list(pa.uint64()),  # Hashes of the ids in the page.
    }
)
BLOCKS = pa.schema(
    {
        "page": pa.int32(),
        "text": TEXT,
        "role": pa.uint8(),  # By the page alone, as are its `marks`.
        "marks": pa.uint8(),
        "hash": pa.uint64(),
        "level": pa.uint8(),  # Of a heading; else 0.
        "id": TEXT,  # Of a heading.
    }
)
LINKS = pa.schema(
    {
        "page": pa.int32(),
        "target": pa.int32(),  # A row of `targets`.
        "kind": pa.uint8(),
        "fragment": TEXT,
        "anchor": TEXT,
        "rel": TEXT,
        "nofollow": pa.bool_(),
        "template": pa.bool_(),  # By the page's markup.
        "block": pa.int32(),  # The row of `blocks` that its text is in, or -1 if it has none.
    }
)
TARGETS = pa.schema({"key": TEXT, "valid": pa.bool_()})

# One row a stored page. A page's number is its position, counted across the parts.
HEADING = pa.struct({"level": pa.uint8(), "text": TEXT, "id": TEXT, "offset": pa.int32()})
PAGES = pa.schema(
    {
        "id": TEXT,
        "url": TEXT,
        "title": TEXT,
        "description": TEXT,
        "language": TEXT,
        "date": TEXT,
        "canonical": TEXT,
        "noindex": pa.bool_(),
        "digest": pa.uint64(),
        "metadata": TEXT,
        "row": pa.int32(),  # In the part's `captures`.
        "text": TEXT,
        "aside": TEXT,
        "headings": pa.large_list(HEADING),  # `offset` counts characters of `text`.
    }
)
# Row for row beside `links`: page numbers, with -1 for a source that is superseded or a target not stored.
EDGES = pa.schema({"from": pa.int32(), "to": pa.int32(), "in_template": pa.bool_()})
URLS = pa.schema(
    {
        "url": TEXT,
        "outcome": TEXT,
        "status": pa.int16(),
        "detail": TEXT,
        "in_sitemap": pa.bool_(),
        "change": TEXT,
    }
)
# The frontier's rows. `same_as` is the stored page that a URL was spared for.
CRAWLED = URLS.append(pa.field("seed", pa.bool_())).append(pa.field("same_as", TEXT))
