"""One import's new journals and its bad records, until all of it is committed in one step."""

import logging
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

from pagestore.archives.revisits import index_path
from pagestore.errors import InputError
from pagestore.store.durable import sync_file, sync_folder
from pagestore.store.manifest import Journal
from pagestore.store.writer import JOURNALS, Writer
from pagestore.warc.journal import new_journal_paths

MOST_SHOWN = 20

_log = logging.getLogger("linksift")


@dataclass
class Problems:
    """Counts bad records and keeps the first messages or, if `strict`, stops at the first."""

    strict: bool
    count: int = 0
    messages: list[str] = field(default_factory=list)

    def report(self, message: str) -> None:
        if self.strict:
            cause = message.replace(" was skipped: ", ": ").rstrip(".")
            raise InputError(f"{cause}. Nothing was imported; without --strict, the rest would be.")
        self.count += 1
        if len(self.messages) < MOST_SHOWN:
            self.messages.append(message)

    def add(self, other: "Problems") -> None:
        self.count += other.count
        self.messages = (self.messages + other.messages)[:MOST_SHOWN]

    def warn(self) -> None:
        for message in self.messages:
            _log.warning(message)
        if self.count > len(self.messages):
            _log.warning(f"... and {self.count - len(self.messages):,} more like these.")


class Batch:
    """New journals wait among the derived files, which clean-up removes if the import fails or is killed."""

    def __init__(self, writer: Writer, strict: bool) -> None:
        self.writer = writer
        self.skipped = Problems(strict)
        self.counts = Counter({"files": 0, "new": 0, "changed": 0, "gone": 0})
        self._staging = writer.new_folder("import")
        self._drafts = new_journal_paths(self._staging, "draft")
        self._names = new_journal_paths(writer.root / JOURNALS, "import")

    def new_draft(self) -> Path:
        return next(self._drafts)

    def add(self, draft: Path, source: str) -> None:
        """Name a journal, with its index if it has one, as it will be named for good, so that it is parsed once."""
        path = self._staging / next(self._names).name
        for old, new in ((draft, path), (index_path(draft), index_path(path))):
            if old.exists():
                old.rename(new)
                sync_file(new)
                self.writer.add_journal(new, new.stat().st_size, source)

    def is_new(self, journal: Journal) -> bool:
        return (self.writer.root / journal.path).parent == self._staging

    def move_into_place(self) -> None:
        root, journals = self.writer.root, self.writer.manifest.journals
        (root / JOURNALS).mkdir(exist_ok=True)
        for number, journal in enumerate(journals):
            if self.is_new(journal):
                journals[number] = replace(journal, path=f"{JOURNALS}/{Path(journal.path).name}")
                (root / journal.path).rename(root / journals[number].path)
        sync_folder(root / JOURNALS)
