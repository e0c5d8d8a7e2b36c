"""The last step of extraction: a part's live pages without their template, and its links between pages."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pagestore.extract import schemas
from pagestore.extract.catalog import Numbers
from pagestore.extract.repeats import Repeats, roles_on_host
from pagestore.html.content import LINKS, MAIN, TEMPLATE, Roles
from pagestore.language import detect_language
from pagestore.tables import TEXT, Column, Table, array_of, offsets_of, read_table, write_table
from pagestore.texts import Texts

_SAMPLE_BYTES = 1500


@dataclass(frozen=True)
class StripJob:
    parsed: dict[str, Path]  # The part's tables from parsing, by name.
    rows: Numbers  # The captures that are live pages.
    first_page: int
    hosts: NDArray[np.uint64]  # Of each page.
    repeats: Repeats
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
    is_live_block = page_of_row[array_of(blocks["page"])] >= 0
    blocks = blocks if is_live_block.all() else blocks.filter(is_live_block)
    page = page_of_row[array_of(blocks["page"])]
    roles = roles_on_host(blocks, page, job.hosts, job.repeats)
    is_template = np.zeros(len(is_live_block) + 1, np.bool_)  # The last is for links that have no text.
    is_template[:-1][is_live_block] = (roles == TEMPLATE) | _is_leading_menu(roles, page)
    roles = _never_empty(roles, page, len(job.rows))
    main, main_page = blocks.filter(roles == MAIN), page[roles == MAIN]
    columns = {name: captures[name].take(job.rows) for name in described} | {
        "row": job.rows,
        "text": joined_by_page(main["text"], main_page, len(job.rows)),
        "aside": joined_by_page(
            blocks["text"].filter((roles != MAIN) & (roles != TEMPLATE)),
            page[(roles != MAIN) & (roles != TEMPLATE)],
            len(job.rows),
        ),
        "headings": _headings(main, main_page, len(job.rows)),
    }
    columns["language"] = _with_detected(columns["language"], columns["text"])
    write_table(pa.table(columns, schemas.PAGES), job.pages_path)

    links = read_table(job.parsed["links"], ["page", "target", "template", "block"])
    source, target = page_of_row[array_of(links["page"])], array_of(links["target"])
    is_live = source >= 0
    edges = {
        "from": np.where(is_live, source + job.first_page, -1),
        "to": job.target_pages[target],
        "in_template": array_of(links["template"]) | is_template[array_of(links["block"])],
    }
    write_table(pa.table(edges, schemas.EDGES), job.edges_path)
    return np.bincount(target[is_live], minlength=len(job.target_pages)) > 0


def _with_detected(declared: Column, texts: Column) -> list[str]:
    """A page's own word counts. Only where it has none is its language told from its text."""
    packed = Texts.of(texts)
    starts, stops = packed.offsets[:-1].tolist(), packed.offsets[1:].tolist()
    return [
        language
        or detect_language(packed.data[start : min(stop, start + _SAMPLE_BYTES)].tobytes().decode(errors="ignore"))
        for language, start, stop in zip(declared.to_pylist(), starts, stops, strict=True)
    ]


def _is_leading_menu(roles: Roles, page: Numbers) -> NDArray[np.bool_]:
    """A list of links above all main text is a menu, even where it does not repeat. Its words stay searchable."""
    rows = np.flatnonzero(roles == LINKS)
    main_before = offsets_of(roles == MAIN)
    at_start, at_end = (main_before[np.searchsorted(page, page[rows] + step)] for step in (0, 1))
    is_menu = np.zeros(len(roles), np.bool_)
    is_menu[rows] = (main_before[rows] == at_start) & (at_end > at_start)
    return is_menu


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
