"""PageRank, with a proven bound on its error."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from numbers import Real

import numpy as np

from linkgraph import checks
from linkgraph.graph import Graph
from linkgraph.rows import Nodes, Values
from linkgraph.sweeps import RUN, Sweeper, row_sum
from pagestore.errors import InputError
from pagestore.kernels import kernel
from pagestore.parallel import worker_count
from pagestore.texts import Offsets, read_only

Teleport = Iterable[Hashable] | Mapping[Hashable, float]

METHODS = ("power",)

_ROUNDOFF = 2.0**-53
# Roundings that reach a score outside its row's sum: in shares, out-weights, dangling rank and teleport.
_OTHER_ROUNDINGS = 16
_SECOND_ORDER = 1 + 1e-6  # Covers products of roundings, and rounding in the bound's own sums.
_FARTHEST = 2.0  # No two distributions are farther apart in L1.
_PATIENCE = 20  # Exact steps always shrink the change. After this many that do not, only noise is left.


@dataclass(frozen=True, eq=False)
class PageRank:
    """`scores` are in node order and sum to 1. Their L1 distance to the truth is at most `error_bound`."""

    scores: Values
    error_bound: float
    iterations: int


def pagerank(
    graph: Graph,
    damping: float = 0.85,
    tol: float = 1e-9,
    *,
    method: str | None = None,
    teleport: Teleport | None = None,
    iterations: int | None = None,
    max_iterations: int = 100_000,
    workers: int | None = None,
) -> PageRank:
    """Return the PageRank of every node (Page, Brin, Motwani and Winograd, 1999).

    The scores solve x = a (P x + d(x) v) + (1 - a) v. Here a is `damping`, P spreads a node's score over
    its links in proportion to their weights, d(x) is the score on nodes with no link of positive weight,
    and v is the teleport distribution: uniform, or over the nodes named in `teleport`, which may map them
    to weights.

    Power iteration starts at v. A step contracts L1 distances by a, so one that moves x by c, and adds
    rounding errors of at most r, leaves it within (a c + r) / (1 - a) of the solution. It stops when that
    is at most `tol`, or after exactly `iterations` steps if those are given.

    Raises InputError for a bad argument, and when rounding or `max_iterations` keeps `tol` out of reach.
    """
    if not isinstance(damping, Real) or not 0 <= damping < 1:
        raise InputError(f"damping must be at least 0 and below 1, not {damping!r}.")
    if not isinstance(tol, Real) or not tol > 0:
        raise InputError(f"tol must be above 0, not {tol!r}.")
    if method is not None and method not in METHODS:
        raise InputError(f"There is no PageRank method {method!r}. Choose from: {', '.join(METHODS)}.")
    if iterations is not None:
        iterations = checks.whole_number(iterations, "iterations")
    max_iterations = checks.whole_number(max_iterations, "max_iterations", 1)
    workers = worker_count(workers)
    landing = _teleport_distribution(graph, teleport)
    if not graph.nodes:
        return PageRank(landing, 0.0, 0)
    with Sweeper(graph.incoming, workers) as sweeper:
        steps = _power_steps(graph, float(damping), landing, sweeper)
        if iterations is not None:
            return next(islice(steps, iterations, None))
        return _first_within(steps, float(tol), max_iterations)


def _teleport_distribution(graph: Graph, teleport: Teleport | None) -> Values:
    if teleport is None:
        return np.ones(graph.nodes) / graph.nodes
    nodes = graph.ids_of(teleport)
    weights = np.ones(len(nodes))
    if isinstance(teleport, Mapping):
        weights = checks.numbers(list(teleport.values()), "Teleport weights")
        if (bad := checks.first_bad_weight(weights)) is not None:
            raise InputError(
                f"Teleport node {graph.names[nodes[bad]]!r} has weight {weights[bad]}. "
                "A weight must be finite and not negative."
            )
    if not weights.any():
        raise InputError("teleport must name at least one node with a weight above 0.")
    landing = np.zeros(graph.nodes)
    landing[nodes] = weights / weights.max()  # So that their sum cannot overflow.
    return landing / math.fsum(landing[landing > 0])


def _first_within(steps: Iterator[PageRank], tol: float, max_iterations: int) -> PageRank:
    best, best_at = math.inf, 0
    for step in islice(steps, max_iterations + 1):
        if step.error_bound <= tol:
            return step
        if step.error_bound < best or step.error_bound == _FARTHEST:
            best, best_at = step.error_bound, step.iterations
        elif step.iterations - best_at >= _PATIENCE:
            cause = "rounding allows no better"
            break
    else:
        cause = f"{max_iterations:,} iterations allow no better"
    raise InputError(
        f"PageRank reached an error bound of {best:.3g}, not the tolerance {tol:g}: {cause}. "
        "Ask for a larger tolerance or a lower damping."
    )


def _power_steps(graph: Graph, damping: float, landing: Values, sweeper: Sweeper) -> Iterator[PageRank]:
    """Yield the start and then each step, for ever. All of them share one array of scores."""
    rows = graph.incoming
    fractions, split = _link_fractions(graph)
    scores = landing.copy()
    shares, next_shares = scores * split, np.empty(graph.nodes)
    dangling = math.fsum(scores[split == 0])
    step, bound = 0, _FARTHEST
    while True:
        yield PageRank(scores, bound, step)
        jumping = damping * dangling + (1 - damping)
        links = (rows.offsets, rows.neighbours, fractions, split)
        subtotals = sweeper.run(_step, 3, *links, damping, jumping, landing, scores, shares, next_shares)
        change, dangling, roundings = map(math.fsum, subtotals)
        shares, next_shares = next_shares, shares
        step += 1
        bound = min(_FARTHEST, _SECOND_ORDER * (damping * change + _ROUNDOFF * roundings) / (1 - damping))


def _link_fractions(graph: Graph) -> tuple[Values, Values]:
    """Factor P: a link carries its source's score times `split[source]` times `fractions[link]`.

    `split` is 0 for a dangling node. An unweighted graph needs no `fractions`.
    """
    rows = graph.incoming
    if not graph.weighted:
        degrees = graph.out_degrees
        return rows.weights, np.divide(1.0, degrees, out=np.zeros(graph.nodes), where=degrees > 0)
    totals = np.zeros(graph.nodes)
    _add_out_weights(rows.neighbours, rows.weights, totals, np.zeros(graph.nodes))
    # Dividing link by link is safe for weights so small that 1 / total would overflow.
    fractions = np.where(totals > 0, totals, 1.0)[rows.neighbours]
    np.divide(rows.weights, fractions, out=fractions)
    return read_only(fractions), (totals > 0).astype(np.float64)


@kernel
def _add_out_weights(sources: Nodes, weights: Values, totals: Values, excess: Values) -> None:
    """Kahan's summation, so that the error does not grow with the out-degree."""
    for link in range(len(sources)):
        source = sources[link]
        term = weights[link] - excess[source]
        total = totals[source] + term
        excess[source] = (total - totals[source]) - term
        totals[source] = total


@kernel
def _step(
    bounds: Offsets,
    subtotals: Values,
    offsets: Offsets,
    sources: Nodes,
    fractions: Values,
    split: Values,
    damping: float,
    jumping: float,
    landing: Values,
    scores: Values,
    shares: Values,
    next_shares: Values,
) -> None:
    """Update `scores`. Subtotals: the L1 change, the dangling score, and the rounding error in roundoffs."""
    for block in range(len(bounds) - 1):
        change = dangling = excess = roundings = 0.0
        for node in range(bounds[block], bounds[block + 1]):
            score = damping * row_sum(offsets, sources, fractions, shares, node) + jumping * landing[node]
            change += abs(score - scores[node])
            scores[node] = score
            next_shares[node] = score * split[node]
            # No term is negative, so a sum's relative error is at most its depth in roundoffs.
            degree = offsets[node + 1] - offsets[node]
            roundings += score * (_OTHER_ROUNDINGS + (degree if degree < RUN else RUN + degree // RUN))
            if split[node] == 0:  # Kahan's summation again.
                term = score - excess
                total = dangling + term
                excess = (total - dangling) - term
                dangling = total
        subtotals[block, 0] = change
        subtotals[block, 1] = dangling
        subtotals[block, 2] = roundings
