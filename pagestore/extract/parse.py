"""Step one of extraction: a journal becomes tables of its captures, text blocks, links and link targets."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from pagestore import urls
from pagestore.extract import schemas
from pagestore.extract.captures import read_capture
from pagestore.extract.corpus_rows import with_documents
from pagestore.extract.schemas import Kind
from pagestore.html import names
from pagestore.html.content import TEMPLATE, Content, Roles, find_content
from pagestore.html.metadata import find_ids
from pagestore.html.names import Spans
from pagestore.html.pages import Parsed, parse_pages
from pagestore.html.selectors import Selectors
from pagestore.html.spans import cut, hashes_of, texts_at
from pagestore.html.tree import Trees
from pagestore.tables import Table, owners_of, write_table
from pagestore.warc.journal import read_journal

TABLES = ("captures", "blocks", "links", "targets")


@dataclass(frozen=True)
class ParseJob:
    journal: Path
    size: int
    folder: Path
    selectors: Selectors | None = None


def parse_part(job: ParseJob) -> int:
    """Write the tables of one journal into `job.folder`, and return the number of pages."""
    page_rows, other_rows, captures, markups = [], [], [], []
    for offset, capture in read_journal(job.journal, job.size):
        row, markup = read_capture(offset, capture)
        if markup is not None:
            page_rows.append(row)
            captures.append(capture)
            markups.append(markup)
        else:
            other_rows.append(row)

    resolver = urls.LinkResolver()
    parsed = parse_pages(captures, markups, resolver, job.selectors)
    content = find_content(parsed.trees, np.array([markup.has_template for markup in markups], np.bool_))
    id_elements, id_spans = find_ids(parsed.trees)
    targets = {
        "key": [target.key for target in resolver.targets],
        "valid": [target.valid for target in resolver.targets],
    }
    tables = (
        _captures(page_rows, other_rows, parsed, id_elements, id_spans),
        _blocks(parsed.trees, content, id_elements, id_spans),
        _links(parsed, content.element_roles),
        pa.table(targets, schemas.TARGETS),
    )
    job.folder.mkdir(exist_ok=True)
    for name, table in with_documents(dict(zip(TABLES, tables, strict=True)), page_rows + other_rows).items():
        write_table(table, job.folder / f"{name}.parquet", "lz4")  # Quicker than zstd, and these are the most bytes.
    return len(page_rows)


def _captures(
    page_rows: list[dict[str, Any]],
    other_rows: list[dict[str, Any]],
    parsed: Parsed,
    id_elements: Spans,
    id_spans: Spans,
) -> Table:
    for row, page in zip(page_rows, parsed.pages, strict=True):
        row.update(vars(page))
        if page.redirect:
            row.update(kind=Kind.REDIRECT, detail=urls.key_of(page.redirect))
    table = pa.Table.from_pylist(page_rows + other_rows, schemas.CAPTURES)
    bounds = np.searchsorted(id_elements, parsed.trees.element_offsets)
    bounds = np.pad(bounds, (0, len(other_rows)), "edge")
    fragments = pa.LargeListArray.from_arrays(bounds, hashes_of(texts_at(parsed.trees.html, id_spans)))
    return table.set_column(table.schema.get_field_index("fragments"), "fragments", fragments)


def _blocks(trees: Trees, content: Content, id_elements: Spans, id_spans: Spans) -> Table:
    blocks = trees.blocks
    page = owners_of(trees.block_offsets)
    tags = trees.elements["tag"][blocks["holder"]]
    level = np.where((tags >= names.H1) & (tags <= names.H6), tags - names.H1 + 1, 0).astype(np.uint8)

    # A heading goes by its own id, or else by the last one that stands in it or just before it.
    block = trees.elements["block"][id_elements]
    id_page = np.searchsorted(trees.element_offsets, id_elements, "right") - 1
    usable = np.flatnonzero(block < trees.block_offsets[id_page + 1])
    usable = usable[level[block[usable]] > 0]
    own = usable[id_elements[usable] == blocks["holder"][block[usable]]]
    heading_ids = np.zeros((len(blocks), 2), np.int64)
    for chosen in (usable, own):
        heading_ids[block[chosen]] = id_spans[chosen]

    text = cut(trees.text.data, np.column_stack((blocks["start"], blocks["end"])))
    columns = [
        page,
        text.to_arrow(),
        content.roles,
        content.marks,
        hashes_of(text),
        level,
        texts_at(trees.html, heading_ids).to_arrow(),
    ]
    return pa.table(columns, schema=schemas.BLOCKS)


def _links(parsed: Parsed, element_roles: Roles) -> Table:
    links, html = parsed.links, parsed.trees.html
    elements = parsed.trees.elements[links.element]
    columns = {
        "page": owners_of(links.offsets),
        "target": parsed.targets,
        "kind": links.kind,
        "fragment": texts_at(html, links.fragment).to_arrow(),
        "anchor": links.anchor.to_arrow(),
        "rel": texts_at(html, links.rel).to_arrow(),
        "nofollow": links.nofollow,
        "template": element_roles[links.element] == TEMPLATE,
        "block": np.where(elements["text_end"] > elements["text"], elements["block"], -1),
    }
    return pa.table(columns, schemas.LINKS).filter(parsed.targets != urls.LinkResolver.NO_TARGET)
