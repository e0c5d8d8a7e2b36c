"""Our packages have everyday names, so a user's own `search.py` or `crawler.py` can hide one."""

import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("pagestore", "crawler", "dedup", "linkgraph", "search")


def refuse_shadowed_packages() -> None:
    install = Path(__file__).resolve().parents[1]
    for name in _PACKAGES:
        found = sys.modules.get(name) or find_spec(name)
        origin = getattr(found, "__file__", None) or getattr(found, "origin", None)
        if origin and Path(origin).resolve().parent != install / name:
            raise ImportError(f"{origin} hides linksift's own package `{name}`. Rename it or move it away.")
