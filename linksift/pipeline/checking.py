"""The stage `broken`: links that lead to an error, missing assets, and fragments that their page lacks."""

from collections import Counter
from functools import partial
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from linksift.pipeline.arrays import load_array
from linksift.pipeline.extraction import part_count, read_links, read_pages
from linksift.pipeline.run import Made, Run
from pagestore.extract.catalog import positions_in
from pagestore.html.links import FRAME, IMAGE
from pagestore.html.spans import hashes_of
from pagestore.outcomes import Outcome
from pagestore.parallel import map_threads
from pagestore.store.snapshot import State
from pagestore.tables import TEXT, Column, Table, array_of, is_among, owners_of, read_batches, read_table, write_table
from pagestore.texts import Texts

BROKEN = pa.schema(dict.fromkeys(("source", "target", "kind", "anchor", "detail"), TEXT))

Hashes = NDArray[np.uint64]


def broken(run: Run) -> Made:
    writer = run.writer
    parts = range(part_count(writer))
    ids = read_pages(writer, ["id"])["id"].combine_chunks()
    first_pages = np.cumsum([0, *load_array(writer, "extract", "sizes")]).tolist()
    places = np.concatenate(
        [np.zeros(0, np.uint64), *(_places_of_part(writer, part, first_pages[part]) for part in parts)]
    )
    places.sort()
    check = partial(_broken_in_part, writer, ids, _dead_urls(writer), places)
    table = pa.concat_tables([BROKEN.empty_table(), *map_threads(check, parts, run.pool.workers)])
    path = writer.new_folder("broken") / "broken.parquet"
    write_table(table, path)
    counts = Counter(table["kind"].to_pylist())
    return {"broken": writer.seal(path)}, {
        "broken": {f"{kind}s": counts[kind] for kind in ("link", "asset", "fragment")}
    }


def _dead_urls(state: State) -> Table:
    """Return each URL that is an error or a loop, or that redirects to one, with the cause."""
    telling = pa.array([Outcome.ERROR, Outcome.LOOP, Outcome.REDIRECT], TEXT)
    batches = read_batches(state.path("extract", "urls"), ["url", "outcome", "detail"])
    table = pa.concat_tables(batch.filter(pc.is_in(batch["outcome"], telling)) for batch in batches)

    def details(outcome: Outcome) -> dict[str, str]:
        rows = table.filter(pc.equal(table["outcome"], outcome))
        return dict(zip(rows["url"].to_pylist(), rows["detail"].to_pylist(), strict=True))

    dead = details(Outcome.ERROR) | dict.fromkeys(details(Outcome.LOOP), "redirects in a loop")
    redirects = details(Outcome.REDIRECT)
    while found := {url: dead[target] for url, target in redirects.items() if target in dead and url not in dead}:
        dead |= found
    return pa.table({"url": pa.array(list(dead), TEXT), "detail": pa.array(list(dead.values()), TEXT)})


def _place(pages: NDArray[np.int32], name_hashes: Hashes) -> Hashes:
    """Hash a page's number together with an id in it."""
    return name_hashes + pages.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)


def _places_of_part(state: State, part: int, first_page: int) -> Hashes:
    rows = read_table(state.path("extract", f"pages/{part:06}"), ["row"])["row"]
    names = (
        read_table(state.path("extract", f"captures/{part:06}"), ["fragments"])["fragments"].take(rows).combine_chunks()
    )
    return _place(owners_of(array_of(names.offsets)) + first_page, array_of(names.values))


def _is_lacking(pages: NDArray[np.int32], names: Column | list[str], places: Hashes) -> NDArray[np.bool_]:
    return ~is_among(_place(pages, hashes_of(Texts.of(names))), places)


def _missing_fragments(links: Table, places: Hashes) -> NDArray[np.int64]:
    """Return the rows whose fragment a browser would not find."""
    target = array_of(links["to"])
    has_fragment = array_of(pc.binary_length(links["fragment"])) > 0
    rows = np.flatnonzero((array_of(links["kind"]) <= FRAME) & (target >= 0) & has_fragment)
    rows = rows[_is_lacking(target[rows], links["fragment"].take(rows), places)]
    # What follows `:~:` is text to look for. `#!` and `#/` are routes that a script reads.
    names = [unquote(name.strip().partition(":~:")[0]) for name in links["fragment"].take(rows).to_pylist()]
    names_an_element = np.array([name.lower() not in ("", "top") and name[0] not in "!/" for name in names], np.bool_)
    return rows[names_an_element & _is_lacking(target[rows], names, places)]


def _broken_in_part(state: State, ids: Column, dead: Table, places: Hashes, part: int) -> Table:
    links = read_links(state, part, ["target", "kind", "fragment"])
    keys = read_table(state.path("extract", f"targets/{part:06}"), ["key"])["key"]
    kind, cause = array_of(links["kind"]), positions_in(keys, dead["url"].combine_chunks())[array_of(links["target"])]
    to_dead = np.flatnonzero((cause >= 0) & ((kind <= FRAME) | (kind >= IMAGE)))
    lacking = _missing_fragments(links, places)
    if not len(to_dead) + len(lacking):
        return BROKEN.empty_table()

    rows = np.concatenate([to_dead, lacking])
    chosen = links.take(rows)
    targets = keys.take(chosen["target"]).combine_chunks()
    fragments = chosen["fragment"].combine_chunks()[len(to_dead) :]
    with_fragments = pc.binary_join_element_wise(targets[len(to_dead) :], fragments, pa.scalar("#", TEXT))
    columns = {
        "source": ids.take(chosen["from"]),
        "target": pa.concat_arrays([targets[: len(to_dead)], with_fragments]),
        "kind": ["link" if each <= FRAME else "asset" for each in kind[to_dead].tolist()] + ["fragment"] * len(lacking),
        "anchor": read_links(state, part, ["anchor"])["anchor"].take(rows),
        "detail": dead["detail"].take(cause[to_dead]).to_pylist() + ["the page has no such id"] * len(lacking),
    }
    return pa.table(columns, BROKEN)
