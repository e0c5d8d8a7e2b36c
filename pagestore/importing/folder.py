"""Imports a folder of pages as a site: each file becomes a WARC record under the URL that it would be served at."""

import logging
import mimetypes
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import quote

from pagestore import urls
from pagestore.documents import kinds
from pagestore.documents.extra import NEEDS_EXTRA, can_read_pdf
from pagestore.documents.kinds import Kind
from pagestore.errors import InputError
from pagestore.extract.captures import content_digest
from pagestore.html.limits import LARGEST_PAGE
from pagestore.store.manifest import MANIFEST
from pagestore.store.snapshot import SNAPSHOTS
from pagestore.warc.capture import Capture, Record
from pagestore.warc.journal import PART_BYTES, PART_RECORDS, JournalWriter

MEDIA_TYPES = {suffix: kind.value for suffix, kind in kinds.SUFFIXES.items()}

_log = logging.getLogger("linksift")
_UNESCAPED_IN_PATHS = "/!$&'()*+,;=:@[]"
_VERSION_CONTROL = (".git", ".hg", ".svn")
# Hidden files and folders, those of tools, Word's lock files, and backups. Links may still point to them.
_NO_PAGES_THERE = re.compile(r"(?:^|/)(?:\.|~\$|node_modules/|__MACOSX/)|(?:~|\.bak|\.orig)$")
# Python's own table, not the system's, so that every machine imports the same files. `.pl` may be a saved CGI page.
_ASSET_SUFFIXES = (set(mimetypes.MimeTypes().types_map[True]) - {".pl"}) | {".gz", ".map", ".webp", ".woff", ".woff2"}


@dataclass(frozen=True)
class Entry:
    path: str
    url: str
    size: int
    media_type: str | None  # None for a file that is not imported, but that links may point to.
    is_hidden: bool = False  # Or a backup, or a tool's file: never imported, and not worth a word.


@dataclass(frozen=True)
class CopyJob:
    entries: list[Entry]
    known_digests: list[int | None]  # Of the content that the collection has for each entry.
    journal: Path


@dataclass(frozen=True)
class Copied:
    new: int
    changed: int
    problems: list[str]


def base_url_for(folder: Path, taken: set[str]) -> str:
    """Name a folder's host after it, with a number if another folder has that name."""
    name = re.sub(r"[^\w.-]+", "-", folder.name).strip("-.") or "folder"
    number = 1
    while True:
        host = name if number == 1 else f"{name}-{number}"
        base = urls.normalise(f"{urls.FOLDER_SCHEME}{host}/")
        # A name such as `1.81` would be read as an address, and `localhost` as no host at all.
        if not base or not re.search("[a-z]", urls.host_of(base)):
            name = f"{name.encode('ascii', 'ignore').decode()}-folder".lstrip("-")
        elif base in taken:
            number += 1
        else:
            return base


def checked_base_url(base_url: str) -> str:
    base = urls.normalise(base_url)
    if not base or not base.startswith(urls.WEB_SCHEMES) or "?" in base:
        raise InputError(f"--base-url {base_url!r} is not the URL of a folder, such as https://example.org/docs/.")
    return base if base.endswith("/") else f"{base}/"


def list_files(path: Path, base: str, exclude: list[re.Pattern[str]]) -> list[Entry]:
    """List a folder, or a single file as if it were alone in its folder."""
    is_folder = path.is_dir()
    files = _walk(path) if is_folder else [(str(path), path.name, path.stat().st_size)]
    entries = []
    for location, relative, size in files:
        url = base + quote(os.fsencode(relative), safe=_UNESCAPED_IN_PATHS)
        is_hidden = is_folder and bool(_NO_PAGES_THERE.search(relative))
        is_left_out = is_hidden or any(each.search(url) for each in exclude)
        entries.append(Entry(location, url, size, None if is_left_out else _kind_of_file(location, url), is_hidden))
    return entries if can_read_pdf() else _without_pdfs(path, entries)


def _kind_of_file(location: str, url: str) -> str | None:
    """Return the media type under which a file is a page, or None."""
    suffix = kinds.suffix_of(kinds.name_of(url))
    named = kinds.SUFFIXES.get(suffix)
    if named in (Kind.HTML, Kind.XHTML, Kind.PDF, Kind.WORD) or (named is None and suffix in _ASSET_SUFFIXES):
        return MEDIA_TYPES.get(suffix)
    try:
        with Path(location).open("rb") as file:
            start = file.read(kinds.SNIFFED_BYTES)
    except OSError:
        return MEDIA_TYPES.get(suffix)  # If it should be a page, copying it reports the cause.
    kind = kinds.kind_of(MEDIA_TYPES.get(suffix, ""), url, start)
    # Templates and the sources of programs hold tags too, so a file with no telling name must be a whole document.
    if kind and (named or kind == Kind.PDF or kinds.is_whole_html(kinds.start_of(start))):
        return kind.value
    return None


def _without_pdfs(path: Path, entries: list[Entry]) -> list[Entry]:
    """They are not copied, so an import after the extra is installed finds them new."""
    if count := sum(entry.media_type == Kind.PDF for entry in entries):
        _log.warning(f"{path}: {count:,} of its files cannot be read. {NEEDS_EXTRA}, then import again.")
    return [replace(entry, media_type=None) if entry.media_type == Kind.PDF else entry for entry in entries]


def _walk(root: Path) -> Iterator[tuple[str, str, int]]:
    """Yield each file's path, its path from `root`, and its size, in a fixed order.

    Symbolic links are followed as a server would, except to a folder that the link is in.
    """
    pending = [(str(root), "", frozenset({os.path.realpath(root)}))]
    while pending:
        folder, prefix, ancestors = pending.pop()
        try:
            children = sorted(os.scandir(folder), key=lambda child: child.name)
        except OSError as error:
            if not prefix:
                raise InputError(f"{folder} cannot be read: {error.strerror}.") from error
            _log.warning(f"{folder} was skipped: {error.strerror}.")
            continue
        if {MANIFEST, SNAPSHOTS} <= {child.name for child in children}:
            continue  # A collection that is kept inside the site.
        for child in children:
            try:
                if child.is_file():
                    yield child.path, prefix + child.name, child.stat().st_size
                elif child.is_dir() and child.name not in _VERSION_CONTROL:
                    real = os.path.realpath(child.path)
                    if not any(Path(ancestor).is_relative_to(real) for ancestor in ancestors):
                        pending.append((child.path, f"{prefix}{child.name}/", ancestors | {real}))
            except OSError as error:
                _log.warning(f"{child.path} was skipped: {error.strerror}.")


def in_parts(entries: list[Entry]) -> Iterator[list[Entry]]:
    part: list[Entry] = []
    size = 0
    for entry in entries:
        part.append(entry)
        size += entry.size
        if size >= PART_BYTES or len(part) >= PART_RECORDS:
            yield part
            part, size = [], 0
    if part:
        yield part


def copy_files(job: CopyJob) -> Copied:
    """Write the files that are new or changed to a journal. If there are none, no journal is made."""
    journal: JournalWriter | None = None
    new = changed = 0
    problems = []
    for entry, known in zip(job.entries, job.known_digests, strict=True):
        if entry.size > LARGEST_PAGE:
            problems.append(f"{entry.path} was skipped: it is larger than the limit of {LARGEST_PAGE:,} bytes.")
            continue
        try:
            content = Path(entry.path).read_bytes()
        except OSError as error:
            problems.append(f"{entry.path} was skipped: {error.strerror}.")
            continue
        if known != content_digest(content):
            journal = journal or JournalWriter(job.journal)
            headers = [("Content-Type", entry.media_type or "")]
            journal.write(Capture(entry.url, Record.RESOURCE, headers=headers, body=content))
            new += known is None
            changed += known is not None
    if journal:
        journal.sync()
        journal.close()
    return Copied(new, changed, problems)


def record_removals(removed: list[str], path: Path) -> None:
    journal = JournalWriter(path)
    for url in removed:
        journal.write(Capture(url, Record.REMOVAL))
    journal.sync()
    journal.close()
