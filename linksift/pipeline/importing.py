"""Brings folders into a collection. A second import writes only what has changed."""

import logging
import os
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from linksift.pipeline.extraction import parsed_table
from linksift.pipeline.run import Run
from pagestore.errors import InputError
from pagestore.extract.catalog import latest_captures
from pagestore.importing import folder, listing
from pagestore.importing.folder import CopyJob, Entry
from pagestore.patterns import compile_patterns
from pagestore.store.durable import sync_folder
from pagestore.store.manifest import Manifest
from pagestore.store.writer import JOURNALS, Writer
from pagestore.tables import array_of
from pagestore.warc.journal import new_journal_paths

_log = logging.getLogger("linksift")


class Plan:
    """One path, listed and checked, before anything is written."""

    def __init__(self, path: Path, imports: dict[str, dict[str, Any]], options: dict[str, Any]) -> None:
        if not path.exists():
            raise InputError(f"{path} does not exist. Give a folder, or a URL that begins with http:// or https://.")
        self.source = os.path.abspath(path)  # noqa: PTH100 - a symbolic link keeps its own name.
        earlier = imports.get(self.source, {})
        self.exclude = options.get("exclude", earlier.get("exclude", []))
        if "base_url" in options:
            self.base_url = folder.checked_base_url(options["base_url"])
        else:
            self.base_url = earlier.get("base_url") or _own_base_url(Path(self.source), imports)
        entries = folder.list_files(path, self.base_url, compile_patterns(self.exclude, "--exclude"))
        self.pages = [entry for entry in entries if entry.media_type]
        self.others = {entry.url for entry in entries if not entry.media_type}
        if not self.pages:
            cause = " that --exclude lets through" if self.exclude and entries else ""
            raise InputError(f"{path} holds no pages{cause}. Files must end in {', '.join(folder.MEDIA_TYPES)}.")


def _own_base_url(path: Path, imports: dict[str, dict[str, Any]]) -> str:
    home = _home(path)
    for source, settings in imports.items():
        if _home(Path(source)) == home:  # Files from one folder, named one by one, can link to each other.
            return str(settings["base_url"])
    taken = {settings["base_url"] for source, settings in imports.items() if Path(source).exists()}
    return folder.base_url_for(home, taken)


def _home(path: Path) -> Path:
    return path.parent if path.is_file() else path


def plan_imports(manifest: Manifest, paths: list[Path], options: dict[str, Any]) -> list[Plan]:
    imports = dict(manifest.imports)
    plans = {}
    for path in paths:
        plan = Plan(path, imports, options)
        imports[plan.source] = {"base_url": plan.base_url}
        plans[plan.source] = plan
    return list(plans.values())


def import_paths(run: Run, plans: list[Plan]) -> dict[str, int]:
    """Copy what is new or changed, note what is gone, and commit it all in one step."""
    writer = run.writer
    if writer.manifest.warcs:
        run.update("parse")
    before = writer.manifest.to_json()
    stored = _stored_digests(writer)
    staging = writer.new_folder("import")
    drafts = new_journal_paths(staging, "import")
    jobs: list[tuple[Plan, CopyJob]] = []
    written: list[tuple[Plan, Path]] = []
    counts = Counter({"files": 0, "new": 0, "changed": 0, "gone": 0, "skipped": 0})
    for plan in plans:
        known = _known_files(writer.manifest, plan, stored)
        for entries in folder.in_parts(plan.pages):
            jobs.append((plan, CopyJob(entries, [known.get(entry.url) for entry in entries], next(drafts))))
        if gone := _gone(known, plan.pages):
            written.append((plan, next(drafts)))
            folder.record_removals(gone, written[-1][1])
            counts["gone"] += len(gone)

    with run.progress.task("Importing", "files", sum(len(plan.pages) for plan in plans)) as task:
        for (plan, job), copied in zip(jobs, run.pool.map(folder.copy_files, [job for _, job in jobs]), strict=True):
            for problem in copied.problems:
                _log.warning(problem)
            counts.update(files=len(job.entries), new=copied.new, changed=copied.changed, skipped=len(copied.problems))
            if job.journal.exists():
                written.append((plan, job.journal))
            task.advance(len(job.entries))

    (writer.root / JOURNALS).mkdir(exist_ok=True)
    for (plan, draft), path in zip(written, new_journal_paths(writer.root / JOURNALS, "import"), strict=False):
        draft.rename(path)
        writer.add_journal(path, path.stat().st_size, plan.source)
    sync_folder(writer.root / JOURNALS)
    for plan in plans:
        _note_import(writer, plan)
    if writer.manifest.to_json() != before:
        writer.commit()
    return dict(counts)


def _stored_digests(writer: Writer) -> dict[str, dict[str, int]]:
    """Return the digest of each URL's content, by the source that it last came from."""
    journals = writer.manifest.warcs
    live = latest_captures([parsed_table(writer, journal, "captures") for journal in journals])
    live = live.filter(np.array([journal.source != "crawl" for journal in journals], np.bool_)[array_of(live["part"])])
    stored: dict[str, dict[str, int]] = {}
    for url, digest, part in zip(*(live[name].to_pylist() for name in ("id", "digest", "part")), strict=True):
        stored.setdefault(journals[part].source, {})[url] = digest
    return stored


def _known_files(manifest: Manifest, plan: Plan, stored: dict[str, dict[str, int]]) -> dict[str, int]:
    """A folder answers for its own files, and for those of a folder that stood for its site and is gone."""
    known: dict[str, int] = {}
    for source, settings in manifest.imports.items():
        if source == plan.source or (settings["base_url"] == plan.base_url and not Path(source).exists()):
            known |= stored.get(source, {})
    return known


def _gone(known: dict[str, int], pages: list[Entry]) -> list[str]:
    return sorted(known.keys() - {entry.url for entry in pages})


def _note_import(writer: Writer, plan: Plan) -> None:
    name = writer.manifest.imports.get(plan.source, {}).get("listing")
    if plan.others != listing.read_listing(writer.root, name):
        name = None
        if plan.others:
            path = next(new_journal_paths(writer.root / JOURNALS, "files", listing.SUFFIX))
            listing.write_listing(path, plan.others)
            writer.add_journal(path, path.stat().st_size, plan.source)
            name = path.relative_to(writer.root).as_posix()
    writer.manifest.imports[plan.source] = {
        "base_url": plan.base_url,
        "exclude": plan.exclude,
        "listing": name,
    }
