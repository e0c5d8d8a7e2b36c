"""Small graphs, and their dense matrices for the slow and obvious versions."""

import numpy as np

from linkgraph import Graph


def lettered(links, weights=None):
    """Build a graph from text such as "ab ca", which links a to b and c to a."""
    names = sorted(set(links) - {" "})
    sources, targets = ([names.index(link[end]) for link in links.split()] for end in (0, 1))
    return Graph.from_edges(sources, targets, names=names, weights=weights)


def random_graph(seed, weighted=False, nodes=300, links=3000):
    """Return a graph and its matrix, with repeats, self-links, dangling nodes and some long rows."""
    random = np.random.default_rng(seed)
    sources = random.integers(0, nodes * 4 // 5, links)
    targets = (nodes * random.random(links) ** 4).astype(int)
    matrix = np.zeros((nodes, nodes))
    weights = None
    if weighted:
        weights = random.random(links) * (sources % 17 != 0)
        np.add.at(matrix, (sources, targets), weights)
    else:
        matrix[sources, targets] = 1
    return Graph.from_edges(sources, targets, nodes, weights=weights), matrix


def dense(rows):
    nodes = len(rows.offsets) - 1
    matrix = np.zeros((nodes, nodes))
    for row in range(nodes):
        span = slice(rows.offsets[row], rows.offsets[row + 1])
        assert (np.diff(rows.neighbours[span]) > 0).all()
        matrix[row, rows.neighbours[span]] = rows.weights[span] if len(rows.weights) else 1
    return matrix
