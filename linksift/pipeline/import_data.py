"""Tells which files of a folder are archives and corpora, and names those that an import passes over."""

import heapq
import logging
import re
from pathlib import Path

from pagestore.archives import reading as archives
from pagestore.corpora import reading as corpora
from pagestore.documents.kinds import Kind
from pagestore.errors import InputError
from pagestore.importing.folder import Entry

_log = logging.getLogger("linksift")
_MOST_NAMED = 3
_MOST_PROBED = 5
_ARCHIVE_NAME = re.compile(r"(?i)\.(warc|arc|wet|wacz)(?:\.gz|\.zst)?$")
_DATA_NAME = re.compile(r"(?i)\.(?:warc|arc|wet|wacz|jsonl|ndjson|csv|tsv|parquet|trec)(?:\.gz|\.zst)?$")
_NOTES = re.compile(r"(?i)(?:readme|licen[cs]e|notice|copying)(?:\.md|\.txt)?")
_TOPICS = re.compile(r"(?i)(?:^|[/._-])(?:query|queries|qry|topics|qrels)(?:[/._-]|$)")


def detect(path: Path) -> str | None:
    return archives.detect(path) or corpora.detect(path) or named_format(path.name)


def named_format(name: str) -> str | None:
    """An archive whose beginning is damaged is still worth reading, and deserves a message that says so."""
    match = _ARCHIVE_NAME.search(name)
    return match[1].lower() if match else None


def is_note(entry: Entry) -> bool:
    """A data set comes with these, and they do not make its folder a site."""
    return bool(_NOTES.fullmatch(Path(entry.path).name))


def of_format(files: list[Path], format: str) -> list[Path]:
    """Choose the files that a folder's --format is meant for: not the index or the pictures beside them."""
    if format in archives.FORMATS:
        return [file for file in files if archives.detect(file) or named_format(file.name)]
    suffixes = {file.suffix for file in files if corpora.detect(file) == format} | {f".{format}"}
    return [file for file in files if file.suffix in suffixes] or files


def is_topics(file: Path, folder: Path) -> bool:
    """A test collection's queries look like its documents, and would take the place of those with their ids."""
    return bool(_TOPICS.search(file.relative_to(folder).as_posix()))


def warn_of_passed_over(folder: Path, files: list[Path]) -> None:
    if files:
        _log.warning(
            f"{len(files):,} of the files in {folder} will not be imported: {_listed(files)}. "
            "To import one, name it, with --format if it needs that."
        )


def warn_of_data_among_pages(folder: Path, entries: list[Entry]) -> None:
    """Go by names, and open only the few files that could outweigh the pages, so that a site pays nothing."""
    shown = [entry for entry in entries if not entry.is_hidden]
    found = [entry for entry in shown if _DATA_NAME.search(entry.path)]
    if not found:
        half = sum(entry.size for entry in shown if entry.media_type) / 2
        texts = [entry for entry in shown if entry.media_type in (Kind.TEXT, Kind.XML)]
        large = [entry for entry in shown if not entry.media_type and entry.size > half]
        probed = heapq.nlargest(_MOST_PROBED, large, _size) + heapq.nlargest(1, texts, _size)
        found = [entry for entry in probed if _is_data(Path(entry.path))]
    if found:
        names = _listed([Path(entry.path) for entry in found])
        _log.warning(f"{folder} is imported as pages. To import the records of {names}, name the file itself.")


def _size(entry: Entry) -> int:
    return entry.size


def _is_data(path: Path) -> bool:
    try:
        return detect(path) is not None
    except InputError:  # A file that is no page need not be readable.
        return False


def _listed(files: list[Path]) -> str:
    more = f" and {len(files) - _MOST_NAMED:,} more" if len(files) > _MOST_NAMED else ""
    return ", ".join(map(str, files[:_MOST_NAMED])) + more
