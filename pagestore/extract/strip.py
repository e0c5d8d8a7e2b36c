"""The last step of extraction: a part's live pages without their template, and its links between pages."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pagestore.extract import schemas
from pagestore.extract.catalog import Numbers
from pagestore.html.content import ASIDE, MAIN, Roles
from pagestore.tables import TEXT, Column, Table, array_of, offsets_of, read_table, write_table


@dataclass(frozen=True)
class StripJob:
    parsed: dict[str, Path]  # The part's tables from parsing, by name.
    rows: Numbers  # The captures that are live pages.
    first_page: int
    target_pages: Numbers  # For each of the part's link targets, its page or -1.
    pages_path: Path
    edges_path: Path


def strip_part(job: StripJob) -> NDArray[np.bool_]:
    """Write the part's `pages` and `edges`. Return for each link target whether a live page has it."""
    described = [name for name in schemas.PAGES.names if name in schemas.CAPTURES.names]
    captures = read_table(job.parsed["captures"], described)
    page_of_row = np.full(len(captures), -1, np.int32)
    page_of_row[job.rows] = np.arange(len(job.rows))

    blocks = read_table(job.parsed["blocks"])
    blocks = blocks.filter(page_of_row[array_of(blocks["page"])] >= 0)
    page = page_of_row[array_of(blocks["page"])]
    roles = _never_empty(array_of(blocks["role"]), page, len(job.rows))
    main, main_page = blocks.filter(roles == MAIN), page[roles == MAIN]
    columns = {name: captures[name].take(job.rows) for name in described} | {
        "row": job.rows,
        "text": joined_by_page(main["text"], main_page, len(job.rows)),
        "aside": joined_by_page(blocks["text"].filter(roles == ASIDE), page[roles == ASIDE], len(job.rows)),
        "headings": _headings(main, main_page, len(job.rows)),
    }
    write_table(pa.table(columns, schemas.PAGES), job.pages_path)

    links = read_table(job.parsed["links"], ["page", "target", "template"])
    source, target = page_of_row[array_of(links["page"])], array_of(links["target"])
    is_live = source >= 0
    edges = {
        "from": np.where(is_live, source + job.first_page, -1),
        "to": job.target_pages[target],
        "in_template": links["template"],
    }
    write_table(pa.table(edges, schemas.EDGES), job.edges_path)
    return np.bincount(target[is_live], minlength=len(job.target_pages)) > 0


def _never_empty(roles: Roles, page: Numbers, pages: int) -> Roles:
    """On a page with no main text, the best text that it has becomes the main text."""
    best = np.full(pages, 255, np.uint8)
    np.minimum.at(best, page, roles)
    return np.where(roles == best[page], MAIN, roles).astype(np.uint8)


def by_page(values: Column, page: Numbers, pages: int) -> Column:
    return pa.LargeListArray.from_arrays(offsets_of(np.bincount(page, minlength=pages)), values)


def joined_by_page(texts: Column, page: Numbers, pages: int) -> Column:
    return pc.binary_join(by_page(texts.combine_chunks(), page, pages), pa.scalar("\n", TEXT))


def _headings(blocks: Table, page: Numbers, pages: int) -> Column:
    starts = offsets_of(array_of(pc.utf8_length(blocks["text"])) + 1)
    chosen = np.flatnonzero(array_of(blocks["level"]))
    offsets = starts[chosen] - starts[np.searchsorted(page, page[chosen])]
    fields = [blocks[name].take(chosen).combine_chunks() for name in ("level", "text", "id")]
    headings = pa.StructArray.from_arrays([*fields, pa.array(offsets, pa.int32())], type=schemas.HEADING)
    return by_page(headings, page[chosen], pages)
