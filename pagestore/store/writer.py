"""The one writer of a collection. Nothing that it does counts until `commit` replaces the manifest."""

import contextlib
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Self

import filelock

from pagestore.errors import CollectionLocked, InputError
from pagestore.store.durable import replace_file, sync_file, sync_folder
from pagestore.store.manifest import (
    MANIFEST,
    File,
    Journal,
    Manifest,
    checksum,
    parse_manifest,
    read_manifest,
)
from pagestore.store.snapshot import SNAPSHOTS, State, remove_unless_held, snapshot_path

DERIVED = "derived"
JOURNALS = "warc"
LOCK = "lock"

# What a kill can leave before the first manifest is in place.
_BEGINNINGS = {LOCK, SNAPSHOTS, "manifest.draft"}


class Writer(State):
    """Holds the collection's lock, which dies with this process.

    With `create`, a missing collection is made; it is taken away again if an error comes before
    anything was put in it.
    """

    def __init__(self, root: Path, *, create: bool = False) -> None:
        self.root = root
        self._made_folders: list[Path] = []
        self._commits = True
        if create and not (root / MANIFEST).exists():
            self._prepare_folder()
        else:
            read_manifest(root)  # Refuse a missing or unknown collection before leaving a lock in it.
        self._lock = filelock.FileLock(root / LOCK, blocking=False, thread_local=False)
        try:
            self._lock.acquire()
        except filelock.Timeout:
            raise CollectionLocked(
                f"Another linksift command is writing to {root}. Wait for it to end, or use another folder."
            ) from None
        self._is_new = not (root / MANIFEST).exists()
        try:
            if self._is_new:
                self.manifest = Manifest()
                self.commit()
            else:
                self.manifest = read_manifest(root)
        except BaseException:
            self._lock.release()
            raise

    def _prepare_folder(self) -> None:
        if self.root.exists() and (
            not self.root.is_dir() or any(path.name not in _BEGINNINGS for path in self.root.iterdir())
        ):
            raise InputError(f"{self.root} exists and is not a collection. Name a new or empty folder with -c.")
        self._made_folders = [folder for folder in (self.root, *self.root.parents) if not folder.exists()]
        self.root.mkdir(parents=True, exist_ok=True)

    def new_folder(self, stage: str) -> Path:
        """Make an empty folder for a stage's output. Clean-up removes what no commit names."""
        folder = self.root / DERIVED / f"{stage}-{secrets.token_hex(4)}"
        folder.mkdir(parents=True)
        return folder

    def seal(self, path: Path) -> File:
        """Make a finished file durable, and describe it for the manifest."""
        sync_file(path)
        size = path.stat().st_size
        return File(path.relative_to(self.root).as_posix(), size, checksum(path, size))

    def seal_folder(self, folder: Path) -> dict[str, File]:
        """Seal every file below `folder`, under its path from there."""
        paths = sorted(path for path in folder.rglob("*") if path.is_file())
        return {path.relative_to(folder).as_posix(): self.seal(path) for path in paths}

    def add_journal(self, path: Path, size: int, source: str) -> None:
        """Name the first `size` bytes of a durable journal in the next commit."""
        relative = path.relative_to(self.root).as_posix()
        journals = self.manifest.journals
        known = next((journal for journal in journals if journal.path == relative), None)
        if known is None:
            journals.append(Journal(relative, size, checksum(path, size), source))
        elif known.size != size:
            journals[journals.index(known)] = Journal(relative, size, checksum(path, size), source)

    @contextlib.contextmanager
    def without_commits(self) -> Iterator[None]:
        """Run stages on trial. What they make counts only if a commit follows."""
        self._commits = False
        try:
            yield
        finally:
            self._commits = True

    def commit(self) -> None:
        """Make the present manifest the collection's state, in one step."""
        if not self._commits:
            return
        files = self.manifest.derived_files() | set(self.manifest.journals)
        for folder in {parent for file in files for parent in Path(file.path).parents}:
            if (self.root / folder).is_dir():
                sync_folder(self.root / folder)
        self.manifest.generation += 1
        content = self.manifest.to_json()
        (self.root / SNAPSHOTS).mkdir(exist_ok=True)
        replace_file(snapshot_path(self.root, self.manifest.generation), content)
        replace_file(self.root / MANIFEST, content)

    def clean_up(self) -> None:
        """Remove the derived files that neither the committed manifest nor a reader's snapshot names."""
        committed = read_manifest(self.root)
        live = committed.derived_files()
        for path in (self.root / SNAPSHOTS).glob("*"):
            if path != snapshot_path(self.root, committed.generation) and not remove_unless_held(path):
                live |= parse_manifest(path.read_bytes(), path).derived_files()
        spared = {self.root / file.path for file in live}
        for path in sorted((self.root / DERIVED).rglob("*"), reverse=True):  # Files before their folders.
            if path not in spared:
                with contextlib.suppress(OSError):  # A folder that is in use, or a file open on Windows.
                    path.rmdir() if path.is_dir() else path.unlink()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        try:
            if error_type is not None and self._is_new and self._holds_nothing():
                self._remove_collection()
            else:
                self.clean_up()
        finally:
            self._lock.release()

    def _holds_nothing(self) -> bool:
        committed = read_manifest(self.root)
        return not (committed.stages or committed.journals or any((self.root / JOURNALS).glob("*")))

    def _remove_collection(self) -> None:
        for path in self.root.iterdir():
            if path.is_dir():
                shutil.rmtree(path)
            elif path.name not in (LOCK, MANIFEST):
                path.unlink()
        (self.root / MANIFEST).unlink()
        self._lock.release()
        with contextlib.suppress(OSError):
            (self.root / LOCK).unlink(missing_ok=True)
            for folder in self._made_folders:
                folder.rmdir()
