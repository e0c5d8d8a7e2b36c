"""One command's hold on a collection: it runs the stale stages, and commits each as it ends."""

import importlib
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from linksift.pipeline.stages import CRAWL, RECIPES, inputs_of, is_fresh, is_intact, settings_of, with_needs
from linksift.settings import Settings
from pagestore.parallel import ProcessPool
from pagestore.progress import Progress
from pagestore.store.manifest import File, Stage
from pagestore.store.writer import Writer

Made = tuple[dict[str, File], dict[str, Any]]  # A stage's files, and its summary.


@dataclass
class Run:
    writer: Writer
    pool: ProcessPool
    progress: Progress
    settings: Settings
    verify: bool = False  # Whether to read the files of fresh stages, and make damaged ones again.
    seconds: dict[str, float] = field(default_factory=dict)  # For each stage that ran.
    # Journals that a worker began to parse while the crawl went on, by path and length, with the folder it writes to.
    begun: dict[tuple[Path, int], tuple[Path, Future[Any]]] = field(default_factory=dict)
    _verified: set[str] = field(default_factory=set)

    def update(self, *names: str) -> None:
        """Bring these stages up to date, and first those that they need."""
        manifest = self.writer.manifest
        if manifest.crawling or (CRAWL in manifest.stages and not is_intact(self.writer, CRAWL, read=self.verify)):
            from linksift.pipeline.crawling import commit_frontier

            commit_frontier(self.writer)
        for name in with_needs(names):
            if not is_fresh(self.writer, name, self.settings, read=self.verify and name not in self._verified):
                self._make(name)
            self._verified.add(name)

    def _make(self, name: str) -> None:
        started = time.perf_counter()
        manifest = self.writer.manifest
        module, _, function = RECIPES[name].make.partition(":")
        settings = settings_of(manifest, name, self.settings)
        files, summary = getattr(importlib.import_module(f"{__package__}.{module}"), function)(self, **settings)
        manifest.stages[name] = Stage(settings, inputs_of(manifest, name), files, summary)
        self.writer.commit()
        self.seconds[name] = self.seconds.get(name, 0) + time.perf_counter() - started


@contextmanager
def start_run(
    root: Path, workers: int | None, progress: Progress, settings: Settings, *, create: bool = False
) -> Iterator[Run]:
    pool = ProcessPool(workers)
    with Writer(root, create=create) as writer:
        try:
            yield Run(writer, pool, progress, settings)
        finally:
            pool.close()
