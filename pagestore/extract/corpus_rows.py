"""Puts what a corpus says of its documents into a part's tables. Plain text never meets the HTML parser."""

import re
from typing import Any

import pyarrow as pa

from pagestore.extract.schemas import Kind
from pagestore.html.content import IS_SETTLED, MAIN
from pagestore.html.links import LINK
from pagestore.tables import TEXT, Table
from pagestore.warc.documents import web_key

Row = dict[str, Any]

_STATED = ("title", "language", "date", "metadata")
_LANGUAGE_TAG = re.compile(r"(?i)([a-z]{2,3})(?:[-_][a-z0-9]+)*")


def with_documents(tables: dict[str, Table], rows: list[Row]) -> dict[str, Table]:
    """`rows` are those of `read_capture`, in the order of the table `captures`."""
    documents = {number: row["document"] for number, row in enumerate(rows) if "document" in row}
    if not documents:
        return tables
    captures = tables["captures"]
    for name in _STATED:
        values = captures[name].to_pylist()
        for number, document in documents.items():
            values[number] = document.get(name) or values[number] or (None if name in ("date", "metadata") else "")
        if name == "language":  # As for pages, so that `en-US` and `en` are one language.
            values = [tag[1].lower() if (tag := _LANGUAGE_TAG.fullmatch(value or "")) else value for value in values]
        captures = captures.set_column(captures.schema.get_field_index(name), name, pa.array(values, TEXT))

    texts = {number: rows[number]["text"] for number in documents if rows[number].get("text")}
    blocks = {
        "page": list(texts),
        "text": list(texts.values()),
        "role": [MAIN] * len(texts),
        "marks": [IS_SETTLED] * len(texts),
    }

    keys: dict[str, int] = {}
    pages, targets = [], []
    for number, document in documents.items():
        for link in document.get("links", ()) if rows[number]["kind"] == Kind.PAGE else ():
            pages.append(number)
            targets.append(keys.setdefault(web_key(link) or link, len(tables["targets"]) + len(keys)))
    links = {"page": pages, "target": targets, "kind": [LINK] * len(pages), "block": [-1] * len(pages)}
    return tables | {
        "captures": captures,
        "blocks": _extended(tables["blocks"], blocks),
        "links": _extended(tables["links"], links),
        "targets": _extended(tables["targets"], {"key": list(keys), "valid": [True] * len(keys)}),
    }


def _extended(table: Table, columns: dict[str, Any]) -> Table:
    """Append rows. The columns that are not given are empty, zero or false."""
    count = len(next(iter(columns.values())))
    for field in table.schema:
        if field.name not in columns:
            columns[field.name] = pa.repeat(pa.scalar("" if field.type == TEXT else 0).cast(field.type), count)
    return pa.concat_tables([table, pa.table(columns, table.schema)])
