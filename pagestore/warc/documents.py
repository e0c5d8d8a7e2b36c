"""A corpus's document as a journal record: its text is the body, and the rest stands in one WARC field."""

import json
from typing import Any
from urllib.parse import quote

from pagestore import urls
from pagestore.corpora.records import Document
from pagestore.warc.capture import Capture, Record

DOCUMENT = "Linksift-Document"
POSITION = "Linksift-Position"  # Where in its file an imported record stood.

_NO_URL = f"{urls.FOLDER_SCHEME}corpus/"
_to_json = json.JSONEncoder(ensure_ascii=False, default=str).encode


def web_key(name: str | None) -> str | None:
    """Return the key of an id or a link that is an http or https URL."""
    return urls.normalise(name) if name and name[:8].lower().startswith(urls.WEB_SCHEMES) else None


def capture_of(document: Document, file: str) -> Capture:
    described = {
        "id": document.id,
        "url": document.url,
        "title": document.title,
        "language": document.language,
        "date": document.date,
        "metadata": document.metadata,
        "links": document.links,
    }
    return Capture(
        web_key(document.url) or _NO_URL + quote(document.id, safe="", errors="replace"),
        Record.RESOURCE,
        headers=[("Content-Type", f"text/{'html' if document.is_html else 'plain'}; charset=utf-8")],
        body=document.text.encode("utf-8", "replace"),
        fields={
            DOCUMENT: _to_json({name: value for name, value in described.items() if value}),
            POSITION: f"{file}, {document.position}",
        },
    )


def description_of(capture: Capture) -> dict[str, Any] | None:
    """Return what its corpus says of a document, with the metadata as JSON text. None for any other capture."""
    if DOCUMENT not in capture.fields:
        return None
    described: dict[str, Any] = json.loads(capture.fields[DOCUMENT])
    if "metadata" in described:
        described["metadata"] = _to_json(described["metadata"])
    return described
