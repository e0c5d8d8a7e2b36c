"""One pass over all rows, on several threads, with the same bits whatever their number.

Rows are cut into blocks by the data alone. Each block writes its own rows and its own subtotals, so
threads decide only who does a block, never the order of a sum.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, Self

import numpy as np

from linkgraph.rows import Nodes, Rows, Values
from pagestore.kernels import inline
from pagestore.parallel import worker_count
from pagestore.texts import Offsets

BLOCK_WORK = 1 << 16  # Links and rows in a block.
BLOCKS_WORTH_A_THREAD = 2  # Less work than this takes about as long as waking the thread.
RUN = 128  # A long row is added up in runs of this length, which keeps its rounding error small.


class Sweeper:
    """Runs kernels over the blocks of `rows`. Its threads last from one iteration to the next."""

    def __init__(self, rows: Rows, workers: int | None) -> None:
        nodes = len(rows.offsets) - 1
        work = rows.offsets + np.arange(nodes + 1)
        starts = np.searchsorted(work, np.arange(0, work[-1], BLOCK_WORK))
        self._bounds = np.unique(np.append(starts, nodes)).astype(np.int64)
        self._blocks = len(self._bounds) - 1
        threads = max(1, min(worker_count(workers), self._blocks // BLOCKS_WORTH_A_THREAD))
        self._shares = list(pairwise(self._blocks * share // threads for share in range(threads + 1)))
        self._pool = ThreadPoolExecutor(threads)  # Starts a thread only when given work.

    def run(self, function: Callable[..., None], figures: int, *arguments: Any) -> list[list[float]]:
        """Call `function(bounds, subtotals, *arguments)`, and return each figure's subtotals.

        Block b is rows `bounds[b]` to `bounds[b + 1]`, and fills `subtotals[b]` with `figures` numbers.
        """
        subtotals = np.empty((self._blocks, figures))
        own, *others = [(self._bounds[a : b + 1], subtotals[a:b], *arguments) for a, b in self._shares]
        pending = [self._pool.submit(function, *share) for share in others]
        function(*own)
        for future in pending:
            future.result()
        columns: list[list[float]] = subtotals.T.tolist()
        return columns

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()


@inline
def row_sum(offsets: Offsets, neighbours: Nodes, weights: Values, values: Values, row: int) -> float:
    """Add up the `values` of a row's neighbours, each times its link's weight."""
    total = 0.0
    start, end = offsets[row], offsets[row + 1]
    while start < end:
        stop = start + RUN if start + RUN < end else end
        run = 0.0
        # Unsigned indexes spare numba's test for negative ones.
        if len(weights):
            for link in range(start, stop):
                run += values[np.uint32(neighbours[np.uint64(link)])] * weights[np.uint64(link)]
        else:
            for link in range(start, stop):
                run += values[np.uint32(neighbours[np.uint64(link)])]
        total += run
        start = stop
    return total
