"""One direction of a graph as compressed sparse rows, and the counting sorts that build it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pagestore.kernels import kernel
from pagestore.texts import Offsets, read_only

Nodes = NDArray[np.int32]
Values = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Rows:
    """Node `i` has `neighbours[offsets[i]:offsets[i + 1]]`, in rising order and each once.

    `weights` runs beside `neighbours`, or is empty when every link weighs 1. With that, and with all
    arrays read-only, a kernel has one signature.
    """

    offsets: Offsets
    neighbours: Nodes
    weights: Values

    def __post_init__(self) -> None:
        for name in ("offsets", "neighbours", "weights"):
            object.__setattr__(self, name, read_only(getattr(self, name)))

    @property
    def degrees(self) -> Nodes:
        return np.diff(self.offsets).astype(np.int32)

    def transposed(self) -> "Rows":
        return Rows(*_transposed(self))

    def transposed_degrees(self) -> Nodes:
        """Count the rows that hold each node, without building the other direction."""
        starts = np.zeros_like(self.offsets)
        _find_row_starts(self.neighbours, starts)
        return np.diff(starts[1:], append=len(self.neighbours)).astype(np.int32)


def incoming_rows(sources: Nodes, targets: Nodes, weights: Values, nodes: int, *, add_repeats: bool) -> Rows:
    """Group links by target, in linear time. A repeated link gets its weights' sum, or else their maximum."""
    offsets, neighbours, link_weights = _transposed(_by_source(sources, targets, weights, nodes))
    count = _collapse(offsets, neighbours, link_weights, add_repeats)
    if count < len(neighbours):  # Copies, because a view would keep the repeats' memory.
        neighbours, link_weights = neighbours[:count].copy(), link_weights[:count].copy()
    return Rows(offsets, neighbours, link_weights)


def _by_source(sources: Nodes, targets: Nodes, weights: Values, nodes: int) -> Rows:
    """The rows are not yet sorted or free of repeats; transposing sorts them."""
    offsets, neighbours, moved = np.zeros(nodes + 1, np.int64), np.empty_like(targets), np.empty_like(weights)
    sources = read_only(sources)
    _find_row_starts(sources, offsets)
    _scatter(sources, read_only(targets), read_only(weights), offsets[1:], neighbours, moved)
    return Rows(offsets, neighbours, moved)


def _transposed(rows: Rows) -> tuple[Offsets, Nodes, Values]:
    offsets = np.zeros_like(rows.offsets)
    neighbours, weights = np.empty_like(rows.neighbours), np.empty_like(rows.weights)
    _find_row_starts(rows.neighbours, offsets)
    _transpose(rows.offsets, rows.neighbours, rows.weights, offsets[1:], neighbours, weights)
    return offsets, neighbours, weights


@kernel
def _find_row_starts(keys: Nodes, offsets: Offsets) -> None:
    """Put row i's start in `offsets[i + 1]`. Filling the row then moves that to its end, as CSR wants."""
    for link in range(len(keys)):
        offsets[keys[link] + 1] += 1
    start = 0
    for row in range(1, len(offsets)):
        length = offsets[row]
        offsets[row] = start
        start += length


@kernel
def _scatter(
    sources: Nodes, targets: Nodes, weights: Values, cursors: Offsets, new_targets: Nodes, new_weights: Values
) -> None:
    for link in range(len(sources)):
        slot = cursors[sources[link]]
        cursors[sources[link]] = slot + 1
        new_targets[slot] = targets[link]
        if len(weights):
            new_weights[slot] = weights[link]


@kernel
def _transpose(
    offsets: Offsets,
    neighbours: Nodes,
    weights: Values,
    cursors: Offsets,
    new_neighbours: Nodes,
    new_weights: Values,
) -> None:
    for row in range(len(offsets) - 1):
        for link in range(offsets[row], offsets[row + 1]):
            slot = cursors[neighbours[link]]
            cursors[neighbours[link]] = slot + 1
            new_neighbours[slot] = row
            if len(weights):
                new_weights[slot] = weights[link]


@kernel
def _collapse(offsets: Offsets, neighbours: Nodes, weights: Values, add_repeats: bool) -> int:
    """Close up the repeats of sorted rows in place, and return the number of links left."""
    count = 0
    start = 0
    for row in range(len(offsets) - 1):
        previous = -1
        stop = offsets[row + 1]
        for link in range(start, stop):
            if neighbours[link] != previous:
                previous = neighbours[link]
                neighbours[count] = previous
                if len(weights):
                    weights[count] = weights[link]
                count += 1
            elif len(weights):
                if add_repeats:
                    weights[count - 1] += weights[link]
                elif weights[link] > weights[count - 1]:
                    weights[count - 1] = weights[link]
        start = stop
        offsets[row + 1] = count
    return count
