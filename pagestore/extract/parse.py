"""Step one of extraction: a journal becomes tables of its captures, text blocks, links and link targets."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import xxhash

from pagestore import urls
from pagestore.compression import decode_content
from pagestore.errors import InputError
from pagestore.extract import schemas
from pagestore.extract.schemas import Kind
from pagestore.html import names
from pagestore.html.content import TEMPLATE, Roles, find_roles
from pagestore.html.metadata import find_ids
from pagestore.html.names import Spans
from pagestore.html.pages import LARGEST_PAGE, Parsed, describe_other_file, is_html, parse_pages
from pagestore.html.spans import cut, hashes_of, texts_at
from pagestore.html.tree import Trees
from pagestore.outcomes import REDIRECT_STATUSES, describe_status, is_passing
from pagestore.tables import Table, owners_of, write_table
from pagestore.warc.capture import Capture, Record
from pagestore.warc.journal import read_journal

TABLES = ("captures", "blocks", "links", "targets")


@dataclass(frozen=True)
class ParseJob:
    journal: Path
    size: int
    folder: Path


def parse_part(job: ParseJob) -> int:
    """Write the tables of one journal into `job.folder`, and return the number of pages."""
    page_rows, other_rows, captures, contents = [], [], [], []
    for offset, capture in read_journal(job.journal, job.size):
        kind, detail, content = _classify(capture)
        row = {
            "id": urls.key_of(capture.url),
            "url": capture.url,
            "time": capture.time,
            "offset": offset,
            "kind": kind,
            "status": None if capture.record in (Record.RESOURCE, Record.REMOVAL) else capture.status,
            "detail": detail,
            "digest": content_digest(content),
        }
        if kind == Kind.PAGE:
            page_rows.append(row)
            captures.append(capture)
            contents.append(content)
        else:
            other_rows.append(row)

    resolver = urls.LinkResolver()
    parsed = parse_pages(captures, contents, resolver)
    element_roles, block_roles = find_roles(parsed.trees)
    id_elements, id_spans = find_ids(parsed.trees)
    targets = {
        "key": [target.key for target in resolver.targets],
        "valid": [target.valid for target in resolver.targets],
    }
    tables = (
        _captures(page_rows, other_rows, parsed, id_elements, id_spans),
        _blocks(parsed.trees, block_roles, id_elements, id_spans),
        _links(parsed, element_roles),
        pa.table(targets, schemas.TARGETS),
    )
    job.folder.mkdir(exist_ok=True)
    for name, table in zip(TABLES, tables, strict=True):
        write_table(table, job.folder / f"{name}.parquet")
    return len(page_rows)


def content_digest(content: bytes) -> int:
    return xxhash.xxh3_64_intdigest(content)


def _classify(capture: Capture) -> tuple[Kind, str, bytes]:
    """Return a capture's kind, a detail for the `urls` table, and its content."""
    status = capture.status
    if capture.record == Record.REMOVAL:
        return Kind.REMOVED, "", b""
    if capture.record == Record.REVISIT or status == 304:
        return Kind.UNCHANGED, "", b""
    if status in REDIRECT_STATUSES and (target := capture.location):
        return Kind.REDIRECT, urls.key_of(target), b""
    if not capture.is_whole_success:
        return (Kind.PASSING if is_passing(status) else Kind.ERROR), describe_status(status), b""
    try:
        content = decode_content(capture.body, capture.header("content-encoding"), LARGEST_PAGE)
    except InputError as error:
        return Kind.ERROR, str(error), b""
    if is_html(capture.media_type, content):
        return Kind.PAGE, "", content
    return Kind.FILE, describe_other_file(capture.media_type), content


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


def _blocks(trees: Trees, roles: Roles, id_elements: Spans, id_spans: Spans) -> Table:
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
    columns = [page, text.to_arrow(), roles, level, texts_at(trees.html, heading_ids).to_arrow()]
    return pa.table(columns, schema=schemas.BLOCKS)


def _links(parsed: Parsed, element_roles: Roles) -> Table:
    links, html = parsed.links, parsed.trees.html
    columns = {
        "page": owners_of(links.offsets),
        "target": parsed.targets,
        "kind": links.kind,
        "fragment": texts_at(html, links.fragment).to_arrow(),
        "anchor": links.anchor.to_arrow(),
        "rel": texts_at(html, links.rel).to_arrow(),
        "nofollow": links.nofollow,
        "template": element_roles[links.element] == TEMPLATE,
    }
    return pa.table(columns, schemas.LINKS).filter(parsed.targets != urls.LinkResolver.NO_TARGET)
