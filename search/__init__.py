"""Full-text search over an on-disk positional index, ranked by text score plus a static score.

>>> build_index(folder, [{"id": "a", "text": "red fox"}, {"id": "b", "text": "blue jay"}])
>>> Index(folder).search("foxes").hits[0].id
'a'
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from search.building import IndexSummary, build_index
    from search.documents import Batch
    from search.index import Index
    from search.results import Hit, Results

__all__ = ["Batch", "Hit", "Index", "IndexSummary", "Results", "build_index"]

_MODULES = {
    "Batch": "documents",
    "Hit": "results",
    "Index": "index",
    "IndexSummary": "building",
    "Results": "results",
    "build_index": "building",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `import search` loads neither NumPy nor numba."""
    if name not in _MODULES:
        raise AttributeError(f"module 'search' has no attribute {name!r}")
    return getattr(import_module(f"search.{_MODULES[name]}"), name)
