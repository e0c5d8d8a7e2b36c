"""Turns what a caller gives into the arrays that kernels trust. Kernels check no bounds themselves."""

from collections import Counter
from collections.abc import Hashable, Iterable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from linkgraph.rows import Nodes, Values
from pagestore.errors import InputError

MOST_NODES = 2**31 - 1


def whole_number(value: object, what: str, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def integers(values: ArrayLike, what: str) -> NDArray[np.integer[Any]]:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{what} must be a flat sequence of node ids.") from error
    if array.ndim != 1:
        raise InputError(f"{what} must be a flat sequence of node ids, but has {array.ndim} dimensions.")
    if not len(array):
        return np.empty(0, np.int32)
    if array.dtype.kind not in "iu":
        raise InputError(f"{what} must hold integer node ids, not {array.dtype.name} values.")
    return array


def node_ids(values: ArrayLike, what: str, nodes: int) -> Nodes:
    array = integers(values, what)
    if len(array) and (array.min() < 0 or array.max() >= nodes):
        position = int(np.argmax((array < 0) | (array >= nodes)))
        raise InputError(
            f"{what}[{position}] is {array[position]}, but ids start at 0 and the graph has {nodes} nodes."
        )
    return array.astype(np.int32, copy=False)


def numbers(values: ArrayLike, what: str) -> Values:
    try:
        array = np.asarray(values)
        if array.ndim == 1 and array.dtype.kind in "biufO":
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{what} must be a flat sequence of real numbers.")


def first_bad_weight(weights: Values) -> int | None:
    """Return the position of the first weight that is negative, infinite or NaN."""
    if not len(weights) or (weights.min() >= 0 and weights.max() < np.inf):
        return None
    return int(np.argmin((weights >= 0) & (weights < np.inf)))


def distinct_names(names: Iterable[Hashable]) -> tuple[Hashable, ...]:
    listed = tuple(names.tolist() if isinstance(names, np.ndarray) else names)
    try:
        distinct = len(set(listed))
    except TypeError as error:
        raise InputError(f"names must be strings, numbers or other hashable values: {error}.") from error
    if distinct < len(listed):
        repeated = next(name for name, count in Counter(listed).items() if count > 1)
        raise InputError(f"Several nodes are named {repeated!r}. Give each its own name.")
    return listed
