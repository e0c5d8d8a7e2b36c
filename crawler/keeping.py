"""Makes a crawl's progress durable: first the WARC records, then the frontier that counts them as done."""

import contextlib
import os
from collections.abc import Callable
from pathlib import Path

from crawler.frontier import Frontier
from pagestore.store.durable import sync_file
from pagestore.store.writer import JOURNALS
from pagestore.warc.capture import Capture
from pagestore.warc.journal import PART_BYTES, JournalWriter, new_journal_paths

_SMALL_PARTS = 8  # So that parsing a small site divides among the cores too.


class Keeper:
    def __init__(self, root: Path, frontier: Frontier) -> None:
        self._folder = root / JOURNALS
        self._frontier = frontier
        self._journal: JournalWriter | None = None
        self._synced = 0
        self._opened = 0
        self.on_full: Callable[[Path, int], None] | None = None

    def prepare(self) -> None:
        """Have a journal with room. This may commit, so it comes between replies and never within one."""
        if self._journal is not None and self._journal.is_full:
            self.commit()
            if self.on_full:
                self.on_full(self._journal.path, self._journal.size)
            self.close()
        if self._journal is None:
            path = next(new_journal_paths(self._folder, "crawl"))
            self._frontier.set_note("journals", path.name, 0)  # Only a journal that is noted is ever mended.
            self._frontier.commit()
            self._opened += 1
            self._journal = JournalWriter(path, PART_BYTES if self._opened > _SMALL_PARTS else PART_BYTES // 4)
            self._synced = self._journal.size

    def write(self, capture: Capture, content_bytes: int) -> None:
        assert self._journal is not None
        self._journal.write(capture, content_bytes)

    def commit(self) -> None:
        if self._journal is not None and self._journal.size > self._synced:
            self._journal.sync()
            self._synced = self._journal.size
            self._frontier.set_note("journals", self._journal.path.name, self._synced)
        self._frontier.commit()

    def close(self) -> None:
        if self._journal is not None:
            with contextlib.suppress(OSError):  # What could not be written was not committed either.
                self._journal.close()
            self._journal = None


def mend_journals(root: Path, frontier: Frontier) -> dict[Path, int]:
    """Cut each journal back to what was committed, and return the lengths of those that hold anything."""
    lengths = {}
    for name, size in list(frontier.notes("journals")):
        path = root / JOURNALS / name
        if not size:
            path.unlink(missing_ok=True)
            frontier.set_note("journals", name, None)
            continue
        if path.exists() and path.stat().st_size > size:
            os.truncate(path, size)
            sync_file(path)
        lengths[path] = size
    frontier.commit()
    return lengths
