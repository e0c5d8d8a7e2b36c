"""Writes and reads the collection's own WARC 1.1 files, one gzip member to a record."""

import hashlib
import itertools
import os
import uuid
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from http.client import responses
from pathlib import Path

from isal import isal_zlib

from pagestore.errors import CollectionError
from pagestore.store.durable import sync_folder
from pagestore.version import VERSION
from pagestore.warc.capture import Capture, Headers, Record

# A journal is one part of the later work, so memory follows this size (before compression).
PART_BYTES = 16 << 20
PART_RECORDS = 20_000

_GZIP = 31
_BASE32_PAIRS = ["".join(pair) for pair in itertools.product("ABCDEFGHIJKLMNOPQRSTUVWXYZ234567", repeat=2)]
_READ_STEP = 1 << 14
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_REMOVED = b"outcome: removed\r\n"
_HTTP_BLOCK = "application/http; msgtype=response"
_WARC_FIELDS = "application/warc-fields"


def new_journal_paths(folder: Path, prefix: str, suffix: str = ".warc.gz") -> Iterator[Path]:
    """Yield names that come after every such journal in `folder`, committed or not."""
    numbers = (path.name.removeprefix(f"{prefix}-").partition(".")[0] for path in folder.glob(f"{prefix}-*"))
    last = max((int(number) for number in numbers if number.isdecimal()), default=0)
    return (folder / f"{prefix}-{number:06}{suffix}" for number in itertools.count(last + 1))


class JournalWriter:
    """Appends captures to a new file. They are durable after `sync`."""

    def __init__(self, path: Path, part_bytes: int = PART_BYTES) -> None:
        self.path = path
        self._part_bytes = part_bytes
        self.size = 0
        self._content_bytes = 0
        self._records = 0
        path.parent.mkdir(exist_ok=True)
        self._stream = path.open("xb")
        sync_folder(path.parent)
        about = f"software: linksift/{VERSION}\r\nformat: WARC File Format 1.1\r\n".encode()
        self._append({"WARC-Type": "warcinfo", "Content-Type": _WARC_FIELDS}, datetime.now(UTC), about)

    @property
    def is_full(self) -> bool:
        return self._content_bytes >= self._part_bytes or self._records >= PART_RECORDS

    def write(self, capture: Capture, content_bytes: int = 0) -> None:
        """Append a capture. `content_bytes` is its size once decoded, if that is larger than its body."""
        fields = {"WARC-Type": str(capture.record), "WARC-Target-URI": capture.url}
        if capture.record == Record.REMOVAL:
            fields["Content-Type"], block = _WARC_FIELDS, _REMOVED
        elif capture.record == Record.RESOURCE:
            fields["Content-Type"], block = capture.header("content-type"), capture.body
        else:
            fields["Content-Type"], block = _HTTP_BLOCK, _http_head(capture) + capture.body
        if capture.record in (Record.RESPONSE, Record.RESOURCE):
            fields["WARC-Payload-Digest"] = payload_digest(capture.body)
        self._append(fields | capture.fields, _EPOCH + capture.time * _MICROSECOND, block)
        self._content_bytes += max(len(block), content_bytes)
        self._records += 1

    def _append(self, fields: dict[str, str], date: datetime, block: bytes) -> None:
        fields["WARC-Record-ID"] = f"<urn:uuid:{uuid.uuid4()}>"
        fields["WARC-Date"] = date.isoformat(timespec="microseconds").replace("+00:00", "Z")
        fields["Content-Length"] = str(len(block))
        head = _head("WARC/1.1", list(fields.items())).encode("utf-8", "replace")
        member = isal_zlib.compress(b"".join((head, block, b"\r\n\r\n")), 1, _GZIP)
        self._stream.write(member)
        self.size += len(member)

    def sync(self) -> None:
        self._stream.flush()
        os.fsync(self._stream.fileno())

    def close(self) -> None:
        self._stream.close()


def payload_digest(body: bytes) -> str:
    """SHA-1 in base 32, as WARC has it. Python's own encoder takes longer than hashing a page does."""
    number = int.from_bytes(hashlib.sha1(body, usedforsecurity=False).digest())
    return "sha1:" + "".join([_BASE32_PAIRS[number >> shift & 1023] for shift in range(150, -1, -10)])


def _head(first_line: str, headers: Headers) -> str:
    lines = [first_line, *(f"{name}: {value}".replace("\r", " ").replace("\n", " ") for name, value in headers)]
    return "\r\n".join(lines) + "\r\n\r\n"


def _http_head(capture: Capture) -> bytes:
    # The body is no longer chunked, and a reader must not be told that it is.
    headers = [header for header in capture.headers if header[0].lower() != "transfer-encoding"]
    status_line = f"HTTP/1.1 {capture.status} {responses.get(capture.status, 'Unknown')}"
    return _head(status_line, headers).encode("latin-1", "replace")


def read_journal(path: Path, size: int, start: int = 0) -> Iterator[tuple[int, Capture]]:
    """Yield each capture between bytes `start` and `size`, with its offset."""
    offset = start
    try:
        with path.open("rb") as stream:
            stream.seek(start)
            while offset < size:
                member = isal_zlib.decompressobj(_GZIP)
                pieces = []
                while not member.eof:
                    if not (compressed := stream.read(_READ_STEP)):
                        raise EOFError("it is cut off")
                    pieces.append(member.decompress(compressed))
                following = stream.seek(-len(member.unused_data), os.SEEK_CUR)
                if capture := _parse_record(b"".join(pieces)):
                    yield offset, capture
                offset = following
    except (FileNotFoundError, EOFError, isal_zlib.error) as error:  # type: ignore[misc]
        raise CollectionError(f"{path} is damaged at byte {offset:,} ({error}). Restore it from a backup.") from error


def _parse_record(record: bytes) -> Capture | None:
    block = record.index(b"\r\n\r\n") + 4
    fields = dict(_parse_headers(record[: block - 4].decode()))
    if fields["WARC-Type"] == "warcinfo":
        return None
    time = (datetime.fromisoformat(fields["WARC-Date"]) - _EPOCH) // _MICROSECOND
    capture = Capture(fields["WARC-Target-URI"], Record(fields["WARC-Type"]), time=time, fields=fields)
    if capture.record == Record.RESOURCE:
        capture.headers = [("Content-Type", fields["Content-Type"])]
        capture.body = record[block:-4]
    elif capture.record != Record.REMOVAL:
        body = record.index(b"\r\n\r\n", block) + 4
        head = record[block : body - 4].decode("latin-1")
        capture.status = int(head.split(" ", 2)[1])
        capture.headers = _parse_headers(head)
        capture.body = record[body:-4]
    return capture


def _parse_headers(head: str) -> Headers:
    return [(name, value) for name, _, value in (line.partition(": ") for line in head.split("\r\n")[1:])]


def capture_at(path: Path, offset: int) -> Capture:
    """Return the capture that `read_journal` gave with this offset."""
    [(_, capture)] = read_journal(path, offset + 1, offset)
    return capture
