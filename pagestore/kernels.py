"""The one way to compile a numba kernel: cached on disk, and free of the GIL.

Kernels run on a thread pool (`pagestore.parallel.map_threads`), never with `parallel=True`, whose
threading layers can abort under concurrent callers or after a fork.

numba checks a cached kernel against its own source file only, so `make test` clears the cache when any
file of kernels has changed.
"""

import contextlib
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# numba compiles a kernel again for each constant or width of number that it is called with. These give it one type.
as_int = cast(Callable[[Any], int], np.int64)
as_bool = cast(Callable[[Any], bool], np.bool_)

_log = logging.getLogger("linksift")
_kernels: set[Any] = set()


# `_QuickCache` reaches into numba, so any other version gets numba's own cache.
_TESTED_WITH_QUICK_CACHE = {(0, 68)}


class _QuickCache(caching.FunctionCache):  # type: ignore[misc]
    """Loads machine code without first setting up the compiler, which takes a second and imports SciPy."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel(function: Function) -> Function:
    """Compile `function` on its first call. Division by zero follows NumPy and does not raise."""
    compiled = numba.njit(function, nogil=True, error_model="numpy")
    with contextlib.suppress(RuntimeError):  # Neither the install nor the user's cache folder can be written.
        if numba.version_info.short in _TESTED_WITH_QUICK_CACHE:
            compiled._cache = _QuickCache(function)
        else:
            compiled.enable_caching()
    _kernels.add(compiled)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it, which spares a hot loop the call."""
    return cast(Function, numba.njit(function, nogil=True, error_model="numpy", inline="always"))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the pause, once. numba sends this event only when its cache has missed."""

    shown = False

    def on_start(self, happened: Any) -> None:
        if not self.shown and happened.data["dispatcher"] in _kernels:
            self.shown = True
            _log.info("Compiling for this machine. This makes the first run slower; later runs reuse the result.")

    def on_end(self, happened: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
