"""What `stats` and `check` say of a collection. Both need only its manifest and its files' bytes."""

from dataclasses import asdict
from typing import Any

from linksift.pipeline.stages import RECIPES, matches_pages, stale_stages
from linksift.settings import Settings
from pagestore.store.check import find_damage
from pagestore.store.manifest import FORMAT
from pagestore.store.snapshot import State


def headline_figures(state: State) -> dict[str, Any]:
    """A figure is None until its stage has run on the present pages."""

    def figure(stage: str, name: str) -> Any:
        return state.manifest.stages[stage].summary[name] if matches_pages(state.manifest, stage) else None

    return {
        "collection": str(state.root),
        "pages": figure("extract", "pages") or 0,
        "links": figure("links", "links"),
        "urls": figure("extract", "urls") or {},
        "broken": figure("broken", "broken"),
        "duplicates": figure("dedup", "duplicates"),
        "duplicate_groups": figure("dedup", "groups"),
        "nodes": figure("pagerank", "nodes"),
        "edges": figure("pagerank", "edges"),
        "indexed": figure("index", "documents"),
    }


def stats(state: State, settings: Settings) -> dict[str, Any]:
    manifest = state.manifest
    stale = stale_stages(state, tuple(RECIPES), settings)
    stages: dict[str, Any] = {name: {"state": "not run"} for name in RECIPES}
    for name in RECIPES.keys() & manifest.stages.keys():
        stage = manifest.stages[name]
        stages[name] = {
            "state": "stale" if name in stale else "fresh",
            "settings": stage.settings,
            **stage.summary,
        }
    sizes = {
        "journals": sum(journal.size for journal in manifest.journals),
        "derived": sum(file.size for file in manifest.derived_files()),
    }
    return headline_figures(state) | {
        "format": FORMAT,
        "crawling": manifest.crawling,
        "bytes": sizes,
        "stages": stages,
    }


def check(state: State, quick: bool) -> dict[str, Any]:
    damage = [asdict(found) for found in find_damage(state, read=not quick)]
    files = len(state.manifest.journals) + len(state.manifest.derived_files())
    return {"ok": not damage, "files": files, "damage": damage}
