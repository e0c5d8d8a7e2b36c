"""`linkgraph.pagerank` and `hits` against igraph, networkx and SciPy, with each one's true error."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

import linkgraph
from bench import corpus, report, sites
from bench.peers import graphs
from bench.peers.graphs import DAMPING, TOLERANCE, Edges, Scores
from bench.report import US, number, ratio
from bench.timing import Stopwatch, race

SITES = list(sites.SITES)
DEFAULT_SITES = sites.QUICK


class Solver(NamedTuple):
    load: Callable[[Edges], Any]
    solve: Callable[[Any], ArrayLike]


def _load(edges: Edges) -> Any:
    return linkgraph.Graph.from_edges(edges.sources, edges.targets, nodes=edges.nodes)


_PAGERANK = {
    US: Solver(_load, lambda graph: linkgraph.pagerank(graph, damping=DAMPING, tol=TOLERANCE).scores),
    "igraph": Solver(graphs.igraph_load, graphs.igraph_pagerank),
    "igraph, one thread": Solver(graphs.igraph_load, graphs.igraph_pagerank_on_one_thread),
    "SciPy loop": Solver(graphs.scipy_load, graphs.scipy_pagerank),
    "networkx": Solver(graphs.networkx_load, graphs.networkx_pagerank),
}
_HITS = {
    US: Solver(_load, lambda graph: linkgraph.hits(graph).authorities),
    "igraph": Solver(graphs.igraph_load, graphs.igraph_hits),
    "SciPy loop": Solver(graphs.scipy_load, graphs.scipy_hits),
    "SciPy svds": Solver(graphs.scipy_load, graphs.svds_hits),
    "networkx": Solver(graphs.networkx_load, graphs.networkx_hits),
}


def run(names: list[str], repeat: int) -> None:
    compare(", ".join(names), _edges(corpus.collection(names)), repeat)


def compare(label: str, edges: Edges, repeat: int) -> None:
    """Print the PageRank and HITS tables for one graph."""
    about = f"{edges.nodes:,} nodes and {len(edges.sources):,} links ({label})"
    note = "Loading builds the library's graph from two arrays; every solve starts on a newly loaded graph."
    report.table(f"PageRank of {about}", _rows(_PAGERANK, edges, graphs.true_pagerank(edges), repeat), note)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "More than .* of hub or authority scores are zeros")  # igraph.
        rows = _rows(_HITS, edges, graphs.true_authorities(edges), repeat)
    note = "The error is that of the authorities, which are not unique if equally strong parts tie for top."
    report.table(f"HITS of {about}", rows, note)


def _rows(solvers: dict[str, Solver], edges: Edges, truth: Scores, repeat: int) -> list[dict[str, str]]:
    _timed(solvers[US], edges, Stopwatch())  # Compiles kernels.
    results = race({who: partial(_timed, solver, edges) for who, solver in solvers.items()}, repeat)
    solving = {who: watch.seconds("solve") for who, (watch, _) in results.items()}
    in_all = {who: watch.seconds("load") + solving[who] for who, (watch, _) in results.items()}
    return [
        {
            "Library": who,
            "Load ms": number(watch.seconds("load") * 1e3),
            "Solve ms": number(solving[who] * 1e3),
            "L1 error": f"{np.abs(_summing_to_one(scores) - _summing_to_one(truth)).sum():.1e}",
            "Speed-up": ratio(solving[who] / solving[US]),
            "With loading": ratio(in_all[who] / in_all[US]),
        }
        for who, (watch, scores) in results.items()
    ]


def _timed(solver: Solver, edges: Edges, watch: Stopwatch) -> ArrayLike:
    with watch("load"):
        graph = solver.load(edges)
    with watch("solve"):
        return solver.solve(graph)


def _summing_to_one(scores: ArrayLike) -> Scores:
    array = np.asarray(scores, np.float64)
    return array / float(array.sum())


def _edges(collection: Path) -> Edges:
    """Return the distinct followed links between different stored pages."""
    ids = corpus.export(collection, "pages", ["id"])["id"].cast(pa.string()).combine_chunks()
    links = corpus.export(collection, "links", ["source", "target", "nofollow"])
    links = links.filter(pc.invert(links["nofollow"]))
    ends = pa.table({end: pc.index_in(links[end], value_set=ids) for end in ["source", "target"]}).drop_null()
    ends = ends.filter(pc.not_equal(ends["source"], ends["target"]))
    ends = ends.group_by(["source", "target"]).aggregate([])
    ends = ends.sort_by([("source", "ascending"), ("target", "ascending")])
    return Edges(ends["source"].to_numpy().copy(), ends["target"].to_numpy().copy(), len(ids))
