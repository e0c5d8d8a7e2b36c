"""The stages over the link graph: `links`, `pagerank` and `hits`."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

import linkgraph
from linksift.pipeline.arrays import load_array, save_arrays
from linksift.pipeline.extraction import part_count, read_links
from linksift.pipeline.run import Made, Run
from pagestore.html.links import FRAME
from pagestore.parallel import map_threads
from pagestore.store.snapshot import State
from pagestore.tables import array_of

Edges = NDArray[np.int32]  # Two rows: sources and targets.


def links(run: Run) -> Made:
    """Reduce the links to distinct pairs of stored pages, and give each page its depth and in-links."""
    writer = run.writer
    pages = _page_count(writer)
    parts = list(map_threads(partial(_edges_of_part, writer), range(part_count(writer)), run.pool.workers))
    clickable, voting = (np.hstack([np.empty((2, 0), np.int32), *(part[n] for part in parts)]) for n in (0, 1))
    graph = linkgraph.Graph.from_edges(clickable[0], clickable[1], pages)
    depth = linkgraph.click_depths(graph, load_array(writer, "extract", "seeds"))
    inlinks = np.bincount(voting[1], minlength=pages).astype(np.int32)
    files = save_arrays(writer, "links", edges=voting, depth=depth, inlinks=inlinks)
    return files, {"links": sum(part[2] for part in parts)}


def _edges_of_part(state: State, part: int) -> tuple[Edges, Edges, int]:
    """Return the pairs that a reader can click along, those that pass rank, and the number of hyperlinks."""
    table = read_links(state, part, ["kind", "nofollow"])
    source, target = array_of(table["from"]), array_of(table["to"])
    is_hyperlink = array_of(table["kind"]) <= FRAME
    clickable = is_hyperlink & (target >= 0) & (target != source)
    voting = clickable & ~array_of(table["nofollow"])
    pairs = source.astype(np.int64) << 32 | target
    return _distinct(pairs[clickable]), _distinct(pairs[voting]), int(np.count_nonzero(is_hyperlink))


def _distinct(pairs: NDArray[np.int64]) -> Edges:
    pairs = np.sort(pairs)
    pairs = pairs[np.diff(pairs, prepend=-1) != 0]
    return np.array([pairs >> 32, pairs & 0xFFFFFFFF], np.int32)


def _page_count(state: State) -> int:
    return int(state.manifest.stages["extract"].summary["pages"])


def collection_graph(state: State) -> tuple[linkgraph.Graph, NDArray[np.int32]]:
    """Return the graph with one node for each group of duplicates, and each page's node."""
    edges = load_array(state, "links", "edges")
    graph = linkgraph.Graph.from_edges(edges[0], edges[1], _page_count(state))
    return graph.merged(load_array(state, "dedup", "keep"))


def pagerank(run: Run, damping: float, tol: float) -> Made:
    with run.progress.task("PageRank", "pages"):
        graph, node_of = collection_graph(run.writer)
        result = linkgraph.pagerank(graph, damping, tol, workers=run.pool.workers)
    return save_arrays(run.writer, "pagerank", scores=result.scores[node_of]), pagerank_summary(graph, result)


def pagerank_summary(graph: linkgraph.Graph, result: linkgraph.PageRank) -> dict[str, float]:
    return {
        "nodes": graph.nodes,
        "edges": graph.edges,
        "iterations": result.iterations,
        "error_bound": result.error_bound,
    }


def hits(run: Run) -> Made:
    with run.progress.task("HITS", "pages"):
        graph, node_of = collection_graph(run.writer)
        result = linkgraph.hits(graph, workers=run.pool.workers)
    files = save_arrays(run.writer, "hits", hubs=result.hubs[node_of], authorities=result.authorities[node_of])
    return files, {"iterations": result.iterations, "change": result.change, "converged": result.converged}
