"""Keeps numba from compiling a kernel twice."""

import numpy as np

from pagestore.kernels import inline


@inline
def variable(constant: int) -> int:
    """Start a variable that is passed to another kernel, which numba would also compile for the literal."""
    return np.int64(constant)  # type: ignore[return-value]
