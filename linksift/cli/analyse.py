"""The commands that ask a collection about its duplicates, its scores and its text."""

from pathlib import Path
from typing import Annotated, Any

import typer

from linksift.cli import describe
from linksift.cli.common import Call, command, flag
from linksift.cli.terminal import Terminal, amount

_SHOWN = 20
_OUTPUT = flag("output", Path, "Also write every row: .csv, .jsonl or .parquet.", "-o", "--output", metavar="FILE")
_TOP = flag("top", int, f"Only the best N.  [default: {_SHOWN} on screen, else all]", metavar="N")

Rows = list[dict[str, Any]]


@command(
    flag("threshold", float, "The least Jaccard similarity of duplicates.  [default: 0.8]", metavar="T"),
    flag("shingle", int, "Words in a shingle.  [default: 5]", metavar="N"),
    flag("pairs", bool, "Also list every similar pair."),
    _OUTPUT,
)
def dedup(call: Call, pairs: bool | None, output: Path | None, **options: Any) -> None:
    """Group exact and near duplicates.

    A threshold or shingle size stays in force for later builds.

    Example: linksift dedup --threshold 0.9
    """
    answer = call.site.dedup(pairs=bool(pairs), **options)
    if output:
        rows = [member | {"keep": group["keep"]} for group in answer["groups"] for member in group["members"]]
        _write(rows, ["id", "keep", "similarity", "kind"], output)
    call.show(answer, lambda _: describe.duplicates(answer, _SHOWN))


@command(
    flag("damping", float, "The chance of following a link.  [default: 0.85]", metavar="D"),
    flag("tol", float, "A proven bound on the L1 error.  [default: 1e-9]", metavar="E"),
    flag("iterations", int, "Run exactly N steps of the power iteration.", metavar="N"),
    flag("method", str, "The solver: power.", metavar="NAME"),
    flag("teleport", list[str], "Teleport only to this page. Repeatable.", metavar="NODE"),
    _TOP,
    _OUTPUT,
)
def pagerank(call: Call, output: Path | None, teleport: list[str] | None, **options: Any) -> None:
    """Score pages by PageRank.

    A damping or tolerance stays in force for later builds. With --teleport, --iterations or --method the
    scores are not stored.

    Example: linksift pagerank --top 10
    """
    answer = call.site.pagerank(teleport=teleport or (), **options)
    if output:
        _write(
            [{"node": node, "pagerank": score} for node, score in answer["scores"].items()],
            ["node", "pagerank"],
            output,
        )
    call.show(answer, lambda _: describe.pagerank(answer, options["top"] or _SHOWN))


@command(_TOP, _OUTPUT)
def hits(call: Call, top: int | None, output: Path | None) -> None:
    """Score pages as hubs and as authorities.

    Example: linksift hits --top 10
    """
    answer = call.site.hits(top=top)
    if output:
        hubs, authorities = answer["hubs"], answer["authorities"]
        rows = [
            {"node": node, "hub": hubs.get(node), "authority": authorities.get(node)} for node in authorities | hubs
        ]
        _write(rows, ["node", "hub", "authority"], output)
    call.show(answer, lambda _: describe.hits(answer, top or _SHOWN))


@command(
    flag("k", int, "How many results.  [default: 10]", "-k", metavar="N"),
    flag("model", str, "bm25 for the textbook formula.  [default: BM25F with PageRank]", metavar="NAME"),
    flag("static_weight", float, "The most that PageRank can add; 0 ranks by text alone.", metavar="W"),
    flag("explain", bool, "Break each score into its parts."),
    flag("plain", bool, "Read the query as words only."),
)
def search(
    call: Call,
    query: Annotated[list[str], typer.Argument(help="Words; a phrase in double quotes.", metavar="QUERY")],
    explain: bool | None,
    plain: bool | None,
    **options: Any,
) -> None:
    """Find pages, ranked by their text and their PageRank.

    Example: linksift search "create index" -k 5
    """
    results = call.site.search(" ".join(query), plain=bool(plain), explain=bool(explain), **options)
    call.show(results.to_dict(), describe.results)


def _write(rows: Rows, columns: list[str], output: Path) -> None:
    import pyarrow as pa

    from pagestore.writing import write_output

    write_output([pa.table({name: [row[name] for row in rows] for name in columns})], output, None)
    Terminal.shared().note(f"Wrote {amount(len(rows), 'rows')} to {output}")
