"""Brings archives and corpora into a collection, a file to a worker."""

import logging
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from linksift.pipeline.import_batch import Batch, Problems
from linksift.pipeline.import_plans import FilePlan
from linksift.pipeline.run import Run
from pagestore.archives import revisits
from pagestore.archives.reading import read_archive
from pagestore.compression import TooLarge
from pagestore.corpora.reading import Columns, read_corpus
from pagestore.errors import InputError
from pagestore.html.limits import LARGEST_PAGE
from pagestore.patterns import compile_patterns
from pagestore.store.manifest import Manifest, checksum
from pagestore.warc.capture import Capture
from pagestore.warc.documents import POSITION, capture_of
from pagestore.warc.journal import JournalWriter, new_journal_paths

_log = logging.getLogger("linksift")
_USUAL_EXPANSION = 5  # Of a body with a Content-Encoding, which counts towards its part as it will be parsed.

Named = tuple[Capture, list[str] | None]  # An archive's captures come with their names for the index.


@dataclass(frozen=True)
class _Job:
    plan: FilePlan
    earlier: dict[str, Any]  # What the manifest says of the file.
    strict: bool
    folder: Path
    time: int  # Of all its documents, so that the order of the files decides a repeated id, not that of the workers.


@dataclass(frozen=True)
class _Copied:
    checksum: str
    journals: list[Path]
    records: int
    skipped: Problems


def copy_files(run: Run, plans: list[FilePlan], batch: Batch) -> int:
    """Copy the files that are new or changed. Return how many records of these files the collection now has."""
    manifest = run.writer.manifest
    strict = batch.skipped.strict
    jobs = [
        _Job(plan, manifest.files.get(plan.source, {}), strict, run.writer.new_folder("import"), moment)
        for moment, plan in enumerate(plans, time.time_ns() // 1000)
    ]
    batch.counts.update(files=len(plans), records=0)
    held = 0
    with run.progress.task("Importing", "files", len(plans)) as task:
        for job, copied in zip(jobs, run.pool.map(_copy_file, jobs), strict=True):
            if copied is None:
                held += job.earlier["records"]
            else:
                _take(job, copied, batch)
                held += copied.records
            task.advance()
    folders = {plan.folder for plan in plans if plan.folder}
    for source, file in list(manifest.files.items()):
        if file["folder"] in folders and not file["is_archive"] and not Path(source).exists():
            _forget(manifest, source)
            batch.counts["gone"] += 1
    if any(plan.is_archive for plan in plans):
        _resolve_revisits(batch)
    return held


def _take(job: _Job, copied: _Copied, batch: Batch) -> None:
    plan, manifest = job.plan, batch.writer.manifest
    batch.skipped.add(copied.skipped)
    if not copied.records:
        _log.warning(f"{plan.path} holds no usable record.")
        return
    batch.counts.update({"changed" if job.earlier else "new": 1, "records": copied.records})
    # An archive that was written over adds to the history of its URLs, and its revisits may need the earlier one.
    if job.earlier and not (plan.is_archive and job.earlier["is_archive"] and job.earlier["settings"] == plan.settings):
        _forget(manifest, plan.source)
    for journal in copied.journals:
        batch.add(journal, plan.source)
    manifest.files[plan.source] = {
        "is_archive": plan.is_archive,
        "checksum": copied.checksum,
        "settings": plan.settings,
        "folder": plan.folder,
        "records": copied.records,
        "skipped": copied.skipped.count,
    }


def _forget(manifest: Manifest, source: str) -> None:
    manifest.journals[:] = [journal for journal in manifest.journals if journal.source != source]
    del manifest.files[source]


def _copy_file(job: _Job) -> _Copied | None:
    """Return None for a file that the collection has as it is."""
    plan, earlier = job.plan, job.earlier
    try:
        content = checksum(plan.path, plan.path.stat().st_size)
    except OSError as error:
        raise InputError(f"{plan.path} cannot be read: {error.strerror}.") from error
    is_known = earlier.get("checksum") == content and earlier["settings"] == plan.settings
    if is_known and not (job.strict and earlier["skipped"]):
        return None
    skipped = Problems(job.strict)
    captures = _archived(plan, skipped) if plan.is_archive else _documents(plan, job.time, skipped)
    return _Copied(content, *_write_journals(captures, job.folder), skipped)


def _archived(plan: FilePlan, skipped: Problems) -> Iterator[Named]:
    exclude = compile_patterns(plan.settings.get("exclude", []), "--exclude")
    for archived in read_archive(plan.path, plan.format, report=skipped.report):
        if not any(pattern.search(archived.capture.url) for pattern in exclude):
            archived.capture.fields[POSITION] = archived.position
            yield archived.capture, archived.names


def _documents(plan: FilePlan, moment: int, skipped: Problems) -> Iterator[Named]:
    given = plan.settings.get
    exclude = compile_patterns(given("exclude", []), "--exclude")
    columns = Columns(
        id=given("id_column"),
        text=tuple(given("text_column", ())),
        title=given("title_column"),
        url=given("url_column"),
    )
    for document in read_corpus(plan.path, given("format"), columns=columns, report=skipped.report):
        if document.is_numbered:
            document.id = given("id_prefix", "") + document.id
        if exclude and any(pattern.search(document.url or document.id) for pattern in exclude):
            continue
        capture = capture_of(document, str(plan.path))
        capture.time = moment
        if len(capture.body) > LARGEST_PAGE:
            skipped.report(f"{capture.fields[POSITION]} was skipped: it is {TooLarge(LARGEST_PAGE)}.")
        else:
            yield capture, None


def _write_journals(captures: Iterable[Named], folder: Path) -> tuple[list[Path], int]:
    """Return the journals, and the number of records in them."""
    paths, journals, records = new_journal_paths(folder, "draft"), [], 0
    remaining = iter(captures)
    while (named := next(remaining, None)) is not None:
        journal, index = JournalWriter(next(paths)), []
        try:
            while named is not None:
                capture, names = named
                if names is not None:
                    index.append(revisits.index_row(capture, journal.size, names))
                expansion = _USUAL_EXPANSION if capture.header("content-encoding") else 1
                journal.write(capture, len(capture.body) * expansion + sum(map(len, capture.fields.values())))
                records += 1
                named = None if journal.is_full else next(remaining, None)
        finally:
            journal.close()
        if index:
            revisits.write_index(index, journal.path)
        journals.append(journal.path)
    return journals, records


def _resolve_revisits(batch: Batch) -> None:
    """A part is parsed on its own, so a revisit that is the latest capture of its URL gets a copy of the body."""
    writer = batch.writer
    sources = {
        writer.locate(journal): journal.source
        for journal in writer.manifest.warcs
        if writer.manifest.files.get(journal.source, {}).get("is_archive")
    }
    resolution = revisits.resolve(list(sources))
    batch.counts.update(revisits=resolution.revisits, unresolved=resolution.unresolved)
    for source, wanted in groupby(resolution.wanted, lambda places: sources[places[0].journal]):
        copies: Iterator[Named] = ((revisits.completed(*places), []) for places in wanted)
        for journal in _write_journals(copies, writer.new_folder("import"))[0]:
            batch.add(journal, source)
    if resolution.unresolved:
        _log.warning(
            f"The original of {resolution.unresolved:,} of the {resolution.revisits:,} revisit records is in no "
            "imported archive. Import the archive that has it, and they resolve."
        )
