"""Every URL that a crawl has met, and what became of it, in SQLite.

A URL that is being fetched stays queued on disk, so a kill leaves nothing to undo. Changes become durable
together with the length of the journal that holds their pages.
"""

import errno
import json
import os
import sqlite3
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from enum import IntEnum
from operator import attrgetter
from pathlib import Path
from typing import Any

from pagestore.errors import CollectionError
from pagestore.outcomes import Outcome

FRONTIER = "frontier.sqlite"
UNREACHED = 1 << 30  # The depth of a URL that no chain of clicks is known to lead to.


class Use:
    """The ways in which a URL has been met, as bits."""

    SEED = 1  # Or where a seed has moved to.
    LINK = 2
    NOFOLLOW = 4
    ASSET = 8
    LISTED = 16  # Named in a sitemap or a feed.
    LISTING = 32  # Said to be a sitemap or a feed.
    GUESS = 64  # Where a sitemap often is.
    FRESH = 128  # Met on a page that had new content.
    START = 256  # Depth counts from it: a seed, or a page that a seed lists.
    IN_SITEMAP = 512


class Task(IntEnum):
    """What to do with a URL. Each includes the ones before it."""

    NONE = 0
    CHECK = 1
    READ_LISTING = 2
    FETCH = 3


@dataclass(slots=True)
class Row:
    id: int
    key: str
    url: str  # As it was written.
    host: str
    uses: int
    depth: int
    priority: float = 0.0
    hops: int = 0  # Redirects, or sitemap indexes, in a row that led here.
    stale_ancestors: int = 0  # Pages in a row with nothing new that led here.
    finder: str | None = None  # The URL pattern of the page that first linked here.
    queued: int = Task.NONE
    done: int = Task.NONE
    outcome: str | None = None
    status: int | None = None
    detail: str = ""
    may_pass: bool = False  # The failure is worth another try in the next run.
    same_as: str | None = None  # The key of the stored page that this URL was not fetched for.
    is_page: bool = False  # The journals hold it as a page.
    digest: str | None = None  # Of what the journals hold for it.
    fingerprint: str | None = None  # Of what a reader sees.
    etag: str | None = None
    modified: str | None = None
    visits: int = 0
    changes: int = 0
    round: int = 0  # The refresh in which it was last fetched.
    change: str | None = None  # What that refresh found: "new", "changed" or "gone".


_COLUMNS = [column.name for column in fields(Row)]
_values_after_url = attrgetter(*_COLUMNS[3:])
_SELECT = f"SELECT {', '.join(_COLUMNS)} FROM urls"
_INSERT = f"INSERT INTO urls VALUES ({', '.join('?' * len(_COLUMNS))})"
_UPDATE = f"UPDATE urls SET {', '.join(f'{name} = ?' for name in _COLUMNS[2:])} WHERE id = ?"
_SCHEMA = f"""
    CREATE TABLE IF NOT EXISTS urls (id INTEGER PRIMARY KEY, key TEXT UNIQUE, {", ".join(_COLUMNS[2:])});
    CREATE INDEX IF NOT EXISTS queue ON urls (host, priority) WHERE queued;
    CREATE TABLE IF NOT EXISTS links (source INTEGER PRIMARY KEY, clicks, targets);
    CREATE TABLE IF NOT EXISTS notes (kind, name, value, PRIMARY KEY (kind, name)) WITHOUT ROWID;
"""
_BATCH = 5000


class Frontier:
    def __init__(self, root: Path) -> None:
        # One thread at a time uses it: the caller's, then the crawl's, then the caller's again.
        self._db = sqlite3.connect(root / FRONTIER, check_same_thread=False)
        try:
            for pragma in (
                "locking_mode = EXCLUSIVE",
                "journal_mode = WAL",
                "synchronous = FULL",
                "cache_size = -16000",
            ):
                self._db.execute(f"PRAGMA {pragma}")
            self._db.executescript(_SCHEMA)
        except sqlite3.Error:
            self._db.close()
            raise

    def find(self, key: str) -> Row | None:
        return _row(self._db.execute(f"{_SELECT} WHERE key = ?", (key,)).fetchone())

    def get(self, number: int) -> Row:
        row = _row(self._db.execute(f"{_SELECT} WHERE id = ?", (number,)).fetchone())
        assert row is not None
        return row

    def save(self, row: Row) -> None:
        """Store a row. A new one has the id 0, and is given its own."""
        values = _values_after_url(row)
        url = None if row.url == row.key else row.url
        if row.id:
            self._db.execute(_UPDATE, (url, *values, row.id))
        else:
            row.id = self._db.execute(_INSERT, (None, row.key, url, *values)).lastrowid or 0

    def front(self, host: str, count: int) -> list[tuple[int, float]]:
        """Return the ids and priorities of a host's next URLs: lowest priority first, then the oldest."""
        query = "SELECT id, priority FROM urls WHERE queued AND host = ? ORDER BY priority, id LIMIT ?"
        return self._db.execute(query, (host, count)).fetchall()

    def hosts_with_work(self) -> dict[str, tuple[int, float]]:
        """Return for each host the length of its queue and its lowest priority."""
        query = "SELECT host, count(*), min(priority) FROM urls WHERE queued GROUP BY host"
        return {host: (count, priority) for host, count, priority in self._db.execute(query)}

    def rows(self, **equal: Any) -> Iterator[Row]:
        """Yield the rows that have these values. They may be saved meanwhile."""
        tests = "".join(f" AND {name} = ?" for name in equal)
        query, last = f"{_SELECT} WHERE id > ?{tests} ORDER BY id LIMIT {_BATCH}", 0
        while batch := self._db.execute(query, (last, *equal.values())).fetchall():
            yield from filter(None, map(_row, batch))
            last = batch[-1][0]

    def url_rows(self) -> Iterator[dict[str, Any]]:
        """Yield a row for every URL met. A sitemap that was only guessed at, and is not there, was not met."""
        query = f"""
            SELECT key AS url, coalesce(outcome, '{Outcome.QUEUED}') AS outcome, status, detail, change, same_as, uses
            FROM urls WHERE uses != {Use.GUESS} OR outcome = '{Outcome.CHECKED}' ORDER BY key"""
        cursor = self._db.execute(query)
        names = [column[0] for column in cursor.description[:-1]]
        for *values, uses in cursor:
            flags = {"in_sitemap": bool(uses & Use.IN_SITEMAP), "seed": bool(uses & Use.START)}
            yield dict(zip(names, values, strict=True), **flags)

    def count(self, **equal: Any) -> int:
        tests = " AND ".join(f"{name} = ?" for name in equal) or "1"
        return int(self._db.execute(f"SELECT count(*) FROM urls WHERE {tests}", (*equal.values(),)).fetchone()[0])

    def is_queued(self, number: int) -> bool:
        return bool(self._db.execute("SELECT queued FROM urls WHERE id = ?", (number,)).fetchone()[0])

    def queued_priorities(self) -> list[tuple[int, float]]:
        return self._db.execute("SELECT id, priority FROM urls WHERE queued").fetchall()

    def set_priorities(self, priorities: Iterator[tuple[float, int]]) -> None:
        self._db.executemany("UPDATE urls SET priority = ? WHERE id = ?", priorities)

    def set_links(self, source: int, targets: list[int], clicks: int) -> None:
        """Remember where a URL leads. A link is one click, and a redirect none."""
        self._db.execute("REPLACE INTO links VALUES (?, ?, ?)", (source, clicks, array("i", targets).tobytes()))

    def links(self, source: int) -> tuple[int, "array[int]"]:
        found = self._db.execute("SELECT clicks, targets FROM links WHERE source = ?", (source,)).fetchone()
        return (found[0], array("i", found[1])) if found else (1, array("i"))

    def all_links(self) -> Iterator[tuple[int, bytes]]:
        """Yield each source with its targets, as 32-bit integers."""
        return self._db.execute("SELECT source, targets FROM links")

    def notes(self, kind: str) -> Iterator[tuple[str, Any]]:
        """Yield the rest of the crawl's state, one kind at a time: scopes, journals, settings and the like."""
        found = self._db.execute("SELECT name, value FROM notes WHERE kind = ?", (kind,))
        return ((name, json.loads(value)) for name, value in found)

    def note(self, kind: str, name: str) -> Any:
        found = self._db.execute("SELECT value FROM notes WHERE kind = ? AND name = ?", (kind, name)).fetchone()
        return found and json.loads(found[0])

    def set_note(self, kind: str, name: str, value: Any) -> None:
        """Set a note, or with None remove it."""
        if value is None:
            self._db.execute("DELETE FROM notes WHERE kind = ? AND name = ?", (kind, name))
        else:
            self._db.execute("REPLACE INTO notes VALUES (?, ?, ?)", (kind, name, json.dumps(value)))

    def commit(self) -> None:
        self._db.commit()

    def roll_back(self) -> None:
        self._db.rollback()

    def close(self) -> None:
        """Close, dropping whatever was not committed."""
        self._db.close()


def _row(values: tuple[Any, ...] | None) -> Row | None:
    if values is None:
        return None
    row = Row(*values)
    row.url = row.url or row.key
    return row


@contextmanager
def open_frontier(root: Path) -> Iterator[Frontier]:
    """Open a collection's frontier, and say what an SQLite failure means."""
    try:
        frontier = Frontier(root)
        try:
            yield frontier
        finally:
            frontier.close()
    except sqlite3.DatabaseError as error:
        code = getattr(error, "sqlite_errorcode", None)
        if code is None:
            raise
        if code & 0xFF == sqlite3.SQLITE_FULL:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(root / FRONTIER)) from error
        remedy = "Check that the disk has room" if code & 0xFF == sqlite3.SQLITE_IOERR else "Restore it from a backup"
        raise CollectionError(f"{root / FRONTIER} failed ({error}). {remedy}, and run this again.") from error
