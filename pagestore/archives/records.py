"""Splits a WARC or ARC stream into records. After a bad one it looks for the start of the next."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from pagestore.archives.unpacking import Unpacked
from pagestore.errors import InputError
from pagestore.html.limits import LARGEST_PAGE
from pagestore.warc.capture import Headers

LONGEST_HEAD = 1 << 18
LARGEST_BLOCK = LARGEST_PAGE + LONGEST_HEAD
BLANK_LINE = re.compile(rb"\r?\n\r?\n")

_WARC_LINE = re.compile(rb"WARC/\d\.\d{1,2}\r?\n")
# URL, address, date, media type, five more fields in version 2, and length. Old crawlers left spaces in URLs.
_ARC_LINE = re.compile(
    rb"(?m)^([a-zA-Z][a-zA-Z0-9+.-]{1,15}:[^\n]{1,8000}?) [^ \n]{1,45} (\d{12,17}) (\S{0,200})"
    rb"(?: [^\n]{0,1000})? (\d{1,18})\r?\n"
)
_HTTP_LENGTH = re.compile(rb"\ncontent-length: *(\d{1,18})\r?\n", re.IGNORECASE)
_LINE_ENDS = re.compile(rb"[\r\n]*")
_LONGEST_START = 10_000


@dataclass(frozen=True)
class RawRecord:
    """An ARC record is given the fields that it would have in a WARC file."""

    position: str
    fields: dict[str, str]  # By lower-case name.
    block: bytes  # Only its beginning, if it `is_too_large`.
    is_too_large: bool


def format_of(source: Unpacked) -> str | None:
    source.fill(64)
    beginning = bytes(source.ahead[:64]).lstrip(b"\xef\xbb\xbf\r\n")
    if _WARC_LINE.match(beginning):
        return "warc"
    return "arc" if beginning.startswith(b"filedesc:") else None


def read_records(source: Unpacked, is_arc: bool, report: Callable[[str, str], None]) -> Iterator[RawRecord]:
    """Yield the whole records. `report` gets the position and the cause of each that is not."""
    start = _ARC_LINE if is_arc else _WARC_LINE
    if source.fill(3) and source.ahead.startswith(b"\xef\xbb\xbf"):
        source.skip(3)
    number = 0
    while _skip_line_ends(source) or source.damage:
        number += 1
        position = f"record {number:,} at byte {source.position:,}"
        try:
            fields, head = _arc_head(source) if is_arc else _warc_head(source)
            source.skip(head)
            if url := fields.get("warc-target-uri"):
                position += f" ({url[:200]})"
            record = _with_block(source, position, fields, start)
        except InputError as error:
            report(position, str(error))
            _find(source, start, lambda cause: report(f"the record after {position}", cause))  # noqa: B023
        else:
            yield record


def parse_headers(lines: list[str]) -> Headers:
    headers: Headers = []
    for line in lines:
        name, colon, value = line.partition(":")
        if line.startswith((" ", "\t")) and headers:
            headers[-1] = (headers[-1][0], f"{headers[-1][1]} {line.strip()}".lstrip())
        elif colon:
            headers.append((name.strip(), value.strip(" \t\r")))
    return headers


def _skip_line_ends(source: Unpacked) -> bool:
    while source.fill(1) and source.ahead[0] in b"\r\n":
        source.skip(_line_ends_at(source, 0))
    return bool(source.ahead)


def _line_ends_at(source: Unpacked, offset: int) -> int:
    match = _LINE_ENDS.match(source.ahead, offset)
    return len(match[0]) if match else 0


def _bad_head(source: Unpacked, cause: str, is_unfinished: bool) -> InputError:
    if is_unfinished and len(source.ahead) < LONGEST_HEAD:
        return _cut_off(source)
    source.skip(1)
    return InputError(cause)


def _cut_off(source: Unpacked) -> InputError:
    """The damage is this record's, and must not be reported again."""
    cause = source.damage or "it is cut off"
    source.resume()
    return InputError(cause)


def _warc_head(source: Unpacked) -> tuple[dict[str, str], int]:
    source.fill(LONGEST_HEAD)
    end = BLANK_LINE.search(source.ahead, 0, LONGEST_HEAD)
    if not end or not _WARC_LINE.match(source.ahead):
        raise _bad_head(source, "it does not begin with a WARC header", not end)
    if _WARC_LINE.search(source.ahead, 1, end.end()):
        raise _bad_head(source, "its header is cut off", False)
    lines = source.ahead[: end.start()].decode("utf-8", "replace").split("\n")
    return {name.lower(): value for name, value in parse_headers(lines[1:])}, end.end()


def _arc_head(source: Unpacked) -> tuple[dict[str, str], int]:
    source.fill(LONGEST_HEAD)
    line = _ARC_LINE.match(source.ahead)
    if not line:
        raise _bad_head(source, "it does not begin with an ARC header", b"\n" not in source.ahead)
    url, date, media_type, length = (group.decode("utf-8", "replace") for group in line.groups())
    is_http = source.ahead.startswith(b"HTTP", line.end())
    fields = {
        "warc-type": "warcinfo" if url.startswith("filedesc:") else "response" if is_http else "resource",
        "warc-target-uri": url,
        "warc-date": f"{date[:8]}T{date[8:14]}Z",
        "content-type": media_type,
        "content-length": length,
    }
    return fields, line.end()


def _with_block(source: Unpacked, position: str, fields: dict[str, str], start: re.Pattern[bytes]) -> RawRecord:
    if not re.fullmatch("[0-9]{1,18}", fields.get("content-length", "")):
        raise InputError("its Content-Length is missing or no number")
    length = int(fields["content-length"])
    if length > LARGEST_BLOCK:
        source.fill(LONGEST_HEAD)
        beginning = bytes(source.ahead[:LONGEST_HEAD])
        if not source.skip(length):
            raise _cut_off(source)
        return RawRecord(position, fields, beginning, True)
    source.fill(length + _LONGEST_START)
    if len(source.ahead) < length and not start.search(source.ahead):
        length = 0 if source.damage else _whole_reply_length(source.ahead)
        if not length:
            raise _cut_off(source)
    if len(source.ahead) < length or not _ends_at(source, length, start):
        raise InputError(f"it does not end after the {length:,} bytes that its header states")
    block = bytes(source.ahead[:length])
    source.skip(length)
    return RawRecord(position, fields, block, False)


def _whole_reply_length(rest: bytearray) -> int:
    """A file whose line ends were converted is shorter than it says. Its last reply can still prove itself whole."""
    blank = BLANK_LINE.search(rest, 0, LONGEST_HEAD)
    stated = blank and rest.startswith(b"HTTP/") and _HTTP_LENGTH.search(rest, 0, blank.end())
    length = blank.end() + int(stated[1]) if blank and stated else 0
    return length if length <= len(rest) else 0


def _ends_at(source: Unpacked, length: int, start: re.Pattern[bytes]) -> bool:
    """Writers differ in the line ends between records, so what counts is that another record follows."""
    following = length + _line_ends_at(source, length)
    rest = source.ahead[following : following + _LONGEST_START]
    if not rest or start.match(rest):
        return True
    # The next record's header may be what is damaged, or the file may be cut off in it.
    if start is _ARC_LINE:
        return following > length and b"\n" not in rest
    return source.ahead.startswith(b"\r\n\r\n", length) and (b"WARC/".startswith(rest[:5]) or b"WARC-" in rest[:32])


def _find(source: Unpacked, start: re.Pattern[bytes], report: Callable[[str], None]) -> None:
    """Move to the next record, or to the end."""
    while True:
        has_more = source.fill(LONGEST_HEAD)
        if found := start.search(source.ahead):
            source.skip(found.start())
            return
        if has_more:
            source.skip(len(source.ahead) - _LONGEST_START)
            continue
        if source.damage:
            report(source.damage)
        if not source.resume():
            return
