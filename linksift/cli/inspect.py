"""The commands that show what a collection holds."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from linksift.cli import describe
from linksift.cli.common import Call, command, flag
from linksift.cli.terminal import amount, printable
from pagestore.errors import InputError


@command(
    flag(
        "format",
        str,
        "csv, jsonl, json or parquet.  [default: by the file's suffix, else csv]",
        metavar="NAME",
    ),
    flag("output", Path, "Write here instead of to stdout.", "-o", "--output", metavar="FILE"),
)
def export(
    call: Call,
    table: Annotated[str, typer.Argument(help="pages, links, urls or broken.", metavar="TABLE")],
    format: str | None,
    output: Path | None,
) -> None:
    """Write a table.

    Example: linksift export pages -o pages.csv
    """
    if output:
        answer = call.site.export(table, output, format)
        call.show(answer, lambda _: [printable(f"Wrote {amount(answer['rows'], 'rows')} to {output}")])
    elif format == "parquet" and (call.as_json or sys.stdout.isatty()):
        raise InputError("Parquet is not text. Name a file for it with -o.")
    else:
        call.site.export(table, sys.stdout.buffer, "json" if call.as_json else format)
        sys.stdout.buffer.flush()


@command()
def stats(call: Call) -> None:
    """Count what the collection holds, and show which stages are stale.

    Example: linksift stats
    """
    call.show(call.site.stats(), describe.stats)


@command(flag("quick", bool, "Compare sizes only, without reading the files."))
def check(call: Call, quick: bool | None) -> None:
    """Verify the collection's files. Exits with 1 if any is damaged.

    Example: linksift check
    """
    answer = call.site.check(quick=bool(quick))
    call.show(answer, describe.check)
    if not answer["ok"]:
        raise typer.Exit(1)
