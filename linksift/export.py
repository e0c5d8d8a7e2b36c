"""The tables that `export` offers, read a part at a time."""

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from linksift.pipeline.arrays import load_array
from linksift.pipeline.extraction import part_count, read_links, read_pages
from linksift.pipeline.stages import matches_pages
from pagestore import urls
from pagestore.errors import InputError
from pagestore.extract import schemas
from pagestore.extract.strip import by_page
from pagestore.html.links import FRAME, HREFLANG
from pagestore.store.snapshot import State
from pagestore.tables import TEXT, Column, Table, array_of, read_batches, read_table

_PAGE_COLUMNS = [
    "id",
    "url",
    "title",
    "description",
    "text",
    "language",
    "date",
    "canonical",
    "noindex",
    "aside",
    "headings",
    "metadata",
]
# Each column that a later stage fills, with that stage and its array.
_STAGE_COLUMNS = {
    "depth": ("links", "depth", pa.int32()),
    "inlinks": ("links", "inlinks", pa.int32()),
    "pagerank": ("pagerank", "scores", pa.float64()),
    "hub": ("hits", "hubs", pa.float64()),
    "authority": ("hits", "authorities", pa.float64()),
}
_HREFLANG = pa.struct({"language": TEXT, "url": TEXT})
_LINKS = pa.schema(
    {
        "source": TEXT,
        "target": TEXT,
        "anchor": TEXT,
        "nofollow": pa.bool_(),
        "rel": TEXT,
        "fragment": TEXT,
        "template": pa.bool_(),
    }
)


def export_parts(state: State, table: str) -> Iterator[Table]:
    """Yield a table in parts. The first is always there, if only to give the columns."""
    if table not in _TABLES:
        raise InputError(f"There is no table {table!r}. Choose from: {', '.join(_TABLES)}.")
    return _TABLES[table](state)


def _pages(state: State) -> Iterator[Table]:
    ids = read_pages(state, ["id"])["id"]
    derived = {}
    for column, (stage, name, column_type) in _STAGE_COLUMNS.items():
        derived[column] = pa.nulls(len(ids), column_type)
        if matches_pages(state.manifest, stage):
            values = load_array(state, stage, name)
            derived[column] = pa.array(values, column_type, mask=values < 0)
    derived["duplicate_of"] = pa.nulls(len(ids), TEXT)
    if matches_pages(state.manifest, "dedup"):
        keep = load_array(state, "dedup", "keep")
        derived["duplicate_of"] = ids.take(pa.array(keep, mask=keep == np.arange(len(keep))))

    def completed(part: Table, first: int, hreflang: Column) -> Table:
        has_url = pc.not_equal(part["url"], "")
        part = part.set_column(_PAGE_COLUMNS.index("url"), "url", pc.if_else(has_url, part["url"], None))
        for column, values in derived.items():
            part = part.append_column(column, values.slice(first, len(part)))
        return part.append_column("hreflang", hreflang)

    yield completed(schemas.PAGES.empty_table().select(_PAGE_COLUMNS), 0, pa.array([], pa.large_list(_HREFLANG)))
    first = 0
    for number, path in enumerate(state.paths("extract", "pages/")):
        part = read_table(path, _PAGE_COLUMNS).select(_PAGE_COLUMNS)
        yield completed(part, first, _hreflang(state, number, first, len(part)))
        first += len(part)


def _hreflang(state: State, part: int, first_page: int, pages: int) -> Column:
    links = read_links(state, part, ["target", "kind", "anchor"])
    links = links.filter(array_of(links["kind"]) == HREFLANG)
    keys = read_table(state.path("extract", f"targets/{part:06}"), ["key"])["key"].take(links["target"])
    entries = pa.StructArray.from_arrays([links["anchor"].combine_chunks(), keys.combine_chunks()], type=_HREFLANG)
    return by_page(entries, array_of(links["from"]) - first_page, pages)


def _links(state: State) -> Iterator[Table]:
    ids = read_pages(state, ["id"])["id"].combine_chunks()
    has_own_id = np.append(~_is_address(ids), False)  # The last entry answers for a target that is not stored.
    yield _LINKS.empty_table()
    for part in range(part_count(state)):
        links = read_links(state, part, ["target", "kind", "anchor", "nofollow", "rel", "fragment"])
        targets = read_table(state.path("extract", f"targets/{part:06}"))
        is_address = array_of(targets["valid"]) & _is_address(targets["key"])
        has_name = is_address[array_of(links["target"])] | has_own_id[array_of(links["to"])]
        links = links.filter((array_of(links["kind"]) <= FRAME) & has_name)
        to = array_of(links["to"])
        named = pc.coalesce(ids.take(pa.array(to, mask=~has_own_id[to])), targets["key"].take(links["target"]))
        columns = {"template": links["in_template"], "source": ids.take(links["from"]), "target": named}
        yield pa.table({name: columns[name] if name in columns else links[name] for name in _LINKS.names}, _LINKS)


def _is_address(names: Column) -> NDArray[np.bool_]:
    return array_of(pc.match_substring_regex(names, f"^({'|'.join((*urls.WEB_SCHEMES, urls.FOLDER_SCHEME))})"))


def _urls(state: State) -> Iterator[Table]:
    return read_batches(state.path("extract", "urls"))


def _broken(state: State) -> Iterator[Table]:
    yield read_table(state.path("broken", "broken"))


_TABLES: dict[str, Callable[[State], Iterator[Table]]] = {
    "pages": _pages,
    "links": _links,
    "urls": _urls,
    "broken": _broken,
}
