"""A directed graph in sparse arrays, and the ways to make one."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from linkgraph import checks
from linkgraph.rows import Nodes, Rows, incoming_rows
from pagestore.errors import InputError


class Graph:
    """A directed graph that never changes. Make one with `from_edges`, `from_scipy` or `from_networkx`.

    Nodes have ids from 0. `names[i]` is the name of node i, which is i itself unless names were given.
    Links are held by target, which is all that PageRank needs, and also by source once that is asked for.
    """

    def __init__(self, incoming: Rows, names: Sequence[Hashable] | None = None) -> None:
        self.incoming = incoming
        self.nodes = len(incoming.offsets) - 1
        self.edges = len(incoming.neighbours)
        self.names: Sequence[Any] = range(self.nodes) if names is None else names

    @classmethod
    def from_edges(
        cls,
        sources: ArrayLike,
        targets: ArrayLike,
        nodes: int | None = None,
        *,
        weights: ArrayLike | None = None,
        names: Iterable[Hashable] | None = None,
    ) -> "Graph":
        """Link `sources[k]` to `targets[k]`. Repeats collapse, weighted ones add up, and self-links stay.

        `nodes` defaults to the number of names, or else to the highest id plus one.
        """
        sources, targets = checks.integers(sources, "sources"), checks.integers(targets, "targets")
        if len(sources) != len(targets):
            raise InputError(f"There are {len(sources)} sources but {len(targets)} targets.")
        labels = None if names is None else checks.distinct_names(names)
        if nodes is not None:
            nodes = checks.whole_number(nodes, "nodes")
        elif labels is not None:
            nodes = len(labels)
        else:
            nodes = 1 + int(max(sources.max(initial=0), targets.max(initial=0))) if len(sources) else 0
        if nodes > checks.MOST_NODES:
            raise InputError(
                f"A graph holds at most {checks.MOST_NODES:,} nodes, not {nodes:,}. "
                "Number the nodes from 0, without gaps."
            )
        if labels is not None and len(labels) != nodes:
            raise InputError(f"There are {nodes} nodes but {len(labels)} names.")
        sources = checks.node_ids(sources, "sources", nodes)
        targets = checks.node_ids(targets, "targets", nodes)

        values = np.empty(0) if weights is None else checks.numbers(weights, "weights")
        if weights is not None and len(values) != len(sources):
            raise InputError(f"There are {len(sources)} links but {len(values)} weights.")
        if (bad := checks.first_bad_weight(values)) is not None:
            name = labels or range(nodes)
            raise InputError(
                f"Link {bad}, from {name[sources[bad]]!r} to {name[targets[bad]]!r}, has weight "
                f"{values[bad]}. A weight must be finite and not negative."
            )
        with np.errstate(over="ignore"):
            if values.sum() > np.finfo(np.float64).max / 2:
                raise InputError("The weights are too large to add up. Divide them all by a constant.")
        return cls(incoming_rows(sources, targets, values, nodes, add_repeats=True), labels)

    @classmethod
    def from_scipy(cls, matrix: Any, *, names: Iterable[Hashable] | None = None, weighted: bool = True) -> "Graph":
        """Read a square sparse matrix, whose entry (i, j), unless it is 0, weighs a link from i to j."""
        if not hasattr(matrix, "tocoo"):
            raise InputError(f"Expected a SciPy sparse matrix, not a {type(matrix).__name__}.")
        if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"The matrix must be square, but its shape is {matrix.shape}.")
        entries = matrix.tocoo()
        links = entries.data != 0
        weights = entries.data[links] if weighted else None
        graph = cls.from_edges(entries.row[links], entries.col[links], matrix.shape[0], weights=weights, names=names)
        return graph._without_unit_weights()

    @classmethod
    def from_networkx(cls, graph: Any, *, weight: str | None = "weight") -> "Graph":
        """Read a networkx graph as networkx's own PageRank does. Its nodes become the names.

        An undirected edge links both ways, and parallel edges add up. An edge weighs 1 if it lacks the
        attribute `weight`, or if that is None.
        """
        if not hasattr(graph, "is_directed"):
            raise InputError(f"Expected a networkx graph, not a {type(graph).__name__}.")
        id_of = {name: node for node, name in enumerate(graph)}
        links = [
            (id_of[source], id_of[target], 1 if weight is None else attributes.get(weight, 1))
            for source, target, attributes in graph.edges(data=True)
        ]
        if not graph.is_directed():
            links += [(target, source, value) for source, target, value in links if source != target]
        sources, targets, weights = zip(*links, strict=True) if links else ((), (), ())
        return cls.from_edges(sources, targets, weights=weights, names=id_of)._without_unit_weights()

    def _without_unit_weights(self) -> "Graph":
        if (self.incoming.weights != 1).any():
            return self
        return type(self)(Rows(self.incoming.offsets, self.incoming.neighbours, np.empty(0)), self.names)

    @property
    def weighted(self) -> bool:
        return len(self.incoming.weights) > 0

    @cached_property
    def outgoing(self) -> Rows:
        return self.incoming.transposed()

    @property
    def in_degrees(self) -> Nodes:
        """How many distinct nodes link to each node."""
        return self.incoming.degrees

    @property
    def out_degrees(self) -> Nodes:
        """How many distinct nodes each node links to."""
        return self.incoming.transposed_degrees()

    def ids_of(self, names: Iterable[Hashable]) -> Nodes:
        """Return the ids of the named nodes. A lone string or integer is one name."""
        listed = names.tolist() if isinstance(names, np.ndarray) else names
        if isinstance(listed, str | Integral):
            listed = [listed]
        return np.array([self._id_of(name) for name in listed], np.int32)

    def _id_of(self, name: object) -> int:
        if isinstance(self.names, range):
            if isinstance(name, Integral) and 0 <= int(name) < self.nodes:
                return int(name)
        elif isinstance(name, Hashable) and name in self._ids:
            return self._ids[name]
        raise InputError(f"The graph has no node {name!r}.")

    @cached_property
    def _ids(self) -> dict[Hashable, int]:
        return {name: node for node, name in enumerate(self.names)}

    def merged(self, groups: ArrayLike) -> tuple["Graph", Nodes]:
        """Make one node of each group, and return that graph with the new id of each old node.

        `groups[i]` is the id of the node kept in i's place, and is i for a kept node. Kept nodes keep
        their order and any names that were given. A group has all its members' links, in and out, each
        once and at its greatest weight, so that a mirror does not vote twice. Self-links are dropped.
        """
        keep = checks.node_ids(groups, "groups", self.nodes)
        if len(keep) != self.nodes:
            raise InputError(f"There are {self.nodes} nodes but groups has {len(keep)} entries.")
        if len(chained := np.flatnonzero(keep[keep] != keep)):
            node = chained[0]
            raise InputError(
                f"Node {node} gives way to {keep[node]}, which gives way to {keep[keep[node]]}. "
                "Name the node that is kept in the end."
            )
        is_kept = keep == np.arange(self.nodes)
        node_of = (np.cumsum(is_kept, dtype=np.int32) - 1)[keep]
        sources, targets = node_of[self.incoming.neighbours], np.repeat(node_of, self.in_degrees)
        between = sources != targets
        sources, targets = sources[between], targets[between]
        weights = self.incoming.weights[between] if self.weighted else np.empty(0)
        kept = np.flatnonzero(is_kept)
        names = None if isinstance(self.names, range) else tuple(self.names[node] for node in kept.tolist())
        rows = incoming_rows(sources, targets, weights, len(kept), add_repeats=False)
        return type(self)(rows, names), node_of

    def __repr__(self) -> str:
        return f"Graph(nodes={self.nodes}, edges={self.edges}, weighted={self.weighted})"
