"""Which stages there are, what each reads, and when one is stale. Deciding that loads no stage's code."""

from dataclasses import dataclass, field
from typing import Any

from linksift.settings import Settings
from pagestore.documents.extra import can_read_pdf
from pagestore.store.check import file_problem
from pagestore.store.manifest import Manifest, fingerprint
from pagestore.store.snapshot import State

EVERYTHING = ("",)
CRAWL = "crawl"  # The frontier's table of URLs. It is a stage only in a collection that was crawled.


@dataclass(frozen=True)
class Recipe:
    make: str  # The function, as "module:name" within this package.
    reads: dict[str, tuple[str, ...]]  # For each earlier stage, how the names of the files begin.
    defaults: dict[str, Any] = field(default_factory=dict)
    revision: int = 1  # Raise it when the stage's output changes, so that stored collections are made again.


RECIPES = {
    "parse": Recipe("extraction:parse", {}, {"content": [], "drop": []}, revision=3),
    "extract": Recipe("extraction:extract", {"parse": EVERYTHING}),
    "links": Recipe("linking:links", {"extract": ("links/", "edges/", "seeds", "sizes")}),
    "broken": Recipe("checking:broken", {"extract": EVERYTHING}),
    "dedup": Recipe(
        "duplicates:group", {"extract": ("pages/",), "links": ("inlinks",)}, {"threshold": 0.8, "shingle": 5}
    ),
    "pagerank": Recipe("linking:pagerank", {"links": ("edges",), "dedup": ("keep",)}, {"damping": 0.85, "tol": 1e-9}),
    "hits": Recipe("linking:hits", {"links": ("edges",), "dedup": ("keep",)}),
    "index": Recipe(
        "indexing:index",
        {"extract": ("pages/", "links/", "edges/"), "dedup": ("keep",), "pagerank": EVERYTHING},
    ),
}
EXTRACTED = ("links", "broken")  # What `crawl` and `import` end with, and what `export` needs.


def with_needs(names: tuple[str, ...]) -> list[str]:
    """Return these stages and all that they depend on, in the order in which they run."""
    wanted = set(names)
    for name in reversed(RECIPES):
        if name in wanted:
            wanted.update(RECIPES[name].reads)
    return [name for name in RECIPES if name in wanted]


def inputs_of(manifest: Manifest, name: str) -> dict[str, str]:
    recipe = RECIPES[name]
    inputs = {"revision": str(recipe.revision)}
    for earlier, prefixes in recipe.reads.items():
        inputs[earlier] = manifest.stages[earlier].fingerprint(prefixes) if earlier in manifest.stages else ""
    if name in ("parse", "extract"):
        inputs["journals"] = fingerprint([(journal.path, journal.checksum) for journal in manifest.journals])
    if name == "parse":
        inputs["reads PDF"] = str(can_read_pdf())
    if name == "extract":
        inputs["imports"] = fingerprint(manifest.imports)
        inputs[CRAWL] = manifest.stages[CRAWL].fingerprint(EVERYTHING) if CRAWL in manifest.stages else ""
    return inputs


def settings_of(manifest: Manifest, name: str, given: Settings) -> dict[str, Any]:
    """A stage keeps the settings that it last ran with until it is given others."""
    stored = manifest.stages[name].settings if name in manifest.stages else {}
    defaults = RECIPES[name].defaults
    section = given.get("extract" if name == "parse" else name, {})  # To a user, parsing is part of extraction.
    return defaults | stored | {key: value for key, value in section.items() if key in defaults}


def is_intact(state: State, name: str, *, read: bool = False) -> bool:
    files = state.manifest.stages[name].files.values()
    return not any(file_problem(state.root, file, read=read) for file in files)


def is_fresh(state: State, name: str, given: Settings, *, read: bool = False) -> bool:
    """Tell whether a stage was made from its present inputs and settings, and is undamaged."""
    stage = state.manifest.stages.get(name)
    return (
        stage is not None
        and stage.inputs == inputs_of(state.manifest, name)
        and stage.settings == settings_of(state.manifest, name, given)
        and is_intact(state, name, read=read)
    )


def stale_stages(state: State, names: tuple[str, ...], given: Settings) -> list[str]:
    """Return the stages that may have to run before those in `names` are up to date."""
    stale: list[str] = []
    for name in with_needs(names):
        after_stale = any(earlier in stale for earlier in RECIPES[name].reads)
        if state.manifest.crawling or after_stale or not is_fresh(state, name, given):
            stale.append(name)
    return stale


def matches_pages(manifest: Manifest, name: str) -> bool:
    """Tell whether a stage's results are about the pages that are extracted now."""
    if name not in manifest.stages:
        return False
    if name in ("parse", "extract"):
        return True
    is_current = manifest.stages[name].inputs == inputs_of(manifest, name)
    return is_current and all(matches_pages(manifest, earlier) for earlier in RECIPES[name].reads)
