"""Imports folders, archives and corpora: copies them, parses the copies, and commits all of it or nothing."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from linksift.pipeline.extraction import parsed_table
from linksift.pipeline.import_batch import MOST_SHOWN, Batch, Problems
from linksift.pipeline.import_files import copy_files
from linksift.pipeline.import_folders import copy_folders, note_folder
from linksift.pipeline.import_plans import FilePlan, FolderPlan, Plan
from linksift.pipeline.run import Run
from pagestore.errors import InputError
from pagestore.extract.catalog import positions_in
from pagestore.extract.schemas import Kind
from pagestore.store.manifest import Journal
from pagestore.tables import array_of, offsets_of, read_table
from pagestore.warc.documents import POSITION
from pagestore.warc.journal import capture_at


def import_paths(run: Run, plans: list[Plan]) -> dict[str, int]:
    writer = run.writer
    folders = [plan for plan in plans if isinstance(plan, FolderPlan)]
    files = [plan for plan in plans if isinstance(plan, FilePlan)]
    if folders and writer.manifest.warcs:
        run.update("parse")
    before = writer.manifest.to_json()
    batch = Batch(writer, run.settings["import"].get("strict", False))
    try:
        with writer.without_commits():
            usable = copy_folders(run, folders, batch) if folders else 0
            usable += copy_files(run, files, batch) if files else 0
            if any(map(batch.is_new, writer.manifest.warcs)):
                run.update("parse")
                usable -= _report_unreadable(batch, folders)
            if any(not plan.is_archive for plan in files):
                batch.counts["repeated"] = _report_repeated_ids(batch)
    finally:
        batch.skipped.warn()
    if usable <= 0:
        names = str(files[0].path if files else plans[0].source) + (" and the other paths" if len(plans) > 1 else "")
        remedy = "Mend what the warnings name" if batch.skipped.count else "Check its content, --format and --exclude"
        raise InputError(f"There is no usable page or record in {names}. {remedy}.")

    batch.move_into_place()
    for plan in folders:
        note_folder(writer, plan)
    if writer.manifest.to_json() != before:
        writer.commit()
    return dict(batch.counts) | {"skipped": batch.skipped.count}


def _report_unreadable(batch: Batch, folders: list[FolderPlan]) -> int:
    """Report the new records that were copied whole, but could not be parsed. Return their number."""
    paths = {entry.url: entry.path for plan in folders for entry in plan.pages}
    count = 0
    for journal in filter(batch.is_new, batch.writer.manifest.warcs):
        captures = read_table(
            parsed_table(batch.writer, journal, "captures"), ["url", "offset", "kind", "status", "detail"]
        )
        # An archived 404 is a sound record of an error.
        is_unreadable = (array_of(captures["kind"]) == Kind.ERROR) & (array_of(captures["status"].fill_null(0)) < 204)
        for row in captures.filter(is_unreadable).to_pylist():
            place = paths.get(row["url"]) or _position(batch, journal, row["offset"])
            batch.skipped.report(f"{place} was skipped: {row['detail'].rstrip('.')}.")
            if file := batch.writer.manifest.files.get(journal.source):
                file["skipped"] += 1
            count += 1
    return count


def _position(batch: Batch, journal: Journal, offset: int) -> str:
    capture = capture_at(batch.writer.locate(journal), offset)
    return capture.fields.get(POSITION) or f"{journal.source} ({capture.url})"


def _report_repeated_ids(batch: Batch) -> int:
    """Warn of each new document that has the id of an earlier one, in any corpus. Return their number."""
    manifest = batch.writer.manifest
    corpora = {source for source, file in manifest.files.items() if not file["is_archive"]}
    journals = [journal for journal in manifest.warcs if journal.source in corpora]
    if not any(map(batch.is_new, journals)):
        return 0
    parts = [read_table(parsed_table(batch.writer, journal, "captures"), ["id", "offset"]) for journal in journals]
    documents = pa.concat_tables(parts)
    part = (
        np.searchsorted(offsets_of(np.array([len(table) for table in parts])), np.arange(len(documents)), "right") - 1
    )
    first = positions_in(documents["id"], documents["id"].combine_chunks())
    is_new = np.array([batch.is_new(journal) for journal in journals])[part]
    rows = np.flatnonzero(is_new & (first != np.arange(len(documents))))

    def messages() -> Iterator[str]:
        for row in rows[:MOST_SHOWN].tolist():
            later, earlier = (
                _position(batch, journals[part[each]], documents["offset"][each].as_py())
                for each in (row, int(first[row]))
            )
            yield f"{later} repeats the id {documents['id'][row].as_py()!r} of {earlier}, and takes its place."

    if len(rows) and batch.skipped.strict:
        batch.skipped.report(next(messages()).replace(", and takes its place", ""))
    Problems(False, len(rows), list(messages())).warn()
    return len(rows)
