"""What each record of a journal says of its URL: its row in `captures`, and its markup if it is a page."""

from typing import Any

import xxhash

from pagestore import urls
from pagestore.compression import decode_content
from pagestore.documents.markup import Markup, describe_other_file, markup_of
from pagestore.errors import InputError
from pagestore.extract.schemas import Kind
from pagestore.html.limits import LARGEST_PAGE
from pagestore.outcomes import REDIRECT_STATUSES, describe_status, is_passing
from pagestore.warc.capture import Capture, Record
from pagestore.warc.documents import description_of, web_key


def content_digest(content: bytes) -> int:
    return xxhash.xxh3_64_intdigest(content)


def read_capture(offset: int, capture: Capture) -> tuple[dict[str, Any], Markup | None]:
    """The row of a corpus's document also has its `document` and, unless that is HTML, its `text`."""
    document = description_of(capture)
    is_plain = document is not None and capture.media_type == "text/plain"
    kind, detail, content, markup = (Kind.PAGE, "", capture.body, None) if is_plain else _classify(capture)
    row: dict[str, Any] = {
        "id": urls.key_of(capture.url),
        "url": capture.url,
        "time": capture.time,
        "offset": offset,
        "kind": kind,
        "status": None if capture.record in (Record.RESOURCE, Record.REMOVAL) else capture.status,
        "detail": detail,
        "digest": content_digest(content),
    }
    if document is not None:
        name = document.get("id", "")
        row.update(id=name, url=document.get("url", ""), document=document)
        if kind == Kind.PAGE and (alias := web_key(row["url"]) or web_key(name)) and alias != name:
            row["detail"] = alias
        if is_plain:
            row.update(text=content.decode(), description="", noindex=False)
        if not content.strip():  # Records that have only a title are not copies of each other.
            row["digest"] = content_digest(name.encode())
        elif title := document.get("title"):  # Nor are those that differ in it.
            row["digest"] = content_digest(title.encode() + b"\n" + content)
    return row, markup


def _classify(capture: Capture) -> tuple[Kind, str, bytes, Markup | None]:
    """Return a capture's kind, a detail for the `urls` table, its content and its markup."""
    status = capture.status
    if capture.record == Record.REMOVAL:
        return Kind.REMOVED, "", b"", None
    if capture.record == Record.REVISIT or status == 304:
        return Kind.UNCHANGED, "", b"", None
    if status in REDIRECT_STATUSES and (target := capture.location):
        return Kind.REDIRECT, urls.key_of(target), b"", None
    if not capture.is_whole_success:
        return (Kind.PASSING if is_passing(status) else Kind.ERROR), describe_status(status), b"", None
    content = capture.body
    try:
        content = decode_content(content, capture.header("content-encoding"), LARGEST_PAGE)
        markup = markup_of(capture, content)
    except InputError as error:
        return Kind.ERROR, str(error), content, None
    if markup is None:
        return Kind.FILE, describe_other_file(capture.media_type), content, None
    return Kind.PAGE, "", content, markup
