"""Brings folders into a collection. A second import writes only what has changed."""

from pathlib import Path

import numpy as np

from linksift.pipeline.extraction import parsed_table
from linksift.pipeline.import_batch import Batch
from linksift.pipeline.import_plans import FolderPlan
from linksift.pipeline.run import Run
from pagestore.extract.catalog import latest_captures
from pagestore.importing import folder, listing
from pagestore.importing.folder import CopyJob
from pagestore.store.manifest import Manifest
from pagestore.store.writer import JOURNALS, Writer
from pagestore.tables import array_of
from pagestore.warc.journal import new_journal_paths


def copy_folders(run: Run, plans: list[FolderPlan], batch: Batch) -> int:
    """Copy what is new or changed, and note what is gone. Return how many of the files the collection now has."""
    stored = _stored_digests(run.writer)
    jobs: list[tuple[FolderPlan, CopyJob]] = []
    orphans = _files_of_gone_folders(run.writer.manifest, stored)
    for plan in plans:
        known = orphans.get(plan.base_url, {}) | stored.get(plan.source, {})
        for entries in folder.in_parts(plan.pages):
            jobs.append((plan, CopyJob(entries, [known.get(entry.url) for entry in entries], batch.new_draft())))
        if gone := sorted(known.keys() - {entry.url for entry in plan.pages}):
            draft = batch.new_draft()
            folder.record_removals(gone, draft)
            batch.add(draft, plan.source)
            batch.counts["gone"] += len(gone)

    held = 0
    with run.progress.task("Importing", "files", sum(len(plan.pages) for plan in plans)) as task:
        for (plan, job), copied in zip(jobs, run.pool.map(folder.copy_files, [job for _, job in jobs]), strict=True):
            for problem in copied.problems:
                batch.skipped.report(problem)
            batch.counts.update(files=len(job.entries), new=copied.new, changed=copied.changed)
            held += len(job.entries) - len(copied.problems)
            if job.journal.exists():
                batch.add(job.journal, plan.source)
            task.advance(len(job.entries))
    return held


def _stored_digests(writer: Writer) -> dict[str, dict[str, int]]:
    """Return the digest of each URL's content, by the folder that it last came from."""
    journals = writer.manifest.warcs
    live = latest_captures([parsed_table(writer, journal, "captures") for journal in journals])
    is_folder = np.array([journal.source in writer.manifest.imports for journal in journals], np.bool_)
    live = live.filter(is_folder[array_of(live["part"])])
    stored: dict[str, dict[str, int]] = {}
    for url, digest, part in zip(*(live[name].to_pylist() for name in ("id", "digest", "part")), strict=True):
        stored.setdefault(journals[part].source, {})[url] = digest
    return stored


def _files_of_gone_folders(manifest: Manifest, stored: dict[str, dict[str, int]]) -> dict[str, dict[str, int]]:
    """Return them by base URL: the next folder that stands for that site answers for them too."""
    orphans: dict[str, dict[str, int]] = {}
    for source, settings in manifest.imports.items():
        if not Path(source).exists():
            orphans.setdefault(settings["base_url"], {}).update(stored.get(source, {}))
    return orphans


def note_folder(writer: Writer, plan: FolderPlan) -> None:
    name = writer.manifest.imports.get(plan.source, {}).get("listing")
    if plan.others != listing.read_listing(writer.root, name):
        name = None
        if plan.others:
            path = next(new_journal_paths(writer.root / JOURNALS, "files", listing.SUFFIX))
            listing.write_listing(path, plan.others)
            writer.add_journal(path, path.stat().st_size, plan.source)
            name = path.relative_to(writer.root).as_posix()
    writer.manifest.imports[plan.source] = {"base_url": plan.base_url, "exclude": plan.exclude, "listing": name}
