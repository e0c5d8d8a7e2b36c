"""Runs the real pipeline over the sample web, by HTTP, and gathers what it found."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from linksift import sample
from linksift.collection import Collection
from pagestore.errors import InputError
from pagestore.outcomes import Outcome
from pagestore.progress import Progress
from pagestore.store.manifest import MANIFEST


@contextmanager
def run_demo(folder: Path | None, progress: Progress) -> Iterator[dict[str, Any]]:
    """Build into `folder`, or a temporary one. The sample web stays up until the block ends."""
    if folder is not None and (folder / MANIFEST).exists():
        raise InputError(f"{folder} holds a collection already, which the demo would add to. Name a new folder.")
    with (
        tempfile.TemporaryDirectory(prefix="linksift-", ignore_cleanup_errors=True) as temporary,
        sample.serve() as web,
    ):
        site = Collection(folder or temporary, progress=progress)
        built = site.build(*web.seeds)
        hits = site.hits(top=1)
        yield {
            "seeds": web.seeds,
            "sites": web.names,
            "pages": built["pages"],
            "problems": [row for row in site.table("urls").to_pylist() if row["outcome"] != Outcome.STORED],
            "duplicates": built["duplicates"],
            "groups": site.dedup()["groups"],
            "pagerank": site.pagerank(top=3)["scores"],
            "hubs": hits["hubs"],
            "authorities": hits["authorities"],
            "query": web.query,
            "search": site.search(web.query, k=3).to_dict(),
        }
