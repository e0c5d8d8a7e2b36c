"""Adds a command's URLs and paths to a collection, checking all of them before it acts on any."""

from pathlib import Path
from typing import Any

from linksift.pipeline.run import Run


def add_sources(run: Run, seeds: list[str] | None, paths: list[Path]) -> dict[str, Any]:
    """`seeds` is None for no crawl, and empty to resume one."""
    added: dict[str, Any] = {}
    if paths:
        from linksift.pipeline import importing

        plans = importing.plan_imports(run.writer.manifest, paths, run.settings["import"])
    if seeds is not None:
        from linksift.pipeline import crawling

        added["crawl"] = crawling.crawl(run, seeds)
    if paths:
        added["import"] = importing.import_paths(run, plans)
    return added
