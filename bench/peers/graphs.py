"""PageRank and HITS authorities from igraph, networkx and SciPy, and the tight solves that judge them."""

from typing import Any, NamedTuple

import igraph
import networkx as nx
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, eigsh, svds
from threadpoolctl import ThreadpoolController

from bench.errors import BenchError

DAMPING = 0.85
TOLERANCE = 1e-9

# A power step that moves the scores this little (L1) proves that they are within TOLERANCE.
_LAST_STEP = TOLERANCE * (1 - DAMPING) / DAMPING
_MOST_STEPS = 100_000
_THREAD_POOLS = ThreadpoolController()

Scores = NDArray[np.float64]


class Edges(NamedTuple):
    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    nodes: int


def igraph_load(edges: Edges) -> Any:
    pairs = zip(edges.sources.tolist(), edges.targets.tolist(), strict=True)
    return igraph.Graph(n=edges.nodes, edges=list(pairs), directed=True)


def igraph_pagerank(graph: Any) -> Any:
    return graph.pagerank(damping=DAMPING, implementation="prpack")


def igraph_pagerank_on_one_thread(graph: Any) -> Any:
    """On a small graph or a busy machine, its OpenMP threads cost far more than they save."""
    with _THREAD_POOLS.limit(limits=1, user_api="openmp"):
        return igraph_pagerank(graph)


def igraph_hits(graph: Any) -> Any:
    graph.hub_score()  # The others return both vectors from one call.
    return graph.authority_score()


def networkx_load(edges: Edges) -> Any:
    graph = nx.DiGraph()
    graph.add_nodes_from(range(edges.nodes))
    graph.add_edges_from(zip(edges.sources.tolist(), edges.targets.tolist(), strict=True))
    return graph


def networkx_pagerank(graph: Any) -> ArrayLike:
    # networkx multiplies its tolerance by the number of nodes.
    return list(nx.pagerank(graph, DAMPING, tol=_LAST_STEP / len(graph), max_iter=_MOST_STEPS).values())


def networkx_hits(graph: Any) -> ArrayLike:
    _, authorities = nx.hits(graph, tol=TOLERANCE, max_iter=_MOST_STEPS)
    return list(authorities.values())


def scipy_load(edges: Edges) -> csr_array:
    ones = np.ones(len(edges.sources))
    return csr_array((ones, (edges.sources, edges.targets)), shape=(edges.nodes, edges.nodes))


def scipy_pagerank(links: csr_array, last_step: float = _LAST_STEP) -> Scores:
    nodes = links.shape[0]
    incoming = links.T.tocsr()
    share = DAMPING / np.maximum(np.diff(links.indptr), 1).astype(links.dtype)
    scores = np.full(nodes, 1 / nodes, links.dtype)
    for _ in range(_MOST_STEPS):
        previous, scores = scores, incoming @ (scores * share)
        scores += (1 - scores.sum()) / nodes  # Teleport, and what dangling nodes held.
        if np.abs(scores - previous).sum() <= last_step:
            return np.asarray(scores, np.float64)
    raise BenchError("the SciPy PageRank loop did not converge")


def scipy_hits(links: csr_array) -> Scores:
    incoming = links.T.tocsr()
    scores: Scores = incoming @ np.ones(links.shape[0])
    for _ in range(_MOST_STEPS):
        previous, scores = scores, incoming @ (links @ scores)
        scores /= scores.sum()
        if np.abs(scores - previous).sum() <= TOLERANCE:
            break
    return scores  # Converged or not: the table shows its error.


def svds_hits(links: csr_array) -> Any:
    _, _, right = svds(links, k=1, tol=np.sqrt(TOLERANCE))  # It squares its tolerance.
    return right[0]


def true_pagerank(edges: Edges) -> Scores:
    """Iterate in extended precision, to within 1e-13."""
    return scipy_pagerank(scipy_load(edges).astype(np.longdouble), last_step=1e-14)


def true_authorities(edges: Edges) -> Any:
    """Run Lanczos to machine precision, from the in-degrees, where Kleinberg's iteration starts."""
    links = scipy_load(edges)
    cocitation = LinearOperator(links.shape, lambda scores: links.T @ (links @ scores), dtype=np.float64)
    _, vectors = eigsh(cocitation, k=1, which="LA", tol=0, v0=links.sum(axis=0))
    return vectors[:, 0]
