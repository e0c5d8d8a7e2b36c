"""HITS: hubs and authorities."""

import logging
import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from linkgraph import checks
from linkgraph.graph import Graph
from linkgraph.rows import Nodes, Rows, Values
from linkgraph.sweeps import Sweeper, row_sum
from pagestore.errors import InputError
from pagestore.kernels import kernel
from pagestore.parallel import worker_count
from pagestore.texts import Offsets

_log = logging.getLogger("linksift")

_NEGLIGIBLE = 1e-200  # Fading scores drop to 0 here, before they become subnormal and slow.


@dataclass(frozen=True, eq=False)
class Hits:
    """Scores in node order. `change` is the larger L1 move of the two in the last iteration."""

    hubs: Values
    authorities: Values
    iterations: int
    change: float
    converged: bool


def hits(graph: Graph, *, tol: float = 1e-10, max_iterations: int = 1000, workers: int | None = None) -> Hits:
    """Return hub and authority scores (Kleinberg, "Authoritative Sources in a Hyperlinked Environment").

    From uniform hubs h, repeat a = A'h and then h = A a, where A holds the links' weights. Unlike in the
    paper, each vector is scaled to sum to 1. The start fixes the limit also where the top eigenvalue
    repeats. With no link of positive weight, all scores are 0.

    It stops when neither vector moves by more than `tol` in L1, which is not a bound on the error. After
    `max_iterations` it logs a warning and returns what it has, with `converged` false.
    """
    if not isinstance(tol, Real) or not tol > 0:
        raise InputError(f"tol must be above 0, not {tol!r}.")
    max_iterations = checks.whole_number(max_iterations, "max_iterations", 1)
    workers = worker_count(workers)
    if not graph.edges or (graph.weighted and not graph.incoming.weights.any()):
        return Hits(np.zeros(graph.nodes), np.zeros(graph.nodes), 0, 0.0, True)

    incoming, outgoing = _scaled(graph.incoming), _scaled(graph.outgoing)
    hubs, authorities = np.full(graph.nodes, 1 / graph.nodes), np.zeros(graph.nodes)
    sums = np.empty(graph.nodes)
    with Sweeper(incoming, workers) as by_target, Sweeper(outgoing, workers) as by_source:
        for iteration in range(1, max_iterations + 1):
            change = max(
                _update(by_target, incoming, hubs, authorities, sums),
                _update(by_source, outgoing, authorities, hubs, sums),
            )
            if change <= tol:
                return Hits(hubs, authorities, iteration, change, True)
    _log.warning(
        "HITS had not settled after %d iterations (last change %.2g), so hub and authority scores are "
        "approximate. This happens when two parts of a graph are about equally well linked.",
        max_iterations,
        change,
    )
    return Hits(hubs, authorities, max_iterations, change, False)


def _scaled(rows: Rows) -> Rows:
    """Make the greatest weight 1. That changes no score, and keeps products from underflowing."""
    if not len(rows.weights):
        return rows
    return Rows(rows.offsets, rows.neighbours, rows.weights / rows.weights.max())


def _update(sweeper: Sweeper, rows: Rows, given: Values, scores: Values, sums: Values) -> float:
    """Replace `scores` by the rows' sums of `given`, scaled to 1, and return how far they moved."""
    (totals,) = sweeper.run(_gather, 1, rows.offsets, rows.neighbours, rows.weights, given, sums)
    (changes,) = sweeper.run(_rescale, 1, sums, math.fsum(totals), scores)
    return math.fsum(changes)


@kernel
def _gather(
    bounds: Offsets,
    subtotals: Values,
    offsets: Offsets,
    neighbours: Nodes,
    weights: Values,
    given: Values,
    sums: Values,
) -> None:
    for block in range(len(bounds) - 1):
        total = 0.0
        for node in range(bounds[block], bounds[block + 1]):
            sums[node] = row_sum(offsets, neighbours, weights, given, node)
            total += sums[node]
        subtotals[block, 0] = total


@kernel
def _rescale(bounds: Offsets, subtotals: Values, sums: Values, total: float, scores: Values) -> None:
    for block in range(len(bounds) - 1):
        change = 0.0
        for node in range(bounds[block], bounds[block + 1]):
            score = sums[node] / total if sums[node] > _NEGLIGIBLE * total else 0.0
            change += abs(score - scores[node])
            scores[node] = score
        subtotals[block, 0] = change
