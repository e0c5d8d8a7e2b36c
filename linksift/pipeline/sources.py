"""Adds a command's URLs and paths to a collection, checking all of them before it acts on any."""

import sys
from pathlib import Path
from typing import Any

from linksift.pipeline.run import Run


def add_sources(run: Run, seeds: list[str] | None, paths: list[Path]) -> dict[str, Any]:
    """`seeds` is None for no crawl, and empty to resume one."""
    added: dict[str, Any] = {}
    # In a fresh process, seconds of importing lie ahead, in which the other cores would be idle.
    if (paths or seeds is not None) and "numba" not in sys.modules:
        run.pool.preload("pagestore.extract.parse")
    if paths:
        from linksift.pipeline import import_plans, importing

        plans = import_plans.plan_imports(run.writer.manifest, paths, run.settings["import"])
    if seeds is not None:
        from linksift.pipeline import crawling

        added["crawl"] = crawling.crawl(run, seeds)
    if paths:
        added["import"] = importing.import_paths(run, plans)
    return added
