"""The stages `parse` and `extract`: from journals to the collection's pages, links and URLs."""

import contextlib
import itertools
import logging
import time
from concurrent.futures import BrokenExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from linksift.pipeline.arrays import save_arrays
from linksift.pipeline.run import Made, Run
from linksift.pipeline.stages import RECIPES, settings_of
from linksift.pipeline.url_rows import Crawled
from pagestore.documents.extra import NEEDS_EXTRA, can_read_pdf
from pagestore.extract import schemas
from pagestore.extract.catalog import Catalog, Numbers, make_catalog, positions_in
from pagestore.extract.parse import TABLES, ParseJob, parse_part
from pagestore.extract.repeats import Hashes, PartBlocks, blocks_of_part, find_repeats
from pagestore.extract.strip import StripJob, strip_part
from pagestore.extract.url_table import make_url_table
from pagestore.html.selectors import Selectors
from pagestore.html.spans import hashes_of
from pagestore.importing.listing import read_listing
from pagestore.parallel import map_threads, result_of
from pagestore.store.check import file_problem
from pagestore.store.manifest import File, Journal, Stage, fingerprint
from pagestore.store.seeds import journalled_seeds
from pagestore.store.snapshot import State
from pagestore.tables import TEXT, Table, array_of, read_parts, read_table
from pagestore.texts import Texts

_SECONDS_BETWEEN_COMMITS = 30


def part_name(journal: Journal) -> str:
    """Name a journal's tables by its content, so that an unchanged part is parsed once."""
    stem = Path(journal.path).name.partition(".")[0]
    return f"{stem}-{fingerprint([journal.checksum, RECIPES['parse'].revision, can_read_pdf()])[:8]}"


def parsed_table(state: State, journal: Journal, table: str) -> Path:
    return state.path("parse", f"{part_name(journal)}/{table}")


def begin_parsing(run: Run, journal: Path, size: int) -> None:
    """Give a crawl's full journal to a worker, if one has time now."""
    if run.pool.has_room():
        selectors = Selectors.of(**settings_of(run.writer.manifest, "parse", run.settings))
        job = ParseJob(journal, size, run.writer.new_folder("parse"), selectors)
        with contextlib.suppress(BrokenExecutor):  # The crawl can go on without its workers.
            run.begun[journal, size] = job.folder, run.pool.submit(parse_part, job)


def parse(run: Run, content: list[str], drop: list[str]) -> Made:
    writer = run.writer
    settings = {"content": content, "drop": drop}
    selectors = Selectors.of(**settings)
    last = writer.manifest.stages.get("parse")
    earlier = last.files if last and last.settings == settings else {}
    files: dict[str, File] = {}
    unparsed, begun = [], {}
    for journal in writer.manifest.warcs:
        names = [f"{part_name(journal)}/{table}" for table in TABLES]
        if all(name in earlier and not file_problem(writer.root, earlier[name], read=run.verify) for name in names):
            files.update({name: earlier[name] for name in names})
        elif (place := (writer.root / journal.path, journal.size)) in run.begun:
            begun[journal] = run.begun.pop(place)
        else:
            unparsed.append(journal)

    folder = writer.new_folder("parse")
    jobs = [
        ParseJob(writer.locate(journal), journal.size, folder / part_name(journal), selectors) for journal in unparsed
    ]
    committed = time.monotonic()
    with run.progress.task("Parsing", "bytes", sum(journal.size for journal in [*unparsed, *begun])) as task:
        folders = [job.folder for job in jobs] + [tables for tables, _ in begun.values()]
        ends = itertools.chain(run.pool.map(parse_part, jobs), (result_of(future) for _, future in begun.values()))
        for journal, tables, _ in zip([*unparsed, *begun], folders, ends, strict=True):
            for table in TABLES:
                files[f"{part_name(journal)}/{table}"] = writer.seal(tables / f"{table}.parquet")
            task.advance(journal.size)
            if time.monotonic() - committed > _SECONDS_BETWEEN_COMMITS:
                # Stale, but a kill loses little.
                writer.manifest.stages["parse"] = Stage(settings, {}, dict(files), {})
                writer.commit()
                committed = time.monotonic()
    return files, {"parts": len(writer.manifest.warcs)}


def extract(run: Run) -> Made:
    writer = run.writer
    journals = writer.manifest.warcs
    crawled = Crawled(writer)
    catalog = make_catalog(
        [parsed_table(writer, journal, "captures") for journal in journals],
        [journal.source in writer.manifest.imports for journal in journals],
        crawled.fetched.filter(crawled.fetched["same_as"].is_valid()),
    )
    parts = [part for part in range(len(journals)) if len(catalog.rows_of(part))]
    target_pages, unknown = _resolve_targets(
        [parsed_table(writer, journals[part], "targets") for part in parts], catalog, crawled
    )

    hosts = _hosts_of_parts(catalog, parts)

    def blocks_of(part: int) -> PartBlocks:
        return blocks_of_part(parsed_table(writer, journals[part], "blocks"), catalog.rows_of(part), hosts[part])

    repeats = find_repeats(list(map_threads(blocks_of, parts, run.pool.workers)))

    folder = writer.new_folder("extract")
    jobs = [
        StripJob(
            {table: parsed_table(writer, journals[part], table) for table in TABLES},
            catalog.rows_of(part),
            int(catalog.page_offsets[part]),
            hosts[part],
            repeats,
            target_pages[number],
            folder / f"pages-{number:06}.parquet",
            folder / f"edges-{number:06}.parquet",
        )
        for number, part in enumerate(parts)
    ]
    files: dict[str, File] = {}
    linked = [schemas.TARGETS.empty_table()]
    with run.progress.task("Extracting", "pages", len(catalog.page_rows)) as task:
        for number, used in enumerate(run.pool.map(strip_part, jobs)):
            linked.append(unknown[number].filter(used[array_of(unknown[number]["row"])]).select(schemas.TARGETS.names))
            files[f"pages/{number:06}"] = writer.seal(jobs[number].pages_path)
            files[f"edges/{number:06}"] = writer.seal(jobs[number].edges_path)
            # Named here too, so that they outlive a newer parse.
            for table in ("captures", "links", "targets"):
                name = f"{part_name(journals[parts[number]])}/{table}"
                files[f"{table}/{number:06}"] = writer.manifest.stages["parse"].files[name]
            task.advance(len(jobs[number].rows))

    url_table, seeds = _urls_and_seeds(writer, catalog, crawled.fetched, pa.concat_tables(linked))
    if not can_read_pdf() and (unread := catalog.live["detail"].to_pylist().count(NEEDS_EXTRA)):
        logging.getLogger("linksift").warning(f"{unread:,} of the stored files cannot be read. {NEEDS_EXTRA}.")
    outcomes = crawled.write_with(url_table, folder / "urls.parquet")
    files["urls"] = writer.seal(folder / "urls.parquet")
    seed_pages = np.unique(catalog.pages_named(pa.array(seeds, TEXT)))
    sizes = np.array([len(job.rows) for job in jobs], np.int64)
    files |= save_arrays(writer, "extract", seeds=seed_pages[seed_pages >= 0], sizes=sizes)
    return files, {"pages": len(catalog.page_rows), "urls": outcomes}


def _hosts_of_parts(catalog: Catalog, parts: list[int]) -> dict[int, Hashes]:
    """Return a hash of each page's host. Pages whose ids are no URLs count as one host."""
    ids = catalog.live["id"].filter(array_of(catalog.live["kind"]) == schemas.Kind.PAGE)
    hosts = hashes_of(Texts.of(pc.struct_field(pc.extract_regex(ids, "://(?P<host>[^/]*)"), "host")))
    return {part: hosts[catalog.page_offsets[part] : catalog.page_offsets[part + 1]] for part in parts}


def _resolve_targets(paths: list[Path], catalog: Catalog, crawled: Crawled) -> tuple[list[Numbers], list[Table]]:
    """Return for each part the page of every link target, and the targets that nothing else accounts for."""
    pages: list[Numbers] = []
    unknown: list[Table] = []
    waiting: list[Table] = []
    for position, path in enumerate(paths):
        waiting.append(read_table(path))
        # Each look-up first hashes the whole catalog, so it is worth doing only for about as many keys.
        if sum(map(len, waiting)) >= len(catalog.names) or position == len(paths) - 1:
            keys = pa.concat_tables(waiting)["key"]
            bounds = np.cumsum([len(table) for table in waiting])[:-1]
            pages += np.split(catalog.pages_named(keys), bounds)
            is_known = crawled.knows(keys) | (positions_in(keys, catalog.live["id"].combine_chunks()) >= 0)
            for table, known in zip(waiting, np.split(is_known, bounds), strict=True):
                unknown.append(table.append_column("row", pa.array(np.arange(len(table)))).filter(~known))
            waiting = []
    return pages, unknown


def _urls_and_seeds(state: State, catalog: Catalog, crawled: Table, linked: Table) -> tuple[Table, list[str]]:
    folders: dict[str, set[str]] = {}
    for settings in state.manifest.imports.values():
        folders.setdefault(settings["base_url"], set()).update(read_listing(state.root, settings["listing"]))
    seeds = crawled["url"].filter(crawled["seed"]).to_pylist() + journalled_seeds(state)
    return make_url_table(catalog, crawled.select(schemas.URLS.names), linked, folders), seeds + list(folders)


def read_pages(state: State, columns: list[str]) -> Table:
    return read_parts(state.paths("extract", "pages/"), schemas.PAGES, columns)


def read_links(state: State, part: int, columns: list[str]) -> Table:
    """Read one part's links from live pages: `from` and `to` (page numbers), and these columns."""
    table = read_table(state.path("extract", f"edges/{part:06}"))
    links = read_table(state.path("extract", f"links/{part:06}"), columns)
    for name in columns:
        table = table.append_column(name, links[name])
    is_live = table["from"].to_numpy() >= 0
    return table if is_live.all() else table.filter(is_live)


def part_count(state: State) -> int:
    return sum(name.startswith("pages/") for name in state.manifest.stages["extract"].files)
