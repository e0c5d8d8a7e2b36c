"""The `urls` table: one row for every URL met, whether fetched, imported or only linked to."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pagestore import urls
from pagestore.extract import schemas
from pagestore.extract.catalog import LOOP, Catalog, positions_in
from pagestore.extract.schemas import Kind
from pagestore.outcomes import Outcome
from pagestore.tables import TEXT, Table, array_of

_OUTCOME_OF_KIND = {Kind.PAGE: Outcome.STORED, Kind.FILE: Outcome.STORED, Kind.REDIRECT: Outcome.REDIRECT}


def make_url_table(catalog: Catalog, crawled: Table, linked: Table, folders: dict[str, set[str]]) -> Table:
    """Join what the crawler reports, what the journals hold and what the live pages link to.

    `linked` has the columns of `targets`. `folders` has the files that are no pages, by each folder's base URL.
    """
    live = catalog.live
    outcomes = pa.array([_OUTCOME_OF_KIND.get(kind, Outcome.ERROR) for kind in Kind], TEXT)
    columns = [live["id"], outcomes.take(live["kind"]), live["status"], live["detail"]]
    captured = pa.table([*columns, np.zeros(len(live), np.bool_), pa.nulls(len(live), TEXT)], schema=schemas.URLS)
    # The crawler knows of later failures and refusals, unless it has yet to fetch what was imported.
    is_fetched = pc.invert(pc.is_in(crawled["outcome"], pa.array([Outcome.QUEUED, Outcome.OUT_OF_SCOPE], TEXT)))
    table = _first_rows(pa.concat_tables([crawled.filter(is_fetched), captured, crawled]), "url")

    loops = catalog.names.filter(catalog.name_pages == LOOP)
    outcome = pc.if_else(pc.is_in(table["url"], loops), pa.scalar(Outcome.LOOP, TEXT), table["outcome"])
    table = table.set_column(1, "outcome", outcome)

    redirected = live["detail"].filter(array_of(live["kind"]) == Kind.REDIRECT)
    linked = pa.concat_tables(
        [linked, pa.table([redirected, np.ones(len(redirected), np.bool_)], schema=schemas.TARGETS)]
    )
    linked = _first_rows(linked.filter(positions_in(linked["key"], table["url"].combine_chunks()) < 0), "key")
    names = catalog.positions_of(linked["key"]).tolist()
    bases = tuple(folders)
    rows = [
        (key, *_never_fetched(key, valid, name >= 0, bases, folders))
        for key, valid, name in zip(linked["key"].to_pylist(), linked["valid"].to_pylist(), names, strict=True)
    ]
    unfetched = [
        {"url": key, "outcome": outcome, "detail": detail, "in_sitemap": False} for key, outcome, detail in rows
    ]
    return pa.concat_tables([table, pa.Table.from_pylist(unfetched, schemas.URLS)]).sort_by("url")


def _first_rows(table: Table, key: str) -> Table:
    return table.filter(positions_in(table[key], table[key].combine_chunks()) == np.arange(len(table)))


def _never_fetched(
    key: str, valid: bool, is_alias: bool, bases: tuple[str, ...], folders: dict[str, set[str]]
) -> tuple[Outcome, str]:
    if not valid:
        return Outcome.ERROR, "invalid URL"
    if is_alias:
        return Outcome.REDIRECT, "to an imported page"
    if key.startswith(bases):
        path = key.partition("?")[0]
        if any(path in files for base, files in folders.items() if key.startswith(base)):
            return Outcome.CHECKED, "in the imported folder, but not imported as a page"
        return Outcome.ERROR, "no such file in the imported folder"
    return Outcome.OUT_OF_SCOPE, "not fetched" if key.startswith(urls.WEB_SCHEMES) else "not http or https"
