"""What ranking knows of documents besides their words. It can change without indexing them again."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pagestore.errors import InputError
from pagestore.texts import read_only
from search.arrays import Flags, Floats, Int32s, Int64s


@dataclass(frozen=True)
class SideArrays:
    """One value for each document. `id_ranks` is its place in the order of the ids."""

    id_ranks: Int32s
    static: Floats
    groups: Int32s
    hidden: Flags

    @classmethod
    def checked(
        cls, id_ranks: Int32s, static: ArrayLike | None, groups: ArrayLike | None, hidden: ArrayLike | None
    ) -> "SideArrays":
        count = len(id_ranks)
        scores = np.zeros(count) if static is None else _column("static", static, count, "fiu", "numbers")
        kept = np.arange(count) if groups is None else _column("groups", groups, count, "iu", "integers")
        flags = np.zeros(count, bool) if hidden is None else _column("hidden", hidden, count, "b", "booleans")
        if count and not (scores.min() >= 0 and scores.max() < math.inf):
            raise InputError("static must hold finite scores of 0 or more.")
        if count and not (kept.min() >= 0 and kept.max() < count):  # Kernels index by these, unchecked.
            raise InputError(f"groups must hold document numbers, from 0 to {count - 1}.")
        return cls(
            id_ranks,
            read_only(np.asarray(scores, np.float64)),
            read_only(np.asarray(kept, np.int32)),
            read_only(np.asarray(flags, np.bool_)),
        )

    @cached_property
    def pivot(self) -> float:
        """The geometric mean of the positive static scores."""
        positive = self.static[self.static > 0]
        return math.exp(np.log(positive).mean()) if len(positive) else 1.0

    def static_scores(self, documents: Int64s, weight: float) -> Floats:
        """Return weight * S / (S + pivot), which never passes `weight`, so a hub cannot drown relevance.

        Craswell, Robertson, Zaragoza and Taylor, Relevance Weighting for Query Independent Evidence, 2005.
        """
        if not weight:
            return np.zeros(len(documents))
        scores = self.static[documents]
        return weight * (scores / (scores + self.pivot))

    def duplicates(self, document: int) -> list[int]:
        """Return the other visible members of a document's group, in the order of their ids."""
        group = self.groups[document]
        folded, their_groups = self._folded
        members = folded[their_groups.searchsorted(group) : their_groups.searchsorted(group, "right")].tolist()
        if self.groups[group] == group:
            members.append(int(group))
        others = [member for member in members if member != document and not self.hidden[member]]
        return sorted(others, key=self.id_ranks.item)

    @cached_property
    def _folded(self) -> tuple[Int64s, Int32s]:
        """The documents that are not their group's kept one, sorted by group, and their groups."""
        folded = np.flatnonzero(self.groups != np.arange(len(self.groups), dtype=np.int32))
        folded = folded[self.groups[folded].argsort()]
        return folded, self.groups[folded]


def checked_weight(weight: object) -> float:
    if isinstance(weight, bool) or not isinstance(weight, Real) or not 0 <= float(weight) < math.inf:
        raise InputError(f"The static weight must be a finite number of 0 or more, not {weight!r}.")
    return float(weight)


def _column(name: str, values: ArrayLike, count: int, kinds: str, described: str) -> NDArray[Any]:
    array = np.asarray(values)
    if array.shape != (count,):
        raise InputError(f"{name} has shape {array.shape}, but the index holds {count} documents.")
    if count and array.dtype.kind not in kinds:
        raise InputError(f"{name} must hold {described}, not {array.dtype}.")
    return array
