"""The merge between parsing and stripping: which capture of each URL counts, and which page a link means."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pagestore.extract import schemas
from pagestore.extract.schemas import Kind
from pagestore.tables import TEXT, Column, Table, array_of, offsets_of, read_table

Numbers = NDArray[np.int32]

_COLUMNS = ["id", "time", "offset", "kind", "status", "detail", "digest"]
_INDEX_NAMES = ("index.html", "index.htm", "index.xhtml", "index.php", "index.md", "readme.md")
LOOP = -2


@dataclass(frozen=True)
class Catalog:
    """`live` has the capture that counts for each URL, in the order of the parts, with its `part` and `row`."""

    live: Table
    page_offsets: NDArray[np.int64]  # The first page number of each part.
    page_rows: Numbers  # For each page, its row in its part's captures.
    names: Column  # Every key that means something: those of `live`, then other names for them.
    name_pages: Numbers  # The page that each name leads to, through redirects; -1 for none, or LOOP.
    is_file: NDArray[np.bool_]  # Whether each name is that of a file in an imported folder.

    def rows_of(self, part: int) -> Numbers:
        return self.page_rows[self.page_offsets[part] : self.page_offsets[part + 1]]

    def pages_named(self, keys: Column) -> Numbers:
        """Return the page that each key leads to, or -1."""
        pages: Numbers = np.maximum(np.append(self.name_pages, np.int32(-1))[self.positions_of(keys)], -1)
        return pages

    def positions_of(self, keys: Column) -> Numbers:
        """Return each key's position in `names`, or -1. A query makes no difference to an imported file."""
        positions = positions_in(keys, self.names).copy()
        retry = np.flatnonzero((positions < 0) & array_of(pc.match_substring(keys, "?")))
        found = positions_in(pc.list_element(pc.split_pattern(keys.take(retry), "?"), 0), self.names)
        positions[retry] = np.where(np.append(self.is_file, False)[found], found, -1)
        return positions


def positions_in(keys: Column, known: Column) -> Numbers:
    """Return each key's first position in `known`, or -1."""
    return array_of(pc.index_in(keys, value_set=known).fill_null(-1))


def latest_captures(paths: list[Path]) -> Table:
    """Return the latest capture of each URL. A passing failure counts only where there is nothing else."""
    parts = []
    for part, table in enumerate([read_table(path, _COLUMNS) for path in paths] or [_no_captures()]):
        table = table.append_column("part", pa.array(np.full(len(table), part, np.int32)))
        parts.append(table.append_column("row", pa.array(np.arange(len(table), dtype=np.int32))))
    captures = pa.concat_tables(parts)
    kind, time, part_of, offset = (array_of(captures[name]) for name in ("kind", "time", "part", "offset"))
    url_number = positions_in(captures["id"], captures["id"].combine_chunks())
    order = np.lexsort((offset, part_of, time, kind < Kind.PASSING, url_number))
    latest = np.sort(order[np.diff(url_number[order], append=-1) != 0])
    return captures.take(latest[~np.isin(kind[latest], (Kind.REMOVED, Kind.UNCHANGED))])


def _no_captures() -> Table:
    return schemas.CAPTURES.empty_table().select(_COLUMNS)


def make_catalog(paths: list[Path], is_folder: list[bool], spared: Table) -> Catalog:
    """Merge the parts' captures. `is_folder` tells for each part whether it holds the files of a folder.

    `spared` has the URLs that were not fetched because they are the `same_as` a stored page.
    """
    live = latest_captures(paths)
    kind, part = array_of(live["kind"]), array_of(live["part"])
    is_page = kind == Kind.PAGE
    ids = live["id"].combine_chunks()

    is_file = np.array(is_folder, np.bool_)[part]
    files = np.flatnonzero(is_file)
    aliases = _index_aliases(ids.take(files).to_pylist(), files.tolist())
    with_url = np.flatnonzero(is_page & (array_of(pc.binary_length(live["detail"])) > 0))  # Documents with own ids.
    other_names = [spared["url"].combine_chunks(), live["detail"].take(with_url).combine_chunks()]
    names = pa.concat_arrays([ids, pa.array(list(aliases), TEXT), *other_names])

    named = [np.fromiter(aliases.values(), np.int64), positions_in(spared["same_as"], ids), with_url]
    step = np.concatenate([np.arange(len(live)), *named, [-1]])
    redirects = np.flatnonzero(kind == Kind.REDIRECT)
    step[redirects] = positions_in(live["detail"].take(redirects), names)
    for _ in range(len(step).bit_length()):  # Each round doubles the hops taken. -1 leads to itself.
        step = step[step]
    ends = np.full(len(step), -1, np.int32)
    ends[np.flatnonzero(is_page)] = np.arange(np.count_nonzero(is_page))
    ends[redirects] = LOOP  # After that many hops, only a loop is still at a redirect.

    page_offsets = offsets_of(np.bincount(part[is_page], minlength=len(paths)))
    is_file = np.concatenate([is_file, np.ones(len(aliases), np.bool_)])
    is_file = np.pad(is_file, (0, len(names) - len(is_file)))
    return Catalog(live, page_offsets, array_of(live["row"])[is_page], names, ends[step[:-1]], is_file)


def _index_aliases(ids: list[str], positions: list[int]) -> dict[str, int]:
    """Return the other URLs under which a server would answer with a folder's files.

    Those are `dir/` and `dir` for an index page, `about` for `about.html`, `about.html` for `about.md`,
    and `page?id=1` for the file that wget saved under that name. A URL that a file has itself is never overruled.
    """
    claims = []
    for page_id, position in zip(ids, positions, strict=True):
        folder, _, name = page_id.rpartition("/")
        stem, _, suffix = name.rpartition(".")
        if name.lower() in _INDEX_NAMES:
            rank = _INDEX_NAMES.index(name.lower())
            claims += [(rank, f"{folder}/", position), (rank, folder, position)]
        last = len(_INDEX_NAMES)
        if "%3F" in name:
            with_query = f"{folder}/{name.replace('%3F', '?', 1).replace('%25', '%')}"
            claims += [(last, with_query, position), (last, with_query.removesuffix(".html"), position)]
        elif suffix in ("html", "htm", "xhtml"):
            claims.append((last, f"{folder}/{stem}", position))
        elif suffix in ("md", "markdown"):
            claims += [(last + 1, f"{folder}/{stem}", position), (last + 1, f"{folder}/{stem}.html", position)]
    aliases: dict[str, int] = {}
    for _, alias, position in sorted(claims):
        aliases.setdefault(alias, position)
    return aliases
