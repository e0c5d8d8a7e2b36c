"""The Python face of a collection. Each command of the command line is one method here."""

from __future__ import annotations

import logging
import os
import re
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from linksift import figures
from linksift.pipeline.stages import EXTRACTED, RECIPES, settings_of, stale_stages
from linksift.settings import Settings, checked_settings, option_names, with_options
from pagestore.errors import CollectionLocked, InputError
from pagestore.progress import Progress
from pagestore.store.manifest import MANIFEST
from pagestore.store.snapshot import Snapshot

if TYPE_CHECKING:
    from linksift.pipeline.run import Run
    from pagestore.tables import Table
    from search import Index, Results

DEFAULT_FOLDER = "linksift-data"

Source = str | os.PathLike[str]
Answer = dict[str, Any]

_log = logging.getLogger("linksift")
_HAS_SCHEME = re.compile(r"\s*[a-z][a-z0-9+.-]+://", re.IGNORECASE)


class Collection:
    """A folder of pages, with their links, duplicates, scores and index.

    Methods return what the command of the same name prints with `--json`, and take its flags as keyword
    options (`max_pages=100`). `settings` has the sections of `linksift.toml`. A method first runs the
    stale stages that it needs. Errors are `LinksiftError`s.
    """

    def __init__(
        self,
        path: Source = DEFAULT_FOLDER,
        *,
        workers: int | None = None,
        settings: Mapping[str, Mapping[str, Any]] | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.path = Path(path)
        self._workers = workers
        self._settings = checked_settings(settings or {})
        self._progress = progress or Progress()
        self._searcher: tuple[object, Snapshot, Index] | None = None
        self._searcher_lock = threading.Lock()

    def __repr__(self) -> str:
        return f"Collection({str(self.path)!r})"

    def build(self, *sources: Source, **options: Any) -> Answer:
        """Crawl the URLs and import the paths among `sources`, then run every stale stage."""
        settings = self._with_selectors(options)
        for_import = {name: value for name, value in options.items() if name in option_names("import")}
        import_only = option_names("import") - option_names("crawl")
        for_crawl = {name: value for name, value in options.items() if name not in import_only}
        settings = with_options(with_options(settings, "crawl", for_crawl), "import", for_import)
        seeds = [str(source) for source in sources if isinstance(source, str) and _HAS_SCHEME.match(source)]
        paths = [Path(source) for source in sources if source not in seeds]
        wants_crawl = seeds or "seeds" in settings["crawl"] or settings["crawl"].get("refresh")
        if paths and not wants_crawl and settings["crawl"].get("check_external"):
            _log.warning("--check-external checks the links of a crawl. To check a folder's, serve it and crawl that.")
        return self._add(settings, seeds if wants_crawl else None, paths, tuple(RECIPES), verify=True)

    def crawl(self, *urls: str, **options: Any) -> Answer:
        """Crawl from `urls`, or with none resume the crawl. The pages end up extracted."""
        return self._add(with_options(self._with_selectors(options), "crawl", options), list(urls), [], EXTRACTED)

    def import_paths(self, *paths: Source, **options: Any) -> Answer:
        """Add folders, archives and corpora, or pick up their changes. The pages end up extracted."""
        if not paths:
            raise InputError("There is nothing to import. Name a folder or a file.")
        settings = with_options(self._with_selectors(options), "import", options)
        return self._add(settings, None, [Path(path) for path in paths], EXTRACTED)

    def index(self) -> Answer:
        """Build or update the index."""
        return self._add(self._settings, None, [], ("index",))

    def dedup(self, *, pairs: bool = False, **options: Any) -> Answer:
        """Group duplicates. A `threshold` or `shingle` stays in force for later builds."""
        with self._read(("dedup",), with_options(self._settings, "dedup", options)) as state:
            from linksift import answers

            return answers.duplicate_groups(state, pairs)

    def pagerank(
        self,
        *,
        top: int | None = None,
        teleport: Sequence[str] = (),
        iterations: int | None = None,
        method: str | None = None,
        **options: Any,
    ) -> Answer:
        """Score the pages. A `damping` or `tol` stays in force for later builds.

        With `teleport`, `iterations` or `method` the answer is not stored, and search is not affected.
        """
        settings = with_options(self._settings, "pagerank", options)
        is_one_off = bool(teleport) or iterations is not None or method is not None
        with self._read(("dedup" if is_one_off else "pagerank",), settings) as state:
            from linksift import answers

            if not is_one_off:
                return answers.stored_pagerank(state, top)
            chosen = settings_of(state.manifest, "pagerank", settings)
            names = [teleport] if isinstance(teleport, str) else list(teleport)
            return answers.one_off_pagerank(state, top, names, iterations=iterations, method=method, **chosen)

    def hits(self, *, top: int | None = None) -> Answer:
        """Score the pages as hubs and as authorities."""
        with self._read(("hits",), self._settings) as state:
            from linksift import answers

            return answers.stored_hits(state, top)

    def search(
        self, query: str, k: int | None = None, *, plain: bool = False, explain: bool = False, **options: Any
    ) -> Results:
        """Return the best `k` pages (10) by net score, one for each group of duplicates."""
        chosen = with_options(self._settings, "search", options | {"k": k})["search"]
        return self._current_index().search(query, plain=plain, explain=explain, **chosen)

    def table(self, name: str) -> Table:
        """Return a table of `export` as a `pyarrow.Table`."""
        import pyarrow as pa

        return pa.concat_tables(self._table_parts(name))

    def export(self, table: str, output: Source | BinaryIO, format: str | None = None) -> Answer:
        """Write a table to a file or a binary stream. A file's suffix gives the default format, else CSV."""
        from pagestore.writing import write_output

        return {"table": table, **write_output(self._table_parts(table), output, format)}

    def stats(self) -> Answer:
        """Count what the collection holds, and say which stages are stale. This changes nothing."""
        with Snapshot(self.path) as state:
            return figures.stats(state, self._settings)

    def check(self, *, quick: bool = False) -> Answer:
        """Compare each file with its checksum or, if `quick`, with its size."""
        with Snapshot(self.path) as state:
            return figures.check(state, quick)

    def _with_selectors(self, options: dict[str, Any]) -> Settings:
        """Take the options of extraction out of a call's, and refuse a bad one before any work is done."""
        settings = with_options(
            self._settings, "extract", {name: options.pop(name, None) for name in option_names("extract")}
        )
        if settings["extract"]:
            from pagestore.html.selectors import Selectors

            Selectors.of(**settings["extract"])
        return settings

    def _write(self, settings: Settings, create: bool = False) -> AbstractContextManager[Run]:
        from linksift.pipeline.run import start_run

        return start_run(self.path, self._workers, self._progress, settings, create=create)

    def _add(
        self,
        settings: Settings,
        seeds: list[str] | None,
        paths: list[Path],
        stages: tuple[str, ...],
        verify: bool = False,
    ) -> Answer:
        from linksift.pipeline.sources import add_sources

        create = bool(paths or seeds or (seeds is not None and "seeds" in settings["crawl"]))
        with self._write(settings, create) as run:
            run.verify = verify
            added = add_sources(run, seeds, paths)
            run.update(*stages)
            return figures.headline_figures(run.writer) | added | {"ran": run.seconds}

    def _read(self, stages: tuple[str, ...], settings: Settings, *, older_will_do: bool = False) -> Snapshot:
        """Return a snapshot in which `stages` are up to date."""
        state = Snapshot(self.path)
        if not stale_stages(state, stages, settings):
            return state
        has_older = older_will_do and state.manifest.stages.keys() >= set(stages)
        state.close()
        try:
            with self._write(settings) as run:
                run.update(*stages)
                return Snapshot(self.path)
        except (CollectionLocked, OSError) as error:
            if not has_older:
                raise
            cause = "is being written" if isinstance(error, CollectionLocked) else "cannot be brought up to date"
            _log.warning(f"{self.path} {cause}, so this answer is from its last finished state.")
            return Snapshot(self.path)

    def _table_parts(self, name: str) -> Iterator[Table]:
        from linksift.export import export_parts

        with self._read(EXTRACTED, self._settings, older_will_do=True) as state:
            yield from export_parts(state, name)

    def _current_index(self) -> Index:
        """Keep the index open between queries, and open the next one once it is committed."""
        with self._searcher_lock:
            if self._searcher is None or self._searcher[0] != self._manifest_identity():
                state = self._read(("index",), self._settings, older_will_do=True)
                from linksift.searching import open_index

                identity = self._manifest_identity()
                with Snapshot(self.path) as latest:  # A commit may have come since `state` was taken.
                    is_latest = latest.manifest.generation == state.manifest.generation
                self._searcher = (identity if is_latest else object(), state, open_index(state))
            return self._searcher[2]

    def _manifest_identity(self) -> tuple[int, int] | None:
        try:
            status = os.stat(os.path.join(self.path, MANIFEST))  # noqa: PTH116, PTH118 - runs for every query.
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns
