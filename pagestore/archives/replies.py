"""Turns another tool's record into a capture, or says why it is not whole."""

import base64
import hashlib
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from pagestore import urls
from pagestore.archives.records import BLANK_LINE, LONGEST_HEAD, RawRecord, parse_headers
from pagestore.compression import TooLarge
from pagestore.errors import InputError
from pagestore.html.limits import LARGEST_PAGE
from pagestore.warc.capture import Capture, Record

_RECORDS = {
    "response": Record.RESPONSE,
    "resource": Record.RESOURCE,
    "conversion": Record.RESOURCE,
    "revisit": Record.REVISIT,
}
_OTHER_RECORDS = ("warcinfo", "request", "metadata", "continuation")
_MEDIA = ("image/", "audio/", "video/", "font/")
_STATUS_LINE = re.compile(rb"\s*HTTP\S*[ \t]+([1-9]\d\d)\b", re.IGNORECASE)
_CHUNK_SIZE = re.compile(rb"(?:\r?\n)?([0-9a-fA-F]{1,16})[ \t]*(?:;[^\n]*)?\r?\n")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Archived:
    """`names` are what a revisit can call this capture. A revisit's are those of its original, the surest first."""

    capture: Capture
    names: list[str]
    position: str


def archived_from(record: RawRecord) -> Archived | None:
    """Return None for a record that is about no page or file. Raises `InputError` for a bad one."""
    fields = record.fields
    kind = fields.get("warc-type", "").lower()
    if kind in _OTHER_RECORDS:
        return None
    if kind not in _RECORDS:
        raise InputError(f"its WARC-Type {kind[:40]!r} is unknown")
    url = _url(fields.get("warc-target-uri", ""))
    if url is None:
        raise InputError("its URL is missing or invalid")
    if not url.startswith((*urls.WEB_SCHEMES, urls.FOLDER_SCHEME)):
        return None  # DNS answers, and the crawler's own logs.
    time = _microseconds(fields.get("warc-date", ""))
    if time is None:
        raise InputError("its date is missing or invalid")
    # Extracted text bears the date of its page. Where both are imported, the page must win.
    capture = Capture(url, _RECORDS[kind], time=time - (kind == "conversion"))
    if capture.record == Record.RESOURCE:
        capture.headers, capture.body = [("Content-Type", fields.get("content-type", ""))], record.block
        if kind == "conversion" and capture.header("content-type") == "text/plain":
            capture.headers = [("Content-Type", "text/plain; charset=utf-8")]
    elif capture.record == Record.RESPONSE or record.block.strip():
        _read_reply(record.block, capture)
    else:
        capture.status = 304  # A revisit without headers says no more than that.

    declared = _digest(fields.get("warc-payload-digest", ""))
    if capture.record == Record.REVISIT:
        capture.body = b""
        original = _url(fields.get("warc-refers-to-target-uri", "")) or url
        date = _microseconds(fields.get("warc-refers-to-date", ""))
        names = [fields.get("warc-refers-to", "").strip("<>"), declared, _moment(original, date)]
    else:
        computed = _finish_body(record, capture, declared)
        names = [fields.get("warc-record-id", "").strip("<>"), declared, computed, _moment(url, time)]
    return Archived(capture, [name for name in dict.fromkeys(names) if name], record.position)


def _url(written: str) -> str | None:
    return urls.resolve(written[1:-1] if written.startswith("<") and written.endswith(">") else written)


def _microseconds(date: str) -> int | None:
    try:
        moment = datetime.fromisoformat(date)
    except ValueError:
        return None
    is_plausible = 1900 < moment.year < 9000
    since = moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH
    return since // timedelta(microseconds=1) if is_plausible else None


def _moment(url: str, time: int | None) -> str:
    return "" if time is None else f"{time // 1_000_000} {urls.key_of(url)}"


def _digest(written: str) -> str:
    """Spell a digest one way. Tools write base 32 or base 16."""
    algorithm, _, value = written.partition(":")
    value = value.rstrip("=")
    if len(value) not in (32, 40, 64) or not re.fullmatch("[0-9a-fA-F]+", value):
        try:
            value = base64.b32decode(value + "=" * (-len(value) % 8), casefold=True).hex()
        except ValueError:
            return written
    return f"{algorithm.lower().replace('-', '')}:{value.lower()}" if value else ""


def _matches(digest: str, content: bytes) -> bool | None:
    """None if the digest cannot be checked."""
    algorithm, _, value = digest.partition(":")
    if algorithm not in ("sha1", "sha256", "md5"):
        return None
    return hashlib.new(algorithm, content, usedforsecurity=False).hexdigest() == value


def _read_reply(block: bytes, capture: Capture) -> None:
    start = 0
    capture.status = 100
    while capture.status in (100, 102, 103):  # Interim replies come before the real one.
        status = _STATUS_LINE.match(block, start)
        if not status:
            raise InputError("it holds no HTTP reply")
        blank = BLANK_LINE.search(block, status.end(), start + LONGEST_HEAD)
        capture.status = int(status[1])
        if not blank and capture.record == Record.RESPONSE and capture.is_whole_success:
            raise InputError("its HTTP headers do not end")
        end, start = blank.span() if blank else (start + LONGEST_HEAD, len(block))
        headers = parse_headers(block[status.end() : end].decode("latin-1").split("\n")[1:])
    capture.headers = [header for header in headers if not header[0].lower().startswith("set-cookie")]
    capture.body = block[start:]


def _finish_body(record: RawRecord, capture: Capture, declared: str) -> str:
    """Check that a body is whole, undo its chunking, and return its digest."""
    if capture.media_type.startswith(_MEDIA) or not capture.is_whole_success:
        # Only that it is there matters, so neither its size nor a cut does.
        digest, capture.body = _sha1(capture.body), b""
        return digest
    if record.is_too_large:
        raise InputError(f"it is {TooLarge(LARGEST_PAGE)}")
    if "warc-truncated" in record.fields:
        raise InputError(f"its crawler cut it off (WARC-Truncated: {record.fields['warc-truncated'][:40]})")
    if "warc-segment-number" in record.fields:
        raise InputError("it is split into segments, which linksift does not join")
    sent = capture.body
    length = capture.header("content-length")
    if "chunked" in capture.header("transfer-encoding").lower():
        capture.body = _unchunked(sent)
    elif re.fullmatch("[0-9]{1,18}", length) and len(sent) < int(length) and not _is_stored_decoded(capture):
        raise InputError(f"its body is cut off after {len(sent):,} of {int(length):,} bytes")
    # Some tools get one of the digests wrong, so a record is refused only if nothing vouches for it.
    is_altered = _matches(_digest(record.fields.get("warc-block-digest", "")), record.block) is False
    if is_altered and not (_matches(declared, sent) or _matches(declared, capture.body)):
        raise InputError("it does not match its WARC-Block-Digest")
    return _sha1(capture.body)


def _sha1(body: bytes) -> str:
    return f"sha1:{hashlib.sha1(body, usedforsecurity=False).hexdigest()}"


def _is_stored_decoded(capture: Capture) -> bool:
    """Browser-based crawlers keep the headers of a compressed body that they never saw."""
    return "gzip" in capture.header("content-encoding").lower() and capture.body[:1] not in (b"", b"\x1f")


def _unchunked(body: bytes) -> bytes:
    """A body that does not begin with a chunk was stored plain, under its old header."""
    content = bytearray()
    position = 0
    while size := _CHUNK_SIZE.match(body, position):
        length = int(size[1], 16)
        if not length:
            return bytes(content)
        following = size.end() + length
        if not position and not size[0].endswith(b"\r\n") and body[following : following + 1] != b"\n":
            break  # Plain text whose first line reads as a number.
        content += body[size.end() : following]
        position = following
    if position:
        raise InputError("its chunked body is cut off or damaged")
    return body
