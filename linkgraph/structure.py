"""The shape of a graph: how far each node is from the seeds."""

from collections.abc import Hashable, Iterable

import numpy as np

from linkgraph.graph import Graph
from linkgraph.rows import Nodes
from pagestore.kernels import kernel
from pagestore.texts import Offsets


def click_depths(graph: Graph, seeds: Iterable[Hashable]) -> Nodes:
    """Return the fewest links from any seed to each node, or -1 where no path leads.

    `seeds` are node names, which are ids in a graph without names. Weights play no part.
    """
    starts = np.unique(graph.ids_of(seeds))
    depths, queue = np.full(graph.nodes, -1, np.int32), np.empty(graph.nodes, np.int32)
    depths[starts] = 0
    queue[: len(starts)] = starts
    _search_breadth_first(graph.outgoing.offsets, graph.outgoing.neighbours, queue, len(starts), depths)
    return depths


@kernel
def _search_breadth_first(offsets: Offsets, targets: Nodes, queue: Nodes, queued: int, depths: Nodes) -> None:
    done = 0
    while done < queued:
        node = queue[done]
        done += 1
        for link in range(offsets[node], offsets[node + 1]):
            target = targets[link]
            if depths[target] < 0:
                depths[target] = depths[node] + 1
                queue[queued] = target
                queued += 1
