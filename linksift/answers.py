"""The results of the dedup, PageRank and HITS stages, in the form of their JSON."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import dedup
import linkgraph
from linksift.pipeline.arrays import load_array
from linksift.pipeline.extraction import read_pages
from linksift.pipeline.linking import collection_graph, pagerank_summary
from pagestore import urls
from pagestore.errors import InputError
from pagestore.store.snapshot import State
from pagestore.texts import Texts


def duplicate_groups(state: State, pairs: bool) -> dict[str, Any]:
    ids = _page_ids(state)
    grouping = dedup.Grouping(*(load_array(state, "dedup", name) for name in ("keep", "similarity", "kind")))
    answer = {"documents": len(ids), "groups": grouping.groups(ids)}
    if pairs:
        texts = Texts.of(read_pages(state, ["text"])["text"])
        found = dedup.similar_pairs(texts, **state.manifest.stages["dedup"].settings)
        answer["pairs"] = [[ids[first], ids[second], similarity] for first, second, similarity in found]
    return answer


def stored_pagerank(state: State, top: int | None) -> dict[str, Any]:
    scores = _best_first(state, load_array(state, "pagerank", "scores"), top)
    return state.manifest.stages["pagerank"].summary | {"scores": scores}


def one_off_pagerank(state: State, top: int | None, teleport: list[str], **options: Any) -> dict[str, Any]:
    graph, node_of = collection_graph(state)
    pages = {page_id: page for page, page_id in enumerate(_page_ids(state))}
    nodes = []
    for name in teleport:
        page = pages.get(name, pages.get(urls.normalise(name) or name))
        if page is None:
            raise InputError(f"--teleport {name} is not a stored page. `linksift export pages` lists them.")
        nodes.append(int(node_of[page]))
    result = linkgraph.pagerank(graph, teleport=nodes or None, **options)
    return {**pagerank_summary(graph, result), "scores": _best_first(state, result.scores[node_of], top)}


def stored_hits(state: State, top: int | None) -> dict[str, Any]:
    scores = {name: _best_first(state, load_array(state, "hits", name), top) for name in ("hubs", "authorities")}
    return state.manifest.stages["hits"].summary | scores


def _page_ids(state: State) -> list[str]:
    ids: list[str] = read_pages(state, ["id"])["id"].to_pylist()
    return ids


def _best_first(state: State, scores: NDArray[np.float64], top: int | None) -> dict[str, float]:
    """Name the scores of the graph's nodes, which are the kept pages."""
    if top is not None and top < 1:
        raise InputError(f"--top must be at least 1, not {top}.")
    ids, keep = _page_ids(state), load_array(state, "dedup", "keep")
    nodes = np.flatnonzero(keep == np.arange(len(keep)))
    named = zip((ids[node] for node in nodes.tolist()), scores[nodes].tolist(), strict=True)
    return dict(sorted(named, key=lambda entry: (-entry[1], entry[0]))[:top])
